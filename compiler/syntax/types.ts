/** Parses the types in casts and on parameters, in Skerry's spelling or in PostgreSQL's. */

import type { Parser } from "./parser.ts";
import type { Name, NamedType, TypeNode } from "./tree/mod.ts";
import { unsupportedFeature } from "./unsupported.ts";

/** PostgreSQL's name for each type, with its other spellings. Skerry's own names come first. */
const SPELLINGS: Readonly<Record<string, string>> = {
  int4: "Integer int",
  int2: "smallint",
  int8: "bigint",
  float8: "Float double",
  float4: "real",
  numeric: "Decimal dec",
  text: "String",
  varchar: "",
  bpchar: "char character",
  bool: "Boolean",
  uuid: "Uuid",
  bytea: "Bytes",
  jsonb: "",
  json: "Json",
  date: "Date",
  time: "LocalTime",
  timetz: "Time",
  timestamp: "LocalDateTime",
  timestamptz: "DateTime",
  interval: "Duration",
};

const NAMES = new Map(
  Object.entries(SPELLINGS).flatMap(([name, others]) =>
    `${name} ${others}`.trim().split(" ").map((spelling) => [spelling.toUpperCase(), name])
  ),
);

const INTERVAL_FIELDS = /^(YEAR|MONTH|DAY|HOUR|MINUTE|SECOND)$/;

/** Gives PostgreSQL's name for a built-in type. In quotes, `"char"` is another type than `char`. */
export function findBuiltInTypeName(text: string, quoted: boolean): string | undefined {
  const key = text.toUpperCase();
  return quoted && key === "CHAR" ? undefined : NAMES.get(key);
}

/** Gives zero after an error. */
export function parseWholeNumber(p: Parser): bigint {
  const { value } = p.peek();
  if (typeof value !== "bigint") {
    p.fail("a whole number");
    return 0n;
  }
  p.next();
  return value;
}

function parseField(p: Parser): [Name, TypeNode] {
  const name = p.name("a key");
  p.expect(":");
  return [name, p.nested(() => parseType(p))];
}

/** Parses a type that is not a scalar, if one comes next. */
function parseCompositeType(p: Parser): TypeNode | undefined {
  const first = p.peek();
  if (p.at("{")) {
    const fields = p.listBetween("{", "}", () => parseField(p));
    return { kind: "map", fields, span: p.spanFrom(first) };
  }
  switch (p.takeAny("LIST", "VECTOR", "MAP", "ANY")) {
    case undefined:
      return undefined;
    case "LIST":
      return { kind: "list", of: p.between("<", ">", () => parseType(p)), span: p.spanFrom(first) };
    case "VECTOR": {
      const dimensions = Number(p.between("<", ">", () => parseWholeNumber(p)));
      return { kind: "vector", dimensions, span: p.spanFrom(first) };
    }
    case "MAP":
      return { kind: "map", fields: undefined, span: p.spanFrom(first) };
    case "ANY":
      return { kind: "any", span: p.spanFrom(first) };
  }
}

function parseNamedType(p: Parser): NamedType {
  const quoted = p.peek().kind === "quoted";
  const name = p.name("a type");
  const isBuiltIn = findBuiltInTypeName(name.text, quoted) !== undefined;
  const suffix = p.takeAny("PRECISION", "VARYING");
  const rest: Name[] = [];
  while (p.sql && !isBuiltIn && p.take(".")) rest.push(p.name("a type"));
  const modifiers = p.at("(") ? p.listBetween("(", ")", () => parseWholeNumber(p)) : [];
  const zone = isBuiltIn
    ? (["WITH", "WITHOUT"] as const).find((word) => p.take(word, "TIME", "ZONE"))
    : undefined;
  if (name.text.toUpperCase() === "INTERVAL" && INTERVAL_FIELDS.test(p.peek().key)) {
    p.failWith(unsupportedFeature(p.peek(), "An interval type with fields"));
  }
  return {
    kind: "named",
    name,
    rest,
    quoted,
    suffix,
    modifiers,
    zone,
    span: p.spanFrom(name.span),
  };
}

export function parseType(p: Parser): TypeNode {
  let type = parseCompositeType(p) ?? parseNamedType(p);
  if (p.take("[", "]")) type = { kind: "array", of: type, span: p.spanFrom(type.span) };
  return p.take("?") ? { kind: "nullable", of: type, span: p.spanFrom(type.span) } : type;
}
