/** The names of types, in casts and on parameters: Skerry's own, and PostgreSQL's. */

import type { ScalarKind } from "../../runtime/values/value_type.ts";
import { didYouMean } from "../diagnostics/suggest.ts";
import { nullable } from "../types/algebra.ts";
import { DYNAMIC, listOf, MAP, type Type } from "../types/type.ts";
import { syntaxError } from "./lexer.ts";
import type { Parser } from "./parser.ts";

const SPELLINGS: Partial<Record<ScalarKind, string>> = {
  Integer: "int int2 int4 int8 smallint bigint",
  Float: "float4 float8 real double",
  Decimal: "numeric",
  String: "text varchar char character bpchar",
  Boolean: "bool",
  Uuid: "",
  Bytes: "bytea",
  Json: "jsonb",
  Date: "",
  LocalTime: "",
  Time: "timetz",
  LocalDateTime: "timestamp",
  DateTime: "timestamptz",
  Duration: "interval",
};

const KINDS = new Map(
  Object.entries(SPELLINGS).flatMap(([kind, others]) =>
    `${kind} ${others}`.trim().split(" ").map((name) => [name.toUpperCase(), kind as ScalarKind])
  ),
);

export interface WrittenType {
  readonly type: Type;
  /** The numbers in `numeric(10, 2)` or `varchar(20)`. */
  readonly modifiers: readonly bigint[];
}

export function wholeNumber(p: Parser): bigint {
  const { value } = p.peek();
  return typeof value === "bigint" ? (p.next(), value) : p.fail("a whole number");
}

function baseType(p: Parser): WrittenType {
  const { text, span } = p.name("a type");
  const key = text.toUpperCase();
  if (key === "LIST") {
    return { type: listOf(p.between("<", ">", () => parseType(p).type)), modifiers: [] };
  }
  if (key === "VECTOR") {
    return {
      type: { kind: "Vector", dimensions: Number(p.between("<", ">", () => wholeNumber(p))) },
      modifiers: [],
    };
  }
  if (key === "MAP" || key === "ANY") return { type: key === "MAP" ? MAP : DYNAMIC, modifiers: [] };
  let kind = KINDS.get(key) ??
    syntaxError(
      span,
      `Unknown type "${text}"`,
      didYouMean(text, Object.keys(SPELLINGS), `Use one of ${Object.keys(SPELLINGS).join(", ")}`),
      "resolve/unknown-type",
    );
  p.takeAny("PRECISION", "VARYING");
  const modifiers = p.take("(") ? p.listUntil(")", () => wholeNumber(p)) : [];
  if (p.take("WITH", "TIME", "ZONE")) kind = kind === "Time" ? kind : "DateTime";
  else if ((p.take("WITHOUT", "TIME", "ZONE") || p.sql) && key === "TIME") kind = "LocalTime";
  return { type: { kind }, modifiers };
}

export function parseType(p: Parser): WrittenType {
  const { type, modifiers } = baseType(p);
  const list = p.take("[", "]");
  return {
    type: nullable(list ? listOf(type) : type, p.take("?")),
    modifiers: list ? [] : modifiers,
  };
}
