/**
 * PostgreSQL's functions and operators that the interpreter does not imitate. In SQL these take
 * the place of the intrinsics of the same names, whenever the operands' types are known at compile
 * time. The intrinsics remain for values that are typed only at run time.
 */

import { binary, call, cast, literal, when } from "../../../sql/build.ts";
import type { SqlExpr } from "../../../sql/tree.ts";
import { RANGE_SUBTYPES } from "../../types/database_types.ts";
import { inUtc } from "./numbers.ts";
import { RANGE_TESTS } from "./polymorphic_functions.ts";
import {
  type Build,
  infixOf,
  type Signature,
  type SignatureOptions,
  signatures,
} from "./signature.ts";
import { formatInstant, scanInstant } from "./utc.ts";

type Table = Readonly<Record<string, readonly Signature[]>>;

const TYPED = { applies: "typed" } as const;
const TEXTUAL = { applies: "textual", fails: false } as const;
const COLLATED = { applies: "collated", fails: false } as const;
const TOTAL = { fails: false } as const;

/** The same overloads for several functions, each under PostgreSQL's name for it. */
function functions(names: string, written: string, options?: SignatureOptions): Table {
  return Object.fromEntries(
    names.split(" ").map((name) => [`sql.${name}`, signatures(written, name, options)]),
  );
}

function like(operator: "LIKE" | "ILIKE"): Build {
  return (text, pattern, escape?: SqlExpr) =>
    binary(text, operator, escape ? call("like_escape", pattern, escape) : pattern);
}

const negative: Build = (operand) => ({ kind: "unary", op: "-", operand });
const POWERS = "float8 float8 -> float8";
const LOGARITHMS = "float8 -> float8; numeric -> numeric";

const NUMBERS: Table = {
  ...Object.fromEntries((["+", "-"] as const).map((op) => [
    `sql.${op}`,
    signatures("float4 float4 -> float4; money money -> money", infixOf(op), TYPED),
  ])),
  "sql.*": signatures(
    "float4 float4 -> float4; money float8 -> money; float8 money -> money; " +
      "money int8 -> money; int8 money -> money",
    infixOf("*"),
    TYPED,
  ),
  "sql./": signatures(
    "float4 float4 -> float4; money money -> float8; money int8 -> money; money float8 -> money",
    infixOf("/"),
    TYPED,
  ),
  negate: signatures("float4 -> float4", negative, { ...TYPED, ...TOTAL }),
  positive: signatures("float4 -> float4", (operand) => operand, { ...TYPED, ...TOTAL }),
  abs: signatures("float4 -> float4", "abs", { ...TYPED, ...TOTAL }),
  sign: signatures(LOGARITHMS, "sign", TOTAL),
  "sql.^": signatures(POWERS, infixOf("^")),
  ...functions("power atan2", POWERS),
  ...functions("exp ln sin cos tan cot asin acos atan cbrt degrees radians", "float8 -> float8"),
  ...functions("log", `${LOGARITHMS}; numeric numeric -> numeric`),
  ...functions("log10", LOGARITHMS),
  ...functions("div", "numeric numeric -> numeric"),
};

const TEXT: Table = {
  lower: signatures("text -> text", "lower", COLLATED),
  upper: signatures("text -> text", "upper", COLLATED),
  ...functions("initcap", "text -> text", COLLATED),
  "sql.ilike": signatures("text text [text] -> bool", like("ILIKE"), COLLATED),
  "sql.like": signatures("text text [text] -> bool", like("LIKE"), TEXTUAL),
  replace: signatures("text text text -> text", "replace", TEXTUAL),
  startsWith: signatures("text text -> bool", "starts_with", TEXTUAL),
  ...functions("strpos", "text text -> int4", TEXTUAL),
  ...functions("translate", "text text text -> text", TEXTUAL),
  ...functions("split_part", "text text int4 -> text?", { ...TEXTUAL, fails: true }),
  ...functions("octet_length", "text -> int4", TEXTUAL),
  ...functions("string_to_array", "text text [text] -> text[]", TOTAL),
  ...functions("chr", "int4 -> text"),
  ...functions("md5", "text -> text; bytea -> text", TOTAL),
  "sql.~": signatures("text text -> bool", infixOf("~"), TOTAL),
  "sql.~*": signatures("text text -> bool", infixOf("~*"), TOTAL),
  ...functions("regexp_like", "text text [text] -> bool", TOTAL),
  ...functions("regexp_match", "text text [text] -> text[]?", TOTAL),
  ...functions("regexp_replace", "text text text [text] -> text", TOTAL),
  "sql.substr": signatures("text text -> text?", "pg_catalog.substring", TOTAL),
  ...functions("host", "inet -> text", { ...TYPED, ...TOTAL }),
};

