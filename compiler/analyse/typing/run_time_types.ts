/**
 * SQL gives a string literal the type of the value that it meets. If that value is typed only at run
 * time, as a property that no schema declares is, the literal is converted at run time too.
 */

import { type Hir, intrinsic, literal } from "../../plan/hir.ts";
import { isOpen, nonNull } from "../../types/algebra.ts";
import { DYNAMIC } from "../../types/type.ts";
import type { Named } from "./calls.ts";
import type { TextChecker } from "./checker.ts";
import { isText, MOMENTS } from "./coercion.ts";
/** Text that a query may well mean as a date, a time, a number or a Boolean. */
const LOOKS_TYPED = /^\s*(\d{4}-\d\d?-\d|\d\d?:\d\d|P-?T?\d|([+-]?\d+ [a-z]+\s*)+([\d:]+\s*)?$)/i;
const LOOKS_NUMERIC = /^\s*([+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|true|false|t|f|yes|no|on|off)\s*$/i;

/** In SQL, a value that is typed only at run time meets the other operand as a declared one would. */
export function alignAtRunTime(
  checker: TextChecker,
  pair: readonly [Hir, Hir],
  orders: boolean,
): [Hir, Hir] | undefined {
  const isUntyped = (value: Hir): boolean => isText(value) || checker.isOpenParameter(value);
  const mayChange = (value: Hir): boolean =>
    isText(value)
      ? LOOKS_TYPED.test(value.value) || LOOKS_NUMERIC.test(value.value)
      : [...MOMENTS, "Duration"].includes(nonNull(value.type).kind) ||
        (orders && isOpen(value.type));
  const [a, b] = pair;
  const differs = (own: Hir, other: Hir): boolean =>
    isOpen(own.type) && !isUntyped(own) && mayChange(other);
  if (!checker.sql || !(differs(a, b) || differs(b, a))) return undefined;
  const align = (value: Hir, other: Hir): Hir =>
    intrinsic(
      "intervalLength",
      DYNAMIC,
      intrinsic("alignOperand", DYNAMIC, value, other, literal(isUntyped(value))),
    );
  return [align(a, b), align(b, a)];
}

function mayBeTyped(value: Hir): boolean {
  return isText(value) && (LOOKS_TYPED.test(value.value) || LOOKS_NUMERIC.test(value.value));
}

function findUndeclared(checker: TextChecker, values: readonly Hir[]): Hir | undefined {
  return values.find((value) =>
    checker.sql && isOpen(value.type) && !checker.isOpenParameter(value)
  );
}

/** Converts the literals among the operands of `coalesce` or `greatest`, or the results of a `CASE`. */
export function alignLiterals(checker: TextChecker, values: readonly Hir[]): Hir[] {
  const other = findUndeclared(checker, values);
  // Only a property is cheap to read again, and cannot fail outside its branch.
  const isPlain = other?.kind === "variable" ||
    (other?.kind === "intrinsic" && other.name === "field");
  return values.map((value) =>
    isPlain && mayBeTyped(value)
      ? intrinsic("alignOperand", DYNAMIC, value, other, literal(true))
      : value
  );
}

/** Converts a literal that is an operand of `+`, `-`, `*` or `/`. */
export function alignTerms(
  checker: TextChecker,
  { name }: Named,
  args: readonly Hir[],
): readonly Hir[] {
  const other = /^sql\.[-+*/]$/.test(name) ? findUndeclared(checker, args) : undefined;
  return args.map((arg) =>
    other && isText(arg) ? intrinsic("alignTerm", DYNAMIC, arg, other, literal(name)) : arg
  );
}
