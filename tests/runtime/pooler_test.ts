import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { connect } from "../../mod.ts";
import { Project } from "../support/cli.ts";
import { freshServerDatabase, serverAvailable } from "../support/databases.ts";
import { Session } from "../support/queries.ts";

const PGBOUNCER = ["/usr/sbin/pgbouncer", "/usr/bin/pgbouncer", "/opt/homebrew/bin/pgbouncer"].find(
  (path) => existsSync(path),
);
const available = (serverAvailable && PGBOUNCER !== undefined) || Boolean(Deno.env.get("CI"));

/** Starts a pooler in transaction mode, with two connections to the server, and gives its URL. */
async function startPooler(server: URL, stack: AsyncDisposableStack): Promise<string> {
  const probe = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  probe.close();
  const { port } = probe.addr;
  const folder = stack.use(
    new Project({
      "pooler.ini": `[databases]\npooled = host=127.0.0.1 port=${server.port} dbname=${
        server.pathname.slice(1)
      } user=${server.username}
      [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = ${port}\nunix_socket_dir =\nauth_type = any\npool_mode = transaction\ndefault_pool_size = 2\n`,
    }),
  );
  // PgBouncer refuses to run as root.
  const user = Deno.uid() === 0 ? ["--user", "nobody"] : [];
  const pooler = new Deno.Command(PGBOUNCER!, {
    args: ["--quiet", ...user, folder.path("pooler.ini")],
  }).spawn();
  stack.defer(async () => void (pooler.kill("SIGKILL"), await pooler.status));
  for (let attempt = 0; attempt < 200; attempt++) {
    if (
      await Deno.connect({ hostname: "127.0.0.1", port }).then(
        (socket) => (socket.close(), true),
        () => false,
      )
    ) break;
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  return `postgres://${server.username}@127.0.0.1:${port}/pooled`;
}

Deno.test(
  `Behind PgBouncer, with prepare: false, each caller gets its own answer${
    available ? "" : " (skipped: PgBouncer is not installed)"
  }`,
  { ignore: !available },
  async () => {
    await using stack = new AsyncDisposableStack();
    const url = await startPooler(new URL(await freshServerDatabase()), stack);
    await Promise.all(Array.from({ length: 5 }, async (_, client) => {
      await using db = await connect(url, { prepare: false, max: 2 });
      const s = new Session(db);
      const [create, find] = [
        await s.prepare("CREATE (:N {id: $x})"),
        await s.prepare("MATCH (n:N {id: $x}) RETURN n.id AS x"),
      ];
      for (let x = client * 20; x < client * 20 + 20; x++) {
        await create({ x });
        assert.deepEqual(await find({ x }), [{ x }]);
      }
    }));
  },
);
