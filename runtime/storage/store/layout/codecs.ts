/**
 * The SQL that converts between a property's stored form, which is JSON, and its typed column.
 *
 * Nothing is lost on the way. A value stays in the row's `extra` JSON unless its column prints as
 * exactly that value again. So `extra` holds the undeclared properties, the values of another type
 * than is declared now, and those that say more than their column can, such as a time with a zone.
 */

import { quoteLiteral, quoteName } from "../../../../sql/quote.ts";
import { present } from "../../../errors.ts";
import { type Column, nameColumn } from "./tables.ts";

interface Codec {
  readonly sqlType: string;
  /** Gives the column's value, or null if the JSON holds something else. It never fails. */
  parse(json: string): string;
  /** Gives the JSON. It is never asked for that of null, and has no subquery, so that it is inlined. */
  print(column: string): string;
  /** Whether all that it parses prints as it was. */
  readonly isExact?: true;
}

const UUID = "^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$";

const textOf = (json: string): string => `(${json} #>> '{}')`;
const isOfType = (json: string, type: string): string => `jsonb_typeof(${json}) = '${type}'`;
const toJson = (column: string): string => `to_jsonb(${column})`;
const tag = (name: string, content: string): string => `jsonb_build_object('$${name}', ${content})`;

/** A Float has a fraction, even if that is 0. */
export function testInteger(json: string): string {
  return `${isOfType(json, "number")} AND strpos(${json}::text, '.') = 0`;
}

function plainCodec(sqlType: string, test: (json: string) => string): Codec {
  return {
    sqlType,
    parse: (json) => `CASE WHEN ${test(json)} THEN ${textOf(json)}::${sqlType} END`,
    print: toJson,
    isExact: true,
  };
}

const PLAIN = {
  boolean: plainCodec("boolean", (json) => isOfType(json, "boolean")),
  integer: plainCodec("int8", testInteger),
  string: plainCodec("text", (json) => isOfType(json, "string")),
  uuid: plainCodec("uuid", (json) => `${textOf(json)} ~ '${UUID}'`),
};

function listCodec({ sqlType, parse }: Codec): Codec {
  const items = (json: string): string =>
    `SELECT ${
      parse("item")
    } FROM jsonb_array_elements(${json}) WITH ORDINALITY AS items(item, position) ORDER BY position`;
  return {
    sqlType: `${sqlType}[]`,
    parse: (json) => `CASE WHEN ${isOfType(json, "array")} THEN ARRAY(${items(json)}) END`,
    print: toJson,
  };
}

/** `to_jsonb` prints a time alike under all settings. PostgreSQL has no year before 4713 BC. */
function timeCodec(name: string, sqlType: string, print: (column: string) => string): Codec {
  return {
    sqlType,
    parse(json): string {
      const text = `(${json} ->> '$${name}')`;
      const isTooEarly =
        `right(${text}, 2) = 'BC' AND lpad(split_part(${text}, '-', 1), 6, '0') > '004712'`;
      return `CASE WHEN NOT (${isTooEarly}) THEN ${text}::${sqlType} END`;
    },
    print: (column) => tag(name, print(column)),
  };
}

const printTimestamp = (column: string): string => `replace(${textOf(toJson(column))}, 'T', ' ')`;

const AS_IT_IS: Codec = {
  sqlType: "jsonb",
  parse: (json) => json,
  print: (it) => it,
  isExact: true,
};

