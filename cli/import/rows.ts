/** Turns a file's records into rows of the staging table, checked against the schema. */

import { didYouMean } from "../../compiler/diagnostics/suggest.ts";
import type { Properties, StoredLabel, StoreSchema } from "../../runtime/bundle/schema.ts";
import { QueryError } from "../../runtime/errors.ts";
import { edgeShape, type Shape, vertexShape } from "../../runtime/store/declarations.ts";
import { newId } from "../../runtime/store/ids.ts";
import { compareStrings } from "../../runtime/values/compare.ts";
import { conform } from "../../runtime/values/conform.ts";
import { Decimal } from "../../runtime/values/decimal.ts";
import { printJson, quoteJson } from "../../runtime/values/json.ts";
import { encodeValue } from "../../runtime/values/stored.ts";
import { postgresText } from "../../runtime/values/temporal.ts";
import { isList, isStruct, Json, type Value } from "../../runtime/values/value.ts";
import {
  acceptsNull,
  showValueType,
  type ValueType,
  withoutNull,
} from "../../runtime/values/value_type.ts";
import { printArray } from "../../runtime/values/wire.ts";
import { InputError } from "../command.ts";
import { type FileRecord, folded } from "../files/records.ts";
import { Doubt, type FileHabits } from "./habits.ts";
import { checkMetadata } from "./metadata.ts";
import { type Habits, readField } from "./spellings.ts";

export type Target =
  | { readonly kind: "vertex"; readonly label: string }
  /** An end that the schema does not declare is found by its property `id`. */
  | {
    readonly kind: "edge";
    readonly type: string;
    readonly from: StoredLabel | undefined;
    readonly to: StoredLabel | undefined;
  };

const UUID: ValueType = { kind: "Uuid" };
const INSTANT: ValueType = { kind: "DateTime" };

/** The columns that say something other than a property. */
const SPECIAL: ReadonlyMap<string, ValueType> = new Map<string, ValueType>([
  ["$id", UUID],
  ["$source", UUID],
  ["$target", UUID],
  ["$labels", { kind: "List", element: { kind: "String" } }],
  ["$validFrom", INSTANT],
  ["$validTo", INSTANT],
  ["$metadata", { kind: "Json" }],
]);

interface Column {
  readonly header: string;
  readonly role: "property" | "special" | "from" | "to" | "ignored";
  readonly name: string;
  readonly type: ValueType | undefined;
  readonly habits: Habits;
}

/** A fraction in JSON is a Float, unless the schema says otherwise. */
function undeclared(value: Value): Value {
  if (value instanceof Decimal) return value.toNumber();
  return isList(value)
    ? value.map(undeclared)
    : isStruct(value)
    ? new Map([...value].map(([key, item]) => [key, undeclared(item)]))
    : value;
}

function copyField(text: string | undefined): string {
  return text === undefined
    ? "\\N"
    : /[\\\t\n\r]/.test(text)
    ? text.replace(/[\\\t\n\r]/g, (char) => JSON.stringify(char).slice(1, -1))
    : text;
}

export class RowMaker {
  /** The properties that the file has columns for, by the header of each. */
  readonly headers = new Map<string, string>();
  /** The headers of the columns that hold an edge's ends. */
  readonly endHeaders = { from: ["$source"], to: ["$target"] };
  /** Every label that a row has. */
  readonly labels = new Set<string>();
  #layout:
    | { names: readonly string[]; key: string; columns: Column[]; shape: Shape; kind: string }
    | undefined;

  constructor(
    readonly path: string,
    readonly schema: StoreSchema,
    readonly target: Target,
    readonly habits: FileHabits,
    readonly options: { isText: boolean; ignoreExtra: boolean },
  ) {}

  fail(line: number, header: string | undefined, why: string, position?: number): never {
    const column = header === undefined
      ? ""
      : `, column ${position === undefined ? "" : `${position + 1} `}"${header}"`;
    throw new InputError(`${this.path}, line ${line}${column}: ${why}`);
  }

