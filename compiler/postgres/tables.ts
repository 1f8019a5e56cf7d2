/** Reads the user's own tables as vertices and edges. */

import { present } from "../../runtime/errors.ts";
import { NATIVE_TYPES } from "../../runtime/values/sql_type.ts";
import { withoutNull } from "../../runtime/values/value_type.ts";
import { sqlTypeOf, type WireType } from "../../runtime/values/wire.ts";
import {
  and,
  array,
  bare,
  binary,
  call,
  cast,
  column,
  literal,
  notNull,
  NULL,
  when,
} from "../../sql/build.ts";
import type { QualifiedName, SqlExpr } from "../../sql/tree.ts";
import type { EdgeDeclaration, Property, VertexDeclaration } from "../schema/schema.ts";
import { describe } from "../types/describe.ts";
import type { Context } from "./context.ts";
import { holdsOf, scalar, scalarOf, wireOf } from "./lower.ts";
import { derived, elementOf } from "./raise.ts";
import { joined, type Projection, type Relation } from "./relation.ts";
import { hasLabel, propertyOf } from "./structural.ts";
import { type Element, orNull, type Scalar, type Sym } from "./symbolic.ts";

/** Always cast, so that a statement's result keeps its type when a column is widened. */
function columnOf(alias: string, name: string, { type: declared, sqlType }: Property): Scalar {
  const type = describe(declared);
  const plain = withoutNull(type);
  const item = plain.kind === "List" ? NATIVE_TYPES[withoutNull(plain.element).kind] : undefined;
  const wire: WireType = item ? `${item}[]` : wireOf(type);
  const own = column(alias, name);
  if (wire === "jsonb") return scalar(type, wire, call("to_jsonb", own));
  if (wire === "int8") {
    return scalar(type, wire, { kind: "cast", operand: own, type: wire, widens: true });
  }
  // A `real` is read by its shortest digits, so that 0.1 stays 0.1.
  const viaText = /^(real|float4)$/.test(sqlType?.join() ?? "");
  return scalar(
    type,
    wire,
    cast(viaText ? cast(own, item ? "text[]" : "text") : own, sqlTypeOf(wire)),
  );
}

function columnsOf(alias: string, properties: ReadonlyMap<string, Property>): Map<string, Scalar> {
  return new Map(
    [...properties].map(([name, property]) => [name, columnOf(alias, name, property)]),
  );
}

/** `Label:key`; a key of several parts is a JSON array. */
function idOf(prefix: string, parts: readonly Scalar[]): SqlExpr {
  const [only] = parts;
  const plain = only && parts.length === 1 && ["int8", "text", "uuid"].includes(only.wire);
  return binary(
    literal(`${prefix}:`),
    "||",
    cast(plain ? only.sql : call("jsonb_build_array", ...parts.map(({ sql }) => sql)), "text"),
  );
}

