/** Turns writes to vertices and edges into changes of the rows that they stand for. */

import type { MappedEdgeType, MappedEnd, MappedLabel, TableSchema } from "../../bundle/schema.ts";
import type { RowStatements } from "../../bundle/writes.ts";
import { fail, present } from "../../errors.ts";
import { identityOf } from "../../values/compare.ts";
import {
  EdgeValue,
  type Element,
  type Struct,
  type Value,
  VertexValue,
} from "../../values/value.ts";
import { typedProperties } from "../store/declarations.ts";
import { listClearedColumns, listDetachments, type Mapping, originOfRows } from "./foreign_keys.ts";
import { isColumnDefault } from "./layout.ts";
import {
  areAlikeInserts,
  countChangesBeforeInserts,
  groupByShape,
  isReference,
  orderInserts,
  type Reference,
  resolveValue,
  type RowChange,
  type Sweep,
} from "./row_changes.ts";
import type { RowWriter } from "./row_writer.ts";

const PROCESS = crypto.randomUUID();
let created = 0;

/** Stands for a new row's id until the database has given it its key. */
function provisionalId(origin: string): string {
  return `${origin}:${PROCESS}${++created}`;
}

/** A column of a new edge's foreign key that had a value already, which the target must have too. */
interface SharedColumn {
  readonly edgeType: string;
  readonly name: string;
  readonly value: Value | Reference;
  readonly end: MappedEnd;
  readonly target: VertexValue;
}

export class TableChanges {
  /** One object for each element, so that every row of the query sees a change. */
  readonly #seen = new Map<string, Element>();
  /** By the id of the element that is the row. */
  #changes = new Map<string, RowChange>();
  #sweeps = new Map<MappedEnd, Sweep>();
  /** New edges, whose ends may have had no id of their own yet. */
  #links: [EdgeValue, VertexValue, VertexValue][] = [];
  #sharedColumns: SharedColumn[] = [];

  constructor(
    readonly schema: TableSchema,
    readonly writer: RowWriter,
    readonly statements: readonly RowStatements[],
  ) {}

  labelNamed(name: string | undefined): MappedLabel | undefined {
    return this.schema.vertices.find(({ label }) => label === name);
  }

  edgeType(type: string, source: VertexValue, target: VertexValue): MappedEdgeType | undefined {
    const declared = this.schema.edges.filter((edge) => edge.type === type);
    const found = declared.find(({ ends: [from, to] }) =>
      source.labels.includes(from.label) && target.labels.includes(to.label)
    );
    if (found || declared.length === 0 || (source.version && target.version)) return found;
    const allowed = declared.map(({ ends: [from, to] }) => `from ${from.label} to ${to.label}`)
      .join(" or ");
    return fail(
      "write/schema",
      `${type} leads ${allowed}, not from (:${source.labels.join(":")}) to (:${
        target.labels.join(":")
      })`,
    );
  }

  adopt<E extends Element>(element: E): E {
    const key = `${element instanceof EdgeValue} ${element.id}`;
    const known = this.#seen.get(key);
    if (known && !known.deleted) return known as E;
    this.#seen.set(key, element);
    return element;
  }

  createVertex(mapped: MappedLabel, labels: readonly string[], given: Struct): VertexValue {
    if (labels.length > 1) {
      fail("write/schema", `A row of ${mapped.table.join(".")} has just the label ${mapped.label}`);
    }
    const vertex = new VertexValue(provisionalId(mapped.label), labels, new Map());
    this.#assign(this.#pend(vertex.id, this.#kindOf(mapped), vertex, true), vertex, given);
    return vertex;
  }

