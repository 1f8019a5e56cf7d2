/** What every way to PostgreSQL must do alike. */

import { PGlite } from "@electric-sql/pglite";
import { connect, type Database, denoPostgres } from "../../mod.ts";
import { freshServerDatabase, serverAvailable } from "../support/databases.ts";
import { ShapedClient, ShapedPool } from "../support/deno_postgres.ts";
import { sqlOn } from "../support/explain.ts";
import { poolerAvailable, startPooler } from "../support/pooler.ts";
import { plain, rejects, Session } from "../support/queries.ts";
import { settings } from "../support/random.ts";
import * as fc from "fast-check";
import assert from "node:assert/strict";
import postgres from "postgres";

const VALUES = {
  n: ["Integer", 9007199254740993n],
  x: ["Float", 0.1 + 0.2],
  d: ["Decimal", "12345678901234567890.120"],
  s: ["String", "a \"b\", (c) \\ 'd'\n$1 $$ */"],
  empty: ["String", ""],
  yes: ["Boolean", true],
  bytes: ["Bytes", new Uint8Array([0, 92, 255])],
  json: ["Json", { k: ["42", null] }],
  list: ["List<String?>", ["a,b", null, "NULL", '"']],
  day: ["Date", "2030-06-15"],
  at: ["DateTime", "2029-12-31T20:00:00.000001+00:00[UTC]"],
  span: ["Duration", "P1M2DT3H"],
} as const;
const names = Object.keys(VALUES);
const schema = {
  integers: "bigint",
  vertices: {
    All: {
      properties: Object.fromEntries(Object.entries(VALUES).map(([name, [type]]) => [name, type])),
    },
    N: { key: "id", properties: { id: "Integer", text: "String?" } },
    Row: {
      table: "rows",
      key: "id",
      properties: { id: "Integer", span: "Duration?", bytes: "Bytes?", day: "Date?" },
    },
  },
  edges: { R: { from: "N", to: "N" } },
};
const TABLE = "CREATE TABLE rows (id int PRIMARY KEY, span interval, bytes bytea, day date)";
/** Settings that the codec cannot work with, which Skerry must mend without changing the application's session. */
const ODD = [
  "DateStyle = 'German'",
  "IntervalStyle = 'sql_standard'",
  "bytea_output = 'escape'",
  "extra_float_digits = 0",
  "jit = on",
];

interface Subject {
  db: Database;
  /** Runs work in a transaction of the application's own client, and rolls it back if it throws. */
  own?(work: (tx: object) => Promise<void>): Promise<unknown>;
}

async function server(): Promise<string> {
  const url = await freshServerDatabase();
  await sqlOn(
    url,
    TABLE,
    ...ODD.map((setting) => `ALTER DATABASE ${new URL(url).pathname.slice(1)} SET ${setting}`),
    "SELECT",
  );
  return url;
}

async function inOwn(client: ShapedClient, work: (tx: object) => Promise<void>): Promise<void> {
  const tx = client.createTransaction("own");
  await tx.begin();
  await work(tx).then(
    () => tx.commit(),
    (error) => tx.rollback().then(() => Promise.reject(error)),
  );
}

const SUBJECTS: Record<
  string,
  [available: boolean, open: (stack: AsyncDisposableStack) => Promise<Subject>]
> = {
  embedded: [true, async (stack) => {
    const folder = stack.adopt(
      Deno.makeTempDirSync(),
      (path) => Deno.removeSync(path, { recursive: true }),
    );
    await sqlOn(folder, TABLE, "SELECT");
    return { db: await connect(folder) };
  }],
  "the application's PGlite": [true, async (stack) => {
    const pg = stack.adopt(await PGlite.create(), (pg) => pg.close());
    await pg.exec([TABLE, ...ODD.map((setting) => `SET ${setting}`)].join(";"));
    return { db: await connect(pg), own: (work) => pg.transaction(work) };
  }],
  "a URL": [serverAvailable, async () => ({ db: await connect(await server(), { max: 3 }) })],
  "the application's postgres.js": [serverAvailable, async (stack) => {
    const sql = stack.adopt(
      postgres(await server(), { max: 3, transform: postgres.camel, onnotice: () => {} }),
      (sql) => sql.end(),
    );
    return { db: await connect(sql), own: (work) => sql.begin(work) };
  }],
  "a deno_postgres Client": [serverAvailable, async (stack) => {
    const client = stack.adopt(new ShapedClient(await server()), (client) => client.end());
    return { db: await connect(denoPostgres(client)), own: (work) => inOwn(client, work) };
  }],
  "a deno_postgres Pool": [serverAvailable, async (stack) => {
    const pool = stack.adopt(new ShapedPool(await server(), 3), (pool) => pool.end());
    return {
      db: await connect(denoPostgres(pool)),
      own: (work) =>
        pool.connect().then((client) => inOwn(client, work).finally(() => client.release())),
    };
  }],
  PgBouncer: [
    poolerAvailable,
    async (stack) => ({
      db: await connect(await startPooler(await server(), stack, 3), { max: 3 }),
    }),
  ],
};

