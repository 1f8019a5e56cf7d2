/** Checks the operators and functions of a text query against the table of intrinsics. */

import { present } from "../../runtime/errors.ts";
import type { Expr } from "../ast.ts";
import type { Problem, Span } from "../diagnostics/diagnostic.ts";
import { distanceBetween, vectorTypeAmong } from "../intrinsics/distance.ts";
import { type Hir, intrinsic } from "../hir/hir.ts";
import type { Operand, Overloaded } from "../intrinsics/overload.ts";
import { candidates, INTRINSICS, paramAt, resolveOverloads } from "../intrinsics/table.ts";
import { alternativesOf } from "../schema/catalog.ts";
import {
  elementOf,
  isNullable,
  isOpen,
  membersOf,
  nonNull,
  nullable,
  sameType,
  unionOf,
} from "../types/algebra.ts";
import { showType } from "../types/show.ts";
import { DECIMAL, DYNAMIC, FLOAT, INTEGER, listOf, type Type } from "../types/type.ts";
import {
  commonType,
  converted,
  convertedItems,
  isText,
  mayFit,
  mayStore,
  readsText,
} from "./coercion.ts";
import type { TextChecker } from "./text.ts";
import * as problems from "./problems.ts";

type Call = Expr & { readonly kind: "intrinsic" };

const COMPARISONS = ["eq", "ne", "same", "lt", "le", "gt", "ge", "nullif"];

function operandOf(value: Hir): Operand {
  return { type: value.type, constant: value.kind === "literal" ? value.value : undefined };
}

function misuse({ shown, span }: Call, args: readonly Hir[], help: string): Problem {
  const types = args.filter(({ kind }) => kind !== "now").map(({ type }) => showType(type)).join(
    ", ",
  );
  return { code: "check/operands", span, message: `Cannot use ${shown} with (${types})`, help };
}

function isPadded({ schema }: TextChecker, value: Hir): boolean {
  const [of, name] = value.kind === "intrinsic" && value.name === "field" ? value.args : [];
  const owner = of && nonNull(of.type);
  if (name?.kind !== "literal" || (owner?.kind !== "Vertex" && owner?.kind !== "Edge")) {
    return false;
  }
  return nonNull(value.type).kind === "String" &&
    alternativesOf(schema, owner).some((properties) =>
      properties.get(String(name.value))?.sqlType === "bpchar"
    );
}

/** As in PostgreSQL, a `char(n)` column compares without its padding. */
function unpadded(value: Hir): Hir {
  return nonNull(value.type).kind === "String" ? intrinsic("sql.rtrim", value.type, value) : value;
}

/** Reads a string literal as what it is compared with. In SQL, dates also meet timestamps. */
export function compared(checker: TextChecker, a: Hir, b: Hir, span: Span): [Hir, Hir] {
  checker.suggest(a, b.type);
  checker.suggest(b, a.type);
  if (isPadded(checker, a) || isPadded(checker, b)) return [unpadded(a), unpadded(b)];
  const type = commonType([a, b], checker.sql);
  // Numbers compare exactly as they are.
  const convert = (value: Hir): Hir =>
    type && (isText(value) || readsText(type, false))
      ? converted(value, type, span, checker.report)
      : value;
  return [convert(a), convert(b)];
}

function family(type: Type): string | undefined {
  const kinds = new Set(
    membersOf(nonNull(type)).map(({ kind }) =>
      kind.replace(/Integer|Decimal/, "Float").replace("Uuid", "String")
    ),
  );
  return kinds.size === 1 && !isOpen(type) ? [...kinds][0] : undefined;
}

function structuralOperands(
  checker: TextChecker,
  call: Call,
  args: readonly Hir[],
): readonly Hir[] {
  const { name, span } = call;
  const [first, second] = args;
  if (first === undefined) return args;
  if (name === "isNull" || name === "coalesce") {
    for (const parameter of checker.parametersIn(first)) {
      checker.parameters.makeOptional(parameter);
    }
  }
  if (name === "coalesce" || name === "greatest" || name === "least") {
    return checker.unified(args, span, call.unifies ?? false);
  }
  if (name === "slice" || name === "element") {
    for (const position of args.slice(1)) checker.suggest(position, INTEGER);
  }
  if (second === undefined || args.length > 2) return args;
  if (COMPARISONS.includes(name)) {
    const pair = compared(checker, first, second, span);
    const [left, right] = pair.map(({ type }) => family(type));
    if (checker.sql && left && right && left !== right) {
      checker.report(misuse(call, pair, "Cast one side, so that both have one type"));
    }
    return pair;
  }
  if (name !== "in") return args;
  checker.suggest(second, listOf(nonNull(first.type)), isOpen(first.type));
  checker.suggest(first, elementOf(second.type));
  if (isPadded(checker, first)) return [unpadded(first), convertedItems(second, unpadded)];
  return [
    first,
    convertedItems(
      second,
      (item) =>
        isText(item) && readsText(first.type, checker.sql)
          ? converted(item, first.type, span, checker.report)
          : item,
    ),
  ];
}

