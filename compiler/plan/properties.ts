/**
 * Derives what is known of the rows after each node of a plan, from what is known before it.
 *
 * Keys rest on functional dependencies. After `MATCH (t:Task)-[r:OWNED_BY]->(p)`, the rows are told
 * apart by `t` and `r`. If the edge is a foreign key of the task, then `t` determines `r`, and so
 * `t` alone is a key.
 */

import type { SortKey } from "../../runtime/bundle/steps.ts";
import { present } from "../../runtime/errors.ts";
import { isNullable, membersOf, nonNull } from "../types/algebra.ts";
import type { Type } from "../types/type.ts";
import type { PlanContext } from "./context.ts";
import { type Expand, findDeclaredLabel, findMappedLabel, findOnlyHop } from "./elements.ts";
import { type Equality, listEqualities } from "./equalities.ts";
import {
  factsOf,
  factsOfNodes,
  freeVariablesOf,
  splitConjunction,
  visitNodes,
} from "./expressions.ts";
import type { Hir, PlanNode, Variable } from "./hir.ts";
import { columnsBoundBy, isFetch, isWrite, looksAtAllRows } from "./walk.ts";
import { isRowWrite } from "./write_nodes.ts";

/** Rows that agree on the columns `from` agree on the column `to`. */
export interface Dependency {
  readonly from: readonly Variable[];
  readonly to: Variable;
}

export interface Properties {
  /** The columns that the nodes so far have bound, and that are still visible. */
  readonly columns: readonly Variable[];
  /** The variables from outside that they read. */
  readonly outerColumns: ReadonlySet<Variable>;
  readonly notNull: ReadonlySet<Variable>;
  /** No two rows agree on all of these. An empty key means at most one row. */
  readonly key: readonly Variable[];
  readonly dependencies: readonly Dependency[];
  /** The equalities that hold for every row. */
  readonly equalities: readonly Equality[];
  /** A rough estimate, made without statistics. */
  readonly rows: number;
  readonly ordering: readonly SortKey<Variable>[];
  readonly isVolatile: boolean;
  /** The labels and edge types that the nodes read and write. `*` stands for any. */
  readonly reads: ReadonlySet<string>;
  readonly writes: ReadonlySet<string>;
}

/** The one row without columns from which a pipeline starts. */
export const ONE_ROW: Properties = {
  columns: [],
  outerColumns: new Set(),
  notNull: new Set(),
  key: [],
  dependencies: [],
  equalities: [],
  rows: 1,
  ordering: [],
  isVolatile: false,
  reads: new Set(),
  writes: new Set(),
};

/** How many rows a node is assumed to make of each row that it takes. */
const FAN_OUT: Partial<Record<PlanNode["kind"], number>> = {
  scan: 1000,
  entities: 1000,
  pattern: 1000,
  call: 100,
  traverse: 100,
  recurse: 100,
  expand: 10,
  unwind: 10,
  union: 10,
  resolve: 10,
  filter: 0.3,
  distinct: 0.3,
  aggregate: 0.1,
};

/** Gives the columns, with all those that they determine. */
export function findClosure(properties: Properties, columns: Iterable<Variable>): Set<Variable> {
  const known = new Set([...columns, ...properties.outerColumns]);
  for (let size = -1; size < known.size;) {
    size = known.size;
    for (const { from, to } of properties.dependencies) {
      if (from.every((column) => known.has(column))) known.add(to);
    }
  }
  return known;
}

/** Whether no two rows agree on these columns. With none, whether there is at most one row. */
export function isKey(properties: Properties, columns: Iterable<Variable>): boolean {
  const known = findClosure(properties, columns);
  return properties.key.every((column) => known.has(column));
}

/** A row of a table is determined by the values that its whole key is equated with. */
function findKeyDependencies(cx: PlanContext, equalities: readonly Equality[]): Dependency[] {
  return [...Map.groupBy(equalities, ({ column }) => column)].flatMap(([to, own]) => {
    const findLabel = cx.hasOneVersion ? findDeclaredLabel : findMappedLabel;
    const key = findLabel(cx.schema, cx.typeOf(to))?.key ?? [];
    const values = key.flatMap((name) =>
      own.find(({ property }) => property === name)?.value ?? []
    );
    const from = values.flatMap((value) => [...freeVariablesOf(value)]);
    return key.length > 0 && values.length === key.length ? { from, to } : [];
  });
}

function addPredicate(cx: PlanContext, before: Properties, test: Hir): Properties {
  if (factsOf(test).isVolatile) return before;
  const added = listEqualities(test).filter(({ isExact }) => isExact);
  const equalities = [...before.equalities, ...added];
  const identities = splitConjunction(test).flatMap((part) => {
    const [a, b] = part.kind === "intrinsic" && part.name === "eq" ? part.args : [];
    return a?.kind === "variable" && b?.kind === "variable" && nonNull(a.type).kind === "Vertex"
      ? [{ from: [a.variable], to: b.variable }, { from: [b.variable], to: a.variable }]
      : [];
  });
  const affected = equalities.filter(({ column }) => added.some((each) => each.column === column));
  const dependencies = [
    ...before.dependencies,
    ...identities,
    ...findKeyDependencies(cx, affected),
  ];
  return { ...before, equalities, dependencies };
}

