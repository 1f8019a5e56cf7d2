/** Where paths may stand, how they meet time, and what is refused. */

import assert from "node:assert/strict";
import { bundleOf, diagnosticsOf, suite } from "../support/queries.ts";

const literal = (value: unknown) => ({ "#literal": value });
const fn = (body: unknown) => ["fn", { "#tuple": [] }, { "#struct": { v: "_" } }, "_", body];
const schema = {
  vertices: {
    Scope: { key: "name", properties: { name: "String" } },
    Decl: { properties: { name: "String", origin: "String" } },
  },
  edges: {
    P: { from: "Scope", to: "Scope" },
    I: { from: "Scope", to: "Scope" },
    VAR: { from: "Scope", to: "Decl" },
  },
};
const SCOPES =
  `CREATE (s:Scope {name: 's'})-[:P]->(p:Scope {name: 'p'})-[:VAR]->(:Decl {name: 'x', origin: 'parent'}),
  (s)-[:I]->(m:Scope {name: 'm'})-[:VAR]->(:Decl {name: 'x', origin: 'import'}),
  (m)-[:I]->(:Scope {name: 'far'})-[:VAR]->(:Decl {name: 'x', origin: 'two imports away'}),
  (p)-[:VAR]->(:Decl {name: 'y', origin: 'parent'})`;

suite("Paths", { schema }, {
  async "the order decides which declaration wins"(s) {
    await s.run(SCOPES);
    const query = (order: string) =>
      `MATCH (s:Scope {name: 's'}) RESOLVE (s)-/ P* I? VAR /->(d:Decl {name: 'x'}) PREFER ${order} RETURN d.origin`;
    await s.expect(query("VAR < P, VAR < I"), [["import"], ["parent"]]);
    await s.expect(query("VAR < I < P"), [["import"]]);
    await s.expect(
      "MATCH (s:Scope) OPTIONAL RESOLVE p = (d {name: 'y'})<-/ P* VAR /-(s) WHERE d.origin =~ 'p.*' RETURN s.name, length(p), head(nodes(p)).name",
      [["s", 2, "y"], ["p", 1, "y"], ["m", null, null], ["far", null, null]],
    );
    await s.expect(
      "SELECT d.name, d.origin MATCH (s:Scope {name: 's'}) RESOLVE (s)-/ P* I? VAR /->(d) PREFER VAR < I < P SHADOW BY d.name",
      [["x", "import"], ["y", "parent"]],
    );
  },

  async "J-Expr reaches and resolves"(s) {
    await s.run(SCOPES);
    const start = [
      "::graph::body::filter",
      ["::graph::head::vertices", literal("Scope")],
      fn(["==", "v.name", literal("s")]),
    ];
    const origins = (
      chain: unknown,
    ) => ["::graph::tail::collect", ["::graph::body::sort", [
      "::graph::body::map",
      chain,
      fn("v.origin"),
    ], fn("v")]];
    const order = literal("P* I? VAR; VAR < I < P");
    await s.expect(origins(["::graph::body::reach", start, literal("I+ VAR")]), [
      "import",
      "two imports away",
    ]);
    await s.expect(
      origins(["::graph::body::resolve", start, order, fn(["==", "v.name", literal("x")])]),
      ["import"],
    );
    await s.expect(
      origins(["::graph::body::resolve_by", start, order, fn(literal(true)), fn("v.name")]),
      ["import", "parent"],
    );
  },

  async "a shortest path stands wherever a pattern does"(s) {
    await s.run(SCOPES);
    const ends = "MATCH (a:Scope {name: 'p'}), (b:Scope {name: 'far'})";
    await s.expect(
      `${ends} RETURN length(shortestPath((a)-[*]-(b))), shortestPath((a)-[*]->(b)), size(allShortestPaths((a)-[*]-(b))),
        [p = shortestPath((a)-[*]-(b)) | [n IN nodes(p) | n.name]], EXISTS { shortestPath((b)-[*]->(a)) }`,
      [[3, null, 1, [["p", "s", "m", "far"]], false]],
    );
    await s.expect(`${ends} OPTIONAL MATCH p = shortestPath((a)-[r*..2]-(b)) RETURN p, r`, [[
      null,
      null,
    ]]);
    await s.expect(
      `${ends} WHERE shortestPath((a)-[*]-(b)) AND NOT (a)-/ I* /->(b) RETURN count(*)`,
      [[1]],
    );
  },

  async "every search obeys the time clauses"(s) {
    await s.run(
      "UNWIND ['a', 'b', 'c', 'd'] AS name CREATE (:Scope {name: name})-[:VAR]->(:Decl {name: 'x', origin: name}) VALID FROM '2020-01-01'",
    );
    for (
      const [a, b, from, to] of [
        ["a", "b", 2020, 2021],
        ["a", "b", 2024, 2025],
        ["b", "d", 2022, 2023],
        ["a", "c", 2021, 2030],
        ["c", "b", 2022, 2023],
      ]
    ) {
      await s.run(
        `MATCH (a:Scope {name: '${a}'}), (b:Scope {name: '${b}'}) CREATE (a)-[:P]->(b) VALID FROM '${from}-01-01' TO '${to}-01-01'`,
      );
    }
    await s.run("MATCH (d:Decl {origin: 'a'}) DETACH DELETE d VALID FROM '2020-01-01'");
    const a = "MATCH (a:Scope {name: 'a'})";
    const always = "TIMELINE '2020-01-01', '2026-01-01'";
    await s.expect(`${a}-/ P+ /->(b) RETURN b.name AT TIME '2020-06-01'`, [["b"]]);
    await s.expect(`${a}-[:P*]->(b) RETURN DISTINCT b.name AT TIME '2022-06-01'`, [["b"], ["c"], [
      "d",
    ]]);
    await s.expect(`${a}-/ P+ /->(b) RETURN b.name ${always}`, [["b"], ["c"], ["d"]]);
    await s.expect(`${a}-/ P P /->(b) RETURN b.name ${always}`, [["b"]]);
    await s.expect(
      `${a}, p = shortestPath((a)-[:P*]->(:Scope {name: 'd'})) RETURN length(p) ${always}`,
      [[3]],
    );
    await s.expect(
      `${a}, p = shortestPath((a)-[:P*]->(b)) RETURN b.name, length(p) AT TIME '2022-06-01'`,
      [["c", 1], ["b", 2], ["d", 3]],
    );
    const nearest = `${a} RESOLVE (a)-/ P* VAR /->(d) PREFER VAR < P RETURN d.origin`;
    await s.expect(`${nearest} AT TIME '2020-06-01'`, [["b"]]);
    await s.expect(`${nearest} TIMELINE '2020-06-01', '2023-01-01'`, [["b"], ["c"]]);
    const [{ before }] = await s.run(
      "MATCH (:Scope {name: 'c'})-[r:P]->() RETURN recordedFrom(r) AS before AT TIME '2022-06-01'",
    );
    await s.expect(`${nearest} AS KNOWN AT $before`, [["a"]], { before });
  },
});

