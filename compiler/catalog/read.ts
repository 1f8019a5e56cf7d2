/** Reads and checks `graph.jsonc`. */

import type { Renames } from "../../runtime/bundle/schema.ts";
import { METRICS, SCALAR_KINDS } from "../../runtime/values/value_type.ts";
import type { Report } from "../diagnostics/diagnostic.ts";
import { type Member, type Node, parseJsonc } from "../diagnostics/jsonc.ts";
import { didYouMean } from "../diagnostics/suggest.ts";
import { isNullable, mapType, nullable, sameType } from "../types/algebra.ts";
import { DATABASE_TEXT, familyOf } from "../types/database_types.ts";
import { DYNAMIC, listOf, type ScalarType, type Type } from "../types/type.ts";
import { parseName } from "./node_reader.ts";
import { DatabaseReader } from "./read_database.ts";
import type {
  EdgeDeclaration,
  FunctionDeclaration,
  Property,
  Schema,
  VertexDeclaration,
} from "./schema.ts";

const DEFAULT_BATCH = 1000;
const RENAME_KEYS = ["renamedFrom", "renamedProperties"];
const REUSE_HELP = "Migrate first. Then remove the rename, and declare the old name anew";
const TYPE_NAMES = SCALAR_KINDS.filter((kind) => kind !== "Null");

export function parseType(text: string): Type | undefined {
  const [, name = "", argument, optional] = /^\s*(\w+)\s*(?:<(.*)>)?\s*(\?)?\s*$/.exec(text) ?? [];
  const kind = TYPE_NAMES.find((kind) => kind === name);
  let type: Type | undefined;
  if (argument === undefined) type = kind && { kind };
  else if (name === "Vector") {
    const [, size, given] = /^\s*([1-9]\d{0,4})\s*(?:,\s*(\w+)\s*)?$/.exec(argument) ?? [];
    const metric = METRICS.find((metric) => metric === given);
    if (size && metric === given) {
      type = { kind: "Vector", dimensions: Number(size), ...metric && { metric } };
    }
  } else if (name === "List") {
    const element = parseType(argument);
    type = element && listOf(element);
  }
  return type && nullable(type, optional !== undefined);
}

/** Gives a declared type, or its items, the column's database type, if they are of that kind. */
function withColumnType(declared: Type, column: ScalarType): Type {
  return declared.kind === column.kind
    ? column
    : mapType(declared, (part) => withColumnType(part, column));
}

class SchemaReader extends DatabaseReader {
  readonly vertices = new Map<string, VertexDeclaration>();
  readonly edges: EdgeDeclaration[] = [];

  collated = false;

  /** One name, or a list. With `among`, each must be one of those properties. */
  names(node: Node | undefined, among?: ReadonlyMap<string, Property>): string[] {
    const nodes = node === undefined ? [] : node.type === "array" ? node.children ?? [] : [node];
    return nodes.flatMap((item) => {
      const name = this.text(item);
      if (name === undefined || among === undefined || among.has(name)) return name ?? [];
      const help = didYouMean(name, among.keys(), 'Add it under "properties"');
      return this.problem(item, "unknown-property", `"${name}" is not a declared property`, help) ??
        [];
    });
  }

  /** Reads one path pattern, or a list of at least one. */
  readPathPatterns(node: Node | undefined): string[] | undefined {
    if (node === undefined) return undefined;
    const help = 'Write it as ["migrations/*.sql"]';
    const items = node.type === "array" ? node.children ?? [] : [node];
    if (items.length === 0) return this.problem(node, "shape", "Expected at least one path", help);
    return items.flatMap((item) =>
      item.type === "string" && /^[^\0]+$/.test(item.value)
        ? String(item.value)
        : this.problem(item, "shape", "Expected a path", help) ?? []
    );
  }

  type(node: Node): Type {
    const text = node.type === "string" ? String(node.value) : "";
    const help = (): string =>
      text.startsWith("Vector")
        ? `Write Vector<N> or Vector<N, metric>, where the metric is one of ${METRICS.join(", ")}`
        : didYouMean(
          text.replace("?", ""),
          TYPE_NAMES,
          `Use ${TYPE_NAMES.join(", ")}, List<T> or Vector<N>, with ? if it may be null`,
        );
    return parseType(text) ??
      this.problem(node, "unknown-type", `Unknown type "${text}"`, help()) ?? DYNAMIC;
  }

