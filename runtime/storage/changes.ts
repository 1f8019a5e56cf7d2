/** The writes of one call. Each goes to the store or to one of the user's tables, and waits there for a flush. */

import type { StoreSchema, TableSchema } from "../bundle/schema.ts";
import type { RowStatements } from "../bundle/writes.ts";
import { fail } from "../errors.ts";
import type { Pacer } from "../limits/pacer.ts";
import { type EdgeValue, Element, type Struct, type Value, VertexValue } from "../values/value.ts";
import { StoreChanges, type When } from "./store/store_changes.ts";
import type { Period } from "./store/timeline.ts";
import type { LiveCatalog } from "./tables/catalog.ts";
import { RowWriter, type WriteExecutor } from "./tables/row_writer.ts";
import { TableChanges } from "./tables/table_changes.ts";

/** Where a query writes. */
export interface WriteTargets {
  /** Null if the query does not use the store. */
  readonly store: StoreSchema | null;
  readonly tables: TableSchema;
  readonly statements: readonly RowStatements[];
  readonly catalog: LiveCatalog;
}

export class Changes {
  stored: StoreChanges | undefined;
  #tableChanges: TableChanges | undefined;

  constructor(
    private readonly executor: WriteExecutor,
    private readonly targets: WriteTargets,
    /** In a transaction, this receives the ids of the store's elements that are changed. */
    readonly written: Set<string> | undefined,
  ) {}

  /** Prepares for changing the store in memory, which a compiled write does without. */
  async openStore(store: StoreSchema, pacer: Pacer): Promise<void> {
    this.stored = await StoreChanges.begin(this.executor, pacer, store, this.written);
  }

  /** False as long as nothing has been done in memory, as in a write of one statement. */
  get isUsed(): boolean {
    return this.stored !== undefined || this.#tableChanges !== undefined;
  }

  private get tables(): TableChanges {
    const { tables, statements, catalog } = this.targets;
    return this.#tableChanges ??= new TableChanges(
      tables,
      new RowWriter(this.executor, catalog),
      statements,
    );
  }

  /** How many rows of tables, and how many vertices and edges of the store, have been written. */
  get count(): number {
    return (this.#tableChanges?.writer.count ?? 0) + (this.stored?.count ?? 0);
  }

  /** Whether a trigger or a policy has kept the value from being written. */
  wasSkipped(value: Value): boolean {
    return value instanceof Element && this.tables.writer.skipped.has(value);
  }

  awaitsDefault(origin: string, column: string): boolean {
    return this.tables.awaitsDefault(origin, column);
  }

  readonly adopt = <E extends Element>(element: E): E =>
    element.version ? this.stored?.adopt(element) ?? element : this.tables.adopt(element);

  createVertex(
    labels: readonly string[],
    properties: Struct,
    when: When,
    identity?: string,
  ): VertexValue {
    const mapped = labels.map((label) => this.tables.labelNamed(label)).find(Boolean);
    if (mapped) return this.#tables(when).createVertex(mapped, labels, properties);
    return this.#store(
      when,
      (store, period) => store.createVertex(labels, properties, period, identity),
    );
  }

  createEdge(
    type: string,
    source: VertexValue,
    target: VertexValue,
    properties: Struct,
    when: When,
  ): EdgeValue {
    const mapped = this.tables.edgeType(type, source, target);
    if (mapped) return this.#tables(when).createEdge(mapped, source, target, properties);
    if (!source.version || !target.version) {
      fail("write/schema", `${type} is kept in the store, so its ends cannot be rows of a table`);
    }
    return this.#store(
      when,
      (store, period) => store.createEdge(type, source, target, properties, period),
    );
  }

  setProperties(element: Element, properties: Struct, replace: boolean, when: When): void {
    if (element.deleted) fail("value/deleted", "The vertex or edge has been deleted");
    if (element.version) {
      this.#store(
        when,
        (store, period) => store.setProperties(element, properties, replace, period),
      );
    } else this.#tables(when).setProperties(element, properties, replace);
  }

  setLabels(
    vertex: VertexValue,
    add: readonly string[],
    remove: readonly string[],
    when: When,
  ): void {
    if (!vertex.version) {
      fail("write/schema", `${vertex.id} is a row of a table, whose label cannot change`);
    }
    this.#store(when, (store, period) => store.setLabels(vertex, add, remove, period));
  }

  delete(element: Element, detach: boolean, when: When): void {
    if (detach && element instanceof VertexValue && !when.dated) this.tables.detach(element);
    if (element.version) {
      this.#store(when, (store, period) => store.delete(element, detach, period));
    } else this.#tables(when).delete(element);
  }

  /** With `last`, nothing will read the changed elements again. */
  async flush(last = false): Promise<void> {
    await this.stored?.flush();
    await this.#tableChanges?.flush(last);
  }

  #store<T>(when: When, write: (store: StoreChanges, period: Period) => T): T {
    const store = this.stored ??
      fail(
        "write/schema",
        "graph.jsonc declares nothing in the store. Give the vertex the label of a table",
      );
    return write(store, store.period(when));
  }

  #tables({ dated }: When): TableChanges {
    return dated
      ? fail(
        "write/period",
        "A row of one of your own tables has no history, so VALID FROM cannot apply to it",
      )
      : this.tables;
  }
}
