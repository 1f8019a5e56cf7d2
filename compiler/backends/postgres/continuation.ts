/**
 * Splits a filter that PostgreSQL can only begin. Each row gets a continuation
 * `(filter, block, locals, values)`: true or false ends the matter, and null names the block at
 * which the interpreter goes on, with the live values.
 */

import { present } from "../../../runtime/errors.ts";
import type { ValueType } from "../../../runtime/values/value_type.ts";
import {
  array,
  cast,
  column,
  FALSE,
  isLiteral,
  isTrue,
  literal,
  NULL,
  or,
  select,
  TRUE,
  when,
} from "../../../sql/build.ts";
import type { SqlExpr } from "../../../sql/tree.ts";
import { inFlowOrder } from "../../mir/cfg.ts";
import {
  type Block,
  type Body,
  freeValuesOf,
  sizeOf,
  type Statement,
  type ValueId,
} from "../../mir/mir.ts";
import { DYNAMIC } from "../../types/type.ts";
import type { Resume } from "../backend.ts";
import type { Context } from "./context.ts";
import { containsKind, isRestorable } from "./expressions/collapse.ts";
import { factsOf } from "./expressions/facts.ts";
import { type Exit, foldBody } from "./expressions/fold.ts";
import { booleanOf, condition, holdsOf, scalar, storedOf } from "./expressions/lower.ts";
import { built, refuse, typeOf } from "./expressions/symbolic.ts";
import { foldOptions } from "./relations/operators.ts";
import {
  addFilter,
  addJoin,
  type Relation,
  subqueryItem,
  withColumns,
} from "./relations/relation.ts";

export interface Split {
  readonly relation: Relation;
  readonly resume: Resume;
  readonly reason: string;
  /** Whether PostgreSQL rejects any rows itself. */
  readonly rejects: boolean;
  /** The number of statements that are left to the interpreter. */
  readonly left: number;
}

/** The rest of the exit's block, as a block of its own, and the values that it needs from before. */
function entryOf(
  cx: Context,
  { block, position, locals }: Exit,
  body: Body,
): { blocks: Block[]; live: ValueId[] } {
  const rest = {
    id: cx.around.values.newBlock(),
    params: [],
    statements: block.statements.slice(position),
    terminator: block.terminator,
  };
  const [, ...after] = inFlowOrder({ blocks: [rest, ...body.blocks] });
  // The head of a loop binds its parameters again, but not before their first use.
  const free = freeValuesOf({ blocks: [rest, ...after] });
  const needed = [...free, ...after.includes(block) ? block.params : []].filter((value) =>
    locals.has(value)
  );
  const constants = needed.flatMap((target): Statement[] => {
    const known = locals.get(target);
    return known?.kind === "constant"
      ? [{ target, op: { kind: "const", value: known.value } }]
      : [];
  });
  const live = needed.filter((value) => locals.get(value)?.kind !== "constant");
  return { blocks: [{ ...rest, statements: [...constants, ...rest.statements] }, ...after], live };
}

export function splitFilter(cx: Context, relation: Relation, body: Body): Split {
  const exits: Exit[] = [];
  const answer = foldBody(cx, body, { ...foldOptions(cx, relation, true), exits });
  const holds = answer ? holdsOf(booleanOf(cx, answer)) : FALSE;
  const locals: Resume["locals"][number][] = [];
  const entries = exits.map((exit) => {
    const { blocks, live } = entryOf(cx, exit, body);
    const values = live.map((value) => present(exit.locals.get(value)));
    const numbers = live.map((value, i) => {
      const type = typeOf(present(values[i]));
      if (!isRestorable(type) || containsKind(type, ["Vertex", "Edge", "Path"])) {
        refuse(exit.reason);
      }
      return literal(locals.push({ value, type }) - 1);
    });
    return {
      blocks,
      when: exit.when,
      block: literal(present(blocks[0]).id),
      numbers: cast(array(numbers), "int4[]"),
      values: cast(array(values.map((value) => storedOf(cx, value))), "jsonb[]"),
    };
  });
  const byExit = (pick: (entry: typeof entries[number]) => SqlExpr, otherwise: SqlExpr): SqlExpr =>
    entries.reduceRight((rest, entry) => when(entry.when, pick(entry), rest), otherwise);

  const alias = cx.alias("continuation");
  const row = select({
    items: [
      { name: "filter", value: byExit(() => cast(NULL, "boolean"), isTrue(holds)) },
      { name: "block", value: byExit(({ block }) => block, NULL) },
      { name: "locals", value: byExit(({ numbers }) => numbers, NULL) },
      { name: "values", value: byExit(({ values }) => values, NULL) },
    ],
  });
  // What must hold for a row to come back goes into `WHERE`, where an index can serve it.
  const either = or(...entries.map(({ when }) => when), holds);
  const survives = factsOf(either).fails ? byExit(() => TRUE, holds) : either;
  const list = (element: ValueType): ValueType => ({ kind: "List", element });
  const continuation = cx.around.values.add(DYNAMIC, "continuation");
  const value = built(
    "list",
    condition(column(alias, "filter"), true),
    scalar({ kind: "Integer" }, "int4", column(alias, "block")),
    scalar(list({ kind: "Integer" }), "int4[]", column(alias, "locals")),
    scalar(list({ kind: "Any" }), "jsonb[]", column(alias, "values")),
  );
  const test = { blocks: [...new Set(entries.flatMap(({ blocks }) => blocks))] };
  return {
    relation: withColumns(
      addJoin(cx, addFilter(relation, survives), subqueryItem(row, alias, true)),
      [continuation],
      [value],
    ),
    resume: { kind: "resume", continuation, locals, test },
    reason: exits[0]?.reason ?? refuse("the condition is typed only at run time"),
    rejects: !isLiteral(survives, true) && !isLiteral(holds, true),
    left: sizeOf(test),
  };
}
