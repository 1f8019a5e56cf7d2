/** The URLs that libpq and Prisma accept, and TLS. */

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { connect, type ConnectOptions } from "../../mod.ts";
import { Project } from "../support/cli.ts";
import { serverAvailable } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import { poolerAvailable, startPooler } from "../support/pooler.ts";
import { freePort, Server } from "../support/postgres_server.ts";
import { type Loose, rejects, Session } from "../support/queries.ts";

const tlsAvailable = (serverAvailable && spawnSync("openssl", ["version"]).status === 0) ||
  Boolean(Deno.env.get("CI"));

const sessionView = (schema: string) =>
  `CREATE VIEW ${schema}.session AS SELECT '${schema}' AS place, ssl AS tls, pid,
    inet_client_addr() IS NULL AS socket, (SELECT count(*) FROM pg_prepared_statements) > 0 AS prepared
  FROM pg_stat_ssl WHERE pid = pg_backend_pid(); GRANT SELECT ON ${schema}.session TO PUBLIC`;
const properties = {
  place: "String",
  tls: "Boolean",
  pid: "Integer",
  socket: "Boolean",
  prepared: "Boolean",
};

/** What the server says of the sessions that a few concurrent calls run in. */
async function sessionsOf(url: string, options: ConnectOptions = {}, table = "session") {
  await using db = await connect(url, options);
  const read = await new Session(db, { schema: { vertices: { S: { table, properties } } } })
    .prepare("SELECT * FROM S");
  const calls = Array.from({ length: 6 }, () => db.transaction((tx) => read({}, { tx })));
  return [await read(), ...await Promise.all(calls)].flat() as Loose[];
}
const sessionOf = async (url: string, table?: string) =>
  (await sessionsOf(url, { max: 1 }, table))[0];

Deno.test("A URL that cannot be honoured says why, before any connection is tried", async () => {
  const base = `postgres://u:hunter2@127.0.0.1:${freePort()}/db`;
  for (
    const [url, message] of [
      [`${base}?sslmode=always`, /`sslmode` must be one of/],
      [`${base}?connection_limit=0`, /"connection_limit"/],
      [`${base}?connect_timeout=soon`, /"connect_timeout"/],
      [`${base}?port=1,2`, /2 ports for 1 hosts/],
      [`${base}?port=70000`, /malformed/],
      [`${base}?sslcrl=revoked.pem`, /"sslcrl" is not supported/],
      [`${base}?gssencmode=require`, /gssencmode/],
      [`${base}?sslrootcert=missing.pem`, /certificate.*missing\.pem/],
      [`${base}?target_session_attrs=best`, /target_session_attrs/],
    ] as const
  ) {
    await rejects(connect(url), "connect/target", message);
    await rejects(connect(url), "connect/target", /^(?!.*hunter2)/);
  }
});

Deno.test(
  `URLs of libpq and Prisma${serverAvailable ? "" : " (skipped: PostgreSQL is not installed)"}`,
  {
    ignore: !serverAvailable,
  },
  async (t) => {
    using server = Server.startWith({}, []);
    const { url, socketFolder } = server;
    const { port } = new URL(url);
    await sqlOn(
      url,
      sessionView("public"),
      `CREATE SCHEMA "Sales"; ${
        sessionView('"Sales"')
      }; CREATE VIEW "Sales".sale AS TABLE "Sales".session`,
      "SELECT",
    );

    await t.step("a Unix socket", async () => {
      for (
        const target of [
          `postgres://postgres@/postgres?host=${socketFolder}&port=${port}`,
          `postgres://postgres@:${port}/postgres?host=${socketFolder}&sslmode=require`,
          `postgresql://postgres@localhost:${port}/postgres?host=${socketFolder}/`,
          `postgres://postgres@${encodeURIComponent(socketFolder)}:${port}/postgres`,
          `postgres:///?host=${socketFolder}/none,${socketFolder}&port=${port}&user=postgres&dbname=postgres`,
        ]
      ) assert.equal((await sessionOf(target)).socket, true, target);
      const nowhere = `postgres://postgres@/postgres?host=${socketFolder}/none&port=${port}`;
      await rejects(connect(nowhere), "connect/unreachable", /none\/\.s\.PGSQL/);
    });

    await t.step("several hosts", async () => {
      const down = freePort();
      for (
        const target of [
          `postgres://postgres@127.0.0.1:${down},127.0.0.1:${port}/postgres?target_session_attrs=read-write`,
          `postgres://postgres@[::1]:${down},127.0.0.1:${port}/postgres?target_session_attrs=any`,
          `postgres://postgres@/postgres?host=127.0.0.1,127.0.0.1&port=${down},${port}`,
          `postgres://postgres@/postgres?host=${socketFolder}/none,127.0.0.1&port=${port}`,
          `postgres://postgres@localhost:${port}/postgres?hostaddr=127.0.0.1`,
        ]
      ) assert.equal((await sessionOf(target)).socket, false, target);
      await rejects(
        connect(
          `postgres://postgres@127.0.0.1:${down},127.0.0.1:${port}/postgres?target_session_attrs=standby`,
        ),
        "connect/unreachable",
        /kind that `target_session_attrs`/,
      );
    });

    await t.step("parameters", async () => {
      const prisma = await sessionsOf(
        `${url}?schema=public&pgbouncer=true&connection_limit=1&pool_timeout=5`,
      );
      assert.equal(new Set(prisma.map(({ pid }) => pid)).size, 1);
      assert.deepEqual([prisma[0].place, prisma[0].prepared], ["public", false]);
      const libpq = await sessionOf(
        `${url}?schema=Sales&keepalives=1&gssencmode=disable&connect_timeout=30`,
      );
      assert.deepEqual([libpq.place, libpq.prepared], ['"Sales"', true]);
      assert.equal((await sessionOf(`${url}?options=-c%20search_path%3D"Sales"`)).place, '"Sales"');
      await rejects(connect(`${url}?colour=red`), "connect/target", /"colour".*remove it/);
      await rejects(connect(`${url}?sslmode=require`), "connect/refused", /requires TLS/);
    });

    await t.step({
      name: `schema, behind PgBouncer${poolerAvailable ? "" : " (skipped: it is not installed)"}`,
      ignore: !poolerAvailable,
      async fn() {
        await using stack = new AsyncDisposableStack();
        const pooled = await startPooler(url, stack, 1);
        const sessions = await sessionsOf(`${pooled}?schema=Sales&pgbouncer=true`, {}, "sale");
        assert.deepEqual(new Set(sessions.map(({ place }) => place)), new Set(['"Sales"']));
        assert.equal((await sessionOf(pooled)).place, "public");
      },
    });
  },
);

