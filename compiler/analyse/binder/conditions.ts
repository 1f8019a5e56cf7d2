/** Splits conditions at their ANDs, so that each part can be tested as soon as its variables are bound. */

import { present } from "../../../runtime/errors.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import type { Variable } from "../../plan/hir.ts";
import type { Syntax } from "../../syntax/syntax.ts";
import type { Expr } from "../ast.ts";
import { allOf, type AstStep, type Environment } from "./environment.ts";
import { bindCondition, bindExpression, HOST, VOLATILE } from "./expressions.ts";

export interface Operand {
  readonly value: Expr;
  readonly mentions: ReadonlySet<Variable>;
}

export interface Condition extends Operand {
  /** The operands of `=`, or of `IN`, where the list is second. */
  readonly sides?: readonly [Operand, Operand];
  readonly isEquality?: boolean;
  /** Whether it only bounds the length of a path from above. */
  readonly onlyCaps?: boolean;
}

export function bindOperand(env: Environment, bind: (env: Environment) => Expr): Operand {
  const mentions = new Set<Variable>();
  return { value: bind({ ...env, listeners: [...env.listeners, mentions] }), mentions };
}

export function buildComparison(
  name: "eq" | "in",
  left: Operand,
  right: Operand,
  span: Span,
): Condition {
  const value: Expr = {
    kind: "intrinsic",
    name,
    shown: name === "eq" ? "=" : "IN",
    args: [left.value, right.value],
    span,
  };
  return {
    value,
    mentions: left.mentions.union(right.mentions),
    sides: [left, right],
    isEquality: name === "eq",
  };
}

export function conjunctsIn(syntax: Syntax | undefined): Syntax[] {
  if (syntax === undefined) return [];
  const [left, right] = syntax.kind === "operator" && syntax.name === "eq" ? syntax.args : [];
  if (left?.kind === "row" && right?.kind === "row" && left.items.length === right.items.length) {
    return left.items.map((item, i) => ({ ...syntax, args: [item, present(right.items[i])] }));
  }
  return syntax.kind === "operator" && syntax.name === "and"
    ? syntax.args.flatMap(conjunctsIn)
    : [syntax];
}

export function conditionsOf(env: Environment, syntax: Syntax | undefined): Condition[] {
  return conjunctsIn(syntax).map((part) => conditionOf(env, part));
}

function conditionOf(env: Environment, syntax: Syntax): Condition {
  const [left, right] =
    syntax.kind === "operator" && (syntax.name === "eq" || syntax.name === "in") &&
      syntax.args[0]?.kind !== "row"
      ? syntax.args.map((arg) => bindOperand(env, (env) => bindExpression(env, arg)))
      : [];
  if (left && right && syntax.kind === "operator") {
    return buildComparison(syntax.name === "eq" ? "eq" : "in", left, right, syntax.span);
  }
  return bindOperand(env, (env) => bindCondition(env, syntax));
}

/** Conditions that wait for variables to be bound. */
export class Pending {
  #conditions: Condition[];
  readonly unbound: Set<Variable>;

  constructor(conditions: readonly Condition[], unbound: Iterable<Variable>) {
    this.#conditions = [...conditions];
    this.unbound = new Set([...unbound, VOLATILE]);
  }

  get waiting(): readonly Condition[] {
    return this.#conditions;
  }

  add(condition: Condition): void {
    this.#conditions.push(condition);
  }

  /** Gives the conditions that can be tested once these variables are bound too. */
  release(...bound: readonly Variable[]): Condition[] {
    for (const variable of bound) this.unbound.delete(variable);
    const ready = this.take(({ mentions }) => !mentions.has(HOST));
    // A host function waits until all that PostgreSQL can test has been tested.
    const early = this.#conditions.some(({ mentions }) =>
      !mentions.has(HOST) && !mentions.has(VOLATILE)
    );
    return early ? ready : [...ready, ...this.take(() => true)];
  }

  /** Gives those of the wanted conditions that can be tested now. */
  take(wanted: (condition: Condition) => boolean): Condition[] {
    const ready = this.#conditions.filter((condition) =>
      condition.mentions.isDisjointFrom(this.unbound) && wanted(condition)
    );
    this.#conditions = this.#conditions.filter((condition) => !ready.includes(condition));
    return ready;
  }

  /** What gives another answer each time is tested last, once for each finished row. */
  rest(): Condition[] {
    return this.release(...this.unbound);
  }
}

export function filtersFor(conditions: readonly Condition[]): AstStep[] {
  return conditions.toSorted((a, b) => Number(a.mentions.has(HOST)) - Number(b.mentions.has(HOST)))
    .map(({ value }) => ({ kind: "filter", test: value }));
}

type JoinStep = AstStep & { readonly kind: "join" };

/** Joins the rows of `steps`, which bind `own`. What concerns those rows alone is tested before the join. */
export function joinStep(
  keep: JoinStep["keep"],
  steps: readonly AstStep[],
  own: ReadonlySet<Variable>,
  conditions: readonly Condition[],
  span: Span,
): JoinStep {
  const isOwn = ({ mentions }: Operand): boolean => mentions.size > 0 && mentions.isSubsetOf(own);
  const early = keep === "matches" || keep === "left" ? conditions.filter(isOwn) : [];
  const rest = conditions.filter((condition) => !early.includes(condition));
  const keys = rest.flatMap(({ sides, isEquality }) => {
    const [left, right] = sides && isOwn(sides[0]) ? sides.toReversed() : sides ?? [];
    const splits = isEquality && left && right && isOwn(right) && left.mentions.size > 0 &&
      left.mentions.isDisjointFrom(own) && !left.mentions.has(VOLATILE);
    return splits ? [[left.value, right.value] as const] : [];
  });
  return {
    kind: "join",
    keep,
    steps: [...steps, ...filtersFor(early)],
    on: allOf(rest.map(({ value }) => value), span),
    keys,
  };
}

/** Adds rows that do not depend on those so far: by a hash join if an equality links the two. */
export function crossed(
  steps: readonly AstStep[],
  own: ReadonlySet<Variable>,
  conditions: readonly Condition[],
  span: Span,
): AstStep[] {
  const calls = conditions.filter(({ mentions }) => mentions.has(HOST));
  const join = joinStep(
    "matches",
    steps,
    own,
    conditions.filter((each) => !calls.includes(each)),
    span,
  );
  return join.keys.length > 0
    ? [join, ...filtersFor(calls)]
    : [...steps, ...filtersFor(conditions)];
}