  #columns({ names, line }: FileRecord, shape: Shape): Column[] {
    const { target } = this;
    const named = (name: string, among: Properties): Properties[number] | undefined =>
      among.find(([known]) => known === name) ??
        among.find(([known]) => folded(known) === folded(name));
    const ends = target.kind === "vertex" ? [] : (["from", "to"] as const).flatMap((role) => {
      const end = target[role];
      if (names.includes(role === "from" ? "$source" : "$target")) return [];
      if (!end?.key.length) {
        this.fail(
          line,
          undefined,
          `Nothing says which vertices the edges lead ${role}. Give --${role} LABEL, for a label that has a key`,
        );
      }
      this.endHeaders[role] = [];
      return end.key.map((name) => ({ role, name, type: named(name, end.properties)?.[1] }));
    });
    // The keys of JSON objects have no order to count on, so these names say which end is which.
    const order = [...names.keys()].filter((i) => !SPECIAL.has(names[i] ?? ""));
    const byName = [/^(from|source)$/i, /^(to|target)$/i].map((pattern) =>
      names.findIndex((name) => pattern.test(name))
    );
    const endPositions = ends.length === 2 && !this.options.isText && !byName.includes(-1)
      ? byName
      : order.slice(0, ends.length);
    if (endPositions.length < ends.length) {
      this.fail(
        line,
        undefined,
        `An edge file starts with ${ends.length} columns for the keys of its ends`,
      );
    }
    const seen = new Set<string>();
    return names.map((header, i): Column => {
      const base = { header, habits: this.habits.of(header) };
      const end = ends[endPositions.indexOf(i)];
      if (end) return (this.endHeaders[end.role].push(header), { ...base, ...end });
      if (SPECIAL.has(header)) {
        return { ...base, role: "special", name: header, type: SPECIAL.get(header) };
      }
      const [name = header, type] = named(header, shape.declared) ?? [];
      if (type === undefined && (!shape.open || header === "" || header.startsWith("$"))) {
        if (this.options.ignoreExtra) return { ...base, role: "ignored", name, type };
        const help = didYouMean(header, [
          ...shape.declared.map(([name]) => name),
          ...SPECIAL.keys(),
        ], "Declare it in graph.jsonc, or pass --ignore-extra");
        this.fail(line, header, `${shape.owner} has no such property. ${help}`, i);
      }
      if (seen.size === seen.add(name).size) {
        this.fail(line, header, `Another column also holds "${name}"`, i);
      }
      this.headers.set(name, header);
      return { ...base, role: "property", name, type };
    });
  }

  #value(given: Value, { header, type, habits }: Column, line: number, position: number): Value {
    if (type === undefined) return undeclared(given);
    const wanted = withoutNull(type);
    const isBlank = given === null ||
      (this.options.isText && wanted.kind !== "String" && String(given).trim() === "");
    if (isBlank) return type.kind === "List" && this.options.isText ? [] : null;
    const spelled = typeof given === "string"
      ? this.options.isText || wanted.kind !== "Json"
      : typeof given === "bigint" && /Date|String/.test(wanted.kind);
    const value = spelled ? readField(String(given), wanted, habits) : conform(given, wanted);
    return value ??
      this.fail(
        line,
        header,
        `${printJson(given).slice(0, 80)} is not a valid ${showValueType(wanted)}`,
        position,
      );
  }

  #layoutFor(record: FileRecord): { columns: Column[]; shape: Shape; kind: string } {
    const { target, schema } = this;
    const extra = record.values[record.names.indexOf("$labels")] ?? null;
    const key = extra === null ? "" : encodeValue(extra);
    if (this.#layout?.names === record.names && this.#layout.key === key) return this.#layout;
    const listed = this.#value(
      extra,
      {
        header: "$labels",
        role: "special",
        name: "",
        type: SPECIAL.get("$labels"),
        habits: this.habits.of(""),
      },
      record.line,
      record.names.indexOf("$labels"),
    );
    const labels = target.kind === "edge"
      ? [target.type]
      : [...new Set([target.label, ...isList(listed) ? listed.map(String) : []])].sort(
        compareStrings,
      );
    const unknown = target.kind === "vertex" && !schema.open &&
      labels.find((label) => !schema.vertices.some((known) => known.label === label));
    if (unknown) this.fail(record.line, "$labels", `Unknown label "${unknown}"`);
    for (const label of labels) this.labels.add(label);
    const shape = target.kind === "edge"
      ? edgeShape(schema, target.type)
      : vertexShape(schema, labels);
    this.#layout = {
      names: record.names,
      key,
      shape,
      columns: this.#columns(record, shape),
      kind: copyField(printArray(labels)),
    };
    return this.#layout;
  }

  /** Reads a record only for what it shows of the file's habits. Its mistakes are told in their turn. */
  survey(record: FileRecord): void {
    try {
      this.row(record);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  }

  /** One line of `COPY`, in the order of the staging table's columns. */
  row(record: FileRecord): string {
    const { line, values } = record;
    const { columns, shape, kind } = this.#layoutFor(record);
    const parts = { property: [] as string[], from: [] as string[], to: [] as string[] };
    const [special, held] = [new Map<string, Value>(), new Set<string>()];
    columns.forEach((column, i) => {
      const { role, name, header } = column;
      if (role === "ignored") return;
      try {
        const value = this.#value(values[i] ?? null, column, line, i);
        if (value === null && (role === "from" || role === "to")) {
          this.fail(line, header, "The key of an end is empty", i);
        }
        if (value === null) return;
        if (value instanceof Json && role === "special") checkMetadata(value.document);
        if (role === "special") special.set(name, value);
        else parts[role].push(`${quoteJson(name)}:${encodeValue(value)}`);
        if (role === "property") held.add(name);
      } catch (error) {
        if (error instanceof Doubt && this.habits.state === "unsurveyed") throw error;
        if (error instanceof QueryError || error instanceof Doubt || error instanceof RangeError) {
          this.fail(line, header, error.message, i);
        }
        throw error;
      }
    });
    for (const [name, type] of shape.declared) {
      const at = held.has(name) || acceptsNull(type)
        ? undefined
        : columns.findIndex((column) => column.role === "property" && column.name === name);
      if (at === undefined) continue;
      this.fail(
        line,
        columns[at]?.header ?? name,
        `${shape.owner}.${name} is required, and ${
          at < 0 ? "there is no such column" : "the field is empty"
        }`,
        at < 0 ? undefined : at,
      );
    }
    const text = (name: string): string | undefined => {
      const value = special.get(name);
      return value instanceof Temporal.ZonedDateTime
        ? postgresText(value)
        : value instanceof Json
        ? printJson(value.document)
        : value?.toString();
    };
    const object = (members: string[]): string | undefined =>
      members.length === 0 ? undefined : `{${members.join()}}`;
    const fields = [
      object(parts.property) ?? "{}",
      text("$validFrom"),
      text("$validTo"),
      text("$metadata"),
      text("$source"),
      text("$target"),
      object(parts.from),
      object(parts.to),
    ];
    return `${line}\t${text("$id") ?? newId()}\t${special.has("$id")}\t${kind}\t${
      fields.map(copyField).join("\t")
    }\n`;
  }
}
