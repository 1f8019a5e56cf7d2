/** Checks the operators and functions of a text query against the table of intrinsics. */

import { present } from "../../../runtime/errors.ts";
import type { Problem, Span } from "../../diagnostics/diagnostic.ts";
import { type Hir, intrinsic } from "../../plan/hir.ts";
import { hashKeyOf } from "../../plan/intrinsics/database_comparisons.ts";
import { distanceBetween, vectorTypeAmong } from "../../plan/intrinsics/distance.ts";
import type { Operand, Structural } from "../../plan/intrinsics/overload.ts";
import { INTRINSICS } from "../../plan/intrinsics/table.ts";
import { isNullable, mapType, nonNull, nullable } from "../../types/algebra.ts";
import {
  familyOf,
  isMatrix,
  isNamed,
  itemTypeOf,
  scalarIn,
  withoutDatabaseType,
} from "../../types/database_types.ts";
import { showType } from "../../types/show.ts";
import { ANY_LIST, DECIMAL, DYNAMIC, FLOAT, INTEGER, listOf, type Type } from "../../types/type.ts";
import type { Expr } from "../ast.ts";
import type { TextChecker } from "./checker.ts";
import { converted, isText, retyped } from "./coercion.ts";
import { commonType, mayFit, mayStore, withCollationOf } from "./common_types.ts";
import { checkComparable, checkMembership, compared } from "./comparisons.ts";
import { checkBuiltInCall } from "./database_calls.ts";
import {
  compareAsRows,
  compareByLabel,
  refuseMixedOperands,
  warnOfUnlikeTimes,
} from "./graph_comparisons.ts";
import { checkOverloaded } from "./overloads.ts";
import { alignTerms } from "./run_time_types.ts";
import * as problems from "../problems.ts";

type Call = Expr & { readonly kind: "intrinsic" };

/** A function or an operator, with how and where the query wrote it. */
export type Named = Pick<Call, "name" | "shown" | "span">;

const COMPARISONS = ["eq", "ne", "same", "lt", "le", "gt", "ge", "nullif"];

/** The structural intrinsics that take a String as text. */
const OF_TEXT = ["size", "length", "reverse", "isEmpty"];

export function operandOf(value: Hir): Operand {
  return { type: value.type, constant: value.kind === "literal" ? value.value : undefined };
}

export function misuse({ shown, span }: Named, args: readonly Hir[], help: string): Problem {
  const types = args.filter(({ kind }) => kind !== "now").map(({ type }) => showType(type)).join(
    ", ",
  );
  return { code: "check/operands", span, message: `Cannot use ${shown} with (${types})`, help };
}

function structuralOperands(
  checker: TextChecker,
  call: Call,
  args: readonly Hir[],
): readonly Hir[] {
  const { name, span } = call;
  const [first, second] = args;
  if (first === undefined) return args;
  const tested = name === "isNull"
    ? args
    : name === "coalesce"
    ? args.slice(0, Math.max(1, args.length - 1))
    : [];
  for (const usage of tested.flatMap((value) => checker.usagesOf(value))) usage.optional = true;
  if (name === "requireValue") checker.require(first);
  if (name === "coalesce") return checker.unified(args, span, call.unifies ?? false);
  if (name === "greatest" || name === "least") {
    const values = checker.unified(args, span, call.unifies ?? false);
    if (values.some(({ type }) => familyOf(type) === "opaque")) {
      checkComparable(checker, call, values);
    }
    return values;
  }
  if (name === "slice" || name === "element") {
    for (const position of args.slice(1)) checker.inferParameterType(position, INTEGER);
  }
  if (second === undefined || args.length > 2 || !COMPARISONS.includes(name)) return args;
  const pair = compared(checker, first, second, span, name);
  checkComparable(checker, call, pair);
  warnOfUnlikeTimes(checker, call, pair);
  // `nullif` gives its first operand in the type that the comparison takes.
  const isMixed = name === "nullif" && checker.sql &&
    nonNull(pair[0].type).kind !== nonNull(pair[1].type).kind;
  return isMixed ? checker.unified(pair, span, true) : pair;
}

/**
 * Converts operands of PostgreSQL's own types to the text, Floats and JSON that the interpreter's
 * functions take. Undefined if one is of a type that has no meaning as text, such as a range.
 */