const CODECS: Readonly<Record<string, Codec>> = {
  ...PLAIN,
  ...Object.fromEntries(Object.entries(PLAIN).map(([form, item]) => [`${form}s`, listCodec(item)])),
  float: {
    sqlType: "float8",
    parse: (json) =>
      `CASE WHEN ${isOfType(json, "number")} THEN ${
        textOf(json)
      } ELSE ${json} ->> '$float' END::float8`,
    print: (column) =>
      `CASE WHEN ${column}::text IN ('NaN', 'Infinity', '-Infinity', '-0') THEN ${
        tag("float", `${column}::text`)
      } ELSE to_jsonb(${column}::text::numeric + 0.0) END`,
  },
  decimal: {
    sqlType: "numeric",
    parse: (json) =>
      `CASE WHEN ${isOfType(json, "number")} THEN ${json} ELSE ${json} -> '$decimal' END::numeric`,
    print: (column) => tag("decimal", column),
  },
  bytes: {
    sqlType: "bytea",
    parse: (json) => `decode(${json} ->> '$bytes', 'hex')`,
    print: (column) => tag("bytes", `encode(${column}, 'hex')`),
    isExact: true,
  },
  json: {
    sqlType: "jsonb",
    parse: (json) => `${json} -> '$json'`,
    print: (column) => tag("json", column),
  },
  date: timeCodec("date", "date", (column) => column),
  localtime: timeCodec("localtime", "time", (column) => column),
  localdatetime: timeCodec("localdatetime", "timestamp", printTimestamp),
  datetime: timeCodec(
    "datetime",
    "timestamptz",
    (column) =>
      `replace(${printTimestamp(`timezone('UTC', ${column})`)} || '+00', ' BC+00', '+00 BC')`,
  ),
  // An interval has no nanoseconds, and would equate a month with 30 days.
  duration: AS_IT_IS,
  value: AS_IT_IS,
};

function codecOf({ form }: Column): Codec {
  const dimensions = /^vector(\d+)$/.exec(form)?.[1];
  if (dimensions === undefined) return present(CODECS[form]);
  return {
    sqlType: "float4[]",
    parse: (json) =>
      `CASE WHEN jsonb_array_length(${json} -> '$vector') = ${dimensions} THEN translate(${json} ->> '$vector', '[]', '{}')::float4[] END`,
    print: (column) => tag("vector", `${column}::float8[]`),
  };
}

export function quoteColumn(column: Column): string {
  return quoteName(nameColumn(column));
}

export function defineColumn(column: Column): string {
  return `${quoteColumn(column)} ${codecOf(column).sqlType}`;
}

/** Reads a column's value from a JSON object of properties. */
export function parseColumn(column: Column, properties: string): string {
  return codecOf(column).parse(`(${properties} -> ${quoteLiteral(column.property)})`);
}

/** Gives the stored form of a column of the row, or null. */
export function printColumn(column: Column, row: string): string {
  const value = `${row}.${quoteColumn(column)}`;
  return `CASE WHEN ${value} IS NOT NULL THEN ${codecOf(column).print(value)} END`;
}

/** Gives the `extra` of a row that has both the JSON `properties` and the columns parsed from it. */
export function selectExtra(columns: readonly Column[], row: string): string {
  const held = columns.map((column) => {
    const name = quoteLiteral(column.property);
    const test = codecOf(column).isExact
      ? `${row}.${quoteColumn(column)} IS NOT NULL`
      : `(${printColumn(column, row)})::text = (${row}.properties -> ${name})::text`;
    return `CASE WHEN ${test} THEN ${name} END`;
  });
  return `nullif(${row}.properties - ARRAY[${held.join(", ")}]::text[], '{}')`;
}

/** A function takes at most 100 arguments. */
const MEMBERS_PER_CALL = 50;

/** Builds a JSON object without the members whose `witness`, by default their value, is null. */
export function buildObject(
  members: readonly (readonly [name: string, value: string, witness?: string])[],
): string {
  const pairs = members.map(([name, value]) => `${quoteLiteral(name)}, ${value}`);
  const objects: string[] = [];
  do objects.push(`jsonb_build_object(${pairs.splice(0, MEMBERS_PER_CALL).join(", ")})`); while (
    pairs.length > 0
  );
  const absent = members.map(([name, value, witness = value]) =>
    `CASE WHEN (${witness}) IS NULL THEN ${quoteLiteral(name)} END`
  );
  return `((${objects.join(" || ")}) - ARRAY[${absent.join(", ")}]::text[])`;
}

/** Gives all the properties of a row, in the stored form. */
export function printProperties(columns: readonly Column[], row: string): string {
  const members = columns.map((column) => {
    const value = `${row}.${quoteColumn(column)}`;
    return [column.property, codecOf(column).print(value), value] as const;
  });
  return `${buildObject(members)} || coalesce(${row}.extra, '{}')`;
}
