/** The state of one run of desugaring, and constructors for the core forms that its rules share. */

import type { Value } from "../../../runtime/values/value.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import type { Syntax } from "../core_syntax.ts";
import type { ErrorNode } from "../../syntax/tree/mod.ts";

export interface Context {
  readonly source: string;
  readonly sql: boolean;
  /** The only strings that each parameter takes which picks a sort key or a direction. */
  readonly choices: Map<string, readonly string[]>;
  /** How many operands have been given a name in the expressions around the current one. */
  namedOperands: number;
}

export function literal(value: Value, span: Span): Syntax {
  return { kind: "literal", value, span };
}

/** `name` is that of an intrinsic; `shown` is for messages. */
export function operator(name: string, shown: string, span: Span, ...args: Syntax[]): Syntax {
  return { kind: "operator", name, shown, args, span };
}

export function negateIf(negated: boolean, predicate: Syntax): Syntax {
  return negated ? operator("not", "NOT", predicate.span, predicate) : predicate;
}

/** Gives the span from the start of one node to the end of another. */
export function joinSpans(first: { readonly span: Span }, last: { readonly span: Span }): Span {
  return { start: first.span.start, end: last.span.end };
}

/** Gives the span of the token with which a node opens. */
export function spanOfOpening({ start }: Span, token: string): Span {
  return { start, end: start + token.length };
}

/** The pipeline stops at syntax errors, so meeting an error node is a bug in the compiler. */
export function rejectErrorNode({ span }: ErrorNode): never {
  throw new Error(`The syntax error at offset ${span.start} reached desugaring`);
}

/** Whether computing the value twice could give two answers, or cost much. */
function isWorthNaming(value: Syntax): boolean {
  if (value.kind === "operator") return value.args.some(isWorthNaming);
  if (value.kind === "cast") return isWorthNaming(value.value);
  // The binder looks for the length of a path in a condition.
  if (value.kind === "call") return !/^(length|size)$/.test(value.name);
  return !/^(literal|parameter|name|property|row)$/.test(value.kind);
}

/**
 * Builds an expression that mentions an operand several times, yet computes it once.
 *
 *     f() BETWEEN 1 AND 2   →   let x = f() in x >= 1 AND x <= 2
 *
 * A column or a constant is repeated instead, so that the binder still sees a plain comparison.
 */
export function shareOperand(cx: Context, value: Syntax, use: (operand: Syntax) => Syntax): Syntax {
  if (!isWorthNaming(value)) return use(value);
  // No query can spell this name. Its depth keeps it from hiding another, and is the same for equal expressions.
  const name = ` operand ${cx.namedOperands++}`;
  const body = use({ kind: "name", name, span: value.span });
  cx.namedOperands--;
  return { kind: "let", name, value, body, span: body.span };
}
