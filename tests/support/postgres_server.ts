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

const SETTINGS = [
  "listen_addresses=127.0.0.1",
  "unix_socket_directories=",
  "fsync=off",
  "synchronous_commit=off",
  "full_page_writes=off",
  "timezone=UTC",
];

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

/** Starts a server that is stopped and removed on exit, and gives the URL of its first database. */
export function startServer(binaries: string): string {
  const account = serverAccount();
  const folder = Deno.makeTempDirSync({ prefix: "skerry-postgres-" });
  if (account.uid !== undefined) Deno.chownSync(folder, account.uid, null);
  const data = join(folder, "data");
  const control = join(binaries, "pg_ctl");

  const watchdog = new Deno.Command("sh", {
    args: ["-c", WATCHDOG, control, folder],
    cwd: "/",
    stdin: "piped",
    stdout: "null",
    stderr: "null",
    ...account,
  }).spawn();
  watchdog.unref();

  const initdb = ["-D", data, "-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "-N"];
  try {
    run(join(binaries, "initdb"), [...initdb, ...LINGUISTIC_ORDER], account);
  } catch {
    // Before version 15, and in builds without ICU, the plain locale has to do.
    run(join(binaries, "initdb"), initdb, account);
  }

  const port = freePort();
  const options = [`port=${port}`, ...SETTINGS].map((setting) => `-c ${setting}`).join(" ");
  run(control, ["start", "-w", "-D", data, "-l", join(folder, "log"), "-o", options], account);
  addEventListener("unload", () => {
    run(control, ["stop", "-D", data, "-m", "immediate"], account);
    Deno.removeSync(folder, { recursive: true });
    watchdog.kill();
  });
  return `postgres://postgres@127.0.0.1:${port}/postgres`;
}
