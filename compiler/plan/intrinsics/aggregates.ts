/** Aggregate and window functions: their types, and their SQL forms where those are exact. */

import { binary, byCodePoint, call, cast, literal } from "../../../sql/build.ts";
import type { Call, SqlExpr } from "../../../sql/tree.ts";
import { isOpen, membersOf, nonNull, nullable, union, unionOf } from "../../types/algebra.ts";
import {
  BOOLEAN,
  DECIMAL,
  DURATION,
  DYNAMIC,
  FLOAT,
  INTEGER,
  JSON_TYPE,
  listOf,
  NULL,
  STRING,
  type Type,
} from "../../types/type.ts";

/** Adds the `DISTINCT`, `ORDER BY`, `FILTER` and `OVER` of the query to a call. */
export type Complete = (call: Call) => Call;

export interface AggregateEntry {
  readonly arity: readonly [number, number];
  /** The type of the result if there is a row; undefined if the operands cannot do. */
  type(...args: Type[]): Type | undefined;
  /** What it gives for no rows: null, or a value of its type. */
  readonly empty: "null" | "value";
  /** Whether it can only be used with `OVER`. */
  readonly windowOnly?: boolean;
  /** Whether the order of the rows shows in the result. */
  readonly ordered?: boolean;
  /** `kind` is that of the first operand. `collect` and `array_agg` are built by the backend. */
  sql?(kind: Type["kind"], complete: Complete, ...args: SqlExpr[]): SqlExpr | undefined;
}

/** The result for each kind of operand that is allowed. */
function byKind(results: Partial<Record<Type["kind"], Type>>): (operand: Type) => Type | undefined {
  return (operand) => {
    const members = membersOf(nonNull(operand));
    const all = Object.values(results);
    const types = members.flatMap((member) =>
      isOpen(member) ? new Set(all).size > 1 ? [DYNAMIC] : all : results[member.kind] ?? []
    );
    return members.length === 0 ? NULL : types.length === 0 ? undefined : unionOf(types);
  };
}

const TO_FLOAT = byKind({ Integer: FLOAT, Decimal: FLOAT, Float: FLOAT });
const ORDERED_KINDS = [
  "Integer",
  "Float",
  "Decimal",
  "Date",
  "LocalTime",
  "LocalDateTime",
  "DateTime",
];

function plain(name: string): NonNullable<AggregateEntry["sql"]> {
  return (_, complete, ...args) => complete(call(name, ...args));
}

function reducer(
  type: AggregateEntry["type"],
  sql?: AggregateEntry["sql"],
  arity = 1,
): AggregateEntry {
  return { arity: [arity, arity], empty: "null", type, ...sql && { sql } };
}

function extreme(name: "min" | "max"): AggregateEntry {
  return reducer(nonNull, (kind, complete, value) => {
    if (kind === "Boolean") return complete(call(name === "min" ? "bool_and" : "bool_or", value));
    if (kind === "String") {
      return {
        kind: "collate",
        operand: complete(call(name, byCodePoint(value))),
        collation: "default",
      };
    }
    return ORDERED_KINDS.includes(kind) ? complete(call(name, value)) : undefined;
  });
}

function ranking(name: string, type: Type): AggregateEntry {
  return { arity: [0, 0], empty: "value", windowOnly: true, type: () => type, sql: plain(name) };
}

/** A function that picks the value of another row. A second operand is a count. */
function picking(name: string, arity: AggregateEntry["arity"]): AggregateEntry {
  return {
    arity,
    empty: "value",
    windowOnly: true,
    type: (value, _count, fallback = NULL) => union(value, fallback),
    sql: (_, complete, ...args) =>
      complete(call(name, ...args.map((arg, i) => i === 1 ? cast(arg, "int4") : arg))),
  };
}

export const AGGREGATE_ENTRIES: Readonly<Record<string, AggregateEntry>> = {
  count: { arity: [0, 1], empty: "value", type: () => INTEGER },
  collect: {
    arity: [1, 1],
    empty: "value",
    ordered: true,
    type: (value) => listOf(nonNull(value)),
  },
  array_agg: { ...reducer(listOf), ordered: true },
  json_agg: {
    ...reducer(
      () => JSON_TYPE,
      (kind, ...rest) => kind === "Json" ? plain("jsonb_agg")(kind, ...rest) : undefined,
    ),
    ordered: true,
  },
  min: extreme("min"),
  max: extreme("max"),
  sum: reducer(
    byKind({ Integer: INTEGER, Decimal: DECIMAL, Float: FLOAT, Duration: DURATION }),
    (kind, complete, value) =>
      kind === "Integer"
        ? cast(complete(call("sum", value)), "int8")
        : complete(call("sum", value)),
  ),
  "graph.avg": reducer(
    byKind({ Integer: FLOAT, Decimal: DECIMAL, Float: FLOAT, Duration: DURATION }),
    (kind, complete, value) => {
      if (kind !== "Integer") return complete(call("avg", value));
      return binary(
        cast(complete(call("sum", value)), "float8"),
        "/",
        call("nullif", complete(call("count", value)), literal(0)),
      );
    },
  ),
  "sql.avg": reducer(
    byKind({ Integer: DECIMAL, Decimal: DECIMAL, Float: FLOAT, Duration: DURATION }),
    plain("avg"),
  ),
  string_agg: {
    ...reducer(
      byKind({ String: STRING, Uuid: STRING }),
      (kind, ...rest) => kind === "String" ? plain("string_agg")(kind, ...rest) : undefined,
      2,
    ),
    ordered: true,
  },
  bool_and: reducer(byKind({ Boolean: BOOLEAN }), plain("bool_and")),
  bool_or: reducer(byKind({ Boolean: BOOLEAN }), plain("bool_or")),
  bit_and: reducer(byKind({ Integer: INTEGER }), plain("bit_and")),
  bit_or: reducer(byKind({ Integer: INTEGER }), plain("bit_or")),
  var_samp: reducer((value) => TO_FLOAT(value) && nullable(FLOAT)),
  stddev_samp: reducer((value) => TO_FLOAT(value) && nullable(FLOAT)),
  var_pop: reducer(TO_FLOAT),
  stddev_pop: reducer(TO_FLOAT),
  percentile_cont: reducer(TO_FLOAT, undefined, 2),
  percentile_disc: reducer(nonNull, undefined, 2),

  row_number: ranking("row_number", INTEGER),
  rank: ranking("rank", INTEGER),
  dense_rank: ranking("dense_rank", INTEGER),
  percent_rank: ranking("percent_rank", FLOAT),
  cume_dist: ranking("cume_dist", FLOAT),
  ntile: {
    ...ranking("ntile", INTEGER),
    arity: [1, 1],
    sql: (_, complete, count) => cast(complete(call("ntile", cast(count, "int4"))), "int8"),
  },
  lag: picking("lag", [1, 3]),
  lead: picking("lead", [1, 3]),
  first_value: picking("first_value", [1, 1]),
  last_value: picking("last_value", [1, 1]),
  nth_value: picking("nth_value", [2, 2]),
};
