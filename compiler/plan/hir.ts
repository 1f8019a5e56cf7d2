/**
 * HIR, the expressions of the logical plan. Each has its type, and all that is built in is an
 * intrinsic. A query is one expression, in which a `pipeline` holds the plan's nodes.
 */

import type { Pipeline, Step } from "./nodes.ts";
import type { Value } from "../../runtime/values/value.ts";
import { union } from "../types/algebra.ts";
import { DYNAMIC, type Type } from "../types/type.ts";
import { typeOfConstant } from "../types/value_types.ts";
import type { DatabaseCall, DatabaseOperation } from "./database_operation.ts";

/** Bound in one place only. Compared by identity. */
export interface Variable {
  readonly name: string;
}

export type Hir =
  & { readonly type: Type }
  & (
    /** A string that is `typed` no longer takes its type from its context. */
    | { readonly kind: "literal"; readonly value: Value; readonly typed?: true }
    | { readonly kind: "variable"; readonly variable: Variable }
    | { readonly kind: "input" | "given"; readonly name: string }
    | { readonly kind: "now" }
    | { readonly kind: "let"; readonly variable: Variable; readonly value: Hir; readonly body: Hir }
    | { readonly kind: "if"; readonly test: Hir; readonly then: Hir; readonly otherwise: Hir }
    | { readonly kind: "function"; readonly params: readonly Variable[]; readonly body: Hir }
    | { readonly kind: "call"; readonly callee: Hir; readonly args: readonly Hir[] }
    | { readonly kind: "intrinsic"; readonly name: string; readonly args: readonly Hir[] }
    | { readonly kind: "host"; readonly name: string; readonly args: readonly Hir[] }
    | DatabaseCall<Hir>
    | {
      readonly kind: "fold";
      readonly list: Hir;
      readonly initial: Hir;
      readonly total: Variable;
      readonly item: Variable;
      readonly body: Hir;
    }
    | { readonly kind: "pipeline"; readonly pipeline: Pipeline<Variable, Hir> }
  );

export type PlanNode = Step<Variable, Hir>;

export interface Input {
  readonly name: string;
  readonly type: Type;
  readonly optional: boolean;
}

/** A query as a typed logical plan. The checker makes it, and the rules rewrite it. */
export interface Plan {
  readonly body: Hir;
  readonly inputs: readonly Input[];
  /** The types of the variables that steps, functions and folds bind. */
  readonly types: ReadonlyMap<Variable, Type>;
  /** Whether its outermost definitions are computed only if they are used. */
  readonly lazy: boolean;
  /** Whether values compare by SQL's rules, where those differ from openCypher's. */
  readonly sql?: boolean;
}

export function literal(value: Value): Hir {
  return { kind: "literal", value, type: typeOfConstant(value) ?? DYNAMIC };
}

export function intrinsic(name: string, type: Type, ...args: readonly Hir[]): Hir {
  return { kind: "intrinsic", name, type, args };
}

/** Applies an operation that only PostgreSQL runs to operands that have the types that it takes. */
export function databaseCall(
  operation: Omit<DatabaseOperation, "params"> & { readonly params?: readonly Type[] },
  ...args: readonly Hir[]
): Hir {
  const params = operation.params ?? args.map(({ type }) => type);
  return { kind: "database", operation: { ...operation, params }, args, type: operation.result };
}

export function choose(
  test: Hir,
  then: Hir,
  otherwise: Hir,
  type: Type = union(then.type, otherwise.type),
): Hir {
  return { kind: "if", test, then, otherwise, type };
}

/** Names a value, so that `use` can mention it more than once. */
export function share(
  value: Hir,
  use: (value: Hir, variable: Variable) => Hir,
  name = "shared",
): Hir {
  const variable = { name };
  const body = use({ kind: "variable", variable, type: value.type }, variable);
  return { kind: "let", variable, value, body, type: body.type };
}
