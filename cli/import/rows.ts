/** Turns a file's records into rows of the staging table, checked against the schema. */

import type { Schema } from "../../compiler/catalog/schema.ts";
import type { StoreSchema } from "../../runtime/bundle/schema.ts";
import { QueryError } from "../../runtime/errors.ts";
import {
  checkEnds,
  edgeShape,
  type Shape,
  vertexShape,
} from "../../runtime/storage/store/declarations.ts";
import { newId } from "../../runtime/storage/store/ids.ts";
import { compareStrings } from "../../runtime/values/compare.ts";
import { conform } from "../../runtime/values/conform.ts";
import { Decimal } from "../../runtime/values/decimal.ts";
import { printJson, quoteJson } from "../../runtime/values/json.ts";
import { encodeValue } from "../../runtime/values/stored.ts";
import { postgresText } from "../../runtime/values/temporal.ts";
import { isList, isStruct, Json, type Value } from "../../runtime/values/value.ts";
import { acceptsNull, showValueType, withoutNull } from "../../runtime/values/value_type.ts";
import { printArray } from "../../runtime/values/wire.ts";
import { InputError } from "../command.ts";
import type { FileRecord } from "../files/records.ts";
import {
  type Column,
  type ColumnContext,
  LABELS,
  planColumns,
  planEnds,
  readAnnotations,
} from "./columns.ts";
import { Doubt, type FileHabits, type Habits } from "./habits.ts";
import { checkMetadata } from "./metadata.ts";
import { readField } from "./spellings.ts";
import { findLabel, findNameProblem, type Target } from "./target.ts";

type BoundColumn = Column & { readonly habits: Habits };

/** How to read the records that have the same columns, and the same labels or type. */
interface RowPlan {
  readonly columns: readonly BoundColumn[];
  readonly shape: Shape;
  /** The labels, or the type, as a field of `COPY`. */
  readonly kind: string;
}

