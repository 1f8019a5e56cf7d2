/** The steps that repeat, as recursive queries. */

import { present } from "../../runtime/errors.ts";
import type { ValueType } from "../../runtime/values/value_type.ts";
import { and, array, binary, call, cast, literal, not, notNull, TRUE } from "../../sql/build.ts";
import type { Compound, SqlExpr } from "../../sql/tree.ts";
import type { MirStep, ValueId } from "../mir/mir.ts";
import type { Context } from "./context.ts";
import { scalar, scalarOf, storedOf } from "./lower.ts";
import { elementOf, idWireOf } from "./raise.ts";
import {
  alike,
  joined,
  lookUpIn,
  numberedColumns,
  numberedItems,
  type Projection,
  type Relation,
  restricted,
  selectFrom,
  subqueryItem,
  transposed,
  unit,
  withColumns,
  within,
} from "./relation.ts";
import {
  type Element,
  isElement,
  isNullConstant,
  refuse,
  sqlIn,
  type Sym,
  typeOf,
} from "./symbolic.ts";

export type FoldSteps = (relation: Relation, steps: readonly MirStep[]) => Relation;

function shapeOf(value: Sym): string {
  const form = isElement(value)
    ? [value.idWire, value.known, value.properties.kind === "row"]
    : value.kind === "scalar" && value.wire;
  return JSON.stringify([typeOf(value), sqlIn(value).length, form]);
}

/** The seed's values are widened until those of the next round have the same shape. */
function fixpoint(
  cx: Context,
  relation: Relation,
  seed: Projection,
  next: (start: Relation, values: readonly Sym[]) => Projection,
  op: Compound["op"],
): Projection {
  const name = cx.alias("walk");
  const source = { kind: "table", name: [name] } as const;
  let first = seed.values.map((value) => present(alike(cx, [value])[0]));
  for (let attempt = 0; attempt < 3; attempt++) {
    const previous = cx.alias("previous");
    const round = next(
      joined(cx, unit(lookUpIn(relation)), { join: "inner", source, alias: previous }),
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
      op,
      left: selectFrom(seed.relation, numberedItems(first)),
      right: selectFrom(round.relation, numberedItems(later)),
    };
    const [all, alias] = [cx.alias("all"), cx.alias("reached")];
    const body = selectFrom(
      joined(cx, within(relation), { join: "inner", source, alias: all }),
      numberedItems(numberedColumns(first, all)),
    );
    return {
      relation: joined(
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
      alike(cx, round.values.slice(0, 1)).concat(values).some((value) =>
        value.kind !== "scalar" || value.wire === "jsonb"
      )
    ) {
      refuse("SQL would tell the rows of a recursive query apart in another way");
    }
    return round;
  }, step.distinct ? "UNION" : "UNION ALL");
  return withColumns(result.relation, step.binds, result.values);
}

export function traverse(
  cx: Context,
  relation: Relation,
  step: MirStep & { kind: "traverse" },
  foldSteps: FoldSteps,
): Relation {
  const given = lookUpIn(relation)(step.from);
  if (isNullConstant(given)) refuse("the path starts from null");
  const from = elementOf(cx, given, "vertex");
  const idWire = idWireOf(cx);
  const listOf = (kind: "Vertex" | "Edge", sql: SqlExpr): Sym =>
    scalar({ kind: "List", element: { kind } }, "jsonb", sql);
  const idList: ValueType = { kind: "List", element: { kind: "String" } };
  const trail = (
    vertex: Element,
    length: SqlExpr,
    ids: SqlExpr,
    edges: SqlExpr,
    vertices: SqlExpr,
  ): Sym[] => [
    vertex,
    scalar({ kind: "Integer" }, "int8", length),
    scalar(idList, `${idWire}[]`, ids),
    listOf("Edge", edges),
    listOf("Vertex", vertices),
  ];
  const single = (element: Element): SqlExpr => call("jsonb_build_array", storedOf(cx, element));
  const grown = (list: SqlExpr, more: SqlExpr): SqlExpr =>
    step.backwards ? binary(more, "||", list) : binary(list, "||", more);

  const start = restricted(within(relation), from.nullable ? notNull(from.id) : TRUE);
  const seed = trail(
    { ...from, nullable: false },
    cast(literal(0), "int8"),
    cast(literal("{}"), `${idWire}[]`),
    cast(literal("[]"), "jsonb"),
    single(from),
  );
  const result = fixpoint(
    cx,
    relation,
    { relation: start, values: seed },
    (previous, [cursor, ...carried]) => {
      const [length, ids, edges, vertices] = carried.map((value) => scalarOf(cx, value).sql) as [
        SqlExpr,
        SqlExpr,
        SqlExpr,
        SqlExpr,
      ];
      const deeper = step.max === undefined
        ? previous
        : { ...previous, where: [binary(length, "<", literal(step.max))] };
      const rows = foldSteps(withColumns(deeper, [step.cursor], [present(cursor)]), step.hop);
      const [edge, next] = [
        elementOf(cx, lookUpIn(rows)(step.edge), "edge"),
        elementOf(cx, lookUpIn(rows)(step.next), "vertex"),
      ];
      const id = edge.idWire === idWire ? edge.id : cast(edge.id, idWire);
      return {
        relation: restricted(rows, not({ kind: "any", left: id, array: ids })),
        values: trail(
          next,
          binary(length, "+", literal(1)),
          grown(ids, array([id])),
          grown(edges, single(edge)),
          grown(vertices, single(next)),
        ),
      };
    },
    "UNION ALL",
  );

  const { length, edgeIds, edges, vertices } = step.trail;
  const wanted = [step.to, length, edgeIds, edges, vertices].flatMap((bind, i): [ValueId, Sym][] =>
    bind === undefined ? [] : [[bind, present(result.values[i])]]
  );
  const longEnough = and(
    step.min > 0
      ? binary(scalarOf(cx, present(result.values[1])).sql, ">=", literal(step.min))
      : TRUE,
  );
  return withColumns(
    restricted(result.relation, longEnough),
    wanted.map(([bind]) => bind),
    wanted.map(([, value]) => value),
  );
}
