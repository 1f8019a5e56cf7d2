/** A throwaway PostgreSQL server on loopback, run from this machine's own binaries. */

import { existsSync, readdirSync } from "node:fs";
import { delimiter, join } from "node:path";

const ON_PATH = (Deno.env.get("PATH") ?? "").split(delimiter);

/** Debian and Homebrew keep one folder per major version; the newest comes first. */
function versionedFolders(parent: string, name: RegExp): string[] {
  if (!existsSync(parent)) return [];
  return readdirSync(parent)
    .filter((entry) => name.test(entry))
    .sort((a, b) => b.localeCompare(a, "en", { numeric: true }))
    .map((entry) => join(parent, entry, "bin"));
}

/** The folder of PostgreSQL's programs, if they are installed. */
export const BINARIES: string | undefined = [
  ...versionedFolders("/usr/lib/postgresql", /^\d+$/),
  ...ON_PATH,
  ...versionedFolders("/opt/homebrew/opt", /^postgresql(@\d+)?$/),
  ...versionedFolders("/usr/local/opt", /^postgresql(@\d+)?$/),
].find((folder) => ["initdb", "pg_ctl", "postgres"].every((p) => existsSync(join(folder, p))));

/** The folder of the programs of a PostgreSQL that has pgvector, if one has been named. */
export const PGVECTOR_BINARIES: string | undefined = Deno.env.get("SKERRY_PGVECTOR_BIN") ||
  undefined;

const SETTINGS = [
  "listen_addresses=127.0.0.1",
  "unix_socket_directories=",
  "fsync=off",
  "synchronous_commit=off",
  "full_page_writes=off",
  "timezone=UTC",
];

const INITDB_FLAGS = ["-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "-N"];

/** A linguistic collation, as on most real servers, shows up code that assumes code point order. */
const LINGUISTIC_ORDER = ["--locale-provider=icu", "--icu-locale=en-US"];

/** Cleans up after a process that was killed: `read` returns when that process's pipe closes. */
const WATCHDOG = `trap '' INT HUP; read _; "$0" stop -D "$1/data" -m immediate; rm -rf "$1"`;

type Account = { uid?: number; gid?: number };

function run(program: string, args: string[], account: Account = {}): string {
  const output = new Deno.Command(program, { args, cwd: "/", ...account }).outputSync();
  const decoder = new TextDecoder();
  if (!output.success) throw new Error(`${program} failed: ${decoder.decode(output.stderr)}`);
  return decoder.decode(output.stdout);
}

/** PostgreSQL refuses to run as root. */
function serverAccount(): Account {
  if (Deno.uid() !== 0) return {};
  return { uid: Number(run("id", ["-u", "nobody"])), gid: Number(run("id", ["-g", "nobody"])) };
}

/** A loopback port on which nothing listens at the moment. */
export function freePort(): number {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

/** It is stopped and removed when it is disposed of, or else on exit. */
export class Server implements Disposable {
  /** Of its first database. */
  readonly url: string;
  readonly #account = serverAccount();
  readonly #folder = Deno.makeTempDirSync({ prefix: "skerry-postgres-" });
  readonly #data = join(this.#folder, "data");
  readonly #port = freePort();
  readonly #startArguments: string[];
  readonly #watchdog: Deno.ChildProcess;

  private constructor(
    settings: string[],
    fill: (run: (program: string, args: string[]) => void, data: string) => void,
    readonly binaries = BINARIES,
  ) {
    if (binaries === undefined) {
      throw new Error(
        "PostgreSQL's initdb, pg_ctl and postgres were not found: install PostgreSQL",
      );
    }
    const [account, folder] = [this.#account, this.#folder];
    if (account.uid !== undefined) Deno.chownSync(folder, account.uid, null);
    const args = ["-c", WATCHDOG, join(binaries, "pg_ctl"), folder];
    this.#watchdog = new Deno.Command("sh", {
      args,
      cwd: "/",
      stdin: "piped",
      stdout: "null",
      stderr: "null",
      ...account,
    }).spawn();
    this.#watchdog.unref();
    addEventListener("unload", () => this[Symbol.dispose]());

    fill((program, args) => this.#run(program, args), this.#data);
    const options = [`port=${this.#port}`, ...SETTINGS, ...settings].map((setting) =>
      `-c ${setting}`
    ).join(" ");
    this.#startArguments = ["-w", "-D", this.#data, "-l", join(folder, "log"), "-o", options];
    this.#run("pg_ctl", ["start", ...this.#startArguments]);
    this.url = `postgres://postgres@127.0.0.1:${this.#port}/postgres`;
  }

  static start(settings: string[] = [], binaries = BINARIES): Server {
    return new Server(settings, (run, data) => {
      const initdb = ["-D", data, ...INITDB_FLAGS];
      try {
        run("initdb", [...initdb, ...LINGUISTIC_ORDER]);
      } catch {
        // Before version 15, and in builds without ICU, the plain locale has to do.
        run("initdb", initdb);
      }
    }, binaries);
  }

  /**
   * Starts a server whose data folder has these files added, such as a certificate or its own
   * `pg_hba.conf`. It also listens on a Unix socket in `socketFolder`.
   */
  static startWith(files: Record<string, string>, settings: string[]): Server {
    return new Server([...settings, "unix_socket_directories=."], (run, data) => {
      run("initdb", ["-D", data, ...INITDB_FLAGS]);
      for (const [name, text] of Object.entries(files)) {
        Deno.writeTextFileSync(join(data, name), text, { mode: 0o600 });
        Deno.chownSync(join(data, name), Deno.statSync(data).uid, null);
      }
    });
  }

  get socketFolder(): string {
    return this.#data;
  }

  /** Starts a streaming replica of it. */
  replicate(): Server {
    return new Server(
      [],
      (run, data) => run("pg_basebackup", ["-d", this.url, "-D", data, "-R", "-N", "-c", "fast"]),
    );
  }

  async crashAndRestart(): Promise<void> {
    const args = ["restart", "-m", "immediate", ...this.#startArguments];
    const { success } = await new Deno.Command(join(this.binaries!, "pg_ctl"), {
      args,
      cwd: "/",
      ...this.#account,
    }).output();
    if (!success) throw new Error("The server did not restart");
  }

  [Symbol.dispose](): void {
    if (!existsSync(this.#folder)) return;
    this.#run("pg_ctl", ["stop", "-D", this.#data, "-m", "immediate"]);
    Deno.removeSync(this.#folder, { recursive: true });
    this.#watchdog.kill();
  }

  #run(program: string, args: string[]): void {
    run(join(this.binaries!, program), args, this.#account);
  }
}
