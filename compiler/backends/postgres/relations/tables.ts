/** Reads the user's own tables as vertices and edges. */

import type { MappedEdgeType, MappedEnd, TableColumn } from "../../../../runtime/bundle/schema.ts";
import { present } from "../../../../runtime/errors.ts";
import { keylessRowId, readColumn, rowId } from "../../../../runtime/storage/tables/layout.ts";
import { orNull, withoutNull } from "../../../../runtime/values/value_type.ts";
import { sqlTypeOf } from "../../../../runtime/values/wire.ts";
import {
  and,
  array,
  bare,
  binary,
  cast,
  column,
  literal,
  not,
  notNull,
  NULL,
  when,
} from "../../../../sql/build.ts";
import type { FromItem, QualifiedName, SqlExpr } from "../../../../sql/tree.ts";
import type { VertexDeclaration } from "../../../catalog/schema.ts";
import { columnsOf } from "../../../catalog/tables.ts";
import type { ValueId } from "../../../mir/mir.ts";
import type { Near } from "../../../plan/nodes.ts";
import { groupsInDatabase } from "../../../types/database_types.ts";
import { describe, describeFully, heldAs } from "../../../types/describe.ts";
import type { Type } from "../../../types/type.ts";
import type { Context } from "../context.ts";
import { toDatabaseType } from "../expressions/database_values.ts";
import { holdsOf, scalar, scalarOf } from "../expressions/lower.ts";
import { derived, elementOf } from "../expressions/raise.ts";
import { hasLabel, propertyOf } from "../expressions/structural.ts";
import {
  constant,
  type Element,
  mayBeNull,
  type Scalar,
  type Sym,
  type TableRow,
} from "../expressions/symbolic.ts";
import { searchTable } from "./nearest.ts";
import { addJoin, lookUpIn, type Projection, type Relation } from "./relation.ts";

/** What the rows of a table are read for. */
export interface Purpose {
  /** A name from the query, of which the alias is made. */
  readonly hint: string;
  /** Whether the query goes on to change them. */
  readonly written: boolean;
}

const UNNAMED: Purpose = { hint: "", written: false };

export function readTableColumn(
  cx: Context,
  table: QualifiedName,
  alias: string,
  wanted: TableColumn,
): Scalar {
  cx.tableColumns.push({ alias, use: { ...wanted, table } });
  const { sql, wire } = readColumn(column(alias, wanted.name), wanted);
  return scalar(heldAs(wanted.type), wire, sql);
}

/** One mention of a table in `FROM`. */
class TableRows {
  readonly item: FromItem;

  constructor(readonly cx: Context, readonly table: QualifiedName, { hint, written }: Purpose) {
    if (written) cx.written.push(table);
    this.item = {
      written,
      join: "inner",
      source: { kind: "table", name: table },
      alias: cx.alias(hint || present(table.at(-1))),
    };
  }

  read(wanted: TableColumn): Scalar {
    return readTableColumn(this.cx, this.table, this.item.alias, wanted);
  }

  readAll({ properties }: VertexDeclaration): Map<string, Scalar> {
    return new Map(columnsOf(properties).map((each) => [each.name, this.read(each)]));
  }

  asVertex(vertex: VertexDeclaration, columns = this.readAll(vertex)): Element {
    return rowAsVertex(this.cx, vertex, this.item.alias, columns, true);
  }
}

export function rowAsVertex(
  cx: Context,
  { label, key, table }: VertexDeclaration,
  alias: string,
  columns: ReadonlyMap<string, Scalar>,
  isInScope = false,
): Element {
  const parts = key.map((name) => present(columns.get(name)));
  const address = cx.around.addressed.has(label) ? { table: present(table), alias } : undefined;
  const id = parts.length > 0
    ? rowId(label, parts)
    : keylessRowId(label, [...columns.values()], address);
  const properties = {
    kind: "row",
    origin: label,
    alias,
    isInScope,
    key: parts.map(({ sql }) => sql),
    columns,
  } as const;
  return {
    kind: "vertex",
    nullable: false,
    id,
    idWire: "text",
    labels: array([cast(literal(label), "text")]),
    known: [label],
    ends: [],
    version: [],
    properties,
  };
}

export function scanTable(
  cx: Context,
  relation: Relation,
  vertex: VertexDeclaration,
  purpose: Purpose,
  near?: Near<ValueId>,
): Projection {
  const rows = new TableRows(cx, present(vertex.table), purpose);
  const item = near ? searchTable(cx, rows.item, near, lookUpIn(relation)) : rows.item;
  return {
    relation: addJoin(cx, relation, item),
    values: [rowAsVertex(cx, vertex, rows.item.alias, rows.readAll(vertex), !near)],
  };
}

