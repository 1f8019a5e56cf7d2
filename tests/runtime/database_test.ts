import assert from "node:assert/strict";
import { compile } from "../../compiler/mod.ts";
import { connect, Edge, Vertex } from "../../mod.ts";
import { Project } from "../support/cli.ts";
import { testOnEach, testOnServer } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import { bundleOf, type Loose, plain, rejects, Session, suite } from "../support/queries.ts";

const COUNTER = {
  vertices: { Counter: { key: "id", properties: { id: "Integer", n: "Integer" } } },
};

/** For each type: what goes in, and what comes out. */
const VALUES: Record<string, [unknown, unknown?][]> = {
  Integer: [[-(2 ** 53) + 1], [7n, 7]],
  Float: [[1], [-0], [NaN], [-Infinity], [1e300], [5e-324], [0.1]],
  Decimal: [["12345678901234567890.1200"], [0.1, "0.1"]],
  String: [[""], ["'\"\\ $$ */ {a,b} NULL\n😀"]],
  Boolean: [[false]],
  Uuid: [["0190A0B0-0000-7000-8000-000000000001", "0190a0b0-0000-7000-8000-000000000001"]],
  Bytes: [[Uint8Array.of(0, 92, 255)]],
  Json: [[{ $date: [1.5, null, { a: "b" }] }], ["42"]],
  Date: [["2030-06-15"], [Temporal.PlainDate.from("-000043-03-15"), "-000043-03-15"]],
  LocalDateTime: [["2030-06-15T01:02:03.000004"]],
  DateTime: [[new Date(1e12), "2001-09-09T01:46:40+00:00[UTC]"], [
    "2030-01-01T05:00:00+09:00[Asia/Seoul]",
  ]],
  Duration: [["P1Y2M3DT4H5M6.007S"], [Temporal.Duration.from("-PT90M"), "-PT1H30M"]],
  "Vector<2>": [[[1, 0.1], Float32Array.of(1, 0.1)]],
  "List<String?>": [[["a,b", null, "NULL", '"']], [[]]],
  "List<List<Date>>": [[[["2030-06-15"], []]]],
};

suite("Calls", {}, {
  async "every type survives the store, and a trip through SQL"(base) {
    for (const [position, [type, samples]] of Object.entries(VALUES).entries()) {
      const label = `T${position}`;
      const s = base.with({
        schema: { vertices: { [label]: { properties: { i: "Integer", v: type } } } },
      });
      for (const [i, [v, expected = v]] of samples.entries()) {
        await s.run(`CREATE (:${label} {i: ${i}, v: $v})`, { v });
        await s.expect(
          `MATCH (n:${label} {i: ${i}}) RETURN n.v, properties(n).v, head(collect(n.v))`,
          [[expected, expected, expected]],
        );
        if (!Number.isNaN(v)) {
          await s.expect(
            `MATCH (n:${label}) WHERE n.v = $v RETURN n.i`,
            type === "List<String?>" && i === 0 ? [] : [[i]],
            { v },
          );
        }
      }
    }
  },

  async "an Integer is never rounded, at any depth"(s) {
    await s.run("CREATE ({big: [9007199254740993]})");
    await s.refuse(
      "MATCH (n) RETURN n AS whole",
      "value/unrepresentable",
      {},
      /Column "whole".*"integers"/,
    );
    await s.with({ integers: "bigint" }).expect("MATCH (n) RETURN n.big, $x", [[
      [9007199254740993n],
      1,
    ]], { x: 1 });
    await s.refuse("MATCH (n) RETURN n.big[0] * 9007199254740993", "value/overflow");
  },

  async "elements come back as classes, whole"(s) {
    const [{ a, r }] = await s.run(
      "CREATE (a:B:A {__proto__: 1, $x: 2})-[r:R {w: 1.5}]->(a) RETURN a, r".replace("$x", "`$x`"),
    );
    assert.deepEqual([a, r], [
      new Vertex(a.id, ["A", "B"], JSON.parse('{"__proto__": 1, "$x": 2}')),
      new Edge(r.id, "R", a.id, a.id, { w: 1.5 }),
    ]);
    await s.expect("MATCH (a)-[r]->() WHERE id(a) = $id RETURN a, collect(r)", plain([[a, [r]]]), {
      id: a.id,
    });
  },

  async "a bad parameter is refused by name"(base) {
    const find = await base.with({ schema: COUNTER }).prepare(
      "MATCH (c:Counter {id: $id}) WHERE $n IS NULL OR c.n = $n RETURN c.n",
    );
    assert.deepEqual(await find({ id: 1 }), []);
    await rejects(
      find({}),
      "parameter/missing",
      /^q: Parameter "id" is missing; pass a value of type Integer/,
    );
    await rejects(find({ id: 1, di: 2 }), "parameter/unknown", /"di"; the query takes "id", "n"/);
    for (const id of ["1", 1.5, null, 2 ** 53, 2n ** 63n, () => 1]) {
      await rejects(find({ id }), "parameter/type", /"id"/);
    }
    await rejects(find({ id: 1 }, { signal: AbortSignal.abort() }), "call/aborted");
  },

  async "a transaction commits on return and rolls back on throw"(s) {
    const [create, count] = [
      await s.prepare("CREATE ()"),
      await s.prepare("MATCH (n) RETURN count(*) AS n"),
    ];
    const failing = s.db.transaction(async (tx) => {
      await Promise.all([create({}, { tx }), create({}, { tx })]);
      assert.deepEqual(await count({}, { tx }), [{ n: 2 }]);
      throw new SyntaxError("mine");
    });
    await assert.rejects(failing, SyntaxError);
    const leaked = await s.db.transaction(async (tx) => (await create({}, { tx }), tx));
    await rejects(create({}, { tx: leaked }), "transaction/ended");
    assert.deepEqual(await count(), [{ n: 1 }]);
  },

  async "concurrent merges and updates lose nothing"(base) {
    const s = base.with({ schema: COUNTER });
    const bump = await s.prepare(
      "MERGE (c:Counter {id: 1}) ON CREATE SET c.n = 1 ON MATCH SET c.n = c.n + 1",
    );
    await Promise.all(Array.from({ length: 12 }, () => bump()));
    await s.expect("MATCH (c:Counter) RETURN c.n", [[12]]);
  },
});