function portableOperands(
  checker: TextChecker,
  call: Named,
  args: readonly Hir[],
): Hir[] | undefined {
  const prints = /^(graph\.toString|sql\.(concat|to_json|jsonb?_build))/.test(call.name);
  const isOpaque = ({ type }: Hir): boolean =>
    familyOf(type) === "opaque" && !isNamed(type, "inet") && scalarIn(type) !== undefined;
  if (!prints && args.some(isOpaque)) return undefined;
  return args.map((arg) => {
    if (familyOf(arg.type) === undefined) return arg;
    const plain = withoutDatabaseType(arg.type);
    const changes = checker.sql && !prints && scalarIn(arg.type) &&
      (isNamed(arg.type, "bpchar") || nonNull(plain).kind !== "String");
    return changes ? converted(arg, plain, call.span, checker.report) : retyped(arg, plain);
  });
}

/** Text that a function computes has the collation of its operands. */
function withResultCollation(checker: TextChecker, result: Hir, args: readonly Hir[]): Hir {
  if (itemTypeOf(result.type)?.kind !== "String" || (familyOf(result.type) ?? "text") !== "text") {
    return result;
  }
  const text = withCollationOf(checker.textFrom(args), args.map(({ type }) => type));
  const withText = (type: Type): Type => type.kind === "String" ? text : mapType(type, withText);
  return { ...result, type: withText(result.type) };
}

/** The type that PostgreSQL reads an operand as, where Skerry's overloads alone would take another. */
function forcedType(
  { name, shown }: Named,
  args: readonly Hir[],
  position: number,
): Type | undefined {
  const arg = present(args[position]);
  const rounds = /^sql\.(round|trunc|ceil|floor)$/.test(name) && args.length === 1;
  if (rounds && (isText(arg) || nonNull(arg.type).kind === "Integer")) return FLOAT;
  if (shown === "abs" && isText(arg)) return FLOAT;
  if (/^sql\.(round|trunc)$/.test(name) && position === 0 && isText(arg)) return DECIMAL;
  // Only `substring` takes a pattern, and only `strpos` has an overload for `citext`.
  if (shown === "substr" && position > 0 && isText(arg)) return INTEGER;
  return shown === "position" && isNamed(arg.type, "citext")
    ? withCollationOf({ kind: "String" }, [arg.type])
    : undefined;
}

/** In a graph query, `STARTS WITH`, `ENDS WITH` and `CONTAINS` ignore case for `citext`, as `LIKE` does. */
function ignoringCase(checker: TextChecker, call: Call, given: readonly Hir[], args: Hir[]): Hir[] {
  const searches = !checker.sql && /^(startsWith|endsWith|contains)$/.test(call.name);
  return searches && given.some(({ type }) => isNamed(type, "citext"))
    ? args.map((arg) => checkOverloaded(checker, { ...call, name: "lower" }, [arg]))
    : args;
}

/** Checks a call of anything but a structural intrinsic. */
function checkFunction(checker: TextChecker, call: Call, written: readonly Hir[]): Hir {
  const given = written.map((arg, i) => {
    const type = checker.sql ? forcedType(call, written, i) : undefined;
    return type ? converted(arg, type, call.span, checker.report) : arg;
  });
  if (checker.sql && call.shown === "abs" && given[0]) checker.fallBackOn(given[0], FLOAT);
  // Only `numeric` can be rounded to a number of digits.
  if (checker.sql && /^sql\.(round|trunc)$/.test(call.name) && given[0] && given[1]) {
    checker.fallBackOn(given[0], DECIMAL);
  }
  const native = checkBuiltInCall(checker, call.name, given, call.span);
  if (native) return withResultCollation(checker, native, given);
  const entry = INTRINSICS[call.name];
  const args = entry && portableOperands(checker, call, given);
  if (entry === undefined || args === undefined) {
    return checker.report(
      misuse(call, given, "Cast the operands, such as to text, or write the query in a .sql file"),
    );
  }
  const result = "overloads" in entry
    ? checkOverloaded(
      checker,
      call,
      alignTerms(checker, call, ignoringCase(checker, call, given, args)),
    )
    : checkStructural(checker, call, entry, args);
  return withResultCollation(checker, result, given);
}

function checkStructural(
  checker: TextChecker,
  call: Call,
  entry: Structural,
  args: readonly Hir[],
): Hir {
  const type = entry.type(...args.map(operandOf));
  return type
    ? intrinsic(call.name, type, ...args)
    : checker.report(misuse(call, args, "Check which variable is meant, and what it holds"));
}