/** The plans are forgotten beyond this number, so that memory stays constant. */
const MAX_PLANS = 1000;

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
  /** Every label or edge type that a row has. */
  readonly labels = new Set<string>();
  /** Says which columns were taken for the ends of an edge, where their position decided. */
  readonly notes = new Set<string>();
  /** The shape of a row that names no labels and no type of its own. */
  readonly defaultShape: Shape;
  /** The columns of the latest record, and the positions of those that hold labels or a type. */
  #names: readonly string[] = [];
  #labelPositions: readonly number[] = [];
  #namesKey = "";
  /** The plans by columns and by labels or type, since the objects of a JSON file differ in their keys. */
  readonly #plans = new Map<string, RowPlan>();
  /** Whether the first `:LABEL` field had the label of `--vertex`. */
  #listsTargetLabel: boolean | undefined;

  constructor(
    readonly path: string,
    readonly schema: StoreSchema,
    readonly target: Target,
    readonly habits: FileHabits,
    readonly options: { isText: boolean; ignoreExtra: boolean; fullSchema: Schema },
  ) {
    this.defaultShape = target.kind === "edge"
      ? edgeShape(schema, target.type ?? "")
      : vertexShape(schema, [target.label ?? ""]);
  }

  fail(line: number, header: string | undefined, why: string, position?: number): never {
    const column = header === undefined
      ? ""
      : `, column ${position === undefined ? "" : `${position + 1} `}"${header}"`;
    throw new InputError(`${this.path}, line ${line}${column}: ${why}`);
  }

  #makeContext(
    { line, names }: FileRecord,
    shape: Shape,
    labels: readonly string[],
  ): ColumnContext {
    const { target, schema } = this;
    const own = target.kind === "vertex" ? labels.map((name) => findLabel(schema, name)) : [];
    const declared = own.filter((label) => schema.vertices.includes(label));
    return {
      ...this.options,
      target,
      shape,
      keyedLabel: declared.find(({ key }) => key.length > 0) ?? declared[0] ?? own[0],
      note: (text) => {
        if (this.notes.size < MAX_PLANS) this.notes.add(text);
      },
      fail: (why, position) => this.fail(line, names[position ?? -1], why, position),
    };
  }

  /** Finds the columns that hold the ends of an edge. */
  planEnds(record: FileRecord): ReturnType<typeof planEnds> {
    return planEnds(record, this.#makeContext(record, this.defaultShape, []));
  }

  #value(given: Value, { position, header, type, habits }: BoundColumn, line: number): Value {
    if (type === undefined) return undeclared(given);
    const wanted = withoutNull(type);
    const isBlank = given === null ||
      (this.options.isText && wanted.kind !== "String" && String(given).trim() === "");
    if (isBlank) return type.kind === "List" && this.options.isText ? [] : null;
    const spelled = typeof given === "string"
      ? this.options.isText || wanted.kind !== "Json"
      : typeof given === "bigint"
      ? /Date|String/.test(wanted.kind)
      : given instanceof Decimal && /Date/.test(wanted.kind);
    const value = spelled ? readField(String(given), wanted, habits) : conform(given, wanted);
    return value ??
      this.fail(
        line,
        header,
        `${printJson(given).slice(0, 80)} is not a valid ${showValueType(wanted)}`,
        position,
      );
  }

  /** Reads the labels, or the type, that one field names. */
  #readNames({ line, names, values }: FileRecord, position: number): string[] {
    const header = names[position] ?? "";
    const habits = this.habits.of(header);
    const column = {
      position,
      header,
      role: "special",
      name: header,
      type: LABELS,
      habits,
    } as const;
    const value = this.#value(values[position] ?? null, column, line);
    // Some tools write labels as in a query: `:Person:Actor`.
    const listed = (isList(value) ? value.map(String) : [])
      .flatMap((name) => header !== "$labels" && name.startsWith(":") ? name.split(":") : name)
      .filter((name) => name !== "");
    for (const name of listed) {
      const problem = findNameProblem(this.options.fullSchema, this.target.kind, name);
      if (problem) this.fail(line, header, problem);
    }
    return listed;
  }

  #readLabels(record: FileRecord, label: string | undefined): string[] {
    const labels = new Set(label === undefined ? [] : [label]);
    for (const position of this.#labelPositions) {
      const header = record.names[position];
      const listed = this.#readNames(record, position);
      for (const name of listed) labels.add(name);
      if (label === undefined || listed.length === 0 || header === "$labels") continue;
      if (position !== this.#labelPositions[0]) continue;
      // In a file of people and films, `--vertex Person` would make a Person of each film.
      this.#listsTargetLabel ??= listed.includes(label);
      if (this.#listsTargetLabel !== listed.includes(label)) {
        const why = `Only some rows have the label ${label}, which --vertex would give to all`;
        this.fail(record.line, header, `${why}. Leave --vertex out to keep each row's own labels`);
      }
    }
    if (labels.size === 0) {
      this.fail(record.line, undefined, "The row has no label. Fill it in, or pass --vertex LABEL");
    }
    return [...labels].sort(compareStrings);
  }

  #readType(record: FileRecord, target: Target & { kind: "edge" }): string {
    const listed = this.#labelPositions.flatMap((position) => this.#readNames(record, position));
    const [type = target.type, second] = listed;
    const header = record.names[this.#labelPositions[0] ?? -1];
    if (type === undefined || second !== undefined) {
      this.fail(record.line, header, "An edge needs exactly one type");
    }
    try {
      if (target.from && target.to) {
        checkEnds(this.schema, type, [target.from.label], [target.to.label]);
      }
    } catch (error) {
      if (!(error instanceof QueryError)) throw error;
      this.fail(record.line, header, `${error.message}. Put these edges in a file of their own`);
    }
    return type;
  }

  #makePlan(record: FileRecord): RowPlan {
    const { target, schema } = this;
    const labels = target.kind === "edge"
      ? [this.#readType(record, target)]
      : this.#readLabels(record, target.label);
    for (const label of labels) this.labels.add(label);
    const shape = target.kind === "edge"
      ? edgeShape(schema, labels[0] ?? "")
      : vertexShape(schema, labels);
    const columns = planColumns(record, this.#makeContext(record, shape, labels));
    for (const { role, name, header } of columns) {
      if (role === "property") this.headers.set(name, header);
    }
    for (const role of ["from", "to"] as const) {
      const headers = columns.filter((column) => column.role === role).map(({ header }) => header);
      if (headers.length > 0) this.endHeaders[role] = headers;
    }
    return {
      shape,
      columns: columns.map((column) => ({ ...column, habits: this.habits.of(column.header) })),
      kind: copyField(printArray(labels)),
    };
  }

  #findPlan(record: FileRecord): RowPlan {
    const { names, values } = record;
    if (names !== this.#names) {
      const annotations = this.options.isText
        ? readAnnotations(names, this.defaultShape.declared)
        : [];
      const isEdge = this.target.kind === "edge";
      this.#names = names;
      this.#labelPositions = [...names.keys()].filter((i) =>
        annotations[i]?.role === "labels" ||
        (isEdge ? annotations[i]?.role === "type" : names[i] === "$labels")
      );
      this.#namesKey = JSON.stringify(names);
    }
    const key = this.#namesKey +
      this.#labelPositions.map((i) => encodeValue(values[i] ?? "")).join();
    let plan = this.#plans.get(key);
    if (plan === undefined) {
      if (this.#plans.size >= MAX_PLANS) this.#plans.clear();
      plan = this.#makePlan(record);
      this.#plans.set(key, plan);
    }
    return plan;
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
    const { columns, shape, kind } = this.#findPlan(record);
    const parts = { property: [] as string[], from: [] as string[], to: [] as string[] };
    const [special, held] = [new Map<string, Value>(), new Set<string>()];
    columns.forEach((column) => {
      const { position, role, name, header } = column;
      try {
        const value = this.#value(values[position] ?? null, column, line);
        if (value === null && (role === "from" || role === "to")) {
          this.fail(line, header, "The key of an end is empty", position);
        }
        if (value === null) return;
        if (value instanceof Json && role === "special") checkMetadata(value.document);
        if (role === "special") special.set(name, value);
        else parts[role].push(`${quoteJson(name)}:${encodeValue(value)}`);
        if (role === "property") held.add(name);
      } catch (error) {
        if (error instanceof Doubt && this.habits.state === "unsurveyed") throw error;
        if (error instanceof QueryError || error instanceof Doubt || error instanceof RangeError) {
          this.fail(line, header, error.message, position);
        }
        throw error;
      }
    });
    for (const [name, type] of shape.declared) {
      if (held.has(name) || acceptsNull(type)) continue;
      const column = columns.find((column) => column.role === "property" && column.name === name);
      const why = column ? "the field is empty" : "there is no such column";
      this.fail(
        line,
        column?.header ?? name,
        `${shape.owner}.${name} is required, and ${why}`,
        column?.position,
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