Deno.test(`TLS${tlsAvailable ? "" : " (skipped: PostgreSQL or OpenSSL is not installed)"}`, {
  ignore: !tlsAvailable,
}, async (t) => {
  using folder = new Project({});
  function openssl(command: string): void {
    const { status, stderr } = spawnSync("openssl", command.split(" "), { cwd: folder.folder });
    assert.equal(status, 0, String(stderr));
  }
  const certify = (name: string, more = "") =>
    openssl(
      `req -x509 -newkey rsa:2048 -nodes -subj /CN=${name} -keyout ${name}.key -out ${name}.crt${more}`,
    );
  const signed = " -CA authority.crt -CAkey authority.key -addext basicConstraints=CA:FALSE";
  certify("authority");
  certify("stranger");
  certify("localhost", `${signed} -addext subjectAltName=DNS:localhost`);
  certify("holder", signed);
  openssl("pkcs8 -topk8 -in holder.key -out locked.key -passout pass:secret");
  const read = (name: string) => Deno.readTextFileSync(folder.path(name));
  using server = Server.startWith({
    "server.crt": read("localhost.crt"),
    "server.key": read("localhost.key"),
    "root.crt": read("authority.crt"),
    "pg_hba.conf": [
      "hostnossl all plain 127.0.0.1/32 trust",
      "hostssl all holder 127.0.0.1/32 cert",
      "hostssl all guarded 127.0.0.1/32 scram-sha-256",
      "hostssl all postgres 127.0.0.1/32 trust",
    ].join("\n"),
  }, ["ssl=on", "ssl_ca_file=root.crt"]);
  const { url } = server;
  await sqlOn(
    url,
    "CREATE ROLE plain LOGIN; CREATE ROLE holder LOGIN; CREATE ROLE guarded LOGIN PASSWORD 'p@ss/'",
    sessionView("public"),
    "SELECT",
  );
  const as = (user: string) => url.replace("postgres@", `${user}@`);
  const usesTls = async (target: string) => (await sessionOf(target)).tls;
  const trusting = (name: string) => `sslrootcert=${folder.path(`${name}.crt`)}`;

  await t.step("it is tried first, and left off if the server insists", async () => {
    for (const query of ["", "?sslmode=prefer", "?sslmode=allow", "?sslmode=require"]) {
      assert.equal(await usesTls(url + query), true, query);
    }
    assert.equal(await usesTls(as("guarded:p%40ss%2F")), true);
    assert.equal(await usesTls(as("plain")), false);
    await rejects(connect(`${as("plain")}?sslmode=require`), "connect/refused", /pg_hba.*sslmode/);
    await rejects(connect(`${url}?sslmode=disable`), "connect/refused", /requires TLS/);
    await rejects(connect(as("guarded:wrong")), "connect/refused", /Check the user, the password/);
  });

  await t.step("the server's certificate is checked when the URL asks for that", async () => {
    const named = `${url.replace("127.0.0.1", "localhost")}?hostaddr=127.0.0.1`;
    for (
      const target of [
        `${named}&sslmode=verify-full&${trusting("authority")}`,
        `${named}&sslaccept=strict&sslcert=${folder.path("authority.crt")}`,
        `${url}?sslmode=verify-ca&${trusting("authority")}`,
      ]
    ) assert.equal(await usesTls(target), true, target);
    for (
      const target of [
        `${named}&sslmode=verify-full`,
        `${named}&sslaccept=strict`,
        `${named}&ssl=true`,
        `${url}?sslmode=verify-full&${trusting("authority")}`,
        `${url}?sslmode=verify-ca&${trusting("stranger")}`,
        `${url}?sslmode=require&${trusting("stranger")}`,
        `${as("plain")}?${trusting("stranger")}`,
      ]
    ) await rejects(connect(target), "connect/refused", /server's TLS certificate/);
  });

  await t.step("a client certificate", async () => {
    const holding = (name: string, key = name) =>
      `${as("holder")}?sslcert=${folder.path(`${name}.crt`)}&sslkey=${folder.path(`${key}.key`)}`;
    assert.equal(await usesTls(holding("holder")), true);
    assert.equal(await usesTls(`${holding("holder", "locked")}&sslpassword=secret`), true);
    await rejects(connect(as("holder")), "connect/refused", /client certificate/);
    await rejects(connect(holding("stranger")), "connect/refused", /certificate/);
  });
});
