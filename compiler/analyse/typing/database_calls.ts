/**
 * Resolves calls to functions and operators that PostgreSQL runs: its own, where the interpreter
 * does not imitate them, and those that `graph.jsonc` declares under `"databaseFunctions"`.
 */

import { present } from "../../../runtime/errors.ts";
import { call, cast } from "../../../sql/build.ts";
import type { SqlExpr } from "../../../sql/tree.ts";
import { givesRows } from "../../catalog/catalog.ts";
import type { DatabaseFunction } from "../../catalog/schema.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import { databaseCall, type Hir, intrinsic } from "../../plan/hir.ts";
import { DATABASE_FUNCTIONS } from "../../plan/intrinsics/database_functions.ts";
import {
  type OperandTypes,
  polymorphicSignatures,
} from "../../plan/intrinsics/polymorphic_functions.ts";
import type { Signature } from "../../plan/intrinsics/signature.ts";
import { INTRINSICS } from "../../plan/intrinsics/table.ts";
import { isNullable, isOpen, nonNull, nullable, sameType } from "../../types/algebra.ts";
import { familyOf, isNamed, scalarIn } from "../../types/database_types.ts";
import { showType } from "../../types/show.ts";
import { isScalar, type Type } from "../../types/type.ts";
import type { Expr } from "../ast.ts";
import type { TextChecker } from "./checker.ts";
import { converted, isText, retyped, spellsList } from "./coercion.ts";

/** What it costs to convert one kind to another without being asked. PostgreSQL prefers `float8` and `timestamptz`. */
const WIDENINGS: Readonly<Record<string, number>> = {
  "Integer Float": 2,
  "Integer Decimal": 3,
  "Decimal Float": 2,
  "Date DateTime": 2,
  "Date LocalDateTime": 3,
  "LocalDateTime DateTime": 2,
  "Uuid String": 8,
};

