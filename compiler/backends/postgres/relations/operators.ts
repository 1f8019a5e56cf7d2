/** Folds a pipeline's steps into a relation. */

import { present } from "../../../../runtime/errors.ts";
import { orNull, withoutNull } from "../../../../runtime/values/value_type.ts";
import { binary, call, column, conjunctsOf, FALSE, literal } from "../../../../sql/build.ts";
import type { FromItem, SqlExpr } from "../../../../sql/tree.ts";
import { type Body, isEffect, type MirPipeline, type MirStep } from "../../../mir/mir.ts";
import { isFetch, visitSteps } from "../../../plan/walk.ts";
import type { Context } from "../context.ts";
import { factsOf, fallible } from "../expressions/facts.ts";
import { foldBody, type FoldOptions, type LookUp } from "../expressions/fold.ts";
import {
  as,
  booleanOf,
  condition,
  holdsOf,
  losslessOf,
  scalar,
  scalarOf,
  wireOf,
} from "../expressions/lower.ts";
import { fromJson } from "../expressions/raise.ts";
import { constant, isNullConstant, refuse, sqlIn, type Sym } from "../expressions/symbolic.ts";
import { aggregate, distinct, listItem, orderings, window, wireOfList } from "./aggregates.ts";
import { branchOut } from "./branches.ts";
import { foldFetch } from "./fetch.ts";
import { recurse } from "./recursion.ts";
import {
  addFilter,
  addJoin,
  Exports,
  isJoinEquality,
  limitEachLookup,
  lookUpIn,
  markedSubquery,
  type Relation,
  selectFrom,
  subqueryItem,
  unit,
  withColumns,
  within,
  wrapInSubquery,
} from "./relation.ts";
import { traverse } from "./traversal.ts";

type Of<Kind> = MirStep & { readonly kind: Kind };

function subquery(cx: Context, { steps, tail }: MirPipeline, lookUp: LookUp): Sym {
  visitSteps(steps, {
    step(step): void {
      if (step.kind === "call" && step.volatile) refuse("SQL might call a volatile function twice");
    },
  });
  const rows = foldSteps(cx, unit(lookUp), steps);
  if (tail.kind === "exists") {
    return condition({ kind: "subquery", form: "exists", query: selectFrom(rows, []) }, false);
  }
  if (tail.kind === "rows") return refuse("rows are not a value");
  const value = lookUpIn(rows)(tail.column);
  const item = tail.kind === "collect" ? listItem(cx, value) : losslessOf(cx, value);
  const query = selectFrom(rows, [{ name: "value", value: item.sql }], {
    orderBy: rows.order,
    limit: tail.kind === "first" ? literal(1) : undefined,
  });
  if (tail.kind === "collect") {
    const [type, items] = [{ kind: "List", element: item.type }, {
      kind: "subquery",
      form: "array",
      query,
    }] as const;
    return item.wire === "jsonb"
      ? scalar(type, "jsonb", call("to_jsonb", items))
      : scalar(type, wireOfList(item), items);
  }
  const sure = steps.findLast(({ kind }) => kind !== "map");
  const oneRow = sure?.kind === "aggregate" && sure.keys.length === 0;
  const sql: SqlExpr = { kind: "subquery", form: "scalar", query };
  const [type, checked] = [
    orNull(item.type, !oneRow),
    tail.kind === "single" && !oneRow ? fallible(sql) : sql,
  ];
  return item.wire === "jsonb" ? fromJson(checked, type, false) : scalar(type, item.wire, checked);
}

export function foldOptions(cx: Context, relation: Relation, eager: boolean): FoldOptions {
  return {
    lookUp: lookUpIn(relation),
    eager,
    subquery: (pipeline, lookUp) => subquery(cx, pipeline, lookUp),
  };
}

function valueOf(cx: Context, relation: Relation, body: Body, eager = false): Sym {
  return present(foldBody(cx, body, foldOptions(cx, relation, eager)));
}

function testOf(cx: Context, relation: Relation, body: Body): SqlExpr {
  return holdsOf(booleanOf(cx, valueOf(cx, relation, body, true)));
}

