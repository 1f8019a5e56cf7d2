/**
 * Translates clauses that write vertices and edges into nodes that write rows. It runs the clauses
 * symbolically, and gathers all the changes to one row into one node:
 *
 *     CREATE (p:Post {title: $t})-[:BY]->(u) SET p.draft = true
 *       →   insertRow Post (title = $t, author_id = u.id, draft = true)
 */

import type { MappedEdgeType, MappedEnd } from "../../../runtime/bundle/schema.ts";
import { present } from "../../../runtime/errors.ts";
import {
  findHolder,
  listClearedColumns,
  listDetachments,
  type Mapping,
  originOfRows,
} from "../../../runtime/storage/tables/foreign_keys.ts";
import { findStoredMapping, isStored, listStoredMappings } from "../../catalog/store_mappings.ts";
import { findMapping } from "../../catalog/tables.ts";
import { asAlias } from "../../plan/column_usage.ts";
import type { PlanContext } from "../../plan/context.ts";
import {
  type Expand,
  findDeclaredLabel,
  findMappedEdge,
  findOnlyHop,
  listDeclarations,
  mayBeStored,
  tableOf,
} from "../../plan/elements.ts";
import { listPropertyReads } from "../../plan/equalities.ts";
import { freeVariablesOf, renameInExpression } from "../../plan/expressions.ts";
import { type Hir, intrinsic, literal, type PlanNode, type Variable } from "../../plan/hir.ts";
import { findMapShape } from "../../plan/write_usage.ts";
import { isNullable } from "../../types/algebra.ts";
import { Assignments, conflict, type PendingRow } from "./pending_row.ts";

type Of<Kind> = PlanNode & { readonly kind: Kind };

export class RowWriteBuilder {
  /** The nodes so far. */
  readonly nodes: PlanNode[] = [];
  /** In the order in which the clauses first touched them. */
  readonly rows: PendingRow[] = [];
  /** The expressions that the clauses evaluate, apart from those that the translation adds. */
  readonly expressions: Hir[] = [];
  /** The variable that each other name of a vertex or an edge stands for. */
  readonly #aliases = new Map<Variable, Variable>();
  /** The variable that holds an updated row as it is afterwards. */
  readonly #updated = new Map<Variable, Variable>();
  readonly #hops = new Map<Variable, Expand>();
  /** The edges that are changes to the rows that hold them, and so have no value of their own. */
  readonly #heldEdges = new Set<Variable>();

  /** The rows changed before a `WITH`, which now show what triggers and generated columns made of them. */
  readonly #flushed = new Set<PendingRow>();

  constructor(readonly cx: PlanContext, reads: readonly PlanNode[]) {
    for (const node of reads) {
      if (node.kind === "map") this.#noteAlias(node);
      if (node.kind === "expand") this.#hops.set(node.edge, node);
    }
  }

  resolve(variable: Variable): Variable {
    return this.#aliases.get(variable) ?? variable;
  }

  add(node: PlanNode): void {
    // The periods of later clauses follow from that of the first.
    if (this.cx.hasOneVersion && this.rows.length === 0 && "portion" in node && node.portion) {
      this.nodes.push({ kind: "requirePresent", from: node.portion.from, to: node.portion.to });
    }
    switch (node.kind) {
      case "flush":
        for (const row of this.rows) this.#flushed.add(row);
        return;
      case "map":
        if (!this.#noteAlias(node)) this.nodes.push({ ...node, value: this.#evaluate(node.value) });
        return;
      case "createVertex":
      case "createEdge":
        return void this.#create(node, node.bind);
      case "update":
        return this.#update(node);
      case "delete":
        for (const target of node.targets) this.#delete(this.resolve(target), node.detach);
        return;
      case "merge":
        return this.#merge(node);
      default:
        conflict();
    }
  }

  /** Appends the remaining writes, and gives the variables that hold these values after them. */
  finish(results: readonly Variable[]): Variable[] {
    const rank = ({ kind, mapped }: PendingRow): number =>
      kind === "delete" ? "ends" in mapped ? 0 : 3 : kind === "update" ? 2 : 1;
    for (const row of this.rows.toSorted((a, b) => rank(a) - rank(b))) this.#write(row);
    return results.map((variable) => this.#read(variable));
  }

  #noteAlias({ bind, value }: Of<"map">): boolean {
    const source = asAlias(value);
    const isElement = /^(Vertex|Edge)$/.test(value.type.kind);
    if (source && isElement) this.#aliases.set(bind, this.resolve(source));
    return source !== undefined && isElement;
  }

  #findRow(element: Variable): PendingRow | undefined {
    return this.rows.find((row) => row.element === element);
  }