/** A parameter takes the type that the closest overload has for it, unless it alone would choose. */
function suggestOperands(checker: TextChecker, entry: Overloaded, args: readonly Hir[]): void {
  const isParameter = args.map((arg) => isOpen(arg.type) && checker.parametersIn(arg).length > 0);
  if (!isParameter.includes(true)) return;
  const fitting = candidates(entry, args.map(({ type }) => membersOf(nonNull(type))[0] ?? DYNAMIC));
  const anchored = args.some(({ type, kind }) => !isOpen(type) && kind !== "now") &&
    args.every(({ type }, i) => isParameter[i] || !isOpen(type));
  args.forEach((arg, i) => {
    const [type, ...others] = fitting.map((overload) => paramAt(overload, i));
    if (type && isParameter[i] && (anchored || others.every((other) => sameType(other, type)))) {
      checker.suggest(arg, type);
    }
  });
}

function checkOverloaded(
  checker: TextChecker,
  call: Call,
  entry: Overloaded,
  given: readonly Hir[],
): Hir {
  const [only] = given;
  const cast = /^cast\.(\w+)$/.exec(call.name)?.[1];
  if (cast && only?.kind === "literal" && only.value !== null) {
    return converted(only, { kind: cast } as Type, call.span, checker.report);
  }
  suggestOperands(checker, entry, given);
  let args = given;
  let { type } = resolveOverloads(entry, args.map(operandOf));
  if (type === undefined && checker.sql) {
    // A string literal may stand for a date, an interval or a number.
    const [overload] = candidates(
      entry,
      args.map((arg) => isText(arg) ? DYNAMIC : membersOf(nonNull(arg.type))[0] ?? DYNAMIC),
    )
      .sort((a, b) =>
        Number(b.params.some(({ kind }) => kind === "Duration")) -
        Number(a.params.some(({ kind }) => kind === "Duration"))
      );
    args = args.map((arg, i) =>
      overload && isText(arg) && readsText(paramAt(overload, i), true)
        ? converted(arg, paramAt(overload, i), call.span, checker.report)
        : arg
    );
    ({ type } = resolveOverloads(entry, args.map(operandOf)));
  }
  if (type === undefined) {
    const forms = entry.overloads.slice(0, 6).map(({ params }) =>
      `(${params.slice(entry.takesNow ? 1 : 0).map(showType).join(", ")})`
    );
    return checker.report(misuse(call, args, `It takes ${forms.join(" or ")}`));
  }
  // Numbers widen by themselves; a date must be made a timestamp.
  const [chosen] = args.some(({ type }) => membersOf(nonNull(type)).length !== 1 || isOpen(type))
    ? []
    : candidates(entry, args.map(({ type }) => nonNull(type)));
  args = args.map((arg, i) =>
    chosen && nonNull(arg.type).kind === "Date" && /DateTime/.test(paramAt(chosen, i).kind)
      ? converted(arg, paramAt(chosen, i), call.span, checker.report)
      : arg
  );
  if (nonNull(type).kind === "List" && (call.name === "graph.+" || call.name === "sql.||")) {
    type = nullable(listOf(unionOf(args.map(({ type }) => elementOf(type)))), isNullable(type));
  }
  return intrinsic(call.name, type, ...args);
}

function checkDistance(checker: TextChecker, call: Call, a: Hir, b: Hir): Hir {
  const vector = vectorTypeAmong([a, b]);
  for (const value of [a, b]) {
    if (vector) checker.suggest(value, vector);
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
    checker.suggest(value, type, isNullable(type));
    return mayStore(value.type, type) ? value : checker.report(
      problems.mismatch(arg.span, value.type, type, `"${name}" is declared so in graph.jsonc`),
    );
  });
  const skipped = args.some(({ type }, i) => isNullable(type) && !isNullable(present(params[i])));
  return { kind: "host", name, args, type: nullable(returns, skipped) };
}

export function checkCall(checker: TextChecker, call: Call): Hir {
  const entry = present(INTRINSICS[call.name]);
  const given = call.args.map((arg) => checker.check(arg));
  if ("overloads" in entry) return checkOverloaded(checker, call, entry, given);
  const [least, most] = entry.arity;
  if (given.length < least || given.length > most) {
    return checker.report(misuse(call, given, `Pass ${least}${most > least ? " or more" : ""}`));
  }
  // SQL subscripts a map or a document by its key.
  if (call.name === "element" && given[1] && isText(given[1])) {
    return intrinsic("index", DYNAMIC, ...given);
  }
  if (call.name === "distance") {
    return checkDistance(checker, call, present(given[0]), present(given[1]));
  }
  const args = structuralOperands(checker, call, given);
  const type = entry.type(...args.map(operandOf));
  return type
    ? intrinsic(call.name, type, ...args)
    : checker.report(misuse(call, args, "Check which variable is meant, and what it holds"));
}
