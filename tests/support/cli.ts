/** Runs the command line as a user would, in a folder of its own. */

import assert from "node:assert/strict";
import { cpSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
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
      [...CLI, ...args],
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

/** A process that goes on running. Its two outputs are read as one text. */
export class Running implements AsyncDisposable {
  readonly #child: Deno.ChildProcess;
  readonly #input: WritableStreamDefaultWriter<Uint8Array>;
  readonly #drained: Promise<unknown>;
  #unread = "";

  constructor(program: string, args: string[], cwd: string, env: Record<string, string> = {}) {
    const io = { stdin: "piped", stdout: "piped", stderr: "piped" } as const;
    this.#child = new Deno.Command(program, {
      args,
      cwd,
      env: { NO_COLOR: "1", INIT_CWD: cwd, ...env },
      ...io,
    }).spawn();
    this.#input = this.#child.stdin.getWriter();
    this.#drained = Promise.all([this.#child.stdout, this.#child.stderr].map(async (stream) => {
      for await (const text of stream.pipeThrough(new TextDecoderStream())) this.#unread += text;
    }));
  }

  type(text: string): Promise<void> {
    return this.#input.write(new TextEncoder().encode(text));
  }

  async ends(): Promise<void> {
    assert.equal((await this.#child.status).code, 0, this.#unread);
  }

  /** Waits for a match in what it has printed since the last one. */
  async prints(pattern: RegExp): Promise<RegExpExecArray> {
    for (const end = Date.now() + 60_000; Date.now() < end;) {
      const found = pattern.exec(this.#unread);
      if (found) return (this.#unread = this.#unread.slice(found.index + found[0].length), found);
      await new Promise((resolve) => setTimeout(resolve, 2));
    }
    return assert.fail(`${pattern} is not in: ${this.#unread}`);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#input.close().catch(() => {});
    try {
      this.#child.kill();
    } catch {
      // It has ended by itself.
    }
    await Promise.all([this.#child.status, this.#drained]);
  }
}

export const CLI = ["run", "-A", "--config", join(ROOT, "deno.json"), join(ROOT, "cli/main.ts")];

/** A copy of a project in `examples/`. */
export function example(name: string): Project {
  const project = new Project();
  cpSync(join(ROOT, "examples", name), project.folder, { recursive: true });
  return project;
}

/** Registers a test that needs a program. In CI a missing one is a failure. */
export function testWith(
  program: string,
  name: string,
  test: (path: string) => Promise<void>,
): void {
  const path = (Deno.env.get("PATH") ?? "").split(delimiter).map((folder) => join(folder, program))
    .find((each) => existsSync(each));
  const ignore = path === undefined && !Deno.env.get("CI");
  Deno.test({
    name: ignore ? `${name} (skipped: ${program} is not installed)` : name,
    ignore,
    fn: () => test(path ?? program),
  });
}