/**
 * A test that searches for paths comes after the joins. As a condition of one, its cost would dwarf
 * theirs, and PostgreSQL would pick almost any way to make them.
 */
function filter(cx: Context, relation: Relation, { test }: Of<"filter">): Relation {
  const searches = test.blocks.some(({ terminator }) =>
    isEffect(terminator) && terminator.pipeline.steps.some(({ kind }) => kind === "traverse")
  );
  const isLate = searches && relation.from.length > 1 && cx.around.written.size === 0;
  const rows = isLate
    ? wrapInSubquery(cx, relation, [], { offset: literal(0) }).relation
    : relation;
  return addFilter(rows, testOf(cx, rows, test));
}

function unwind(cx: Context, relation: Relation, step: Of<"unwind">): Relation {
  const given = valueOf(cx, relation, step.list);
  if (isNullConstant(given)) {
    return withColumns(addFilter(relation, FALSE), [step.bind], [constant(null)]);
  }
  const list = scalarOf(cx, given);
  const type = withoutNull(list.type);
  if (type.kind !== "List") return refuse("a list is typed only at run time");
  const alias = cx.alias("item");
  const json = list.wire === "jsonb";
  const source = {
    kind: "function",
    call: call(json ? "jsonb_array_elements" : "unnest", list.sql),
    columns: ["value", "position"],
    ordinality: true,
  } as const;
  const value = column(alias, "value");
  const item = json
    ? fromJson(value, type.element)
    : scalar(type.element, list.wire === "uuid[]" ? "uuid" : wireOf(type.element), value);
  const order = [...relation.order, {
    by: column(alias, "position"),
    descending: false,
    nullsFirst: false,
  }];
  return withColumns({ ...addJoin(cx, relation, { join: "inner", source, alias }), order }, [
    step.bind,
  ], [item]);
}

/** Gives each row a place of its own, so that the rows made from it stay together. */
function numberRows(cx: Context, relation: Relation): Relation {
  if (relation.from.length === 0) return relation;
  const by: SqlExpr = { ...call("row_number"), over: { partitionBy: [], orderBy: relation.order } };
  return wrapInSubquery(cx, { ...relation, order: [{ by, descending: false, nullsFirst: false }] })
    .relation;
}

function extended(
  relation: Relation,
  item: FromItem,
  inner: Relation,
  columns: Relation["columns"],
  cx: Context,
): Relation {
  return {
    ...addJoin(cx, relation, item),
    columns: new Map([...relation.columns, ...columns]),
    order: [...relation.order, ...inner.order],
  };
}

function apply(cx: Context, relation: Relation, step: Of<"apply">): Relation {
  const inner = foldSteps(cx, within(relation), step.steps);
  if (step.optional) {
    const marked = markedSubquery(cx, inner, true);
    return extended(relation, { ...marked.item, join: "left" }, marked.inner, marked.padded, cx);
  }
  const exports = new Exports(cx.alias("s"));
  const outside = { ...inner, columns: exports.columns(inner), order: exports.order(inner) };
  return extended(
    relation,
    subqueryItem(selectFrom(inner, exports.items), exports.alias, true),
    outside,
    outside.columns,
    cx,
  );
}