  function({ name, key, value }: Member): FunctionDeclaration {
    if (!/^[A-Za-z_]\w*$/.test(name)) {
      this.problem(key, "name", `A query could not call "${name}"`, "Use letters, digits and _");
    }
    const options = this.options(value, ["params", "returns", "batched"]);
    const [params, returns, batched] = [
      options.get("params"),
      options.get("returns"),
      options.get("batched"),
    ];
    if (params && params.type !== "array") {
      this.problem(params, "shape", "Expected a list of types", 'Write it as ["String"]');
    }
    if (returns === undefined) {
      this.problem(value, "missing-key", `${name} has no "returns"`, "Name a type");
    }
    const size: unknown = batched?.value === true
      ? DEFAULT_BATCH
      : batched?.value ?? (batched ? null : false);
    const batch = typeof size === "number" && Number.isSafeInteger(size) && size > 0
      ? size
      : undefined;
    if (batched && size !== false && (batch === undefined || !params?.children?.length)) {
      this.problem(
        batched,
        "shape",
        "Unexpected value",
        "For a function with parameters, use true, or the most rows of one call",
      );
    }
    return {
      params: params?.type === "array" ? params.children?.map((node) => this.type(node)) ?? [] : [],
      returns: returns ? this.type(returns) : DYNAMIC,
      batch,
    };
  }

  properties(options: ReadonlyMap<string, Node>): Map<string, Property> {
    const properties = new Map(
      this.members(options.get("properties")).map(({ name, value }): [string, Property] => {
        const type = this.type(value);
        const text = String(value.value);
        if (options.has("table") && /\bTime\b|List.*(List|Vector)/.test(text)) {
          this.problem(
            value,
            "column-type",
            `A column cannot be read as ${text}`,
            "Declare it as String",
          );
        }
        const collated = this.collated && options.has("table");
        return [name, { type: collated ? withColumnType(type, DATABASE_TEXT) : type }];
      }),
    );
    for (const { name, key, value } of this.members(options.get("sqlTypes"))) {
      const property = this.names(key, properties).length > 0 ? properties.get(name) : undefined;
      const column = this.readColumnType(value);
      // Without "collation": "database", text sorts by code point, whatever its collation.
      if (property && column && (this.collated || familyOf(column) !== "text")) {
        properties.set(name, { type: withColumnType(property.type, column) });
      }
    }
    return properties;
  }

  /** `siblings` are the names of all the labels, or of all the edge types. */
  readRenames(
    options: ReadonlyMap<string, Node>,
    properties: ReadonlyMap<string, Property>,
    siblings: readonly string[],
  ): Renames {
    const [owner, listed] = RENAME_KEYS.map((key) => options.get(key));
    const given = owner ?? listed;
    if (given && options.has("table")) {
      const help = "Rename it in the database, with your own migrations";
      this.problem(given, "rename", "Skerry renames only what is in the store", help);
    }
    const refuseReuse = (node: Node, name: string): undefined =>
      this.problem(node, "rename", `"${name}" is renamed, and is still declared`, REUSE_HELP);
    const renamedFrom = this.text(owner);
    if (owner && renamedFrom && siblings.includes(renamedFrom)) refuseReuse(owner, renamedFrom);
    const targets = new Set<string>();
    const renamedProperties = this.members(listed).flatMap(({ name, key, value }) => {
      if (properties.has(name)) refuseReuse(key, name);
      const [current] = this.text(value) === undefined ? [] : this.names(value, properties);
      if (current === undefined) return [];
      if (targets.has(current)) {
        this.problem(value, "rename", `Two properties are renamed to "${current}"`, "Remove one");
      }
      targets.add(current);
      return [[name, current] as const];
    });
    return { ...renamedFrom && { renamedFrom }, ...listed && { renamedProperties } };
  }

  vertex({ name: label, value }: Member, labels: readonly string[]): void {
    const options = this.options(value, [
      "table",
      "key",
      "properties",
      "sqlTypes",
      "indexes",
      ...RENAME_KEYS,
    ]);
    const table = this.text(options.get("table"));
    const properties = this.properties(options);
    const key = this.names(options.get("key"), properties);
    const optional = key.find((name) =>
      isNullable(properties.get(name)?.type ?? DYNAMIC) && properties.get(name)?.type !== DYNAMIC
    );
    if (optional !== undefined && table === undefined) {
      this.problem(
        options.get("key") ?? value,
        "nullable-key",
        `The key "${optional}" may be null`,
        "Remove the ? from its type",
      );
    }
    const listed = options.get("indexes");
    const indexes = (listed?.type === "array" ? listed.children ?? [] : listed ? [listed] : []).map(
      (index) => this.names(index, properties),
    );
    this.vertices.set(label, {
      label,
      table: table === undefined ? undefined : parseName(table),
      key,
      properties,
      indexes,
      renames: this.readRenames(options, properties, labels),
    });
  }