/** The functions whose second operand is a regular expression. */
const TAKES_REGEX = /^sql\.(~\*?|regexp_\w+|substr)$/;
/** What only JavaScript's regular expressions can say. */
const JAVASCRIPT_REGEX = /\\[pPu]\{|\\k</;

function isPlainText(type: Type): boolean {
  return nonNull(type).kind === "String" && (familyOf(type) ?? "text") === "text";
}

/** How far a value of one type is from a parameter of another; undefined if it does not fit. */
function conversionCost(given: Type, param: Type): number | undefined {
  const [from, to] = [nonNull(given), nonNull(param)];
  if (from.kind === "List" && to.kind === "List") {
    return nonNull(from.element).kind === "Never" ? 0 : conversionCost(from.element, to.element);
  }
  if (!isScalar(from) || !isScalar(to)) return undefined;
  if (from.kind !== to.kind) {
    const cost = familyOf(from) || familyOf(to) === "opaque"
      ? undefined
      : WIDENINGS[`${from.kind} ${to.kind}`];
    return cost && to.database ? cost + 2 : cost;
  }
  if (from.database?.name.join() === to.database?.name.join()) return 0;
  if (from.kind !== "String") return from.kind === "Float" && !to.database ? 1 : 8;
  if (isPlainText(to)) {
    if (isPlainText(from)) return to.database?.collation ? 0 : 0.1;
    return familyOf(from) === "textual"
      ? 1
      : familyOf(from) === "enum" || isNamed(from, "inet")
      ? 8
      : undefined;
  }
  return isPlainText(from) ? 8 : undefined;
}

class Resolver {
  /** The types of the operands; undefined for those that take their type from the overload. */
  readonly types: OperandTypes;

  constructor(readonly checker: TextChecker, readonly args: readonly Hir[], readonly span: Span) {
    const isUntyped = (arg: Hir): boolean =>
      isText(arg) || arg.type.kind === "Null" || checker.isOpenParameter(arg) ||
      (arg.kind === "intrinsic" && arg.name === "list" && arg.args.length > 0 &&
        arg.args.every((item) => checker.isOpenParameter(item)));
    this.types = args.map((arg) => isUntyped(arg) ? undefined : arg.type);
  }

  #cost(position: number, param: Type, declared: boolean): number | undefined {
    const type = this.types[position];
    // Among PostgreSQL's own overloads, one for `float8` always comes before one for `real`.
    if (type && !declared && familyOf(param) === "real" && familyOf(type) !== "real") {
      return undefined;
    }
    if (type) return declared && isOpen(type) ? 4 : conversionCost(type, param);
    const arg = present(this.args[position]);
    if (isText(arg) && nonNull(param).kind === "List" && !spellsList(arg)) return undefined;
    if (arg.type.kind === "List" && nonNull(param).kind !== "List") return undefined;
    // As in PostgreSQL, what is untyped is first taken for the type of the other operand, then for text.
    if (this.types.some((other) => other && sameType(nonNull(other), nonNull(param)))) {
      return isPlainText(param) || nonNull(param).kind === "Json" ? 0.2 : 0;
    }
    return isPlainText(param) ? 0.1 : 0.3;
  }

  /** The overload that the operands are closest to. Of equals, the first wins. */
  pick<S extends Pick<Signature, "params" | "defaults">>(
    overloads: readonly S[],
    declared = false,
  ): S | undefined {
    const { length } = this.args;
    const costs = overloads.map(({ params, defaults }) =>
      length > params.length || length < params.length - defaults
        ? Infinity
        : params.slice(0, length)
          .reduce((sum, { type }, i) => sum + (this.#cost(i, type, declared) ?? Infinity), 0)
    );
    const least = Math.min(...costs);
    return least < Infinity ? overloads[costs.indexOf(least)] : undefined;
  }

  /**
   * Converts the operands for a built-in overload. Text keeps its own type, so that PostgreSQL
   * finds the overloads of `citext` and goes by the collation.
   */
  builtInOperands({ params, strict }: Signature): Hir[] {
    const citext = this.types.find((type) => type && isNamed(type, "citext"));
    return this.args.map((arg, i) => {
      const { type } = present(params[i]);
      if (!isPlainText(type)) {
        return this.operand(arg, type, !strict && scalarIn(type) !== undefined);
      }
      if (this.types[i] === undefined) return this.operand(arg, citext ? nonNull(citext) : type);
      return familyOf(arg.type) === "textual" || isPlainText(arg.type)
        ? arg
        : this.operand(arg, type);
    });
  }

  operand(arg: Hir, type: Type, takesNull = false): Hir {
    this.checker.inferParameterType(arg, type, takesNull);
    const value = converted(arg, type, this.span, this.checker.report);
    return value.type.kind === "Null" ? retyped(value, type) : value;
  }
}

function applies({ applies, params }: Signature, types: readonly Type[], sql: boolean): boolean {
  if (applies === "always") return true;
  if (applies === "typed") {
    const names = params.flatMap(({ type }) => scalarIn(type)?.database?.name.join() ?? []);
    return types.some((type) => names.includes(scalarIn(type)?.database?.name.join() ?? ""));
  }
  const families = types.map(familyOf);
  return sql &&
    (applies === "sql" || families.includes("textual") ||
      (applies === "collated" && families.includes("text")));
}

function applySignature(name: string, signature: Signature, args: readonly Hir[]): Hir {
  const { params, strict, fails, volatile = false } = signature;
  const mayBeNull = name === "sql.||" && !strict
    ? args.every(({ type }) => isNullable(type) && nonNull(type).kind === "List")
    : isNullable(signature.result) || (strict && args.some(({ type }) => isNullable(type)));
  return databaseCall({
    name,
    result: nullable(nonNull(signature.result), mayBeNull),
    // Most functions of text refuse a nondeterministic collation.
    fails: fails || args.some(({ type }) => scalarIn(type)?.database?.nondeterministic),
    volatile,
    sql(operands, alias): SqlExpr {
      const typed = operands.map((operand, i) =>
        params[i]?.cast ? cast(operand, params[i].cast) : operand
      );
      return signature.sql(typed, alias);
    },
  }, ...args);
}

/** Checks a call of a built-in function or operator, if PostgreSQL alone runs it for these operands. */
export function checkBuiltInCall(
  checker: TextChecker,
  intrinsicName: string,
  args: readonly Hir[],
  span: Span,
): Hir | undefined {
  const name = intrinsicName.replace(/^graph\./, "sql.");
  const resolver = new Resolver(checker, args, span);
  const known = resolver.types.filter((type) => type !== undefined);
  if (!checker.sql && !known.some(familyOf) && INTRINSICS[intrinsicName]) return undefined;
  const pattern = TAKES_REGEX.test(name) ? args[1] : undefined;
  if (name === "sql.substr" && pattern && checker.isOpenParameter(pattern)) return undefined;
  if (pattern && isText(pattern) && JAVASCRIPT_REGEX.test(pattern.value)) return undefined;
  // A parameter that is only printed, or is appended to a list, may be of any type.
  const takesAnything = /^sql\.(\|\||concat|to_json|jsonb?_build)/.test(name) &&
    args.some((arg) => checker.isOpenParameter(arg)) &&
    (name !== "sql.||" || !known.some((type) => /^(Json|Bytes)$/.test(nonNull(type).kind)));
  const overloads = [
    ...DATABASE_FUNCTIONS[name] ?? [],
    ...takesAnything ? [] : polymorphicSignatures(name, resolver.types),
  ];
  // If no operand has a type, they are text under the default collation.
  const types = known.length > 0 ? known : [checker.textFrom([])];
  const signature = resolver.pick(
    overloads.filter((overload) => applies(overload, types, checker.sql)),
  );
  if (signature === undefined) return undefined;
  const operands = resolver.builtInOperands(signature).map((operand, i) =>
    i === 1 && pattern && (pattern.kind === "literal" || pattern.kind === "input")
      ? intrinsic("postgresRegex", operand.type, operand)
      : operand
  );
  return applySignature(name, signature, operands);
}

/** Picks the overload of a declared function that fits, and converts the operands for it. */
export function resolveDeclaredFunction(
  checker: TextChecker,
  overloads: readonly DatabaseFunction[],
  args: readonly Hir[],
  span: Span,
): [DatabaseFunction, Hir[]] | undefined {
  const resolver = new Resolver(checker, args, span);
  const picked = resolver.pick(overloads, true);
  if (picked) {
    return [
      picked,
      args.map((arg, i) => resolver.operand(arg, present(picked.params[i]).type, true)),
    ];
  }
  const show = (types: readonly Type[]): string =>
    `(${types.map((type) => showType(nonNull(type))).join(", ")})`;
  checker.report({
    code: "check/operands",
    span,
    message: `Cannot use ${overloads[0]?.name.join(".")} with ${
      show(args.map(({ type }) => type))
    }`,
    help: `It takes ${
      overloads.map(({ params }) => show(params.map(({ type }) => type))).join(" or ")
    }`,
  });
}

/** Whether some operand has a type, and each that has one needs no conversion. */
function fitsExactly({ params, defaults }: DatabaseFunction, args: readonly Hir[]): boolean {
  if (args.length > params.length || args.length < params.length - defaults) return false;
  const costs = args.flatMap((arg, i) =>
    isText(arg) || isOpen(arg.type) || arg.type.kind === "Null"
      ? []
      : conversionCost(arg.type, present(params[i]).type) ?? Infinity
  );
  return costs.length > 0 && costs.every((cost) => cost < 1);
}

/** Checks a call of a declared function that gives one value. */
export function checkDeclaredCall(
  checker: TextChecker,
  { name, args, builtIn, span }: Expr & { kind: "database" },
): Hir | undefined {
  const overloads = present(checker.schema.databaseFunctions.get(name)).filter((each) =>
    !givesRows(each)
  );
  const reported = checker.problems.length;
  const given = args.map((arg) => checker.check(arg));
  if (builtIn && !overloads.some((overload) => fitsExactly(overload, given))) {
    checker.problems.length = reported;
    return checker.check(builtIn);
  }
  const [picked, operands = []] = resolveDeclaredFunction(checker, overloads, given, span) ?? [];
  if (picked === undefined || !("kind" in picked.returns)) return undefined;
  const signature = {
    ...picked,
    result: picked.returns,
    strict: false,
    fails: true,
    applies: "always",
    sql: (operands: readonly SqlExpr[]) => call(picked.name, ...operands),
  } as const;
  return checker.fromDatabase(applySignature(name, signature, operands));
}