function join(cx: Context, left: Relation, step: Of<"join">): Relation {
  const right = foldSteps(cx, unit(left.outer), step.steps);
  const together = (a: Relation, b: Relation): Relation => ({
    ...a,
    columns: new Map([...a.columns, ...b.columns]),
    order: [...a.order, ...b.order],
  });
  if (step.keep === "matches") {
    // A full join takes all that stands before it as its left side, so it needs a subquery.
    const added = right.from.some(({ join }) => join === "full")
      ? wrapInSubquery(cx, right).relation
      : right;
    const both = {
      ...together(left, added),
      from: [...left.from, ...added.from],
      where: [...left.where, ...added.where],
      anchored: left.anchored && right.anchored,
      limitable: right.limitable,
    };
    return addFilter(both, testOf(cx, both, step.on));
  }
  const [kept, optional] = step.keep === "right" ? [right, left] : [left, right];
  const second = markedSubquery(cx, optional, false);
  if (step.keep !== "both") {
    const on = testOf(cx, together(kept, second.inner), step.on);
    return extended(kept, { ...second.item, join: "left", on }, second.inner, second.padded, cx);
  }
  const first = markedSubquery(cx, kept, false);
  const on = testOf(cx, together(first.inner, second.inner), step.on);
  if (step.keys.length === 0 || !conjunctsOf(on).some(isJoinEquality)) {
    refuse("PostgreSQL needs an equality for a full join");
  }
  const start = {
    ...first.inner,
    from: [first.item],
    where: [],
    columns: first.padded,
    anchored: false,
  };
  return extended(start, { ...second.item, join: "full", on }, second.inner, second.padded, cx);
}

export function foldStep(cx: Context, relation: Relation, step: MirStep): Relation {
  if (isFetch(step)) return foldFetch(cx, relation, step);
  const lookUp = lookUpIn(relation);
  const nested = (start: Relation, steps: readonly MirStep[]): Relation =>
    foldSteps(cx, start, steps);
  switch (step.kind) {
    case "filter":
      return filter(cx, relation, step);
    case "map":
      return withColumns(relation, [step.bind], [valueOf(cx, relation, step.value)]);
    case "unwind":
      return unwind(cx, numberRows(cx, relation), step);
    case "apply":
      return apply(cx, relation, step);
    case "union": {
      const branches = step.branches.map(({ steps, columns }) => (start: Relation) => {
        const rows = nested(start, steps);
        return { relation: rows, values: columns.map(lookUpIn(rows)) };
      });
      const united = branchOut(cx, relation, branches, "union");
      return withColumns(united.relation, step.binds, united.values);
    }
    case "recurse":
      return recurse(cx, relation, step, nested);
    case "traverse":
      return traverse(cx, relation, step, nested);
    case "shortest":
      return refuse("a search for shortest paths runs a level at a time");
    case "resolve":
      return refuse("the resolution machine runs in the runtime");
    case "join":
      return join(cx, relation, step);
    case "aggregate":
      return aggregate(cx, relation, step);
    case "window":
      return window(cx, relation, step);
    case "distinct":
      return distinct(cx, relation, step);
    case "sort":
      return { ...relation, order: [...orderings(cx, step.keys, lookUp), ...relation.order] };
    case "slice": {
      const [offset, limit] = [step.skip, step.limit].map((count) =>
        count === undefined ? undefined : as(cx, lookUp(count), "int8")
      );
      const rows = limit
        ? limitEachLookup(cx, relation, offset ? binary(limit, "+", offset) : limit)
        : relation;
      const sliced =
        wrapInSubquery(cx, rows, [], { orderBy: relation.order, offset, limit }).relation;
      return { ...sliced, anchored: relation.anchored || limit !== undefined };
    }
    default:
      return refuse("writes gather in the runtime");
  }
}

/**
 * Folds a step that calls a volatile function. Its value becomes a column of a subquery, which
 * PostgreSQL does not merge into the query around it, so the call is made once for each row
 * however often the value is used.
 */
export function foldVolatileStep(
  cx: Context,
  rows: Relation,
  step: Of<"map" | "filter">,
): Relation {
  const body = step.kind === "map" ? step.value : step.test;
  const value = present(foldBody(cx, body, { ...foldOptions(cx, rows, false), volatile: true }));
  const calls = sqlIn(value).flatMap((expr) => factsOf(expr).volatile);
  if (new Set(calls).size < calls.length) refuse("SQL would call a volatile function twice");
  const { relation, values } = wrapInSubquery(cx, rows, [value]);
  return step.kind === "map"
    ? withColumns(relation, [step.bind], values)
    : addFilter(relation, holdsOf(booleanOf(cx, present(values[0]))));
}

export function foldSteps(cx: Context, relation: Relation, steps: readonly MirStep[]): Relation {
  return steps.reduce((rows, step) => foldStep(cx, rows, step), relation);
}