/** Without a key, a row is known by all its columns. */
function vertexOf(
  { label, key }: VertexDeclaration,
  columns: ReadonlyMap<string, Scalar>,
): Element {
  const parts = key.map((name) => present(columns.get(name)));
  const id = idOf(label, parts.length > 0 ? parts : [...columns.values()].slice(0, 100));
  const properties = {
    kind: "row",
    origin: label,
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

function tableItem(
  cx: Context,
  name: QualifiedName,
  hint: string,
): { join: "inner"; source: { kind: "table"; name: QualifiedName }; alias: string } {
  return {
    join: "inner",
    source: { kind: "table", name },
    alias: cx.alias(hint || present(name.at(-1))),
  };
}

export function scanTable(
  cx: Context,
  relation: Relation,
  vertex: VertexDeclaration,
  hint: string,
): Projection {
  const item = tableItem(cx, present(vertex.table), hint);
  return {
    relation: joined(cx, relation, item),
    values: [vertexOf(vertex, columnsOf(item.alias, vertex.properties))],
  };
}

/** The key of a vertex, or nulls if it does not have the label. */
export function keyOf(
  cx: Context,
  sym: Sym,
  { label, key, properties }: VertexDeclaration,
): Scalar[] {
  const element = elementOf(cx, sym, "vertex");
  return key.map((name) => {
    const type = orNull(describe(present(properties.get(name)).type));
    if (sym.kind === "outside") {
      const args = [
        derived(sym, type, "hasLabel", label).term,
        derived(sym, type, "field", name).term,
        { kind: "constant", value: null },
      ] as const;
      return scalarOf(cx, { ...sym, type, term: { kind: "if", args } });
    }
    const value = scalarOf(cx, propertyOf(element, name, type));
    return element.known.includes(label) ? value : {
      ...value,
      sql: when(holdsOf(hasLabel(element, label)), value.sql, cast(NULL, sqlTypeOf(value.wire))),
    };
  });
}

function equal(a: readonly Scalar[], b: readonly Scalar[]): SqlExpr {
  return and(...a.map((part, i) => binary(bare(part.sql), "=", bare(present(b[i]).sql))));
}

const sameNames = (a: readonly string[] | undefined, b: readonly string[] | undefined): boolean =>
  JSON.stringify(a) === JSON.stringify(b);

/** Finds the row with this key. It is joined only if more than its key is read. */
export function tableVertexAt(
  cx: Context,
  relation: Relation,
  vertex: VertexDeclaration,
  key: readonly Scalar[],
  hint: string,
): Projection {
  const item = tableItem(cx, present(vertex.table), hint);
  const columns = columnsOf(item.alias, vertex.properties);
  const on = equal(vertex.key.map((name) => present(columns.get(name))), key);
  vertex.key.forEach((name, i) =>
    columns.set(name, { ...present(key[i]), type: withoutNull(present(key[i]).type) })
  );
  return {
    relation: joined(
      cx,
      relation,
      { ...item, on, onDemand: true },
      ...key.map(({ sql }) => notNull(bare(sql))),
    ),
    values: [vertexOf(vertex, columns)],
  };
}

export interface TableHop {
  readonly edge: EdgeDeclaration;
  readonly forwards: boolean;
  /** Whether the other direction is followed too, and has found the loops. */
  readonly skipLoops: boolean;
  /** Finds the far vertex if it is in the store. */
  storedVertexAt(relation: Relation, vertex: VertexDeclaration, key: readonly Scalar[]): Projection;
}

/** Gives the edge and the far vertex. Along a foreign key, the edge's row is one of the two ends. */
export function tableHop(
  cx: Context,
  start: Relation,
  from: Sym,
  hop: TableHop,
  hint: string,
): Projection {
  const { edge, forwards } = hop;
  const table = present(edge.table);
  const { vertices } = cx.around.schema;
  const source = { vertex: present(vertices.get(edge.from)), names: table.source };
  const target = { vertex: present(vertices.get(edge.to)), names: table.target };
  const [near, far] = forwards ? [source, target] : [target, source];
  const isEdgeRow = ({ vertex, names }: typeof near): boolean =>
    sameNames(vertex.table, table.name) && sameNames(vertex.key, names);

  const nearRow = from.kind === "vertex" && from.properties.kind === "row" &&
      from.properties.origin === near.vertex.label
    ? from.properties.columns
    : undefined;
  const atHand =
    isEdgeRow(near) && [...far.names, ...edge.properties.keys()].every((name) => nearRow?.has(name))
      ? nearRow
      : undefined;
  const item = tableItem(cx, table.name, !atHand && isEdgeRow(far) ? hint : "");
  const read = (name: string, property: Property): Scalar =>
    atHand?.get(name) ?? columnOf(item.alias, name, property);
  const keyIn = ({ vertex, names }: typeof near): Scalar[] =>
    names.map((name, i) => read(name, present(vertex.properties.get(present(vertex.key[i])))));
  const [nearKey, farKey] = [keyIn(near), keyIn(far)];

  let relation = atHand
    ? start
    : joined(cx, start, item, equal(nearKey, keyOf(cx, from, near.vertex)));
  if (hop.skipLoops && edge.from === edge.to) {
    relation = {
      ...relation,
      where: [...relation.where, { kind: "unary", op: "NOT", operand: equal(nearKey, farKey) }],
    };
  }
  const end = far.vertex.table === undefined
    ? hop.storedVertexAt(relation, far.vertex, farKey)
    : !atHand && isEdgeRow(far)
    ? { relation, values: [vertexOf(far.vertex, columnsOf(item.alias, far.vertex.properties))] }
    : tableVertexAt(cx, relation, far.vertex, farKey, hint);

  const columns = new Map(
    [...edge.properties].map(([name, property]) => [name, read(name, property)]),
  );
  const ends = [elementOf(cx, from, "vertex"), elementOf(cx, present(end.values[0]), "vertex")].map(
    ({ id }) => cast(id, "text"),
  );
  // A row of a table that is also a label has that label's key; any other is known by its ends.
  const owner = [...vertices.values()].find((vertex) =>
    sameNames(vertex.table, table.name) && vertex.key.length > 0
  );
  const identity = owner?.key.map((name) => read(name, present(owner.properties.get(name)))) ??
    (forwards ? [...nearKey, ...farKey] : [...farKey, ...nearKey]);
  const origin = `${edge.type}#${
    cx.around.schema.edges.filter(({ type }) => type === edge.type).indexOf(edge)
  }`.replace(/#0$/, "");
  const element: Element = {
    kind: "edge",
    nullable: false,
    id: idOf(origin, identity),
    idWire: "text",
    labels: cast(literal(edge.type), "text"),
    known: [edge.type],
    ends: forwards ? ends : ends.toReversed(),
    version: [],
    properties: { kind: "row", origin, key: identity.map(({ sql }) => sql), columns },
  };
  return { relation: end.relation, values: [element, ...end.values] };
}
