/** The names of types, in casts and on parameters: Skerry's own, and PostgreSQL's. */

import { present } from "../../runtime/errors.ts";
import { isNullable, nullable } from "../types/algebra.ts";
import { builtInType } from "../types/database_types.ts";
import { DYNAMIC, listOf, MAP, STRING, TIME, type Type } from "../types/type.ts";
import type { Parser } from "./parser.ts";
import type { WrittenType } from "./syntax.ts";
import { refuseFeature } from "./unsupported.ts";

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

export function wholeNumber(p: Parser): bigint {
  const { value } = p.peek();
  if (typeof value !== "bigint") p.fail("a whole number");
  p.next();
  return value;
}

/** `{title: String, note: String?}`. */
function mapType(p: Parser): Type {
  p.expect("{");
  const fields = new Map(p.listUntil("}", () => {
    const { text } = p.name("a key");
    p.expect(":");
    return [text, p.nested(() => parseType(p)).type] as const;
  }));
  return {
    kind: "Map",
    fields,
    required: [...fields].flatMap(([name, type]) => isNullable(type) ? [] : name),
  };
}

/** The types that are not scalars. */
function compositeType(p: Parser): Type | undefined {
  if (p.at("{")) return mapType(p);
  switch (p.takeAny("LIST", "VECTOR", "MAP", "ANY")) {
    case "LIST":
      return listOf(p.between("<", ">", () => parseType(p).type));
    case "VECTOR":
      return { kind: "Vector", dimensions: Number(p.between("<", ">", () => wholeNumber(p))) };
    case "MAP":
      return MAP;
    case "ANY":
      return DYNAMIC;
  }
}

function scalarType(p: Parser): WrittenType {
  const quoted = p.peek().kind === "quoted";
  const { text } = p.name("a type");
  const key = text.toUpperCase();
  let name = quoted && key === "CHAR" ? undefined : NAMES.get(key);
  if (p.takeAny("PRECISION", "VARYING") === "VARYING") name = name && "varchar";
  const path = [text];
  while (p.sql && name === undefined && p.take(".")) path.push(p.name("a type").text);
  let modifiers = p.take("(") ? p.listUntil(")", () => wholeNumber(p)) : [];
  if (name === undefined) {
    return {
      type: { kind: "String", database: { name: path } },
      modifiers,
      name: quoted ? text : present(path.at(-1)).toLowerCase(),
    };
  }
  if (p.take("WITH", "TIME", "ZONE")) name = name === "timetz" ? name : "timestamptz";
  else if ((p.take("WITHOUT", "TIME", "ZONE") || p.sql) && key === "TIME") name = "time";
  if (key === "FLOAT" && modifiers[0] !== undefined) {
    [name, modifiers] = [modifiers[0] <= 24n ? "float4" : name, []];
  }
  if (name === "bpchar" && key !== "BPCHAR" && modifiers.length === 0 && p.sql) modifiers = [1n];
  if (key === "INTERVAL" && INTERVAL_FIELDS.test(p.peek().key)) {
    refuseFeature(p.peek(), "An interval type with fields");
  }
  // `Json`, spelled as Skerry spells it, is `jsonb`.
  const known = text === "Json" || !p.sql
    ? { json: "jsonb", float4: "float8", bpchar: "text" }[name] ?? name
    : name;
  const type = known === "timetz" ? TIME : known === "text" ? STRING : builtInType(known);
  return { type, modifiers, name };
}

export function parseType(p: Parser): WrittenType {
  const composite = compositeType(p);
  const written = composite
    ? { type: composite, modifiers: [], name: composite.kind.toLowerCase() }
    : scalarType(p);
  const type = p.take("[", "]") ? listOf(written.type) : written.type;
  return { ...written, type: nullable(type, p.take("?")) };
}
