/**
 * Finds the columns of the user's tables that a query reads. A query that writes holds whole rows in
 * memory, and this keeps those to the columns that it names, so that it does not depend on others.
 */

import type { EdgeDeclaration, Schema } from "../catalog/schema.ts";
import { mappedEdgeType } from "../catalog/tables.ts";
import { nonNull } from "../types/algebra.ts";
import type { Type } from "../types/type.ts";
import type { PlanContext } from "./context.ts";
import { type Declaration, listDeclarations } from "./elements.ts";
import { mapChildren, visitNodes } from "./expressions.ts";
import type { Hir, Plan, PlanNode, Variable } from "./hir.ts";
import { mapStep, mapTail } from "./walk.ts";

/** The intrinsics that read no property of the elements that they take. */
const READS_NO_PROPERTY =
  /^(id|eq|ne|same|isNull|hasLabel|labels|type|(source|target)Id|(valid|recorded)(From|To))$/;

/** Gives the variable that an expression only hands on. */
export function asAlias(hir: Hir): Variable | undefined {
  if (hir.kind === "variable") return hir.variable;
  const [operand] = hir.kind === "intrinsic" && /^as(Vertex|Edge)$/.test(hir.name) ? hir.args : [];
  return operand && nonNull(operand.type).kind === nonNull(hir.type).kind
    ? asAlias(operand)
    : undefined;
}

class ColumnUsage {
  readonly #whole = new Set<Declaration>();
  readonly #properties = new Map<Declaration, Set<string>>();

  constructor(readonly cx: PlanContext) {}

  isRead(declaration: Declaration, name: string): boolean {
    return this.#whole.has(declaration) || this.#properties.get(declaration)?.has(name) === true;
  }

  addExpression(hir: Hir): Hir {
    const [owner, name] = hir.kind === "intrinsic" ? hir.args : [];
    if (hir.kind === "variable") this.#addWhole(hir.type);
    else if (hir.kind === "pipeline") {
      hir.pipeline.steps.forEach(this.#addNode);
      mapTail(hir.pipeline.tail, (column) => this.#addWhole(this.cx.typeOf(column)));
    } else if (hir.kind !== "intrinsic") mapChildren(hir, (child) => this.addExpression(child));
    else if (hir.name === "field" && owner && name?.kind === "literal" && isElement(owner.type)) {
      this.#addProperties(listDeclarations(this.cx.schema, owner.type), [String(name.value)]);
      this.#addIdentity(owner);
    } else {
      const isLight = READS_NO_PROPERTY.test(hir.name);
      for (const arg of hir.args) isLight ? this.#addIdentity(arg) : this.addExpression(arg);
    }
    return hir;
  }

  /** An edge is found and written by the columns that hold and refer to its ends. */
  addEdge(declaration: EdgeDeclaration): void {
    const { schema } = this.cx;
    for (const end of declaration.table ? mappedEdgeType(schema, declaration).ends : []) {
      const labels = [...schema.vertices.values()];
      const holders = labels.filter(({ table }) =>
        table?.join() === declaration.table?.name.join()
      );
      this.#addProperties(holders, end.columns);
      this.#addProperties(labels.filter(({ label }) => label === end.label), end.references);
    }
  }

  #addIdentity(hir: Hir): void {
    if (!asAlias(hir) || !isElement(hir.type)) this.addExpression(hir);
  }

  #addWhole(type: Type): void {
    for (const declaration of listDeclarations(this.cx.schema, type)) this.#whole.add(declaration);
  }

  #addProperties(declarations: readonly Declaration[], names: readonly string[]): void {
    for (const declaration of declarations) {
      const known = this.#properties.get(declaration) ?? [];
      this.#properties.set(declaration, new Set([...known, ...names]));
    }
  }

  readonly #addNode = (node: PlanNode): void => {
    const { cx } = this;
    if (node.kind === "map") return this.#addIdentity(node.value);
    if (node.kind === "update") {
      for (const change of node.changes) {
        this.#addIdentity(change.target);
        if (change.kind === "properties") this.addExpression(change.value);
        if (change.kind === "properties" && change.replace) this.#addWhole(change.target.type);
      }
      return;
    }
    // These put their columns into lists, or give them new types.
    const hides = ["window", "union", "recurse", "traverse", "shortest", "resolve"].includes(
      node.kind,
    );
    const collected = node.kind === "aggregate"
      ? node.aggregations.flatMap(({ name, args }) => name === "count" ? [] : args)
      : [];
    for (const column of collected) this.#addWhole(cx.typeOf(column));
    mapStep<Variable, Hir, unknown, Hir>(node, {
      use: (column) => hides && this.#addWhole(cx.typeOf(column)),
      bind: () => undefined,
      body: (body) => this.addExpression(body),
      steps: (nested) => {
        nested.forEach(this.#addNode);
        return [];
      },
    });
  };
}

function isElement(type: Type): boolean {
  return /^(Vertex|Edge)$/.test(nonNull(type).kind);
}

/** Gives the schema in which each table has only its key and the columns that the plan reads. */
export function narrowSchema(plan: Plan, cx: PlanContext): Schema {
  const { schema } = cx;
  const usage = new ColumnUsage(cx);
  usage.addExpression(plan.body);
  const used = new Set([...cx.types.values()].flatMap((type) => listDeclarations(schema, type)));
  let detaches = false;
  visitNodes([{ kind: "filter", test: plan.body }], (node) => {
    detaches ||= node.kind === "delete" && node.detach;
  });
  for (const edge of schema.edges) {
    if (used.has(edge) || (detaches && edge.table?.references)) usage.addEdge(edge);
  }

  function narrow<D extends Declaration>(declaration: D): D {
    const key = "key" in declaration ? declaration.key : undefined;
    // A row without a key may have to be found by all its columns.
    if (!declaration.table || key?.length === 0) return declaration;
    const properties = declaration.properties.entries()
      .filter(([name]) => key?.includes(name) || usage.isRead(declaration, name));
    return { ...declaration, properties: new Map(properties) };
  }

  const vertices = schema.vertices.entries().map(([label, each]) => [label, narrow(each)] as const);
  return { ...schema, vertices: new Map(vertices), edges: schema.edges.map(narrow) };
}