function checkDistance(checker: TextChecker, call: Call, a: Hir, b: Hir): Hir {
  const vector = vectorTypeAmong([a, b]);
  for (const value of [a, b]) {
    if (vector) checker.inferParameterType(value, vector);
    const type = nonNull(value.type);
    const fits = type.kind === "Vector"
      ? type.dimensions === vector?.dimensions
      : mayFit(type, listOf(FLOAT)) || mayFit(type, listOf(INTEGER)) ||
        mayFit(type, listOf(DECIMAL));
    const misfit = vector && value.kind === "intrinsic" && value.name === "list" &&
      value.args.length !== vector.dimensions;
    if (!fits || misfit) {
      return checker.report(misuse(call, [a, b], "It takes two vectors of one length"));
    }
  }
  return distanceBetween(a, b);
}

/** A null where the declaration has none gives null, without a call. */
export function checkHostCall(
  checker: TextChecker,
  { name, args: given, span }: Expr & { kind: "host" },
): Hir {
  const { params, returns } = present(checker.schema.functions.get(name));
  if (given.length !== params.length) {
    return checker.report(problems.wrongCount(span, "arguments", params.length, given.length));
  }
  const args = given.map((arg, i) => {
    const [value, type] = [checker.check(arg), present(params[i])];
    checker.inferParameterType(value, type, isNullable(type));
    return mayStore(value.type, type) ? value : checker.report(
      problems.mismatch(arg.span, value.type, type, `"${name}" is declared so in graph.jsonc`),
    );
  });
  const skipped = args.some(({ type }, i) => isNullable(type) && !isNullable(present(params[i])));
  return { kind: "host", name, args, type: nullable(returns, skipped) };
}

/** The array in `x > ALL (…)`, which takes its type from `x` if it has none. */
function listLike(checker: TextChecker, list: Hir, other: Hir, span: Span): Hir {
  const type = listOf(scalarIn(other.type) ?? DYNAMIC);
  checker.inferParameterType(list, type);
  return isText(list) ? converted(list, type, span, checker.report) : list;
}

export function checkCall(checker: TextChecker, call: Call): Hir {
  const byLabel = compareByLabel(checker, call);
  if (byLabel) return byLabel;
  const entry = INTRINSICS[call.name];
  const given = call.args.map((arg) => checker.check(arg));
  const asRows = compareAsRows(checker, call, given);
  if (asRows) return asRows;
  refuseMixedOperands(checker, call, given);
  const [first, second] = given;
  if (
    given.some(({ type }) => isMatrix(type)) &&
    !/^(isNull|coalesce|sql.(to_json|jsonb?_build).*)$/.test(call.name)
  ) {
    return checker.report(problems.matrixOperand(call.span));
  }
  // These are the binder's questions about types, and never reach the interpreter.
  if (first && call.name === "hashKey") return hashKeyOf(first, checker.sql);
  if (first && second && call.name === "listLike") {
    return listLike(checker, first, second, call.span);
  }
  if (first && second && call.name === "typedLike") {
    const type = checker.sql && commonType(given.slice(1), true);
    return type ? converted(first, type, call.span, checker.report) : first;
  }
  if (entry === undefined || "overloads" in entry) return checkFunction(checker, call, given);
  const [least, most] = entry.arity;
  if (given.length < least || given.length > most) {
    return checker.report(misuse(call, given, `Pass ${least}${most > least ? " or more" : ""}`));
  }
  if (first && OF_TEXT.includes(call.name) && scalarIn(first.type)) {
    return checkFunction(checker, call, given);
  }

  if (first && second) {
    // SQL subscripts a map or a document by its key.
    if (call.name === "element" && checker.sql && nonNull(first.type).kind === "Json") {
      return checkFunction(checker, { ...call, name: "sql.->" }, given);
    }
    if (call.name === "element" && isText(second)) return intrinsic("index", DYNAMIC, ...given);
    if (call.name === "distance") return checkDistance(checker, call, first, second);
    if (
      call.name === "in" &&
      entry.type(operandOf(first), { type: isText(second) && checker.sql ? ANY_LIST : second.type })
    ) {
      return checkMembership(checker, call, first, second);
    }
  }
  const args = structuralOperands(checker, call, given);
  // Nested in pairs, each operand guards those after it.
  return call.name === "coalesce" && args.length > 2
    ? args.reduceRight((rest, value) => checkStructural(checker, call, entry, [value, rest]))
    : checkStructural(checker, call, entry, args);
}
