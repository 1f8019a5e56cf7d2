/** How J-Expr's standard library describes a function: its type, and what a call to it becomes. */

import type { Tail } from "../../../../runtime/bundle/steps.ts";
import type { Schema } from "../../../catalog/schema.ts";
import type { Problem, Span } from "../../../diagnostics/diagnostic.ts";
import type { Hir, PlanNode, Variable } from "../../../plan/hir.ts";
import { PRESENT, type Time } from "../../../plan/nodes.ts";
import { type FunctionType, type Type, type TypeParameter, UNKNOWN } from "../../../types/type.ts";

/** What an expansion is told about one call. */
export interface Site {
  readonly schema: Schema;
  readonly result: Type;
  /** A new variable that a step or a fold will bind. */
  column(name: string, type: Type): Column;
}

export type Column = Hir & { readonly kind: "variable" };

/** Graph operations that have been assembled, and not yet run. */
export interface Chain {
  /** Values that the steps mention, computed before them. */
  readonly lets: readonly (readonly [Variable, Hir])[];
  readonly steps: readonly PlanNode[];
  readonly row: Column;
}

/** A name that a graph function needs at compile time, such as a label. */
export interface StaticName {
  readonly text: string;
  readonly span: Span;
}

export type LibraryFunction =
  & {
    /** For a function that takes a name: its position, and the function's type once it is known. */
    readonly named?: {
      readonly position: number;
      type(name: StaticName, schema: Schema): FunctionType | Problem;
    };
    readonly type: FunctionType;
  }
  & (
    | { readonly role: "value"; expand(site: Site, ...args: Hir[]): Hir }
    | { readonly role: "head"; expand(site: Site, ...args: Hir[]): Chain }
    | { readonly role: "body"; expand(site: Site, chain: Chain, ...args: Hir[]): Chain }
    | { readonly role: "tail"; expand(site: Site, chain: Chain): Hir }
  );

/** A function type over as many type parameters as `make` takes. */
export function generic(make: (...parameters: Type[]) => FunctionType, bound?: Type): FunctionType {
  const generics = ["T", "U"].slice(0, make.length).map((name): TypeParameter => ({ name, bound }));
  return {
    ...make(...generics.map((parameter): Type => ({ kind: "Parameter", parameter }))),
    generics,
  };
}

export function call(callee: Hir, ...args: readonly Hir[]): Hir {
  return {
    kind: "call",
    callee,
    args,
    type: callee.type.kind === "Function" ? callee.type.result : { kind: "Unknown" },
  };
}

export function run({ lets, steps }: Chain, tail: Tail<Variable>, type: Type): Hir {
  const pipeline: Hir = { kind: "pipeline", pipeline: { steps, tail }, type };
  return lets.reduceRight(
    (body: Hir, [variable, value]) => ({ kind: "let", variable, value, body, type }),
    pipeline,
  );
}

export function extend(chain: Chain, ...steps: readonly PlanNode[]): Chain {
  return { ...chain, steps: [...chain.steps, ...steps] };
}

/** Replaces each row by what the function gives for it. */
export function mapped(site: Site, chain: Chain, transform: Hir): Chain {
  const value = call(transform, chain.row);
  const row = site.column("mapped", value.type);
  return { ...extend(chain, { kind: "map", bind: row.variable, value }), row };
}

export function graphOf(element: Type): Type {
  return { kind: "Graph", element };
}

export function rowType({ result }: Site): Type {
  return result.kind === "Graph" ? result.element : UNKNOWN;
}

export function nameIn(name: Hir): string {
  return name.kind === "literal" ? String(name.value) : "";
}

export function timeOfChain({ steps: [head] }: Chain): Time<Variable> {
  return head !== undefined && "time" in head ? head.time : PRESENT;
}