  createEdge(
    mapped: MappedEdgeType,
    source: VertexValue,
    target: VertexValue,
    given: Struct,
  ): EdgeValue {
    const edge = new EdgeValue(
      provisionalId(mapped.origin),
      mapped.type,
      source.id,
      target.id,
      new Map(),
    );
    const vertices = [source, target];
    const holder = vertices[mapped.ends.findIndex(({ holdsEdge }) => holdsEdge)];
    const row = holder
      ? this.#rowOf(holder)
      : this.#pend(edge.id, this.#kindOf(mapped), edge, true);
    mapped.ends.forEach((end, i) => {
      if (vertices[i] === holder && end.holdsEdge && (i === 0 || !mapped.ends[0].holdsEdge)) return;
      const of = present(vertices[i]);
      const readColumn = (name: string) =>
        (row.assigned.has(name) ? row.assigned.get(name) : holder?.properties.get(name)) ?? null;
      if (end.columns.every((name) => readColumn(name) !== null)) {
        fail(
          "write/constraint",
          `${holder?.id} has a ${mapped.type} edge already, and its row can hold only one. Delete that one first`,
        );
      }
      const own = holder ? listClearedColumns(this.schema, row.kind.origin, end) : end.columns;
      end.columns.forEach((name, part) => {
        const value = readColumn(name);
        if (own.includes(name) || value === null || isColumnDefault(value)) {
          this.#assignForeignKey(row, name, { of, name: present(end.references[part]) });
        } else this.#sharedColumns.push({ edgeType: mapped.type, name, value, end, target: of });
      });
    });
    this.#links.push([edge, source, target]);
    this.#assign(row, edge, given, mapped);
    return edge;
  }