  edge(type: string, node: Node, types: readonly string[]): void {
    const options = this.options(node, [
      "from",
      "to",
      "table",
      "source",
      "target",
      "references",
      "enforced",
      "properties",
      "sqlTypes",
      ...RENAME_KEYS,
    ]);
    const table = this.text(options.get("table"));
    let references: string[] | undefined;
    const end = (
      side: string,
      columnsKey: string,
    ): { label: string; columns: string[] } | undefined => {
      const at = options.get(side) ?? node;
      const label = options.has(side)
        ? this.text(at)
        : this.problem(at, "missing-key", `${type} has no "${side}"`, "Name a label");
      if (label === undefined) return undefined;
      const vertex = this.vertices.get(label);
      if (vertex === undefined) {
        return this.problem(
          at,
          "unknown-label",
          `Unknown label "${label}"`,
          didYouMean(label, this.vertices.keys(), 'Declare it under "vertices"'),
        );
      }
      if (table === undefined && vertex.table !== undefined) {
        return this.problem(
          at,
          "edge-ends",
          `${type} is kept in the store, but ${label} is a table`,
          'Give the edge a "table" too',
        );
      }
      const columns = this.names(options.get(columnsKey));
      if (side === "to" && options.has("references")) {
        references = this.names(options.get("references"), vertex.properties);
      }
      const key = (side === "to" ? references : undefined) ?? vertex.key;
      // A row without a key can still hold a foreign key.
      const ownRow = side === "from" && parseName(table ?? "").join() === vertex.table?.join();
      if (
        table !== undefined && ((columns.length === 0 && !ownRow) || columns.length !== key.length)
      ) {
        const help = key.length === 0
          ? `Give ${label} a "key"`
          : `Name a column for each of: ${key.join(", ")}`;
        return this.problem(
          options.get(columnsKey) ?? node,
          "edge-ends",
          `"${columnsKey}" of ${type} does not match the key of ${label}`,
          help,
        );
      }
      return { label, columns };
    };
    const [from, to] = [end("from", "source"), end("to", "target")];
    const properties = this.properties(options);
    if (from === undefined || to === undefined) return;
    const sibling = this.edges.find((edge) => edge.type === type && edge.table === undefined)
      ?.properties;
    const differs = (a: Map<string, Property>, b: ReadonlyMap<string, Property>): boolean =>
      a.size !== b.size ||
      [...a].some(([name, { type }]) => !sameType(type, b.get(name)?.type ?? DYNAMIC));
    if (table === undefined && sibling !== undefined && differs(properties, sibling)) {
      this.problem(
        node,
        "edge-properties",
        `The entries of ${type} declare different properties`,
        "Give them all the same",
      );
    }
    const mapped = table === undefined ? undefined : {
      name: parseName(table),
      source: from.columns,
      target: to.columns,
      references,
      enforced: this.choice(options.get("enforced"), [true, false]) ?? true,
    };
    const renames = this.readRenames(options, properties, types);
    this.edges.push({ type, from: from.label, to: to.label, table: mapped, properties, renames });
  }
}

export function readSchema(text: string, report: Report): Schema {
  const reader = new SchemaReader(report);
  const options = reader.options(parseJsonc(text, true, report), [
    "$schema",
    "open",
    "integers",
    "times",
    "vertices",
    "edges",
    "functions",
    "collation",
    "types",
    "databaseFunctions",
    "ddl",
  ]);
  reader.collated = reader.choice(options.get("collation"), ["database"]) !== undefined;
  reader.readTypes(options.get("types"));
  const listNames = (members: readonly Member[]): string[] => members.map(({ name }) => name);
  const labels = reader.members(options.get("vertices"));
  const labelNames = listNames(labels);
  for (const member of labels) reader.vertex(member, labelNames);
  const types = reader.members(options.get("edges"));
  const typeNames = listNames(types);
  for (const { name, value } of types) {
    for (const entry of value.type === "array" ? value.children ?? [] : [value]) {
      reader.edge(name, entry, typeNames);
    }
  }
  const { vertices, edges } = reader;
  return {
    open: reader.choice(options.get("open"), [true, false]) ?? vertices.size === 0,
    integers: reader.choice(options.get("integers"), ["number", "bigint"] as const),
    times: reader.choice(options.get("times"), ["temporal", "date", "string"] as const),
    vertices,
    edges,
    collated: reader.collated,
    databaseFunctions: reader.readFunctions(options.get("databaseFunctions")),
    types: reader.types,
    ddl: reader.readPathPatterns(options.get("ddl")),
    functions: new Map(
      reader.members(options.get("functions")).map((
        member,
      ) => [member.name, reader.function(member)]),
    ),
  };
}
