/** The parser gives a tree for any text. The messages are tested in `fixtures/errors/syntax.bql`. */

import assert from "node:assert/strict";
import { desugarStatement } from "../../compiler/analyse/desugar/statement.ts";
import { compile } from "../../compiler/mod.ts";
import { diagnosticsOf } from "../support/queries.ts";
import { forAll } from "../support/random.ts";
import { GRAPH_QUERIES, SQL_QUERIES } from "../tables/chinook_queries.ts";
import { parseText } from "./nodes.ts";

const QUERIES = [
  ...SQL_QUERIES,
  ...GRAPH_QUERIES.map(([query]) => query!),
  "MATCH p = shortestPath((a:A|B {id: $id})<-[e:T*1..3 WHERE e.x]-(b)) AT TIME $t RETURN a {.*, p}",
  "OPTIONAL RESOLVE (s)-/ (A | ^B){1,2} C* /->(d) PREFER END < A SHADOW BY d.name RETURN d",
  "MERGE (n:A) ON CREATE SET n.x = 1, n += {y: '\\u00e9'} ON MATCH SET n:B REMOVE n.y DETACH DELETE n",
  "UNWIND $xs::List<{a: Integer?}> AS x WITH x ORDER BY $key OF (x.a, 1 AS b) $way SKIP 1 WHERE x.a " +
  "RETURN [y IN x.b[1..] WHERE y | y], reduce(s = 0, y IN x | s + y), [(x)-->(z) | z] /* end */",
  "MATCH (n) WHERE EXISTS { (n)--() RETURN 1 UNION RETURN 2 } RETURN CASE n.x WHEN 1 THEN 2 END",
  "INSERT INTO T (a, b) VALUES (1, DEFAULT), (2, trim(BOTH 'x' FROM $s)) VALID FROM $t RETURNING *",
  "WITH c AS (SELECT 1) UPDATE T t SET (a, b) = ROW(1, 2), c = make_interval(days => 1) FROM c",
  "DELETE FROM T USING U WHERE T.at < TIMESTAMP WITH TIME ZONE '2020-01-01' RETURNING T.id;",
];

/** Checks what holds for every text, and gives the number of errors. */
function checkParse(text: string): number {
  const { statement, problems, nodes } = parseText(text);
  for (const { span, outer } of nodes) {
    assert.ok(outer.start <= span.start && span.start <= span.end && span.end <= outer.end, text);
  }
  const starts = problems.map(({ span }) => span.start);
  assert.ok(starts.every((start, i) => start > (starts[i - 1] ?? -1)), text);
  assert.equal(statement.hasErrors, problems.length > 0, text);
  if (!statement.hasErrors) {
    assert.ok(nodes.every(({ kind }) => kind !== "error"), text);
    desugarStatement(statement);
  }
  return problems.length;
}

Deno.test("An unfinished pattern keeps its finished parts", () => {
  const text = "MATCH (p:Person)-[: ";
  const { statement: { query }, problems } = parseText(text);
  assert.equal(problems.length, 1);
  assert.ok(query.kind === "clauses" && query.clauses[0]?.kind === "match");
  const { nodes: [node], edges: [edge] } = query.clauses[0].patterns[0]!;
  assert.deepEqual(node?.name, { text: "p", span: { start: 7, end: 8 } });
  assert.deepEqual(node.labels, [[{ text: "Person", span: { start: 9, end: 15 } }]]);
  assert.deepEqual(edge?.labels, [[{ text: "", span: { start: 19, end: 19 }, missing: true }]]);
});

Deno.test("A dot without a property keeps the clause after it", () => {
  const { statement: { query }, problems, textsOf } = parseText("SELECT p. FROM Person p");
  assert.equal(problems.length, 1);
  assert.ok(query.kind === "select" && query.projection.items[0]?.kind === "value");
  const { value } = query.projection.items[0];
  assert.ok(value.kind === "property" && value.name.missing);
  assert.deepEqual(textsOf("name"), ["p"]);
  assert.deepEqual(textsOf("named"), ["Person p"]);

  assert.deepEqual(parseText("MATCH (p) WHERE p. RETURN p.id").textsOf("return"), ["RETURN p.id"]);
  // Where the whole statement can be read, the word is a property.
  assert.deepEqual(parseText("SELECT p. from FROM Person p").textsOf("property"), ["p. from"]);
});

Deno.test("The parts after an error are in the tree, and the skipped text is an error node", () => {
  const { textsOf } = parseText("SELECT a, f(* 1 2), b AS c d FROM T WHERE x = 1");
  assert.deepEqual(textsOf("value"), ["a", "f(* 1 2)", "b AS c"]);
  assert.deepEqual(textsOf("comparison"), ["x = 1"]);
  assert.deepEqual(textsOf("error"), ["1 2", "d "]);
});

Deno.test("Every prefix of a query gives a tree, and at most one error", () => {
  for (const query of QUERIES) {
    assert.equal(checkParse(query), 0, query);
    for (let length = 0; length < query.length; length++) {
      const prefix = query.slice(0, length);
      assert.ok(checkParse(prefix) <= 1, prefix);
    }
  }
});

const splitTokens = (query: string): string[] => query.match(/\s*(?:'[^']*'|[\w$]+|\S)/g)!;

Deno.test("A query that lacks one token seldom gives more than one error", () => {
  const counts = QUERIES.map(splitTokens).flatMap((tokens) =>
    tokens.map((_, i) => checkParse(tokens.toSpliced(i, 1).join("")))
  );
  const cascades = counts.filter((count) => count > 1).length;
  assert.ok(cascades < counts.length / 100, `${cascades} of ${counts.length}`);
});

Deno.test("A query with tokens deleted and moved at random gives a tree", () =>
  forAll(2000, (dice) => {
    const tokens = splitTokens(dice.pick(...QUERIES));
    for (let edits = dice.int(1, 6); edits > 0 && tokens.length > 0; edits--) {
      const deleted = tokens.splice(dice.int(0, tokens.length - 1), 1);
      if (dice.chance(30)) tokens.splice(dice.int(0, tokens.length), 0, ` ${deleted} `);
    }
    checkParse(tokens.join(""));
  }));

Deno.test("One file gives at most 50 syntax errors", () => {
  const sources = {
    "a.bql": `SELECT ${"f(1 2) + 3, ".repeat(20_000)} 1`,
    "b.jsonc": `[${'{"#literal" 1}, '.repeat(20_000)} 1]`,
  };
  for (const [file, text] of Object.entries(sources)) {
    assert.equal(diagnosticsOf(() => compile({ [file]: text })).length, 50, file);
  }
});

Deno.test("An error before the nesting limit is reported with it", () => {
  const deep = diagnosticsOf(() => compile({ "q.bql": `RETURN 1 + *, ${"[".repeat(300)}` }));
  assert.deepEqual(deep.map(({ code }) => code), ["syntax/unexpected", "limit/nesting"]);
});
