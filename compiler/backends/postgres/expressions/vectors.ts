/** Distances between vectors in plain SQL, summed in the same order as the interpreter sums them. */

import {
  binary,
  call,
  cast,
  column,
  literal,
  scalarQuery,
  select,
  when,
} from "../../../../sql/build.ts";
import { findVectorItems } from "../../../../sql/store/layout.ts";
import type { SqlExpr } from "../../../../sql/tree.ts";
import type { Context } from "../context.ts";
import { factsOf } from "./facts.ts";
import { scalar, storedOf } from "./lower.ts";
import type { Form } from "./structural.ts";
import { kindOf, refuse, type Sym, textOf } from "./symbolic.ts";

/** As `[1, 2]`, which is how pgvector reads one too. */
export function vectorText(cx: Context, vector: Sym): SqlExpr {
  return binary(storedOf(cx, vector), "->>", literal("$vector"));
}

function components(cx: Context, vector: Sym): SqlExpr {
  const list = (vector.kind === "scalar" ? findVectorItems(vector.sql) : undefined) ??
    cast(call("translate", vectorText(cx, vector), literal("[]"), literal("{}")), "float8[]");
  // In a subquery, a parameter is converted once and not for each row.
  return factsOf(list).readsRows ? list : scalarQuery(list);
}

export const distance: Form = (cx, result, left, right, metric) => {
  if (kindOf(left) !== "Vector" || kindOf(right) !== "Vector") {
    refuse("a vector is typed only at run time");
  }
  const alias = cx.alias("pair");
  const [a, b] = [column(alias, "a"), column(alias, "b")];
  const dot = (x: SqlExpr, y: SqlExpr): SqlExpr => call("sum", binary(x, "*", y));
  const lengths = call("nullif", call("sqrt", binary(dot(a, a), "*", dot(b, b))), literal(0));
  const value = {
    cosine: call(
      "coalesce",
      binary(literal(1), "-", binary(dot(a, b), "/", lengths)),
      literal("NaN"),
    ),
    euclidean: call("sqrt", dot(binary(a, "-", b), binary(a, "-", b))),
  }[textOf(metric)] ?? binary(literal(0), "-", dot(a, b));
  // Two calls in a select list run in step, and faster than one call of two arrays in `FROM`.
  const items = Object.entries({ a: left, b: right })
    .map(([name, vector]) => ({ name, value: call("unnest", components(cx, vector)) }));
  const source = { kind: "query", query: select({ items }), lateral: false } as const;
  // A null vector gives no pair that is whole.
  const isWhole = binary(call("count", binary(a, "*", b)), ">", literal(0));
  const sum = scalarQuery(when(isWhole, value), { from: [{ join: "inner", source, alias }] });
  return scalar(result, "float8", sum);
};
