/** Generates the statement of one case. */

import type { Catalog } from "../catalog.ts";
import { Random } from "../random.ts";
import { markOptional, type Node, sql } from "../tree.ts";
import { generateCondition } from "./conditions.ts";
import { type Context, EMPTY_SCOPE } from "./context.ts";
import { generateOutput } from "./expressions.ts";
import { generateFrom, generateWhere, pickTable, referToTable } from "./from.ts";
import { generateQuery } from "./queries.ts";
import { generateWrite } from "./writes.ts";

export interface Case {
  readonly number: number;
  readonly statement: Node;
  /** The compiler's option of that name. */
  readonly integers: "number" | "bigint";
}

/** Generates one expression or one condition over one table, which makes the clearest failures. */
function generateSimpleSelect(cx: Context, depth: number): Node {
  const { random } = cx;
  const table = pickTable(cx);
  const { node: from, columns } = referToTable(cx, table, {
    qualified: random.chance(15),
    alias: table.label,
  });
  const scope = { ...EMPTY_SCOPE, columns };
  if (random.chance(28)) {
    const where = markOptional(sql` WHERE ${generateCondition(cx, scope, depth - 1)}`);
    return { ...sql`SELECT id FROM ${from}${where}`, outputs: [] };
  }
  const isGrouped = random.chance(14);
  const value = generateOutput(cx, isGrouped ? { ...EMPTY_SCOPE, ungrouped: scope } : scope, depth);
  // Outputs are looked up by name, so a value with leeway needs a name that the judge knows.
  const alias = value.leeway || value.name === "id" || random.chance(65) ? " AS v" : "";
  const id = isGrouped || !alias ? "" : "id, ";
  return { ...sql`SELECT ${id}${value}${alias} FROM ${from}`, outputs: [{ name: "v", value }] };
}

/** Generates `SELECT *`, or JSON of whole rows, over a subquery or a table. */
function generateWholeRowSelect(cx: Context, depth: number): Node | undefined {
  if (cx.random.chance(40)) {
    const query = generateQuery(cx, EMPTY_SCOPE, depth - 1);
    if (query.outputs.some(({ value }) => value.leeway)) return undefined;
    const list = cx.random.pick(["to_jsonb(t)", "to_json(t)", "t.*", "count(*)", "count(t)"]);
    return { ...sql`SELECT ${list} FROM (${query}) t`, outputs: [] };
  }
  if (cx.random.chance(25)) {
    const name = cx.random.pick(["json_agg", "jsonb_agg"]);
    return { ...sql`SELECT ${name}(t ORDER BY t.id) FROM ${pickTable(cx).label} t`, outputs: [] };
  }
  const { node: from, scope } = generateFrom(cx, EMPTY_SCOPE, depth);
  const outputs = scope.columns.map((value) => ({ name: value.name!, value }));
  return { ...sql`SELECT * FROM ${from}${generateWhere(cx, scope, 0)}`, outputs };
}

/** Gives the function that generates case `number` of a seed. */
export function createGenerator(catalog: Catalog): (seed: number, number: number) => Case {
  const signatures = [...catalog.overloads.values()].flat().flatMap((each) => each.signatures);
  return (seed, number) => {
    const random = new Random(seed, number);
    let lastNumber = 0;
    const cx: Context = { random, catalog, signatures, takeNumber: () => ++lastNumber };
    const depth = random.pick([1, 1, 1, 1, 1, 1, 1, 2, 2, 2]);
    const statement = random.choose<Node>(
      [38, () => generateSimpleSelect(cx, depth)],
      [44, () => generateQuery(cx, EMPTY_SCOPE, random.chance(25) ? 0 : depth)],
      [4, () => generateWholeRowSelect(cx, depth)],
      [14, () => generateWrite(cx, random.chance(50) ? 0 : 1)],
    );
    return { number, statement, integers: random.chance(50) ? "number" : "bigint" };
  };
}
