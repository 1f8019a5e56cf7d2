/** Turns the text of a native statement's rows straight into the application's values. */

import type { Query } from "../bundle/format.ts";
import type { MixedRow, NumberForm, Text } from "../drivers/driver.ts";
import { fail, present } from "../errors.ts";
import { parseNestedArray, parseRecord } from "../values/containers.ts";
import { hostConverter, type HostTypes } from "../values/host.ts";
import { NATIVE_TYPES } from "../values/sql_type.ts";
import { AS_DECODED } from "../values/stored.ts";
import { utcAt } from "../values/temporal/moment.ts";
import { readAsDate } from "../values/temporal/postgres_text.ts";
import { acceptsNull, type ValueType, withoutNull } from "../values/value_type.ts";
import { decoderFor } from "../values/wire.ts";

type Reader = (text: Text) => unknown;

/** `JSON.parse` would round an integer of this length. */
const LONG_NUMBER = /\d{16}/;

const CHANGED = "The schema may have changed: compile the queries again";

const asIs = (text: string): string => text;

/** Makes an object of what each reader finds in a row. */
export function objectMaker<S>(
  names: readonly string[],
  readers: readonly ((source: S) => unknown)[],
): (source: S) => unknown {
  // A copy of this has every key as its own, even one named `__proto__`.
  const template: Record<string, unknown> = Object.fromEntries(names.map((name) => [name, null]));
  return (source) => {
    const object = { ...template };
    for (let i = 0; i < names.length; i++) object[names[i] as string] = readers[i]?.(source);
    return object;
  };
}

function numberFormOf(type: ValueType, host: HostTypes): NumberForm | undefined {
  const { kind } = withoutNull(type);
  if (kind === "Integer") return host.integers === "bigint" ? undefined : "integer";
  return kind === "DateTime" && host.times !== "string" ? "instant" : undefined;
}

function instantReaderFor(host: HostTypes): (micros: number) => unknown {
  return host.times === "date"
    ? (micros) => new Date(Math.floor(micros / 1000))
    : (micros) => utcAt(BigInt(micros) * 1000n);
}

/** Makes an object of the cells from position `first` on. It is the inner loop of most calls. */
function readFieldsFrom(
  first: number,
  fields: readonly (readonly [string, ValueType])[],
  host: HostTypes,
  placeOf: (name: string) => string,
): (row: MixedRow) => unknown {
  const template: Record<string, unknown> = Object.fromEntries(
    fields.map(([name]) => [name, null]),
  );
  const slots = fields.map(([name, type]) => ({
    name,
    read: valueReaderFor(withoutNull(type), host, placeOf(name)),
    readNull: nullReaderFor(type, placeOf(name)),
    readInstant: numberFormOf(type, host) === "instant" ? instantReaderFor(host) : undefined,
  }));
  return (row) => {
    const object = { ...template };
    let at = first;
    for (const { name, read, readNull, readInstant } of slots) {
      const cell = row[at++] ?? null;
      if (typeof cell === "string") object[name] = read === asIs ? cell : read(cell);
      else object[name] = cell === null ? readNull() : readInstant ? readInstant(cell) : cell;
    }
    return object;
  };
}

function valueReaderFor(
  type: ValueType,
  host: HostTypes,
  place: string,
): (text: string) => unknown {
  if (type.kind === "List") {
    let item = type.element;
    while (item.kind === "List") item = item.element;
    const readItem = readerFor(item, host, `An item of ${place}`);
    return (text) => parseNestedArray(text, readItem);
  }
  if (type.kind === "Struct") {
    const read = readFieldsFrom(0, type.fields, host, (name) => `Field "${name}" of ${place}`);
    return (text) => {
      const record = parseRecord(text);
      if (record.length === Math.max(1, type.fields.length)) return read(record);
      return fail("install/mismatch", `${place} has other fields than it had. ${CHANGED}`);
    };
  }
  if (type.kind === "Vector") {
    return (text) => Float32Array.from(text.slice(1, -1).split(","), Number);
  }
  if (/^(String|Uuid|Decimal)$/.test(type.kind)) return asIs;
  const decode = decoderFor(type.kind === "Json" ? "document" : present(NATIVE_TYPES[type.kind]));
  const convert = hostConverter(host, place);
  const readInFull = (text: string): unknown => convert(decode(text, AS_DECODED));
  if (type.kind === "Json") {
    return (text) => LONG_NUMBER.test(text) ? readInFull(text) : JSON.parse(text);
  }
  if (type.kind.includes("Date")) {
    if (host.times === "date") return (text) => readAsDate(text) ?? readInFull(text);
    if (host.times !== "string") return (text) => decode(text, AS_DECODED);
  }
  if (type.kind !== "Integer" || host.integers === "bigint") return readInFull;
  return (text) => {
    const number = Number(text);
    return Number.isSafeInteger(number) ? number : readInFull(text);
  };
}

function nullReaderFor(type: ValueType, place: string): () => null {
  if (acceptsNull(type)) return () => null;
  const message =
    `${place} is null, which its type rules out. If the query marks it with "!", remove that. ${CHANGED}`;
  return () => fail("value/type", message);
}

function readerFor(type: ValueType, host: HostTypes, place: string): Reader {
  const read = valueReaderFor(withoutNull(type), host, place);
  const readNull = nullReaderFor(type, place);
  return (text) => text === null ? readNull() : read(text);
}

/** Reads a row in which the columns at the positions `embedded` each gather several of the statement's. */
function embeddingReaderFor(
  columns: readonly (readonly [string, ValueType])[],
  embedded: readonly number[],
  host: HostTypes,
): (row: MixedRow) => unknown {
  let next = 0;
  const readers = columns.map(([name, type], i): (row: MixedRow) => unknown => {
    const first = next;
    const object = withoutNull(type);
    if (!embedded.includes(i) || object.kind !== "Struct") {
      const read = readerFor(type, host, `Column "${name}"`);
      next++;
      return (row) => read(row[first]?.toString() ?? null);
    }
    const read = readFieldsFrom(first, object.fields, host, (field) => `Column "${name}.${field}"`);
    const end = next += object.fields.length;
    if (!acceptsNull(type)) return read;
    return (row) => row.slice(first, end).every((text) => text === null) ? null : read(row);
  });
  return objectMaker(columns.map(([name]) => name), readers);
}

/** Says which columns the reader of a query's rows also takes as numbers. */
export function listNumberForms(query: Query, host: HostTypes): (NumberForm | undefined)[] {
  const isFlat = query.native?.embedded.length === 0;
  return isFlat && query.result.kind === "Tuple"
    ? query.result.items.map((type) => numberFormOf(type, host))
    : [];
}

export function rowReaderFor(query: Query, host: HostTypes): (row: MixedRow) => unknown {
  const { embedded, signature } = present(query.native);
  const types = query.result.kind === "Tuple" ? query.result.items : [];
  const columns = types.map((type, i) => [present(query.columns?.[i]), type] as const);
  const makeRow = embedded.length > 0
    ? embeddingReaderFor(columns, embedded, host)
    : readFieldsFrom(0, columns, host, (name) => `Column "${name}"`);
  const width = signature.columns.length;
  return (row) => {
    if (row.length !== width && width > 0) {
      fail(
        "install/mismatch",
        `The statement gives ${row.length} columns, and not ${width}. ${CHANGED}`,
      );
    }
    try {
      return makeRow(row);
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
      return fail("install/mismatch", `A column is not of the type that it had. ${CHANGED}`);
    }
  };
}