const CONTRACT: Record<string, (s: Session, subject: Subject) => Promise<void>> = {
  async "every value comes back as it went"(s) {
    const given = Object.fromEntries(
      Object.entries(VALUES).map(([name, [, value]]) => [name, value]),
    );
    await s.run(`CREATE (:All {${names.map((name) => `${name}: $${name}`)}})`, given);
    const expected = Object.values({ ...given, json: { k: ["42", null] } });
    await s.expect(`MATCH (a:All) RETURN ${names.map((name) => `a.${name}`)}`, [expected]);
    await s.expect(
      "MATCH (a:All) WHERE a.yes = $yes AND a.day = $day AND a.bytes = $bytes RETURN a.x * 2",
      [[2 * given.x as number]],
      { yes: true, day: given.day, bytes: given.bytes },
    );
    const row = { id: 1n, span: given.span, bytes: given.bytes, day: given.day };
    assert.deepEqual(
      plain(
        await s.run(
          "INSERT INTO Row (id, span, bytes, day) VALUES ($id, $span, $bytes, $day) RETURNING *",
          row,
        ),
      ),
      [row],
    );
    await s.expect("SELECT * FROM Row", [Object.values(row)]);
    await s.run("DELETE FROM Row");
    await s.expect("SELECT * FROM Row", []);
  },

  async "no string escapes its literal"(s) {
    const [write, read] = [
      await s.prepare("MERGE (n:N {id: 0}) SET n.text = $text"),
      await s.prepare(
        "MATCH (n:N) WHERE n.text = $text AND n.text IN $list RETURN n.text + '$1' AS text",
      ),
    ];
    const piece = fc.constantFrom(
      "'",
      "''",
      "\\",
      '"',
      "$1",
      "$$",
      ";",
      "--",
      "/*",
      "*/",
      "\n",
      "\r",
      "E'",
      "(",
      ")",
      ",",
      "{",
      "é",
      "😀",
      " ",
      "a",
      "$&",
    );
    await fc.assert(
      fc.asyncProperty(fc.array(piece).map((pieces) => pieces.join("")), async (text) => {
        await write({ text });
        assert.deepEqual(await read({ text, list: [text] }), [{ text: `${text}$1` }]);
        assert.deepEqual(await Array.fromAsync(read.stream({ text, list: [text] })), [{
          text: `${text}$1`,
        }]);
      }),
      settings(60),
    );
  },

  async "ten megabytes of text come back"(s) {
    const text = 'a "b", \\ (c)\n'.repeat(800_000);
    await s.run("CREATE (:N {id: 1, text: $text})", { text });
    const [row] = await s.run("MATCH (n:N) RETURN n.text AS text, n AS whole, [n.text] AS list");
    assert.ok([row.text, row.whole.properties.text, row.list[0]].every((each) => each === text));
  },

  async "errors have their codes, and the next call works"(s) {
    await s.run("CREATE (:N {id: 1})");
    await rejects(s.run("CREATE (:N {id: 1})"), "write/duplicate-key");
    await s.refuse("MATCH (n:N) RETURN 1 / (n.id - 1)", "value/division-by-zero");
    await rejects(
      (await s.prepare("MATCH (n:N) UNWIND [1, 2, 3] AS x RETURN x"))({}, { limits: { rows: 2 } }),
      "limit/exceeded",
      /limits\.rows/,
    );
    await s.expect("MATCH (n:N) RETURN n.id", [[1n]]);
  },

  async "a transaction commits or rolls back whole"(s) {
    const [add, count] = [
      await s.prepare("CREATE (:N {id: $id})"),
      await s.prepare("MATCH (n:N) RETURN count(*) AS n"),
    ];
    await s.db.transaction(async (tx) =>
      void (await add({ id: 1 }, { tx }), await add({ id: 2 }, { tx }))
    );
    await rejects(
      s.db.transaction(async (tx) => {
        await add({ id: 3 }, { tx });
        assert.deepEqual(await count({}, { tx }), [{ n: 3n }]);
        await rejects(add({ id: 3 }, { tx }), "write/duplicate-key");
      }),
      "transaction/aborted",
    );
    assert.deepEqual(await count(), [{ n: 2n }]);
  },

  async "concurrent callers get their own answers, and lose no update"(s) {
    const [merge, find] = [
      await s.prepare("MERGE (n:N {id: $id}) ON CREATE SET n.text = '' SET n.text = n.text + 'x'"),
      await s.prepare(
        "MATCH (n:N) WHERE n.id = $id AND ($text IS NULL OR n.text = $text) RETURN n.id AS id, size(n.text) AS size",
      ),
    ];
    await Promise.all(Array.from({ length: 24 }, (_, i) => merge({ id: i % 3 })));
    const found = await Promise.all(
      Array.from({ length: 30 }, (_, i) => find({ id: i % 3, text: i % 2 ? null : "xxxxxxxx" })),
    );
    found.forEach((rows, i) => assert.deepEqual(rows, [{ id: BigInt(i % 3), size: 8n }]));
  },

  async "a stream frees its connection, and lets its reader make calls"(s) {
    await s.run("UNWIND range(1, 400) AS id CREATE (:N {id: id})");
    const [all, one] = [
      await s.prepare("MATCH (n:N) RETURN n.id AS id ORDER BY id"),
      await s.prepare("MATCH (n:N {id: $id}) RETURN n.id AS id"),
    ];
    for (let round = 0; round < 5; round++) for await (const _ of all.stream()) break;
    const sums = await Promise.all([1, 2, 3].map(async () => {
      let sum = 0n;
      for await (const { id } of all.stream()) sum += id % 100n ? id : (await one({ id }))[0].id;
      return sum;
    }));
    assert.deepEqual(sums, [80200n, 80200n, 80200n]);
    await s.db.transaction(async (tx) => {
      for await (const { id } of all.stream({}, { tx })) {
        if (id > 390n) assert.deepEqual(await one({ id }, { tx }), [{ id }]);
      }
    });
  },

  async "forgetting { tx } never hangs"(s) {
    await s.run("CREATE (:N {id: 1})");
    const set = await s.prepare("MATCH (n:N {id: 1}) SET n.text = $text");
    await rejects(
      s.db.transaction(async (tx) =>
        void (await set({ text: "a" }, { tx }), await set({ text: "b" }))
      ),
      "transaction/busy",
      /\{ tx \}/,
    );
    const outcomes = await Promise.allSettled(
      [1, 2, 3, 4].map((i) => s.db.transaction(() => set({ text: String(i) }))),
    );
    for (const outcome of outcomes) {
      assert.ok(outcome.status === "fulfilled" || outcome.reason.code === "transaction/busy");
    }
  },

  async "queries join the application's own transaction"(s, { own }) {
    const [add, ids] = [
      await s.prepare("CREATE (:N {id: $id})"),
      await s.prepare("MATCH (n:N) RETURN n.id AS id"),
    ];
    if (own === undefined) return await rejects(add({ id: 1 }, { tx: {} }), "parameter/type");
    await own(async (tx) => void await add({ id: 1 }, { tx }));
    await assert.rejects(
      own(async (tx) => {
        await add({ id: 2 }, { tx });
        assert.equal((await Array.fromAsync(ids.stream({}, { tx }))).length, 2);
        throw new Error("Never mind");
      }),
      /Never mind/,
    );
    assert.deepEqual(await ids(), [{ id: 1n }]);
  },
};

for (const [name, [available, open]] of Object.entries(SUBJECTS)) {
  Deno.test(
    `The driver contract holds on ${name}${available ? "" : " (skipped: it is not installed)"}`,
    { ignore: !available },
    async (t) => {
      await using stack = new AsyncDisposableStack();
      const subject = await open(stack);
      const s = new Session(stack.use(subject.db), { schema });
      for (const [title, check] of Object.entries(CONTRACT)) {
        await t.step(title, async () => {
          await s.run("MATCH (n:N) DETACH DELETE n");
          await check(s, subject);
        });
      }
    },
  );
}
