/** Recursive queries. */

import { present } from "../../../../runtime/errors.ts";
import { OVER_BUDGET } from "../../../../runtime/limits/limits.ts";
import { binary, call, cast, literal, scalarQuery, TRUE, when } from "../../../../sql/build.ts";
import type { Compound, SqlExpr } from "../../../../sql/tree.ts";
import type { MirStep, ValueId } from "../../../mir/mir.ts";
import type { Time } from "../../../plan/nodes.ts";
import { visitSteps } from "../../../plan/walk.ts";
import type { Context } from "../context.ts";
import { identityOf } from "../expressions/compare.ts";
import { scalar, scalarOf } from "../expressions/lower.ts";
import { isElement, refuse, sqlIn, type Sym, typeOf } from "../expressions/symbolic.ts";
import { alike, numberedColumns, numberedItems, transposed } from "./branches.ts";
import { foundAgain } from "./fetch.ts";
import {
  addJoin,
  lookUpIn,
  type Projection,
  type Relation,
  selectFrom,
  subqueryItem,
  unit,
  withColumns,
  within,
  wrapInSubquery,
} from "./relation.ts";

export type FoldSteps = (relation: Relation, steps: readonly MirStep[]) => Relation;

function shapeOf(value: Sym): string {
  const form = isElement(value)
    ? [value.idWire, value.known, value.properties.kind === "row"]
    : value.kind === "scalar" && value.wire;
  return JSON.stringify([typeOf(value), sqlIn(value).length, form]);
}

export interface Rounds {
  /** Whether a row that has been seen is dropped. */
  readonly distinct: boolean;
  /** What each row takes from the budget of a search, if the query is one. */
  readonly cost?: ((values: readonly Sym[]) => SqlExpr) | undefined;
}

/**
 * PostgreSQL expects ten rounds of ten times the seed, which is far more than most searches from one
 * row find, and then scans whole tables for what follows. It takes a limit that it cannot read to
 * leave a tenth of the rows. This one is null, which is no limit.
 */
const LOWER_ESTIMATE = scalarQuery(cast(literal(null), "int8"));

/** The columns by which rows are told apart. The rest of a vertex follows from them. */
function identifying(cx: Context, values: readonly Sym[]): string[] {
  return numberedColumns(values, "").flatMap((value) => identityOf(cx, value))
    .flatMap((expr) => expr.kind === "column" ? expr.name : []);
}

/** PostgreSQL makes a round only when its rows are asked for, so failing here ends the search. */
function metered(cx: Context, rows: Projection, cost: SqlExpr): Projection {
  const frame = { unit: "rows", start: { kind: "unbounded" }, end: { kind: "current" } } as const;
  const total = cost.kind === "literal" ? call("row_number") : call("sum", cost);
  const running = scalar({ kind: "Integer" }, "int8", {
    ...total,
    over: { partitionBy: [], orderBy: [], frame },
  });
  const { relation, values: [sum, ...values] } = wrapInSubquery(cx, rows.relation, [
    running,
    ...rows.values,
  ]);
  const [spent, budget] = [
    scalarOf(cx, present(sum)).sql,
    cx.parameter({ kind: "budget" }, "int8"),
  ];
  // The text depends on the row, or the planner would cast it at once.
  const failure = cast(
    binary(literal(OVER_BUDGET), "||", cast(call("least", spent, budget), "text")),
    "boolean",
  );
  return {
    relation: { ...relation, where: [when(binary(spent, "<=", budget), TRUE, failure)] },
    values,
  };
}

/** The seed's values are widened until those of the next round have the same shape. */
export function fixpoint(
  cx: Context,
  relation: Relation,
  seed: Projection,
  next: (start: Relation, values: readonly Sym[]) => Projection,
  { distinct, cost }: Rounds,
): Projection {
  const name = cx.alias("walk");
  const source = { kind: "table", name: [name] } as const;
  let first = seed.values.map((value) => present(alike(cx, [value])[0]));
  for (let attempt = 0; attempt < 3; attempt++) {
    const previous = cx.alias("previous");
    const round = next(
      addJoin(cx, unit(lookUpIn(relation)), { join: "inner", source, alias: previous }),
      numberedColumns(first, previous),
    );
    const [widened = [], later = []] = transposed(
      first.map((value, i) => alike(cx, [value, present(round.values[i])])),
      2,
    );
    const stable = widened.every((value, i) => shapeOf(value) === shapeOf(present(first[i])));
    first = widened;
    if (!stable) continue;
    const definition: Compound = {
      kind: "compound",
      op: distinct ? "UNION" : "UNION ALL",
      distinctBy: distinct ? identifying(cx, first) : undefined,
      left: selectFrom(seed.relation, numberedItems(first)),
      right: selectFrom(round.relation, numberedItems(later)),
    };
    const [all, alias] = [cx.alias("all"), cx.alias("reached")];
    const found = {
      relation: addJoin(cx, within(relation), { join: "inner", source, alias: all }),
      values: numberedColumns(first, all),
    };
    const rows = cost ? metered(cx, found, cost(found.values)) : found;
    const body = selectFrom(rows.relation, numberedItems(rows.values), {
      limit: seed.relation.from.length === 0 ? LOWER_ESTIMATE : undefined,
    });
    return {
      relation: addJoin(
        cx,
        relation,
        subqueryItem({ kind: "recursive", name, definition, body }, alias, true),
      ),
      values: numberedColumns(first, alias),
    };
  }
  return refuse("a recursive query changes its types from round to round");
}

export function recurse(
  cx: Context,
  relation: Relation,
  step: MirStep & { kind: "recurse" },
  foldSteps: FoldSteps,
): Relation {
  const run = (start: Relation, { steps, columns }: typeof step.seed): Projection => {
    const rows = foldSteps(start, steps);
    return { relation: rows, values: columns.map(lookUpIn(rows)) };
  };
  const result = fixpoint(cx, relation, run(within(relation), step.seed), (start, values) => {
    const round = run(withColumns(start, step.binds, values), step.next);
    if (round.relation.from[0] !== start.from[0]) {
      refuse("SQL cannot group or limit the recursive part of a query");
    }
    if (
      step.distinct &&
      values.some((value) =>
        !isElement(value) && (value.kind !== "scalar" || value.wire === "jsonb")
      )
    ) {
      refuse("SQL would tell the rows of a recursive query apart in another way");
    }
    return round;
  }, { distinct: step.distinct });
  const searches = step.distinct && result.values[0]?.kind === "vertex";
  const { relation: rows, values } = searches
    ? withVertexAgain(cx, result, step.next.steps)
    : result;
  return withColumns(rows, step.binds, values);
}

/** Looks the first value up anew, so that the recursion carries only what its hops read of it. */
export function withVertexAgain(
  cx: Context,
  found: Projection,
  hop: readonly MirStep[],
): Projection {
  let time: Time<ValueId> | undefined;
  visitSteps(hop, { step: (step) => time ??= step.kind === "expand" ? step.time : undefined });
  const [vertex, ...rest] = found.values;
  const again = time && vertex && isElement(vertex)
    ? foundAgain(cx, found.relation, vertex, time)
    : undefined;
  return again ? { relation: again.relation, values: [...again.values, ...rest] } : found;
}