/** A property of a vertex, or null if it does not have the label. */
function propertyAs(
  cx: Context,
  sym: Sym,
  { label, properties }: VertexDeclaration,
  name: string,
): Scalar {
  const declared = describe(present(properties.get(name)).type);
  if (sym.kind === "outside") {
    const args = [
      derived(sym, declared, "hasLabel", label).term,
      derived(sym, declared, "field", name).term,
      constant(null),
    ] as const;
    return scalarOf(cx, { ...sym, type: orNull(declared), term: { kind: "if", args } });
  }
  const element = elementOf(cx, sym, "vertex");
  const value = scalarOf(cx, propertyOf(element, name, declared));
  if (element.known.includes(label)) return value;
  return scalar(
    orNull(value.type),
    value.wire,
    when(holdsOf(hasLabel(element, label)), value.sql, cast(NULL, sqlTypeOf(value.wire))),
  );
}

/** Compares a foreign key with a key. `types` are those of the key, and decide the equality. */
function equal(a: readonly Scalar[], b: readonly Scalar[], types: readonly Type[]): SqlExpr {
  return and(...a.map((part, i) => {
    const type = present(types[i]);
    const operand = ({ sql }: Scalar): SqlExpr => bare(toDatabaseType(sql, type));
    return binary(operand(part), "=", operand(present(b[i])));
  }));
}

function typesOf({ properties }: VertexDeclaration, names: readonly string[]): Type[] {
  return names.map((name) => present(properties.get(name)).type);
}

/**
 * Finds the row that has these values. If it is `certain` to exist, it is joined only if more than
 * those values are read.
 */
function rowAt(
  cx: Context,
  relation: Relation,
  vertex: VertexDeclaration,
  names: readonly string[],
  values: readonly Scalar[],
  purpose: Purpose,
  certain: boolean,
): Projection {
  const rows = new TableRows(cx, present(vertex.table), purpose);
  const columns = rows.readAll(vertex);
  const on = equal(names.map((name) => present(columns.get(name))), values, typesOf(vertex, names));
  names.forEach((name, i) => {
    const value = present(values[i]);
    if (
      !groupsInDatabase(present(vertex.properties.get(name)).type, false) &&
      value.wire === columns.get(name)?.wire
    ) columns.set(name, { ...value, type: withoutNull(value.type) });
  });
  const set = values.filter(mayBeNull).map(({ sql }) =>
    notNull(sql.kind === "output" ? sql.operand : bare(sql))
  );
  return {
    relation: addJoin(
      cx,
      relation,
      { ...rows.item, on, onDemand: certain && !purpose.written },
      ...set,
    ),
    values: [rows.asVertex(vertex, columns)],
  };
}

export function rowByKey(
  cx: Context,
  relation: Relation,
  vertex: VertexDeclaration,
  key: readonly Scalar[],
  purpose: Purpose = UNNAMED,
): Projection {
  return rowAt(cx, relation, vertex, vertex.key, key, purpose, true);
}

export function rowAgain(
  cx: Context,
  relation: Relation,
  { origin, columns }: TableRow,
): Projection | undefined {
  const vertex = present(cx.around.schema.vertices.get(origin));
  const key = vertex.key.map((name) => present(columns.get(name)));
  return key.length === 0 || key.some(mayBeNull) ? undefined : rowByKey(cx, relation, vertex, key);
}

export interface TableHop {
  readonly edge: MappedEdgeType;
  readonly forwards: boolean;
  /** Whether the row at the far end is sure to exist, and need not be joined unless it is read. */
  readonly skipsEnd: boolean;
  /** Whether the query goes on to change the edge. */
  readonly written: boolean;
  /** Whether the other direction is followed too, and has found the loops. */
  readonly skipLoops: boolean;
  /** Gives the vertices of the store that the far end may be. */
  storedVertices(relation: Relation, label: string): Projection;
}

/** Finds the alias from which a vertex's foreign key can be read without joining its row again. */
function findAliasInScope(cx: Context, vertex: Sym, label: string): string | undefined {
  const row = vertex.kind === "vertex" && !vertex.nullable ? vertex.properties : undefined;
  return row?.kind === "row" && row.isInScope && row.origin === label &&
      cx.around.written.size === 0
    ? row.alias
    : undefined;
}

