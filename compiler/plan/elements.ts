/** Says which labels, edge declarations and tables a vertex or an edge of the plan may belong to. */

import type { MappedEdgeType, MappedEnd } from "../../runtime/bundle/schema.ts";
import { currentTableOf } from "../../runtime/storage/store/layout/tables.ts";
import type { QualifiedName } from "../../sql/tree.ts";
import { allowsUndeclared, edgesOfTypes, isTable, mayHaveLabel } from "../catalog/catalog.ts";
import type {
  EdgeDeclaration,
  LabelChoices,
  Schema,
  VertexDeclaration,
} from "../catalog/schema.ts";
import { hasStore, mappedEdgeType } from "../catalog/tables.ts";
import { membersOf, nonNull } from "../types/algebra.ts";
import { BOOLEAN, type Type } from "../types/type.ts";
import { type Hir, intrinsic, literal, type PlanNode } from "./hir.ts";

export type Declaration = VertexDeclaration | EdgeDeclaration;

export type Expand = PlanNode & { readonly kind: "expand" };

/** Gives the table that holds a label or an edge type: the user's, or the store's for current versions. */
export function holderOf(declaration: Declaration): QualifiedName {
  return tableOf(declaration) ?? currentTableOf(
    "label" in declaration
      ? { kind: "vertex", name: declaration.label }
      : { kind: "edge", name: declaration.type },
  );
}

export function tableOf(declaration: Declaration): QualifiedName | undefined {
  return "label" in declaration ? declaration.table : declaration.table?.name;
}

/**
 * Lists the declarations of all the vertices and edges that a value of this type may hold. Without
 * `dynamic`, a value that is typed only at run time is taken to hold none.
 */
export function listDeclarations(schema: Schema, type: Type, dynamic = false): Declaration[] {
  const vertices = [...schema.vertices.values()];
  const found = membersOf(type).flatMap((member): readonly Declaration[] => {
    switch (member.kind) {
      case "Vertex":
        return vertices.filter(({ label }) =>
          member.choices.some((labels) => labels.length === 0 || labels.includes(label))
        );
      case "Edge":
        return edgesOfTypes(schema, member.types);
      case "List":
        return listDeclarations(schema, member.element, dynamic);
      case "Tuple":
        return member.items.flatMap((item) => listDeclarations(schema, item, dynamic));
      case "Struct":
        return [...member.fields.values()].flatMap((field) =>
          listDeclarations(schema, field, dynamic)
        );
      default:
        return member.kind === "Path" ||
            (dynamic && (member.kind === "Dynamic" || member.kind === "Map"))
          ? [...vertices, ...schema.edges]
          : [];
    }
  });
  return [...new Set(found)];
}

/** Whether a vertex or an edge of this type may be one of the store. */
export function mayBeStored(schema: Schema, type: Type): boolean {
  return hasStore(schema) && membersOf(nonNull(type)).some((member) => {
    if (member.kind === "Vertex") {
      return member.choices.some((labels) => !labels.some((label) => isTable(schema, label)));
    }
    return member.kind === "Edge" &&
      (allowsUndeclared(schema, member.types) ||
        edgesOfTypes(schema, member.types).some(({ table }) => !table));
  });
}

/** Gives the declaration of a vertex whose type names exactly one label. */
export function findDeclaredLabel(schema: Schema, type: Type): VertexDeclaration | undefined {
  const vertex = nonNull(type);
  const [label, other] = vertex.kind === "Vertex" && vertex.choices.length === 1
    ? vertex.choices.flat()
    : [];
  return other === undefined ? schema.vertices.get(label ?? "") : undefined;
}

/** Gives the label of a vertex that is sure to be a row of that label's table. */
export function findMappedLabel(schema: Schema, type: Type): VertexDeclaration | undefined {
  const declared = findDeclaredLabel(schema, type);
  return declared?.table ? declared : undefined;
}

/** A hop over the rows of a table, with the ends in the order in which it meets them. */
export interface MappedHop {
  readonly declaration: EdgeDeclaration;
  readonly edge: MappedEdgeType;
  readonly near: MappedEnd;
  readonly far: MappedEnd;
}

/** Lists the ways in which an `expand` can cross the user's tables. */
export function listMappedHops(schema: Schema, node: Expand, from: Type): MappedHop[] {
  const starts = listDeclarations(schema, from, true);
  return edgesOfTypes(schema, node.types).filter(({ table }) => table).flatMap((declaration) => {
    const edge = mappedEdgeType(schema, declaration);
    const [source, target] = edge.ends;
    const hops = [
      ...node.direction === "in" ? [] : [{ declaration, edge, near: source, far: target }],
      ...node.direction === "out" ? [] : [{ declaration, edge, near: target, far: source }],
    ];
    return hops.filter(({ near, far }) =>
      starts.some((start) => "label" in start && start.label === near.label) &&
      mayHaveLabel(schema, node.choices, far.label)
    );
  });
}

/** Gives the hop if it is the only way that the `expand` can go. */
export function findOnlyHop(schema: Schema, node: Expand, from: Type): MappedHop | undefined {
  const [hop, other] = listMappedHops(schema, node, from);
  return other || mayBeStored(schema, { kind: "Edge", types: node.types }) ? undefined : hop;
}

/** Gives the mapping of an edge that is sure to be one of a single declaration with a table. */
export function findMappedEdge(schema: Schema, type: Type): MappedEdgeType | undefined {
  const [declaration, other] = listDeclarations(schema, type);
  const isSure = nonNull(type).kind === "Edge" && !other && !mayBeStored(schema, type);
  return isSure && declaration && "type" in declaration
    ? mappedEdgeType(schema, declaration)
    : undefined;
}

/** Tests that a vertex has all the labels of one of the choices, none of which may be empty. */
export function testLabels(vertex: Hir, choices: LabelChoices): Hir {
  const combine = (name: string, tests: readonly Hir[]): Hir =>
    tests.reduce((a, b) => intrinsic(name, BOOLEAN, a, b));
  const hasLabel = (label: string): Hir => intrinsic("hasLabel", BOOLEAN, vertex, literal(label));
  return combine("or", choices.map((labels) => combine("and", labels.map(hasLabel))));
}
