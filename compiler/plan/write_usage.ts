/** Finds what the clauses of a query that are applied in memory may do to each table, and to the store. */

import { present } from "../../runtime/errors.ts";
import {
  findHolder,
  listClearedColumns,
  type Mapping,
  originOfRows,
} from "../../runtime/storage/tables/foreign_keys.ts";
import type { AssignedColumns, TableUsage } from "../../runtime/storage/tables/row_usage.ts";
import { isTable } from "../catalog/catalog.ts";
import { hasStore, mappedEdgeType } from "../catalog/tables.ts";
import { membersOf, nonNull } from "../types/algebra.ts";
import type { Type } from "../types/type.ts";
import { asAlias } from "./column_usage.ts";
import type { PlanContext } from "./context.ts";
import { listDeclarations, mayBeStored } from "./elements.ts";
import { visitNodes } from "./expressions.ts";
import type { Hir, Plan, PlanNode, Variable } from "./hir.ts";

export interface WriteUsage extends TableUsage {
  readonly writesStore: boolean;
}

/** The properties that a map assigns, as far as its expression or its type tells. */
export interface MapShape {
  /** Each with its value, if the map is written out, and whether every map of the type has it. */
  readonly fields: ReadonlyMap<string, { readonly value?: Hir; readonly isCertain: boolean }>;
  /** Whether it may have other keys too. */
  readonly isOpen: boolean;
}

export function findMapShape(map: Hir): MapShape {
  if (map.kind === "intrinsic" && map.name === "struct") {
    const fields = map.args.flatMap((name, i) =>
      i % 2 === 0 && name.kind === "literal"
        ? [[String(name.value), { value: present(map.args[i + 1]), isCertain: true }] as const]
        : []
    );
    return { fields: new Map(fields), isOpen: false };
  }
  const members = membersOf(map.type);
  const structs = members.filter((member) => member.kind === "Struct");
  if (structs.length < members.length) return { fields: new Map(), isOpen: true };
  const fields = structs.flatMap((struct) => [...struct.fields.keys()]).map((name) =>
    [name, { isCertain: structs.every((struct) => struct.fields.has(name)) }] as const
  );
  return { fields: new Map(fields), isOpen: false };
}

export function isDefaultMarker(value: Hir | undefined): boolean {
  return value?.kind === "intrinsic" && value.name === "tag";
}

interface Columns extends AssignedColumns {
  readonly named: Set<string>;
  readonly defaults: Set<string>;
  isOpen: boolean;
  isCertain: boolean;
}

interface Usage {
  insert?: Columns;
  update?: Columns;
  delete?: { isCertain: boolean };
}

class UsageCollector implements WriteUsage {
  readonly rows = new Map<string, Usage>();
  readonly detached = new Set<string>();
  readonly created = new Set<string>();
  writesStore = false;
  /** The variables that hold a new row, to which a `SET` may add before it is inserted. */
  readonly #newRows = new Set<Variable>();
  /** All that is assigned to each origin. Any of it may end up in the `INSERT` of a new row. */
  readonly #assigned: [origin: string, shape: MapShape][] = [];

  constructor(readonly cx: PlanContext) {}

  finish(): WriteUsage {
    for (const [origin, { fields, isOpen }] of this.#assigned) {
      const insert = this.rows.get(origin)?.insert;
      if (insert) insert.isOpen ||= isOpen || fields.keys().some((name) => !insert.named.has(name));
    }
    return this;
  }

