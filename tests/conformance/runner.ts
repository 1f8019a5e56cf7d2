/** Runs TCK cases through the public API, checking rows, column names, side effects and errors. */

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { compile, CompileError } from "../../compiler/mod.ts";
import { type Database, type Edge, QueryError, type Vertex } from "../../mod.ts";
import type { Case, Step } from "./cases.ts";
import { parseValue, show } from "./values.ts";

export type Placement = "auto" | "interpreter";
type Rows = Record<string, unknown>[];

const HOUSEKEEPING = {
  "clear.bql": "MATCH (n) DETACH DELETE n",
  "all.bql": "MATCH (n) RETURN n AS x UNION ALL MATCH ()-[r]->() RETURN r AS x",
};

/** The named graphs are in a folder `graphs`, beside that of the features or above it. */
function graphScript(folder: string, name: string): string {
  const file = join(folder, "graphs", name, `${name}.cypher`);
  if (existsSync(file) || dirname(folder) === folder) return Deno.readTextFileSync(file);
  return graphScript(dirname(folder), name);
}

function facts(rows: Rows): Record<string, Set<string>> {
  const elements = rows.map(({ x }) => x as Vertex | Edge);
  const vertices = elements.filter((element): element is Vertex => "labels" in element);
  return {
    nodes: new Set(vertices.map(({ id }) => id)),
    relationships: new Set(elements.filter((element) => "type" in element).map(({ id }) => id)),
    labels: new Set(vertices.flatMap(({ labels }) => labels)),
    properties: new Set(
      elements.flatMap(({ id, properties }) =>
        Object.entries(properties).map((entry) => show([id, entry]))
      ),
    ),
  };
}

function checkRows({ text, table }: Step, rows: Rows, columns: string[]): void {
  if (table === undefined) return assert.deepEqual(rows, []);
  const [header = [], ...body] = table;
  assert.deepEqual(columns, header, "column names");
  const sortLists = text.includes("ignoring element order");
  const arranged = (lines: string[]) => text.includes(", in order") ? lines : lines.sort();
  assert.deepEqual(
    arranged(
      rows.map((row) =>
        Object.entries(row).map(([name, value]) => `${name}=${show(value, sortLists)}`).sort().join(
          " | ",
        )
      ),
    ),
    arranged(
      body.map((row) =>
        row.map((cell, i) => `${header[i]}=${show(parseValue(cell), sortLists)}`).sort().join(" | ")
      ),
    ),
  );
}

/** An error must come in the phase that the case names; one of run time may be found sooner. */
function checkError(text: string, error: unknown): void {
  assert.ok(error !== undefined, "No error was raised");
  if (error instanceof CompileError) return;
  const raised = error instanceof QueryError && /^(value|write|parameter)\//.test(error.code);
  assert.ok(
    raised && (!text.includes("compile time") || error.code.startsWith("parameter/")),
    `Raised instead: ${error}`,
  );
}

export async function caseRunner(db: Database, folder: string, placement: Placement) {
  const options = { placement, integers: "bigint" } as const;
  const housekeeping = await db.install(compile(HOUSEKEEPING, options));
  const snapshot = async () => facts(await housekeeping.all!() as Rows);

  async function execute(text: string, given: Record<string, unknown> = {}) {
    const bundle = compile({ "q.bql": text }, options);
    const { columns, parameters } = Reflect.get(bundle, "queries").q;
    const params = Object.fromEntries(
      Object.entries(given).filter(([name]) =>
        parameters.some((known: { name: string }) => known.name === name)
      ),
    );
    return { columns, rows: await (await db.install(bundle)).q!(params) as Rows };
  }

  /** Throws if the case fails. */
  return async ({ steps }: Case): Promise<void> => {
    await housekeeping.clear!();
    let [params, result, error, effects]: [
      Record<string, unknown>,
      Awaited<ReturnType<typeof execute>>?,
      unknown?,
      Record<string, string>?,
    ] = [{}];
    for (const step of steps) {
      const { text, query = "", table = [] } = step;
      const graph = /^the (.+) graph$/.exec(text)?.[1];
      if (graph) await execute(graphScript(resolve(folder), graph));
      else if (text.startsWith("having executed")) await execute(query);
      else if (text.startsWith("parameters are")) {
        params = Object.fromEntries(table.map(([name, value]) => [name, parseValue(value!)]));
      } else if (text.startsWith("executing control query")) result = await execute(query);
      else if (text.startsWith("executing query")) {
        const before = await snapshot();
        result = await execute(query || text.replace(/^[^:]*:/, ""), params).catch((thrown) =>
          void (error = thrown)
        );
        effects = Object.fromEntries(
          Object.entries(await snapshot()).flatMap((
            [kind, after],
          ) => [[`+${kind}`, after.difference(before[kind]!).size], [
            `-${kind}`,
            before[kind]!.difference(after).size,
          ]]).filter(([, count]) => count !== 0).map(([kind, count]) => [kind, String(count)]),
        );
      } else if (text.includes("should be raised")) {
        checkError(text, error);
        assert.deepEqual(effects, {}, "A failed query left side effects");
      } else if (text.startsWith("the result should be")) {
        if (result === undefined) throw error;
        checkRows(step, result.rows, result.columns);
      } else if (text.includes("side effects")) {
        assert.deepEqual(
          effects,
          Object.fromEntries(table.filter(([, count]) => count !== "0")),
        );
      } else assert.match(text, /^(an empty|any) graph$/, `Unknown step: ${text}`);
    }
  };
}