/** Gives the edge and the far vertex. Along a foreign key, the edge's row is one of the two ends. */
export function tableHop(
  cx: Context,
  start: Relation,
  from: Sym,
  hop: TableHop,
  purpose: Purpose,
): Projection {
  const { edge, forwards } = hop;
  const { vertices } = cx.around.schema;
  const [near, far] = forwards ? edge.ends : [edge.ends[1], edge.ends[0]];
  const vertexAt = ({ label }: MappedEnd): VertexDeclaration => present(vertices.get(label));
  const own = (name: string): Scalar => propertyAs(cx, from, vertexAt(near), name);
  const isDeclared = near.holdsEdge &&
    [...far.columns, ...edge.columns.map(({ name }) => name)].every((name) =>
      vertexAt(near).properties.has(name)
    );
  const ownAlias = near.holdsEdge ? findAliasInScope(cx, from, near.label) : undefined;
  const atHand = isDeclared || ownAlias !== undefined;
  const rows = new TableRows(cx, edge.table, {
    hint: far.holdsEdge ? purpose.hint : "",
    written: !atHand && (hop.written || (far.holdsEdge && purpose.written)),
  });
  const declared = [...vertices.values()].filter(({ table }) => table?.join() === edge.table.join())
    .flatMap(({ properties }) => columnsOf(properties));
  const read = (wanted: TableColumn): Scalar =>
    atHand && vertexAt(near).properties.has(wanted.name) ? own(wanted.name) : readTableColumn(
      cx,
      edge.table,
      ownAlias ?? rows.item.alias,
      declared.find(({ name }) => name === wanted.name) ?? wanted,
    );
  const keyAt = (end: MappedEnd): Scalar[] =>
    end.columns.map((name, i) =>
      read({
        name,
        type: orNull(
          describeFully(present(vertexAt(end).properties.get(present(end.references[i]))).type),
        ),
      })
    );
  const [nearKey, farKey] = [keyAt(near), keyAt(far)];

  const rowsOfEdges = atHand ? start : addJoin(
    cx,
    start,
    rows.item,
    equal(nearKey, near.references.map(own), typesOf(vertexAt(near), near.references)),
  );
  let end: Projection;
  if (far.holdsEdge) {
    end = {
      relation: rowsOfEdges,
      values: [rows.asVertex(vertexAt(far))],
    };
  } else if (vertexAt(far).table) {
    end = rowAt(cx, rowsOfEdges, vertexAt(far), far.references, farKey, purpose, hop.skipsEnd);
  } else {
    const { relation, values } = hop.storedVertices(rowsOfEdges, far.label);
    const matches = equal(
      far.references.map((name) => propertyAs(cx, present(values[0]), vertexAt(far), name)),
      farKey,
      typesOf(vertexAt(far), far.references),
    );
    end = { relation: { ...relation, where: [...relation.where, matches] }, values };
  }

  const [here, there] = [
    elementOf(cx, from, "vertex"),
    elementOf(cx, present(end.values[0]), "vertex"),
  ];
  const ends = [cast(here.id, "text"), cast(there.id, "text")] as const;
  const holder = near.holdsEdge ? ends[0] : far.holdsEdge ? ends[1] : undefined;
  const keyColumns = [...near.columns, ...far.columns];
  const key = edge.key.map((name) =>
    [...nearKey, ...farKey][keyColumns.indexOf(name)] ??
      read(present(declared.find((each) => each.name === name)))
  );
  const keyless = holder !== undefined && vertexAt(near.holdsEdge ? near : far).key.length === 0;
  const element: Element = {
    kind: "edge",
    nullable: false,
    id: holder ? binary(literal(`${edge.origin}:`), "||", holder) : rowId(edge.origin, key),
    idWire: "text",
    labels: cast(literal(edge.type), "text"),
    known: [edge.type],
    ends: forwards ? ends : ends.toReversed(),
    version: [],
    properties: {
      kind: "row",
      origin: edge.origin,
      alias: rows.item.alias,
      key: keyless ? [] : key.map(({ sql }) => sql),
      columns: new Map(edge.columns.map((each) => [each.name, read(each)])),
    },
  };
  const loops = hop.skipLoops && near.label === far.label
    ? [not(binary(ends[0], "=", ends[1]))]
    : [];
  return {
    relation: { ...end.relation, where: [...end.relation.where, ...loops] },
    values: [element, there],
  };
}
