/** Runs the command line as a user would, in a folder of its own. */

import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

export interface Outcome {
  code: number;
  out: string;
  err: string;
}

export async function deno(
  args: string[],
  cwd = ROOT,
  env: Record<string, string> = {},
): Promise<Outcome> {
  const { code, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args,
    cwd,
    env: { NO_COLOR: "1", INIT_CWD: cwd, ...env },
  }).output();
  return { code, out: new TextDecoder().decode(stdout), err: new TextDecoder().decode(stderr) };
}

export class Project implements Disposable {
  readonly folder = Deno.makeTempDirSync({ prefix: "skerry-test-" });

  /** Without a database, or with `:memory:`, it uses the embedded one inside the project. */
  constructor(
    files: Record<string, string | Uint8Array | object> = {},
    readonly database = ":memory:",
  ) {
    this.write({ "deno.json": { links: [ROOT] }, ...files });
  }

  get target(): string {
    return this.database === ":memory:" ? this.path(".skerry/data") : this.database;
  }

  path(name: string): string {
    return join(this.folder, name);
  }

  write(files: Record<string, string | Uint8Array | object>): void {
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(this.path(name)), { recursive: true });
      writeFileSync(
        this.path(name),
        typeof content === "string" || content instanceof Uint8Array
          ? content
          : JSON.stringify(content),
      );
    }
  }

  skerry(...args: string[]): Promise<Outcome> {
    const env = { DATABASE_URL: this.database === ":memory:" ? "" : this.database };
    return deno(
      ["run", "-A", "--config", join(ROOT, "deno.json"), join(ROOT, "cli/main.ts"), ...args],
      this.folder,
      env,
    );
  }

  async succeed(...args: string[]): Promise<string> {
    const { code, out, err } = await this.skerry(...args);
    assert.equal(code, 0, err);
    return out;
  }

  async fail(status: number, message: RegExp, ...args: string[]): Promise<void> {
    const { code, out, err } = await this.skerry(...args);
    assert.match(err, message);
    assert.doesNotMatch(err, /^\s+at .*\.ts:\d/m, "A user's mistake shows no stack trace");
    assert.deepEqual([code, out], [status, ""]);
  }

  [Symbol.dispose](): void {
    Deno.removeSync(this.folder, { recursive: true });
  }
}