function listHopDependencies(cx: PlanContext, node: Expand): Dependency[] {
  const { from, edge, to } = node;
  const hop = findOnlyHop(cx.schema, node, cx.typeOf(from));
  if (hop === undefined) {
    const hasOneEnd = cx.hasOneVersion && node.direction !== "both";
    return hasOneEnd ? [{ from: [edge], to }, { from: [edge], to: from }] : [];
  }
  const { near, far } = hop;
  const isPair = hop.edge.key.every((name) => [...near.columns, ...far.columns].includes(name));
  return [
    { from: [edge], to },
    { from: [edge], to: from },
    ...near.holdsEdge ? [{ from: [from], to: edge }] : [],
    ...far.holdsEdge ? [{ from: [to], to: edge }] : [],
    ...isPair ? [{ from: [from, to], to: edge }] : [],
  ];
}

/** Derives the key, the dependencies and the ordering, which each kind of node changes in its own way. */
function deriveShape(cx: PlanContext, before: Properties, node: PlanNode): Properties {
  const extend = (key: readonly Variable[], added: readonly Dependency[] = []): Properties => ({
    ...before,
    key: [...before.key, ...key],
    dependencies: [...before.dependencies, ...added],
  });
  switch (node.kind) {
    case "filter":
      return addPredicate(cx, before, node.test);
    case "map": {
      const { freeVariables, isVolatile } = factsOf(node.value);
      const source = node.value.kind === "variable" ? node.value.variable : undefined;
      return isVolatile ? before : extend([], [
        { from: [...freeVariables], to: node.bind },
        ...source ? [{ from: [node.bind], to: source }] : [],
      ]);
    }
    case "scan":
      return extend([node.bind]);
    case "refetch":
      return extend([], [{ from: [node.vertex], to: node.bind }, {
        from: [node.bind],
        to: node.vertex,
      }]);
    case "expand":
      return extend([node.edge, node.to], listHopDependencies(cx, node));
    case "join":
    case "apply": {
      const isInner = node.kind === "join" ? node.keep === "matches" : !node.optional;
      if (!isInner || node.steps.some(looksAtAllRows)) break;
      const both = node.steps.reduce((rows, inner) => deriveShape(cx, rows, inner), before);
      return node.kind === "join" ? addPredicate(cx, both, node.on) : both;
    }
    case "aggregate":
    case "distinct":
      return { ...before, key: node.keys, ordering: [] };
    case "sort":
      return { ...before, ordering: [...node.keys, ...before.ordering] };
    case "slice":
    case "window":
      return before;
  }
  if (isWrite(node) && node.kind !== "merge" && node.kind !== "oneStatement") return before;
  // Nothing tells the new rows apart but their position, which no column holds.
  return extend([{ name: "position" }]);
}

function listNames(type: Type): readonly string[] {
  return membersOf(nonNull(type)).flatMap((member) => {
    if (member.kind === "Edge") return member.types ?? "*";
    return member.kind === "Vertex" ? member.choices.flatMap((set) => set[0] ?? "*") : "*";
  });
}

/** Lists the labels and edge types that a node reads and writes, in its subqueries too. */
function listAccesses(cx: PlanContext, node: PlanNode): { reads: string[]; writes: string[] } {
  const reads: string[] = [];
  const writes: string[] = [];
  const namesOf = (...columns: readonly Variable[]): string[] =>
    columns.flatMap((column) => listNames(cx.typeOf(column)));
  function addNode(step: PlanNode): void {
    if (step.kind === "expand") reads.push(...namesOf(step.edge, step.to));
    else if (step.kind === "call") reads.push("*");
    else if (isFetch(step)) reads.push(...namesOf(step.bind));
    else if (isRowWrite(step)) writes.push(step.mapping);
    else if (step.kind === "delete") writes.push(...namesOf(...step.targets));
    else if (step.kind === "update") {
      writes.push(...step.changes.flatMap(({ target }) => listNames(target.type)));
    } else if (step.kind === "createVertex" || step.kind === "createEdge") {
      writes.push(...namesOf(step.bind));
    }
  }
  visitNodes([node], addNode);
  return { reads, writes };
}

export function deriveProperties(cx: PlanContext, before: Properties, node: PlanNode): Properties {
  const { freeVariables, isVolatile } = factsOfNodes([node]);
  const outer = freeVariables.difference(new Set(before.columns));
  const shaped = deriveShape(
    cx,
    { ...before, outerColumns: before.outerColumns.union(outer) },
    node,
  );
  // An aggregation keeps the columns that its keys determine.
  const grouped = node.kind === "aggregate" ? findClosure(before, node.keys) : undefined;
  const columns = [
    ...before.columns.filter((column) => grouped?.has(column) ?? true),
    ...node.kind === "oneStatement" ? node.binds : columnsBoundBy([node]),
  ];
  const { reads, writes } = listAccesses(cx, node);
  const scanned = before.columns.findLast((column) => before.key.includes(column));
  const isLookup = scanned && !findClosure(before, before.key.slice(0, -1)).has(scanned) &&
    findClosure(shaped, before.key.slice(0, -1)).has(scanned);
  const nested = node.kind === "join" || node.kind === "apply"
    ? derivePropertiesOfList(cx, node.steps).rows
    : 1;
  const factor = isLookup ? 1 / present(FAN_OUT.scan) : FAN_OUT[node.kind] ?? nested;
  return {
    ...shaped,
    columns,
    notNull: new Set(columns.filter((column) => !isNullable(cx.typeOf(column)))),
    rows: isKey(shaped, []) ? 1 : Math.max(1, Math.round(before.rows * factor)),
    isVolatile: before.isVolatile || isVolatile,
    reads: before.reads.union(new Set(reads)),
    writes: before.writes.union(new Set(writes)),
  };
}

export function derivePropertiesOfList(cx: PlanContext, nodes: readonly PlanNode[]): Properties {
  return nodes.reduce((before, node) => deriveProperties(cx, before, node), ONE_ROW);
}
