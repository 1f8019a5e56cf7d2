/** Compile warnings: which patterns get one, and how it reaches the user. */

import assert from "node:assert/strict";
import { compile, type Diagnostic } from "../../compiler/mod.ts";
import { Project } from "../support/cli.ts";
import { diagnosticsOf } from "../support/queries.ts";

function declareSchema(inTables: boolean) {
  const label = (name: string) => ({
    ...inTables && { table: `public.${name}` },
    key: "id",
    properties: { id: "Integer" },
  });
  const edge = (from: string, to: string, target: string) => ({
    from,
    to,
    ...inTables && { table: `public.${from.toLowerCase()}`, source: "id", target },
  });
  return {
    vertices: {
      Task: label("task"),
      Project: label("project"),
      Org: label("org"),
      Urgent: { properties: {} },
    },
    edges: {
      HAS_PROJECT: edge("Task", "Project", "project_id"),
      HAS_ORG: edge("Project", "Org", "org_id"),
      HAS_PARENT: edge("Task", "Task", "parent_id"),
    },
  };
}

const REVERSED = "MATCH (p:Project)-[:HAS_PROJECT]->(t:Task) RETURN t.id";

function warningsOf(query: string, schema: object | undefined): Diagnostic[] {
  const warnings: Diagnostic[] = [];
  compile({ "q.bql": query }, { schema, onWarning: (warning) => warnings.push(warning) });
  return warnings;
}

Deno.test("A pattern gets a warning only if the schema rules it out", () => {
  const cases = {
    "(:Project)-[:HAS_PROJECT]->(:Task)": "reversed-edge",
    "(:Task)<-[:HAS_PROJECT]-()": "reversed-edge",
    "(:Org)-->(:Project)": "reversed-edge",
    "(:Org)-[*]->(:Task)": "reversed-edge",
    "(p:Project) WITH p MATCH (p)-[:HAS_PROJECT]->()": "reversed-edge",
    "(p:Project) WHERE NOT (p)-[:HAS_PROJECT]->()": "reversed-edge",
    "(:Task)-[:HAS_ORG]->(:Org)": "no-such-edge",
    "(:Task)--(:Org)": "no-such-edge",
    "(:Task)-[:HAS_PROJECT*2..]->()": "no-such-edge",
    "(:Task)-[:HAS_PROJECT]->(:Project)": undefined,
    "(:Project)-[:HAS_PROJECT]-(:Task)": undefined,
    "(:Project|Task)-[:HAS_PROJECT]->()": undefined,
    "(:Project)-[:HAS_PROJECT|HAS_ORG]->()": undefined,
    "(:Task)-[*]->(:Org)": undefined,
    "(:Task)-[:HAS_PARENT*100..]->(:Task)": undefined,
    "(:Project)-[:HAS_PROJECT*2]-(:Project)": undefined,
    "(:Org)-[:HAS_PROJECT*0..]->(:Org)": undefined,
    "(:Project)-/ ^HAS_PROJECT /->(:Task)": undefined,
  };
  for (const inTables of [true, false]) {
    for (const [pattern, code] of Object.entries(cases)) {
      const warnings = warningsOf(`MATCH ${pattern} RETURN 1 AS one`, declareSchema(inTables));
      assert.deepEqual(warnings.map(({ code }) => code), code ? [`pattern/${code}`] : [], pattern);
    }
  }
});

Deno.test("Further labels and undeclared edges of the store get no warning", () => {
  const schema = declareSchema(false);
  for (
    const [query, given] of [
      [REVERSED, undefined],
      [REVERSED, { ...schema, open: true }],
      ["MATCH (:Org)-[:OTHER]->(:Task), (:Org)-->(:Task) RETURN 1", { ...schema, open: true }],
      ["MATCH (:Urgent)-[:HAS_PROJECT]->(:Project) RETURN 1", schema],
      ["MATCH (:Org:Task)-[:HAS_PROJECT]->(:Project) RETURN 1", schema],
      ["MATCH (o:Org) SET o:Task WITH o MATCH (o)-[:HAS_PROJECT]->() RETURN 1", schema],
    ] as const
  ) assert.deepEqual(warningsOf(query, given), [], query);
});

Deno.test("A warning has a place and suggests the direction, and is never an error", () => {
  const schema = declareSchema(true);
  const [warning] = warningsOf(REVERSED, schema);
  assert.deepEqual([warning?.file, warning?.line, warning?.column], ["q.bql", 1, 18]);
  assert.match(warning!.help, /write \(:Project\)<-\[:HAS_PROJECT\]-\(:Task\)/);
  const errors = diagnosticsOf(() => compile({ "q.bql": `${REVERSED}, t.nope` }, { schema }));
  assert.deepEqual(errors.map(({ code }) => code), ["check/unknown-property"]);
});

Deno.test("The commands print warnings on standard error, and succeed", async () => {
  using project = new Project({ "graph.jsonc": declareSchema(false), "queries/q.bql": REVERSED });
  for (const args of [["compile"], ["explain", "q"], ["query", REVERSED]]) {
    const { code, out, err } = await project.skerry(...args);
    assert.equal(code, 0, err);
    assert.match(err, /\.bql:1:18: warning\[pattern\/reversed-edge\]/);
    assert.doesNotMatch(out, /reversed-edge/);
  }
});

Deno.test("A graph query that compares a date with an instant gets a warning", () => {
  const codes: string[] = [];
  const sources = { "a.bql": "RETURN date() < datetime()", "b.bql": "SELECT current_date < now()" };
  compile(sources, { onWarning: ({ file, code }) => codes.push(`${file} ${code}`) });
  assert.deepEqual(codes, ["a.bql check/unlike-times"]);
});
