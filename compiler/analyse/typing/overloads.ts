/** Resolves a call of an overloaded intrinsic, and gives its parameters and literals their types. */

import { present } from "../../../runtime/errors.ts";
import { type Hir, intrinsic } from "../../plan/hir.ts";
import type { Overload, Overloaded } from "../../plan/intrinsics/overload.ts";
import { candidates, INTRINSICS, paramAt, resolveOverloads } from "../../plan/intrinsics/table.ts";
import {
  elementOf,
  isNullable,
  isOpen,
  membersOf,
  nonNull,
  nullable,
  sameType,
  union,
  unionOf,
} from "../../types/algebra.ts";
import { scalarIn } from "../../types/database_types.ts";
import { showType } from "../../types/show.ts";
import {
  DATE,
  DATE_TIME,
  DURATION,
  DYNAMIC,
  listOf,
  LOCAL_DATE_TIME,
  NULL,
  NUMBER,
  STRING,
  type Type,
} from "../../types/type.ts";
import { misuse, type Named, operandOf } from "./calls.ts";
import type { TextChecker } from "./checker.ts";
import { converted, isText, MOMENTS, readsText } from "./coercion.ts";
const ARITHMETIC = /^((graph|sql)\.[-+*/]|remainder)$/;

/**
 * Arithmetic leaves the type of a parameter open where either would do: `$x * 2` takes 1.5, and
 * `$t + duration('PT2H')` a date or an instant. Gives the type to take unless its place says more.
 */
function arithmeticFallback(
  { sql }: TextChecker,
  { name }: Named,
  other: Hir,
  isFirst: boolean,
): Type | undefined {
  const { kind } = nonNull(other.type);
  if (kind === "Integer") return sql ? undefined : NUMBER;
  if (kind !== "Duration" || !/[-+]$/.test(name)) return undefined;
  if (!sql) return union(DATE, LOCAL_DATE_TIME, DATE_TIME, DURATION);
  return isFirst ? union(DATE_TIME, DURATION) : undefined;
}

/** A parameter takes the type that the closest overload has for it, unless it alone would choose. */
function suggestOperands(
  checker: TextChecker,
  call: Named,
  entry: Overloaded,
  args: readonly Hir[],
): void {
  const isParameter = args.map((arg) => checker.isOpenParameter(arg));
  if (!isParameter.includes(true)) return;
  const fitting = candidates(entry, args.map(({ type }) => membersOf(nonNull(type))[0] ?? DYNAMIC));
  const anchored = args.some(({ type, kind }) => !isOpen(type) && kind !== "now") &&
    args.every(({ type }, i) => isParameter[i] || !isOpen(type));
  args.forEach((arg, i) => {
    if (!isParameter[i]) return;
    const other = ARITHMETIC.test(call.name) ? args[1 - i] : undefined;
    const fallback = other && arithmeticFallback(checker, call, other, i === 0);
    const [type, ...others] = fitting.map((overload) => paramAt(overload, i));
    const joinsText = call.name === "sql.||" && args.some(({ type }) => scalarIn(type)) &&
      type?.kind === "List";
    if (fallback) checker.fallBackOn(arg, fallback);
    else if (call.name === "graph.+" && other && nonNull(other.type).kind === "Decimal" && type) {
      // Callers pass a Decimal as a string. Left untyped, even in a batch, it would be appended.
      checker.inferParameterType(arg, type);
    } else if (joinsText && checker.sql) checker.hint(arg, STRING);
    else if (type && (anchored || others.every((other) => sameType(other, type)))) {
      checker.hint(arg, type);
    }
  });
}

/** Reads SQL's string literals as the dates, intervals or numbers that an overload takes. */
function readLiterals(
  checker: TextChecker,
  call: Named,
  entry: Overloaded,
  args: readonly Hir[],
): Hir[] {
  const kinds = args.filter((arg) => !isText(arg)).map(({ type }) => nonNull(type).kind);
  // As in PostgreSQL, a literal is first taken for the type of the other operand.
  const preference = ({ params }: Overload): number =>
    params.every(({ kind }) => kinds.includes(kind))
      ? 0
      : params.some(({ kind }) => kind === "Duration")
      ? 1
      : 2;
  const types = args.map((arg) =>
    isText(arg) ? DYNAMIC : membersOf(nonNull(arg.type))[0] ?? DYNAMIC
  );
  const [overload] = candidates(entry, types).sort((a, b) => preference(a) - preference(b));
  return args.map((arg, i) =>
    overload && isText(arg) && readsText(paramAt(overload, i), true)
      ? converted(arg, paramAt(overload, i), call.span, checker.report)
      : arg
  );
}

/** In SQL, `age(born, NULL)` is a null interval, which gives its type to the values that it meets. */
function findTypeOfNullResult(entry: Overloaded, args: readonly Hir[]): Type {
  const operands = args.map((arg) => arg.type.kind === "Null" ? { type: DYNAMIC } : operandOf(arg));
  const result = scalarIn(resolveOverloads(entry, operands).type ?? NULL);
  return result ? nullable(result) : NULL;
}

/** Checks a call that the interpreter can run, by the table of intrinsics. */
export function checkOverloaded(checker: TextChecker, call: Named, given: readonly Hir[]): Hir {
  const entry = present(INTRINSICS[call.name]) as Overloaded;
  suggestOperands(checker, call, entry, given);
  let args = given;
  let { type } = resolveOverloads(entry, args.map(operandOf));
  if (type === undefined && checker.sql) {
    args = readLiterals(checker, call, entry, args);
    ({ type } = resolveOverloads(entry, args.map(operandOf)));
  }
  if (type === undefined) {
    const forms = entry.overloads.slice(0, 6).map(({ params }) =>
      `(${params.slice(entry.takesNow ? 1 : 0).map(showType).join(", ")})`
    );
    const help = args.some(({ type }) => nonNull(type).kind === "Json") && checker.sql
      ? "This operation on JSON belongs in a .sql file"
      : `It takes ${forms.join(" or ")}`;
    return checker.report(misuse(call, args, help));
  }
  if (type.kind === "Null" && checker.sql) type = findTypeOfNullResult(entry, args);
  // Numbers widen by themselves; a date or a timestamp must be converted.
  const [chosen] = args.some(({ type }) => membersOf(nonNull(type)).length !== 1 || isOpen(type))
    ? []
    : candidates(entry, args.map(({ type }) => nonNull(type)));
  args = args.map((arg, i) =>
    chosen && MOMENTS.includes(nonNull(arg.type).kind) && MOMENTS.includes(paramAt(chosen, i).kind)
      ? converted(arg, paramAt(chosen, i), call.span, checker.report)
      : arg
  );
  if (nonNull(type).kind === "List" && (call.name === "graph.+" || call.name === "sql.||")) {
    type = nullable(listOf(unionOf(args.map(({ type }) => elementOf(type)))), isNullable(type));
  }
  return intrinsic(call.name, type, ...args);
}