testOnEach("Statements are prepared by name, and reused", async (target) => {
  const properties = {
    name: "String",
    statement: "String",
    generic_plans: "Integer",
    custom_plans: "Integer",
  };
  const schema = {
    vertices: {
      ...COUNTER.vertices,
      Prepared: { table: "pg_catalog.pg_prepared_statements", properties },
    },
  };
  const sources = {
    "find_one.bql": "MATCH (c:Counter {id: $id}) RETURN c.n",
    "prepared.bql":
      "SELECT name <> '' AS named, generic_plans + custom_plans AS runs FROM Prepared WHERE statement LIKE '/* findOne %'",
  };
  await using db = await connect(target, { max: 1 });
  const q = await db.install<Loose>(compile(sources, { schema }));
  for (let id = 0; id < 8; id++) await q.findOne({ id });
  assert.deepEqual(await q.prepared(), [{ named: true, runs: 8 }]);
  await db.transaction(() => rejects(q.findOne({ id: 1 }), "transaction/busy", /Pass \{ tx \}/));
  await db.close();
  await rejects(q.findOne({ id: 1 }), "connect/closed");
});

Deno.test("A bundle that is not whole, or of another version, says what to do", async () => {
  await using db = await connect(":memory:");
  const bundle = JSON.parse(JSON.stringify(bundleOf("MATCH (n) RETURN count(n) AS n")));
  await rejects(
    db.install({ ...bundle, format: 99 }),
    "bundle/version",
    /version 99.*Upgrade Skerry/,
  );
  await rejects(
    db.install(JSON.parse(JSON.stringify(bundle).replace("count(", "sum("))),
    "bundle/damaged",
    /Compile the queries again/,
  );
  for (const other of [undefined, "text", {}]) {
    await rejects(db.install(other as Loose), "bundle/damaged", /not a Skerry bundle/);
  }
  await rejects(db.install(bundle, { migrate: false }), "install/store", /skerry migrate/);
  const reordered = Object.fromEntries(Object.entries(bundle).reverse());
  assert.deepEqual(await (await db.install<Loose>(reordered as Loose)).q(), [{ n: 0 }]);
});

Deno.test("A target that is missing, unknown or unreachable says what to do", async () => {
  for (
    const target of [undefined, "", " ", "undefined", "mysql://localhost/x", "postgres://a:b:c/"]
  ) await rejects(connect(target as string), "connect/target");
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  listener.close();
  const attempt = connect(`postgres://user:secret@127.0.0.1:${listener.addr.port}/x`);
  await rejects(attempt, "connect/unreachable", /^(?!.*secret).*Check that the server is running/);
});

Deno.test("A folder keeps its data, and admits one holder", async () => {
  using project = new Project({ "notes/a.txt": "mine" });
  await rejects(connect(project.path("notes")), "connect/target", /holds other files/);
  {
    await using db = await connect(project.target);
    await new Session(db).run("CREATE ({kept: true})");
    await project.fail(1, new RegExp(`open in process ${Deno.pid}`), "query", "RETURN 1");
  }
  assert.equal(
    await project.succeed("query", "MATCH (n) RETURN n.kept AS k", "--format", "jsonl"),
    '{"k":true}\n',
  );
});

testOnServer(
  "Many can install at once, and a store of a later release is refused",
  async (target) => {
    const bundle = bundleOf("MATCH (c:Counter) RETURN c", { schema: COUNTER });
    await using stack = new AsyncDisposableStack();
    const databases = await Promise.all(
      Array.from({ length: 5 }, async () => stack.use(await connect(target))),
    );
    await Promise.all(databases.map((db) => db.install(bundle)));
    assert.deepEqual(
      await sqlOn(
        target,
        "INSERT INTO skerry.migration VALUES (99) RETURNING (SELECT count(*) FROM skerry.migration)",
      ),
      [["3"]],
    );
    await rejects(databases[0]!.install(bundle), "install/store", /version 99/);
  },
);

testOnServer(
  "Dates and instants do not shift with the time zone, and a lost connection is replaced",
  async (target) => {
    for (const zone of ["Asia/Seoul", "America/Denver"]) {
      await sqlOn(
        target,
        `ALTER DATABASE ${new URL(target).pathname.slice(1)} SET TimeZone = '${zone}'`,
      );
      await using db = await connect(target, { max: 1 });
      const s = new Session(db, {
        schema: { vertices: { Event: { properties: { day: "Date", at: "DateTime" } } } },
      });
      const [day, at] = ["2030-06-15", "2029-12-31T20:00:00+00:00[UTC]"];
      await s.run("MERGE (:Event {day: $day, at: $at})", { day, at });
      const query =
        "SELECT day, at, at + INTERVAL '6 months' AS later, at::date AS d, extract(year FROM at) AS y FROM Event";
      await s.expect(query, [[day, at, "2030-06-30T20:00:00+00:00[UTC]", "2029-12-31", "2029"]]);
      const read = await s.prepare(query);
      await sqlOn(
        target,
        "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()",
      );
      await read().catch((error: Loose) => assert.equal(error.code, "connect/lost"));
      assert.equal((await read()).length, 1);
    }
  },
);