  setProperties(element: Element, given: Struct, replace: boolean): void {
    const row = this.#rowOf(element);
    const cleared = replace
      ? [...element.properties.keys()].map((name): [string, Value] => [name, null])
      : [];
    this.#assign(
      row,
      element,
      new Map([...cleared, ...given]),
      element instanceof EdgeValue ? this.#mappingOf(element) : undefined,
    );
  }

  delete(element: Element): void {
    if (element.deleted) return;
    const row = this.#rowOf(element);
    const ends = element instanceof EdgeValue ? this.#mappingOf(element).ends : undefined;
    const held = ends?.[0].holdsEdge ? ends[1] : ends?.[1].holdsEdge ? ends[0] : undefined;
    if (held) {
      for (const name of listClearedColumns(this.schema, row.kind.origin, held)) {
        this.#assignForeignKey(row, name, null);
      }
    } else row.deleted = true;
    element.deleted = true;
  }

  /** Removes the edges that other rows hold to a vertex, which may be one of the store. */
  detach({ labels, properties }: VertexValue): void {
    for (const detachment of labels.flatMap((label) => listDetachments(this.schema, label))) {
      const { end, rows } = detachment;
      const sweep = this.#sweeps.get(end) ?? { ...detachment, kind: this.#kindOf(rows), keys: [] };
      sweep.keys.push(end.references.map((name) => properties.get(name) ?? null));
      this.#sweeps.set(end, sweep);
    }
  }

  /** Whether a new row has no value yet for a column that the database would fill in. */
  awaitsDefault(origin: string, column: string): boolean {
    const table = this.statements.find((kind) => kind.origin === origin)?.table;
    const traits = table && this.writer.catalog.traitsOf(table);
    if (traits?.isTable && !traits.columnsWithDefaults.includes(column)) return false;
    return this.#changes.values().some(({ kind, id, assigned }) =>
      id === undefined && kind.origin === origin && !assigned.has(column)
    );
  }

  /**
   * Rows that are only edges go first and come last, and a row is deleted before the one that it
   * refers to. With `last`, nothing will read the rows again.
   */
  async flush(last: boolean): Promise<void> {
    if (this.#changes.size + this.#sweeps.size === 0) return;
    const changes = [...this.#changes.values()];
    const sweeps = [...this.#sweeps.values()];
    const links = this.#links;
    this.#changes = new Map();
    this.#sweeps = new Map();
    this.#links = [];
    const isRead = !last || this.#sharedColumns.length > 0;
    if (!isRead && sweeps.length === 0 && areAlikeInserts(changes)) {
      return await this.writer.append(changes, true);
    }
    const count = sweeps.length > 0 ? 0 : countChangesBeforeInserts(changes, this.#isForeignKey);
    if (count > 0) await this.#send(changes.slice(0, count), [], [], isRead);
    await this.#send(changes.slice(count), sweeps, this.#sharedColumns.splice(0), isRead);
    for (const [edge, source, target] of links) {
      [edge.source, edge.target] = [source.id, target.id];
      const { origin, ends } = this.#mappingOf(edge);
      if (ends.some(({ holdsEdge }) => holdsEdge)) {
        edge.id = `${origin}:${ends[0].holdsEdge ? source.id : target.id}`;
      }
    }
  }

  readonly #isForeignKey = ({ table }: RowStatements, column: string): boolean =>
    this.schema.edges.some((edge) =>
      edge.table.join() === table.join() &&
      edge.ends.some(({ holdsEdge, columns }) => !holdsEdge && columns.includes(column))
    );

  async #send(
    changes: readonly RowChange[],
    sweeps: readonly Sweep[],
    sharedColumns: readonly SharedColumn[],
    isRead: boolean,
  ): Promise<void> {
    const gone = changes.filter(({ deleted, id }) => deleted && id !== undefined);
    await this.writer.delete(gone.filter(({ kind }) => !this.labelNamed(kind.origin)));
    await this.#store(changes.filter(({ deleted }) => !deleted), isRead);
    for (const column of sharedColumns) await this.#checkSharedColumn(column);
    await this.#deleteVertices(gone, sweeps);
  }

  async #store(changes: readonly RowChange[], isRead: boolean): Promise<void> {
    const values = changes.flatMap(({ assigned }) => [...assigned.values()]);
    const referenced = new Set(values.filter(isReference).map(({ of }) => of));
    for (const group of orderInserts(changes.filter(({ id }) => id === undefined))) {
      const isNeeded = isRead || group.some(({ element }) => element && referenced.has(element));
      await (isNeeded ? this.writer.insert(group) : this.writer.append(group, false));
    }
    const updates = changes.filter(({ id, assigned }) => id !== undefined && assigned.size > 0);
    for (const group of groupByShape(updates)) await this.writer.update(group, isRead);
    for (const { element } of changes) {
      if (element) this.#seen.set(`${element instanceof EdgeValue} ${element.id}`, element);
    }
  }

  async #deleteVertices(gone: readonly RowChange[], sweeps: readonly Sweep[]): Promise<void> {
    for (const sweep of sweeps.filter(({ cleared }) => !cleared)) await this.#sweep(sweep);
    for (const label of this.#dependentsFirst()) {
      const doomed = gone.filter(({ kind }) => kind.origin === label);
      const clearing = sweeps.filter(({ cleared, kind }) => cleared && kind.origin === label);
      if (doomed.length > 0 && clearing.length > 0 && this.#refersTo(label).includes(label)) {
        for (const sweep of clearing.splice(0)) await this.#sweep(sweep);
        // That may have changed the very rows that are about to be deleted.
        for (const change of doomed) change.read = change.element?.properties;
      }
      await this.writer.delete(doomed);
      for (const sweep of clearing) await this.#sweep(sweep);
    }
  }

  /** The vertex that holds the foreign key shows its new value at once, as it does after a `SET`. */
  #assignForeignKey(row: RowChange, name: string, given: Value | Reference): void {
    row.assigned.set(name, given);
    const { element, kind } = row;
    if (!(element instanceof VertexValue) || !kind.columns.some((each) => each.name === name)) {
      return;
    }
    const value = resolveValue(given);
    const properties = new Map(element.properties);
    if (value === null) properties.delete(name);
    else properties.set(name, value);
    element.properties = properties;
  }

  #sweep(sweep: Sweep): Promise<void> {
    return this.writer.sweep(sweep, (id) => this.#seen.get(`false ${id}`));
  }

  /** Runs after the inserts, since the database may generate either of the two values. */
  async #checkSharedColumn({ edgeType, name, value, end, target }: SharedColumn): Promise<void> {
    const reference = present(end.references[end.columns.indexOf(name)]);
    const readTarget = (property: string): Value => target.properties.get(property) ?? null;
    const held = resolveValue(value);
    if (identityOf(held) === identityOf(readTarget(reference))) return;
    // Values that are spelled differently may still be equal, as those of a `citext` are.
    const mapped = this.labelNamed(end.label);
    const key = end.references.map((property) => [property, readTarget(property)] as const);
    if (mapped && await this.writer.hasRow(this.#kindOf(mapped), [...key, [reference, held]])) {
      return;
    }
    fail(
      "write/constraint",
      `A ${edgeType} edge cannot lead to ${target.id} from a row with another ${name}. Set ${name} first`,
    );
  }

  #refersTo(label: string): string[] {
    return this.schema.edges.flatMap(({ ends: [from, to] }) =>
      from.holdsEdge && from.label === label
        ? to.label
        : to.holdsEdge && to.label === label
        ? from.label
        : []
    );
  }

  #dependentsFirst(): string[] {
    const [entered, order] = [new Set<string>(), [] as string[]];
    const visit = (label: string): void => {
      if (entered.size === entered.add(label).size) return;
      this.#refersTo(label).forEach(visit);
      order.unshift(label);
    };
    for (const { label } of this.schema.vertices) visit(label);
    return order;
  }

  #kindOf(mapped: Mapping): RowStatements {
    return present(this.statements.find(({ origin }) => origin === originOfRows(mapped)));
  }

  #mappingOf({ id, type }: EdgeValue): MappedEdgeType {
    return present(
      this.schema.edges.find((edge) => edge.type === type && id.startsWith(`${edge.origin}:`)),
    );
  }

  #pend(id: string, kind: RowStatements, element: Element | undefined, isNew = false): RowChange {
    const change = this.#changes.get(id) ??
      {
        kind,
        id: isNew ? undefined : id,
        assigned: new Map(),
        read: isNew ? undefined : element?.properties,
        element,
        deleted: false,
      };
    this.#changes.set(id, change);
    return change;
  }

  #rowOf(element: Element): RowChange {
    if (!(element instanceof EdgeValue)) {
      return this.#pend(
        element.id,
        this.#kindOf(
          present(this.labelNamed(element instanceof VertexValue ? element.labels[0] : undefined)),
        ),
        element,
      );
    }
    const mapped = this.#mappingOf(element);
    const side = mapped.ends.findIndex(({ holdsEdge }) => holdsEdge);
    if (side < 0) return this.#pend(element.id, this.#kindOf(mapped), element);
    const id = side === 0 ? element.source : element.target;
    return this.#pend(
      id,
      this.#kindOf(present(this.labelNamed(mapped.ends[side]?.label))),
      this.#seen.get(`false ${id}`),
    );
  }

  /** A null that is written out is stored; a column that is left out of a new row takes its default. */
  #assign(row: RowChange, element: Element, given: Struct, edge?: MappedEdgeType): void {
    const declared = present(edge ?? this.labelNamed(row.kind.origin)).columns.map((
      { name, type },
    ) => [name, type] as const);
    const values = new Map(given.entries().filter(([, value]) => !isColumnDefault(value)));
    const typed = typedProperties(
      { owner: edge?.type ?? row.kind.origin, declared, open: false },
      values,
    );
    for (const [name] of declared) {
      if (given.has(name)) {
        row.assigned.set(name, (values.has(name) ? typed : given).get(name) ?? null);
      }
    }
    element.properties = new Map([
      ...element.properties.entries().filter(([name]) => !given.has(name)),
      ...typed,
    ]);
  }
}