  add(node: PlanNode): void {
    const { cx } = this;
    if (node.kind === "map") {
      const source = asAlias(node.value);
      if (source && this.#newRows.has(source)) this.#newRows.add(node.bind);
    } else if (node.kind === "createVertex" || node.kind === "createEdge") {
      this.#addCreation(node);
    } else if (node.kind === "update") {
      for (const change of node.changes) {
        const isNew = this.#newRows.has(asAlias(change.target) ?? { name: "" });
        const shape = change.kind === "properties" ? findMapShape(change.value) : undefined;
        const isOpen = change.kind === "properties" && change.replace;
        this.#forEachTable(change.target.type, (mapped, isCertain) => {
          if (!shape) return;
          const whole = { ...shape, isOpen: isOpen || shape.isOpen };
          this.#assign("update", this.#findRows(mapped), whole, isCertain && !isNew);
        });
      }
    } else if (node.kind === "delete") {
      for (const target of node.targets) this.#addDeletion(cx.typeOf(target), node.detach);
    }
  }

  #addCreation(node: PlanNode & { kind: "createVertex" | "createEdge" }): void {
    const { schema } = this.cx;
    const shape = findMapShape(node.properties);
    this.#newRows.add(node.bind);
    const type = this.cx.typeOf(node.bind);
    if (node.kind === "createVertex") {
      const label = node.labels.find((each) => isTable(schema, each));
      this.writesStore ||= label === undefined;
      if (label) this.#assign("insert", label, shape, true);
      return;
    }
    this.#forEachTable(type, (edge, isCertain) => {
      if (!("ends" in edge)) return;
      this.created.add(edge.origin);
      const holder = edge.ends.findIndex(({ holdsEdge }) => holdsEdge);
      const columns = edge.ends.flatMap((end, i) => i === holder ? [] : end.columns);
      const whole = { ...shape, fields: new Map([...shape.fields, ...namedShape(columns).fields]) };
      if (holder < 0) return this.#assign("insert", edge.origin, whole, isCertain);
      const isNew = this.#newRows.has(holder === 0 ? node.source : node.target);
      this.#assign("update", this.#findRows(edge), whole, isCertain && !isNew);
    });
  }

  #addDeletion(type: Type, detach: boolean): void {
    const { schema } = this.cx;
    for (const declaration of detach ? listDeclarations(schema, type, true) : []) {
      if ("label" in declaration) this.detached.add(declaration.label);
    }
    // A vertex of the store may have more labels than its type says.
    for (
      const { label, table } of detach && mayHoldStored(this.cx, type)
        ? schema.vertices.values()
        : []
    ) {
      if (!table) this.detached.add(label);
    }
    this.#forEachTable(type, (mapped, isCertain) => {
      const origin = this.#findRows(mapped);
      if (!("ends" in mapped) || origin === mapped.origin) {
        this.#usageOf(origin).delete = { isCertain };
        return;
      }
      const [source, target] = mapped.ends;
      const cleared = listClearedColumns(
        this.cx.tables,
        origin,
        source.holdsEdge ? target : source,
      );
      this.#assign("update", origin, namedShape(cleared), isCertain);
    });
  }

  /** Visits the mappings that an element of the type may belong to. */
  #forEachTable(type: Type, visit: (mapped: Mapping, isCertain: boolean) => void): void {
    const { schema, tables } = this.cx;
    const declarations = listDeclarations(schema, type, true);
    this.writesStore ||= mayHoldStored(this.cx, type);
    for (const declaration of declarations.filter(({ table }) => table)) {
      const mapped = "label" in declaration
        ? tables.vertices.find(({ label }) => label === declaration.label)
        : mappedEdgeType(schema, declaration);
      visit(present(mapped), declarations.length === 1);
    }
  }

  /** The edges of a foreign key are written through the rows that hold them. */
  #findRows(mapped: Mapping): string {
    return originOfRows("ends" in mapped && findHolder(this.cx.tables, mapped) || mapped);
  }

  #usageOf(origin: string): Usage {
    const usage = this.rows.get(origin) ?? {};
    this.rows.set(origin, usage);
    return usage;
  }

  #assign(kind: "insert" | "update", origin: string, shape: MapShape, isCertain: boolean): void {
    const columns = this.#usageOf(origin)[kind] ??= {
      named: new Set(),
      defaults: new Set(),
      isOpen: false,
      isCertain: false,
    };
    for (const [name, { value }] of shape.fields) {
      (isDefaultMarker(value) ? columns.defaults : columns.named).add(name);
    }
    columns.isOpen ||= shape.isOpen;
    columns.isCertain ||= isCertain;
    this.#assigned.push([origin, shape]);
  }
}

function namedShape(names: readonly string[]): MapShape {
  return { fields: new Map(names.map((name) => [name, { isCertain: true }])), isOpen: false };
}

function mayHoldStored({ schema }: PlanContext, type: Type): boolean {
  const isElement = membersOf(nonNull(type)).every(({ kind }) =>
    kind === "Vertex" || kind === "Edge"
  );
  return isElement ? mayBeStored(schema, type) : hasStore(schema);
}

export function findWriteUsage(plan: Plan, cx: PlanContext): WriteUsage {
  const collector = new UsageCollector(cx);
  visitNodes([{ kind: "filter", test: plan.body }], (node) => collector.add(node));
  return collector.finish();
}
