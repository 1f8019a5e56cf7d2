/** Distances between vectors in plain SQL, summed in the same order as the interpreter sums them. */

import {
  binary,
  call,
  cast,
  column,
  literal,
  NULL,
  or,
  scalarQuery,
  when,
} from "../../../../sql/build.ts";
import type { SqlExpr } from "../../../../sql/tree.ts";
import type { Context } from "../context.ts";
import { factsOf } from "./facts.ts";
import { nullTest, scalar, storedOf } from "./lower.ts";
import type { Form } from "./structural.ts";
import { kindOf, refuse, type Sym, textOf } from "./symbolic.ts";

/** As `[1, 2]`, which is how pgvector reads one too. */
export function vectorText(cx: Context, vector: Sym): SqlExpr {
  return binary(storedOf(cx, vector), "->>", literal("$vector"));
}

function components(cx: Context, vector: Sym): SqlExpr {
  const list = cast(
    call("translate", vectorText(cx, vector), literal("[]"), literal("{}")),
    "float8[]",
  );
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
  const pairs = call("unnest", components(cx, left), components(cx, right));
  const source = { kind: "function", call: pairs, columns: ["a", "b"], ordinality: false } as const;
  const sum = scalarQuery(value, { from: [{ join: "inner", source, alias }] });
  return scalar(result, "float8", when(or(nullTest(cx, left), nullTest(cx, right)), NULL, sum));
};