  /** Gives the variable that shows all the changes so far, and writes its row first if it must. */
  #read(variable: Variable, properties?: readonly string[]): Variable {
    const element = this.resolve(variable);
    const row = this.#findRow(element);
    if (this.#heldEdges.has(element) || row?.kind === "delete") conflict();
    const isUnchanged = row?.kind === "update" && !this.#flushed.has(row) &&
      properties?.every((name) => !row.assignments.has(name));
    if (row && !isUnchanged) this.#write(row);
    return this.#updated.get(element) ?? element;
  }

  #evaluate(hir: Hir, found?: readonly [element: Variable, found: Variable]): Hir {
    this.expressions.push(hir);
    const names = [...freeVariablesOf(hir)].flatMap((variable) => {
      const now = found?.[0] === this.resolve(variable)
        ? found[1]
        : this.#read(variable, listPropertyReads(hir, variable));
      return now === variable ? [] : [[variable, now] as const];
    });
    return renameInExpression(hir, new Map(names));
  }

  #addRow(
    kind: PendingRow["kind"],
    mapped: Mapping,
    element: Variable,
    ends: Variable[] = [],
  ): PendingRow {
    const row = {
      kind,
      mapped,
      element,
      assignments: new Assignments(this.cx, mapped),
      ends,
      vacant: [],
      after: new Set<PendingRow>(),
      detach: false,
      isWritten: false,
    };
    this.rows.push(row);
    return row;
  }

  #findMapping(element: Variable): Mapping {
    const { schema } = this.cx;
    const type = this.cx.typeOf(element);
    const label = findDeclaredLabel(schema, type)?.label;
    if (isNullable(type)) conflict();
    if (label !== undefined) return findStoredMapping(schema, label) ?? findMapping(schema, label);
    if (type.kind === "Edge" && mayBeStored(schema, type)) {
      const all = listDeclarations(schema, type);
      const [name, other] = type.types ?? [];
      if (other !== undefined || all.some(tableOf)) conflict();
      return listStoredMappings(schema).find((it) => "type" in it && it.type === name) ??
        conflict();
    }
    const hop = this.#hops.get(element);
    return (hop && findOnlyHop(schema, hop, this.cx.typeOf(hop.from))?.edge) ??
      findMappedEdge(schema, type) ?? conflict();
  }

  /** Gives the pending changes of a row that can still take more. */
  #open(element: Variable): PendingRow {
    const row = this.#findRow(element) ??
      this.#addRow("update", this.#findMapping(element), element);
    const isHeld = "ends" in row.mapped && findHolder(this.cx.tables, row.mapped);
    return row.isWritten || row.kind === "delete" || isHeld ? conflict() : row;
  }

  #create(node: Of<"createVertex" | "createEdge">, element: Variable): PendingRow | undefined {
    const properties = this.#evaluate(node.properties);
    if (node.kind === "createVertex") {
      const row = this.#addRow("insert", this.#findMapping(node.bind), element);
      row.assignments.addMap(properties);
      return row;
    }
    const ends = [this.resolve(node.source), this.resolve(node.target)];
    const labels = ends.map((end) => originOfRows(this.#findMapping(end)));
    const edge = [
      ...this.cx.tables.edges,
      ...listStoredMappings(this.cx.schema).flatMap((it) => "ends" in it ? [it] : []),
    ].find(({ type, ends }) =>
      type === node.type && ends.every(({ label }, i) => label === labels[i])
    ) ?? conflict();
    const side = edge.ends.findIndex(({ holdsEdge }) => holdsEdge);
    if (side < 0) {
      const row = this.#addRow("insert", edge, element, ends);
      edge.ends.forEach((end, i) => this.#refer(row, edge, end, present(ends[i])));
      row.assignments.addMap(properties);
      return row;
    }
    const { fields, isOpen } = findMapShape(properties);
    const row = this.#open(present(ends[side]));
    if (fields.size > 0 || isOpen || row.kind === "merge") conflict();
    this.#refer(row, edge, present(edge.ends[1 - side]), present(ends[1 - side]));
    this.#heldEdges.add(element);
  }

  /** Makes the columns of `end` in a row refer to a vertex. */
  #refer(row: PendingRow, edge: MappedEdgeType, end: MappedEnd, vertex: Variable): void {
    const { cx } = this;
    const { columns, references } = end;
    // A column that the row needs for more than this edge would have to be compared instead.
    if (columns.some((name) => row.assignments.claim(name))) conflict();
    if (row.kind === "update") {
      const own = listClearedColumns(cx.tables, originOfRows(row.mapped), end);
      if (own.length < columns.length) conflict();
      if (!columns.some((name) => row.assignments.has(name))) {
        row.vacant.push({ type: edge.type, columns });
      }
    }
    const referenced = this.#findRow(vertex);
    const isNew = referenced?.kind === "insert" || referenced?.kind === "merge";
    if (isNew) row.after.add(referenced);
    else if (references.some((name) => referenced?.assignments.has(name))) conflict();
    const owner = cx.read(isNew ? vertex : this.#read(vertex, references));
    references.forEach((name, i) => {
      const { type } = present(cx.schema.vertices.get(end.label)?.properties.get(name));
      row.assignments.set(present(columns[i]), intrinsic("field", type, owner, literal(name)));
    });
  }

  /** `branch` says that the changes are those of a `MERGE` for a row that it creates, or finds. */
  #update({ changes }: Of<"update">, branch?: "create" | "match"): void {
    for (const change of changes) {
      if (change.kind !== "properties") conflict();
      const element = this.resolve(asAlias(change.target) ?? conflict());
      const { upsert } = this.#findRow(element) ?? {};
      if (branch && !upsert) conflict();
      if (upsert && branch !== "create") {
        const reads = listPropertyReads(change.value, element);
        const isStale = (name: string): boolean =>
          upsert.onMatch.has(name) || this.#flushed.has(present(this.#findRow(element)));
        if (reads?.some(isStale) ?? true) conflict();
        const value = this.#evaluate(change.value, [element, upsert.found]);
        this.#open(element);
        if (change.replace && this.cx.hasOneVersion) conflict();
        if (change.replace) upsert.onMatch.clear(false);
        upsert.onMatch.addMap(value);
      }
      if (branch === "match") continue;
      const value = this.#evaluate(change.value);
      const row = this.#open(element);
      // A stored row may have properties that only a later schema declares.
      if (change.replace && isStored(row.mapped) && row.kind !== "insert") conflict();
      if (change.replace) row.assignments.clear(row.kind !== "update");
      row.assignments.addMap(value);
    }
  }

  #delete(element: Variable, detach: boolean): void {
    const mapped = this.#findMapping(element);
    const side = "ends" in mapped ? mapped.ends.findIndex(({ holdsEdge }) => holdsEdge) : -1;
    if (side < 0 || !("ends" in mapped)) {
      if (this.#findRow(element)) conflict();
      const isReferenced = listDetachments(this.cx.tables, originOfRows(mapped)).length > 0;
      if (detach && isStored(mapped) && isReferenced) conflict();
      this.#addRow("delete", mapped, element).detach = detach && !("ends" in mapped);
      return;
    }
    const hop = this.#hops.get(element) ?? conflict();
    if (hop.direction === "both" || this.#heldEdges.has(element)) conflict();
    const row = this.#open(
      this.resolve((hop.direction === "out") === (side === 0) ? hop.from : hop.to),
    );
    const origin = originOfRows(row.mapped);
    for (const name of listClearedColumns(this.cx.tables, origin, present(mapped.ends[1 - side]))) {
      row.assignments.set(name, literal(null));
    }
    this.#heldEdges.add(element);
  }

  /** A `MERGE` of one vertex, or of one row of a join table between two bound vertices. */
  #merge(node: Of<"merge">): void {
    const { cx } = this;
    const [creation, other] = node.create.steps.filter((step) => step.kind !== "map");
    const isUndirected = node.match.steps.some((step) =>
      step.kind === "expand" && step.direction === "both"
    );
    if (other || isUndirected) conflict();
    if (creation?.kind !== "createVertex" && creation?.kind !== "createEdge") conflict();
    for (const step of node.create.steps) if (step.kind === "map") this.#noteAlias(step);
    // The first two columns are a period, and a third that is not the element is a path.
    const position = node.create.columns.indexOf(creation.bind);
    if (node.binds.length > (position < 0 ? 2 : 3)) conflict();
    const element = node.binds[position] ?? creation.bind;
    const row = this.#create(creation, element) ?? conflict();
    const match = row.assignments.list();
    const names = match.map(({ column }) => column);
    const { mapped } = row;
    const ends = "ends" in mapped ? mapped.ends.flatMap(({ columns }) => columns) : names;
    const hasKey = mapped.key.length > 0 && mapped.key.every((name) => names.includes(name));
    // Concurrent merges in the store take turns by a vertex's key, or by the ends of an edge.
    const isSerialised = "ends" in mapped ? names.length === 0 : hasKey;
    if (isStored(mapped) ? !isSerialised : names.length === 0) conflict();
    if (isStored(mapped)) this.#keepPeriod(node);
    row.kind = "merge";
    row.upsert = {
      match,
      unique: hasKey ? mapped.key : ends,
      found: cx.declare(element.name, cx.typeOf(creation.bind)),
      onMatch: new Assignments(cx, mapped),
    };
    for (const step of node.onCreate) {
      this.#update(step.kind === "update" ? step : conflict(), "create");
    }
    for (const step of node.onMatch) {
      this.#update(step.kind === "update" ? step : conflict(), "match");
    }
  }

  /** What a merge finds in the store holds for all of the row's period, or the statement gives up. */
  #keepPeriod({ portion, binds }: Of<"merge">): void {
    [present(portion).from, present(portion).to].forEach((end, i) =>
      this.nodes.push({ kind: "map", bind: present(binds[i]), value: this.cx.read(end) })
    );
  }

  #write(row: PendingRow, waiting: readonly PendingRow[] = []): void {
    if (row.isWritten) return;
    if (waiting.includes(row)) conflict();
    for (const earlier of row.after) this.#write(earlier, [...waiting, row]);
    row.isWritten = true;
    const { element, ends, upsert, vacant, detach } = row;
    const mapping = originOfRows(row.mapped);
    const assignments = row.assignments.list();
    const holds = [
      ...row.assignments.listAssumptions(),
      ...upsert?.onMatch.listAssumptions() ?? [],
    ];
    if (holds.length > 0) this.nodes.push({ kind: "assume", holds, distinct: [] });
    if (upsert) {
      const { match, unique, found: target } = upsert;
      const branches = { onCreate: assignments, target, onMatch: upsert.onMatch.list() };
      this.nodes.push({
        kind: "mergeRow",
        mapping,
        match,
        unique,
        ...branches,
        ends,
        bind: element,
      });
    } else if (row.kind === "insert") {
      this.nodes.push({ kind: "insertRow", mapping, assignments, ends, bind: element });
    } else if (row.kind === "delete") {
      this.nodes.push({ kind: "deleteRow", mapping, target: element, detach });
    } else {
      if (assignments.length === 0) conflict();
      const bind = this.cx.declare(element.name, this.cx.typeOf(element));
      this.#updated.set(element, bind);
      this.nodes.push({ kind: "updateRow", mapping, target: element, assignments, vacant, bind });
    }
  }
}
