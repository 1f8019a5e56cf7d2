/** PgBouncer on loopback. */

import { existsSync } from "node:fs";
import { Project } from "./cli.ts";
import { serverAvailable } from "./databases.ts";
import { freePort } from "./postgres_server.ts";
import { until } from "./waiting.ts";

const PGBOUNCER = ["/usr/sbin/pgbouncer", "/usr/bin/pgbouncer", "/opt/homebrew/bin/pgbouncer"].find(
  (path) => existsSync(path),
);
export const poolerAvailable = (serverAvailable && PGBOUNCER !== undefined) ||
  Boolean(Deno.env.get("CI"));

/** Starts a pooler in transaction mode, and gives its URL. */
export async function startPooler(
  url: string,
  stack: AsyncDisposableStack,
  connections: number,
): Promise<string> {
  const [server, port] = [new URL(url), freePort()];
  const settings = [
    "[databases]",
    `pooled = host=127.0.0.1 port=${server.port} dbname=${
      server.pathname.slice(1)
    } user=${server.username}`,
    "[pgbouncer]",
    "listen_addr = 127.0.0.1",
    `listen_port = ${port}`,
    "unix_socket_dir =",
    "auth_type = any",
    "pool_mode = transaction",
    `default_pool_size = ${connections}`,
  ];
  const folder = stack.use(new Project({ "pooler.ini": `${settings.join("\n")}\n` }));
  // PgBouncer refuses to run as root.
  const user = Deno.uid() === 0 ? ["--user", "nobody"] : [];
  const pooler = new Deno.Command(PGBOUNCER!, {
    args: ["--quiet", ...user, folder.path("pooler.ini")],
  }).spawn();
  stack.defer(async () => void (pooler.kill("SIGKILL"), await pooler.status));
  await until(() =>
    Deno.connect({ hostname: "127.0.0.1", port }).then(
      (socket) => (socket.close(), true),
      () => false,
    )
  );
  return `postgres://${server.username}@127.0.0.1:${port}/pooled`;
}