Deno.test("Mistakes in paths are compile errors", () => {
  const mistakes = {
    "MATCH (s:Scope) RESOLVE (s)-/ P* VAR /->(d) PREFER P < VAR, VAR < END < P RETURN d":
      "resolve/prefer-cycle",
    "MATCH (s:Scope)-/ P* VRA /->(d) RETURN d": "resolve/unknown-edge-type",
    "MATCH p = (s:Scope)-/ P* /->(d) RETURN p": "resolve/regular-path",
    "MATCH (s:Scope) RESOLVE (s)-[:P]->(d) RETURN d": "resolve/resolve-pattern",
    "MATCH (s:Scope)-/ P{3,2} /->(d) RETURN d": "syntax/unexpected",
    "MATCH p = shortestPath((a)-->(b)-->(c)) RETURN p": "syntax/unexpected",
    "MATCH (s:Scope)-/ (P|I)* P (P|I){20} /->(d) RETURN d": "limit/automaton",
    "MATCH (s:Scope)-/ ((P{999}){999}){999} /->(d) RETURN d": "limit/automaton",
  };
  for (const [query, code] of Object.entries(mistakes)) {
    assert.deepEqual(diagnosticsOf(() => bundleOf(query, { schema })).map(({ code }) => code), [
      code,
    ], query);
  }
});

Deno.test("The bundle holds the machine, with both optimisations", () => {
  const machineOf = (rest: string) =>
    bundleOf(`MATCH (s) RESOLVE (s)-/ ${rest} RETURN d`).queries.q.islands.flatMap((
      { steps = [] },
    ) => steps)
      .find(({ kind }: { kind: string }) => kind === "resolve").machine;
  const [resolve, subenv] = [{ kind: "resolve" }, { kind: "subenv", label: ">L", state: 0 }];
  assert.deepEqual(machineOf("L* /->(d)"), [[resolve, subenv, { kind: "merge", of: [0, 1] }]]);
  assert.deepEqual(machineOf("L* /->(d) PREFER END < L"), [[resolve, subenv, {
    kind: "else",
    of: [0, 1],
  }]]);
  assert.deepEqual(machineOf("L* /->(d) PREFER END < L SHADOW BY d.k"), [[resolve, subenv, {
    kind: "shadow",
    of: [0, 1],
  }]]);
  const [first] = machineOf("A|B|C /->(d) PREFER A < B, A < C");
  assert.equal(first.filter(({ label }: { label?: string }) => label === ">A").length, 1);
});
