/** Inferred types are sound: PostgreSQL never gives a value that a column's type rules out. */

import assert from "node:assert/strict";
import {
  FIRST_ARGUMENT_FUNCTIONS,
  NEVER_NULL_FUNCTIONS,
  TOTAL_FUNCTIONS,
  TOTAL_OPERATORS,
} from "../../compiler/native/inference/builtins.ts";
import type { Loose } from "../support/queries.ts";
import { forAll } from "../support/random.ts";
import { NULL_SCHEMA, QueryMaker } from "./null_queries.ts";
import { type Bench, nativeSuite } from "./support.ts";

/** A naive check of a client's value against a type. It is exact for nulls, and for what JSON holds. */
function fits(value: Loose, type: Loose): boolean {
  if (type.kind === "Union") return type.members.some((member: Loose) => fits(value, member));
  if (type.kind === "Json") return true;
  if (value === null || type.kind === "Null") return value === null && type.kind === "Null";
  if (type.kind === "List") {
    return Array.isArray(value) && value.every((item) => fits(item, type.element));
  }
  if (type.kind === "Struct") {
    return value.constructor === Object && Object.keys(value).length === type.fields.length &&
      type.fields.every(([name, field]: Loose) => fits(value[name], field));
  }
  return value.constructor.name === (/^(Boolean|String)$/.test(type.kind) ? type.kind : "Number");
}

const isNullable = (type: Loose) =>
  type.members?.some(({ kind }: Loose) => kind === "Null") ?? false;

/** Gives each row twice, as JSON and as whether each column is null, since a client reads JSON's null as SQL's. */
async function readRows(
  b: Bench,
  text: string,
  width: number,
): Promise<[Loose[], boolean[]][] | undefined> {
  const names = Array.from({ length: width }, (_, i) => `c${i}`);
  await b.ask("BEGIN");
  try {
    const nulls = names.map((name) => `num_nulls(${name}) = 1`);
    const rows = await b.ask(
      `WITH result(${names}) AS (${text}) SELECT json_build_array(json_build_array(${names}), json_build_array(${nulls})) FROM result`,
    );
    return rows.map(([row]) => row);
  } catch {
    return undefined;
  } finally {
    await b.ask("ROLLBACK");
  }
}

/** Gives how many non-null columns were seen with a row. */
async function checkStatements(b: Bench, texts: string[], checksValues: boolean): Promise<number> {
  const compiled = await b.compileEach(texts);
  const wrong: string[] = [];
  let confirmed = 0;
  for (const [i, text] of texts.entries()) {
    const statement = compiled[i]?.statements.get("q");
    if (statement === undefined) continue;
    const types = (statement.query.result as Loose).items;
    if (!checksValues && types.every(isNullable)) continue;
    const rows = await readRows(b, text, types.length) ?? [];
    if (rows.length > 0) confirmed += types.filter((type: Loose) => !isNullable(type)).length;
    const column = types.findIndex((type: Loose, at: number) =>
      rows.some(([values, nulls]) =>
        nulls[at] ? !isNullable(type) : checksValues && !fits(values[at], statement.shapes[at])
      )
    );
    if (column >= 0) {
      wrong.push(
        `Column ${column + 1}, typed ${JSON.stringify(statement.shapes[column])}, of: ${text}`,
      );
    }
  }
  assert.deepEqual(wrong.sort((x, y) => x.length - y.length).slice(0, checksValues ? 3 : 30), []);
  return confirmed;
}

/** For each type, the values for which a function is likeliest to have no answer. */
const EDGE_VALUES: Record<string, string[]> = {
  text: ["", "a", "day"],
  bytea: [""],
  bpchar: [""],
  name: [""],
  boolean: ["f"],
  smallint: ["0"],
  integer: ["0", "1"],
  bigint: ["0"],
  numeric: ["0", "NaN"],
  real: ["0"],
  "double precision": ["0", "NaN"],
  date: ["2020-01-01"],
  "timestamp with time zone": ["2020-01-01"],
  "timestamp without time zone": ["2020-01-01"],
  "time without time zone": ["00:00"],
  interval: ["0"],
  json: ["null", "[]", "{}"],
  jsonb: ["null", "[]", "{}"],
  jsonpath: ["$.a"],
  "text[]": ["{}", "{NULL}", "{a}"],
  "integer[]": ["{}", "{NULL}"],
  int4range: ["empty", "(,)"],
  int4multirange: ["{}"],
  tsvector: [""],
  tsquery: [""],
  regconfig: ["simple"],
  inet: ["::1"],
  uuid: ["00000000-0000-0000-0000-000000000000"],
  point: ["(0,0)"],
  path: ["((0,0),(1,1))", "[(0,0)]"],
  box: ["(0,0),(1,1)"],
  lseg: ["(0,0),(0,0)"],
};

const STAND_INS: Record<string, string> = {
  anyarray: "integer[]",
  anycompatiblearray: "integer[]",
  anyrange: "int4range",
  anymultirange: "int4multirange",
  anyelement: "integer",
  anycompatible: "integer",
  anynonarray: "integer",
  '"any"': "integer",
  character: "bpchar",
};

/** Gives lists of arguments for a signature: all combinations if they are few, and else the first ones. */
function listArguments(types: string[]): string[][] {
  return types.map((type) => STAND_INS[type] ?? type).reduce(
    (lists: string[][], type) =>
      lists.flatMap((list) =>
        (EDGE_VALUES[type] ?? []).map((value) => [...list, `'${value}'::${type}`])
      ).slice(0, 9),
    [[]],
  );
}

const quoteAll = (words: Iterable<string>) => [...words].map((word) => `'${word}'`).join();

nativeSuite("No column that is typed non-null is ever null", NULL_SCHEMA, {
  async "in generated queries"(b) {
    const texts: string[] = [];
    await forAll(b.url ? 600 : 150, (dice) => void texts.push(new QueryMaker(dice).make()));
    const confirmed = await checkStatements(b, texts, true);
    assert.ok(confirmed > texts.length / 2, `Only ${confirmed} columns were seen`);
  },

  async "in any overload of a listed function or operator"(b) {
    const names = [...TOTAL_FUNCTIONS, ...FIRST_ARGUMENT_FUNCTIONS, ...NEVER_NULL_FUNCTIONS].filter(
      (name) => !name.startsWith("pg_"),
    );
    const functions = await b.ask(
      `SELECT proname::text, ARRAY(SELECT type::regtype::text FROM unnest(proargtypes) AS type) FROM pg_proc WHERE proname IN (${
        quoteAll(names)
      })`,
    );
    const operators = await b.ask(
      `SELECT oprname::text, ARRAY[oprleft::regtype::text, oprright::regtype::text] FROM pg_operator WHERE oprleft <> 0 AND oprname IN (${
        quoteAll(TOTAL_OPERATORS)
      })`,
    );
    const calls = [
      ...functions.flatMap(([name, types]) =>
        listArguments(types).map((args) => `SELECT "${name}"(${args})`)
      ),
      ...operators.flatMap(([name, types]) =>
        listArguments(types).map((args) => `SELECT ${args.join(` ${name} `)}`)
      ),
    ];
    const confirmed = await checkStatements(
      b,
      b.url ? calls : calls.filter((_, i) => i % 8 === 0),
      false,
    );
    assert.ok(confirmed > 100, `Only ${confirmed} calls were seen`);
  },
});
