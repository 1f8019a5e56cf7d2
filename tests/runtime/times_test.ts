/** The `times` option: how dates and times reach the application. */

import assert from "node:assert/strict";
import { compile } from "../../compiler/mod.ts";
import { connect } from "../../mod.ts";
import { deno, Project } from "../support/cli.ts";
import { bundleOf, diagnosticsOf, type Loose, PLACEMENTS, Session } from "../support/queries.ts";

const TYPES = {
  at: "DateTime",
  local: "LocalDateTime",
  day: "Date",
  clock: "LocalTime",
  zoned: "Time",
  span: "Duration",
};
const SCHEMA = {
  vertices: { Event: { properties: TYPES } },
  edges: { AFTER: { from: "Event", to: "Event", properties: { at: "DateTime" } } },
  functions: { inspect: { params: ["List<DateTime>"], returns: "DateTime" } },
};
const CREATE = `CREATE (e:Event {
  at: datetime('2025-01-31T13:00:00.123+01:00[Europe/Paris]'), local: localdatetime('2025-01-31T12:00:00.5'),
  day: date('2025-01-31'), clock: localtime('12:00'), zoned: time('12:00+01:00'), span: duration('P1M-2DT3H')
}) CREATE (e)-[:AFTER {at: e.at}]->(e)`;
const STRINGS = {
  at: "2025-01-31T12:00:00.123000Z",
  local: "2025-01-31T12:00:00.500000Z",
  day: "2025-01-31",
  clock: "12:00:00",
  zoned: "12:00+01:00",
  span: "P1M-2DT3H",
};
const EXPECTED = {
  string: STRINGS,
  date: {
    ...STRINGS,
    at: new Date(STRINGS.at),
    local: new Date(STRINGS.local),
    day: new Date(STRINGS.day),
  },
};

Deno.test("Times arrive as the option says, and can be passed back", async (t) => {
  await using db = await connect(":memory:");
  await new Session(db, { schema: SCHEMA }).run(CREATE);
  const names = Object.keys(TYPES);
  for (const times of ["date", "string"] as const) {
    for (const placement of PLACEMENTS) {
      await t.step(`${times}, ${placement}`, async () => {
        const expected = EXPECTED[times];
        const s = new Session(db, { schema: { ...SCHEMA, times }, placement });
        const read = await s.prepare(
          `MATCH (e:Event) RETURN ${names.map((name) => `e.${name} AS ${name}`)}`,
        );
        assert.deepEqual(await read(), [expected]);
        assert.deepEqual(await Array.fromAsync(read.stream()), [expected]);

        const [{ path, nested }] = await s.run(
          "MATCH path = (e:Event)-->() RETURN path, {all: [e.at]} AS nested",
        );
        assert.deepEqual(path.vertices[0].properties, expected);
        assert.deepEqual(path.edges[0].properties, { at: expected.at });
        assert.deepEqual(nested, { all: [expected.at] });

        const same = names.map((name) => `e.${name} = $${name}`).join(" AND ");
        const find = await s.prepare(`MATCH (e:Event) WHERE ${same} RETURN count(*) AS n`);
        assert.deepEqual(await find(expected), [{ n: 1 }]);
        assert.deepEqual(await find(JSON.parse(JSON.stringify(expected))), [{ n: 1 }]);

        const given: unknown[] = [];
        const q = await db.install<Loose>(
          bundleOf("MATCH (e:Event) RETURN inspect([e.at]) AS at", s.options),
          { functions: { inspect: (list: unknown[]) => given[0] = list[0] } } as Loose,
        );
        assert.deepEqual(await q.q(), [{ at: expected.at }]);
        assert.deepEqual(given, [expected.at]);
      });
    }
  }

  await t.step("text keeps microseconds, and a Date rounds down", async () => {
    const query = "RETURN datetime('1969-12-31T23:59:59.999999Z') AS at";
    assert.deepEqual(await new Session(db, { times: "string" }).run(query), [
      { at: "1969-12-31T23:59:59.999999Z" },
    ]);
    assert.deepEqual(await new Session(db, { times: "date" }).run(query), [{ at: new Date(-1) }]);
  });

  await t.step("J-Expr values follow the option", async () => {
    const s = new Session(db, { times: "string" });
    assert.deepEqual(
      await s.run({ "#list": [["input", "at", "_"]] }, { at: new Date(STRINGS.at) }),
      [STRINGS.at],
    );
  });
});

Deno.test("The option of compile wins over graph.jsonc, and a wrong value is refused", () => {
  const sources = { "q.bql": "RETURN 1 AS one" };
  assert.deepEqual(
    compile(sources, { schema: { times: "date" }, times: "temporal" }),
    compile(sources),
  );
  assert.throws(() => compile(sources, { times: "Date" as Loose }), /"times" must be/);
  assert.equal(diagnosticsOf(() => compile(sources, { schema: { times: "iso" } })).length, 1);
});

Deno.test("The generated types follow the option", async () => {
  using project = new Project({
    "graph.jsonc": { ...SCHEMA, times: "date" },
    "queries/read.bql":
      "MATCH (e:Event) WHERE e.at > $since RETURN e, [e.local] AS all, e.span AS span",
    "caller.ts": `import { connect } from "@skerry/skerry";
import { bundle } from "./generated/queries.ts";
const inspect = (all: Date[]) => all[0]!;
const q = await (await connect(":memory:")).install(bundle, { functions: { inspect } });
const rows: { e: { properties: { day: Date } }; all: Date[]; span: string }[] = await q.read({ since: "" });
await q.read({ since: rows[0]!.all[0]! });
`,
  });
  await project.succeed("compile");
  const { code, err } = await deno(["check", "caller.ts"], project.folder);
  assert.equal(code, 0, err);
});