function extraction(name: string, result: string): Signature[] {
  const ofInstant: Build = (unit, time) =>
    when(binary(unit, "ILIKE", literal("timezone%")), literal(0), call(name, unit, inUtc(time)));
  return [
    ...signatures(`text timestamptz -> ${result}`, ofInstant),
    ...["timestamp", "date", "time", "interval"].flatMap((type) =>
      signatures(`text ${type} -> ${result}`, name)
    ),
  ];
}

const TIME: Table = {
  "sql.extract": extraction("pg_catalog.extract", "numeric"),
  "sql.date_part": extraction("date_part", "float8"),
  "sql.date_trunc": [
    ...signatures(
      "text timestamptz [text] -> timestamptz",
      (unit, time, zone = literal("UTC")) => call("date_trunc", unit, time, zone),
    ),
    ...signatures("text timestamp -> timestamp; text interval -> interval", "date_trunc"),
  ],
  ...functions(
    "timezone",
    "text timestamptz -> timestamp; text timestamp -> timestamptz; " +
      "interval timestamptz -> timestamp; interval timestamp -> timestamptz",
  ),
  "sql.to_char": [
    ...signatures(
      "numeric text -> text; int8 text -> text; float8 text -> text; float4 text -> text",
      "to_char",
    ),
    ...signatures("timestamptz text -> text?", formatInstant),
    ...signatures("timestamp text -> text?; interval text -> text?", "to_char"),
    ...signatures(
      "time text -> text?",
      (time, template) => call("to_char", cast(time, "interval"), template),
    ),
  ],
  ...functions("to_date", "text text -> date"),
  "sql.to_timestamp": [
    ...signatures("float8 -> timestamptz", "to_timestamp"),
    ...signatures("text text -> timestamptz", scanInstant),
  ],
  ...functions("make_date", "int4 int4 int4 -> date"),
  ...functions("make_time", "int4 int4 float8 -> time"),
  ...functions("make_timestamp", "int4 int4 int4 int4 int4 float8 -> timestamp"),
};

const JSON_MEMBERS = ["jsonb text", "jsonb int4", "json text", "json int4"];

const DOCUMENTS: Table = {
  "sql.->": JSON_MEMBERS.flatMap((params) =>
    signatures(`${params} -> ${params.split(" ")[0]}?`, infixOf("->"), TOTAL)
  ),
  "sql.->>": JSON_MEMBERS.flatMap((params) =>
    signatures(`${params} -> text?`, infixOf("->>"), TOTAL)
  ),
  ...functions("json_typeof", "json -> text", { ...TOTAL, applies: "always" }),
  ...functions("json_array_length", "json -> int4", { applies: "always" }),
};

/** `tstzrange(from, to, '[)')` and its kin. A null bound is an open one. */
const RANGE_CONSTRUCTORS: Table = Object.fromEntries(
  Object.entries(RANGE_SUBTYPES).map(([range, bound]) => [
    `sql.${range}`,
    signatures(`${bound} ${bound} [text] -> ${range}`, range, { strict: false, applies: "always" }),
  ]),
);

/** By the name of the intrinsic, with `sql.` for a prefix of either dialect. */
export const DATABASE_FUNCTIONS: Table = {
  ...NUMBERS,
  ...TEXT,
  ...TIME,
  ...DOCUMENTS,
  ...RANGE_CONSTRUCTORS,
  // Their overloads depend on the type of the range.
  ...Object.fromEntries(RANGE_TESTS.map((name) => [`sql.${name}`, []])),
};
