/** The mistakes that checking finds. */

import type { Problem, Span } from "../diagnostics/diagnostic.ts";
import { didYouMean } from "../diagnostics/suggest.ts";
import { showType } from "../types/show.ts";
import type { Type } from "../types/type.ts";

export function mismatch(
  span: Span,
  found: Type,
  expected: Type,
  help = "Change the value, or the type that is asked for",
): Problem {
  return {
    code: "check/type-mismatch",
    span,
    message: `Expected ${showType(expected)}, found ${showType(found)}`,
    help,
  };
}

export function unknownField(
  span: Span,
  owner: Type,
  name: string | number,
  known: readonly string[],
): Problem {
  const what = owner.kind === "Vertex" || owner.kind === "Edge" ? "property" : "field";
  const listed = known.length > 0
    ? `It has ${known.join(", ")}`
    : "Only a value that has fields can be asked for one";
  return {
    code: `check/unknown-${what}`,
    span,
    message: `${showType(owner)} has no ${what} "${name}"`,
    help: didYouMean(String(name), known, listed),
  };
}

export function notIndexable(span: Span, found: Type): Problem {
  return {
    code: "check/not-indexable",
    span,
    message: `${showType(found)} cannot be indexed`,
    help: "Index a list by an Integer, or a map by its key",
  };
}

export function notCallable(span: Span, found: Type): Problem {
  return {
    code: "check/not-callable",
    span,
    message: `${showType(found)} is not a function`,
    help: 'An array is a call. Write a list as {"#list": […]}',
  };
}

export function wrongCount(span: Span, what: string, expected: number, found: number): Problem {
  return {
    code: "check/arity",
    span,
    message: `Expected ${expected} ${what}, found ${found}`,
    help: `Pass exactly ${expected}`,
  };
}

export function graphAsValue(span: Span): Problem {
  return {
    code: "check/graph-function-as-value",
    span,
    message: "A graph function cannot be used as a value",
    help: "Call it directly",
  };
}

export function brokenChain(span: Span): Problem {
  return {
    code: "check/graph-chain",
    span,
    message: "A graph must pass straight from a head, through body functions, to a tail",
    help:
      "Name parts of the chain with let, and not with a function of your own; end it with ::graph::tail::collect",
  };
}

export function nameNotLiteral(span: Span): Problem {
  return {
    code: "check/name-not-literal",
    span,
    message: "A label or an edge type must be a literal",
    help: 'Write {"#literal": "Person"}',
  };
}

export function conflictingInput(span: Span, name: string): Problem {
  return {
    code: "check/input-conflict",
    span,
    message: `No value fits every use of "${name}"`,
    help: "Use it at one type, or use two inputs",
  };
}

export function functionAsInput(span: Span): Problem {
  return {
    code: "check/function-input",
    span,
    message: "An input cannot be a function",
    help: "Pass data, and choose among functions with if",
  };
}

export function matrixOperand(span: Span): Problem {
  return {
    code: "check/operands",
    span,
    message: "An array of several dimensions can only be returned",
    help: "Use jsonb_agg for nested lists, or write the query in a .sql file",
  };
}
