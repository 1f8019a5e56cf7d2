/** Applies an intrinsic to symbolic values. */

import { present } from "../../../../runtime/errors.ts";
import {
  acceptsNull,
  orNull,
  SCALAR_KINDS,
  type ValueType,
  withoutNull,
} from "../../../../runtime/values/value_type.ts";
import { scalarQuery } from "../../../../sql/build.ts";
import type { DatabaseOperation } from "../../../plan/database_operation.ts";
import type { Operand, Overloaded } from "../../../plan/intrinsics/overload.ts";
import { candidates, INTRINSICS, paramAt } from "../../../plan/intrinsics/table.ts";
import { nonNull } from "../../../types/algebra.ts";
import { describe } from "../../../types/describe.ts";
import { DYNAMIC, listOf, type Type } from "../../../types/type.ts";
import type { OutsideTerm } from "../../terms.ts";
import type { Context } from "../context.ts";
import { narrowed } from "./compare.ts";
import { fromDatabaseValue, toDatabaseValue } from "./database_values.ts";
import { factsOf, fallible, volatileCall } from "./facts.ts";
import { as, choose, condition, scalar, scalarOf, wireOf } from "./lower.ts";
import { derived } from "./raise.ts";
import { STRUCTURAL_FORMS, wallClockOf } from "./structural.ts";
import {
  constant,
  isNullConstant,
  isNumberOfEitherKind,
  kindOf,
  mayBeNull,
  quoted,
  refuse,
  type Sym,
  typeOf,
} from "./symbolic.ts";

/** A choice among operands doubles the SQL. */
const MAX_CHOICES = 6;
const NULL_UNLESS_STRINGS = ["startsWith", "endsWith", "contains"];
const KEEPS_STRUCTURE = /^(list|tuple|struct|tag|isNull|coalesce|eq|ne|same)$/;

/** As much of a type as overloads go by. */
export function plainType(given: ValueType): Type {
  const type = withoutNull(given);
  const kind = SCALAR_KINDS.find((kind) => kind === type.kind);
  return kind ? { kind } : type.kind === "List" ? listOf(plainType(type.element)) : DYNAMIC;
}

function applyOverload(cx: Context, name: string, entry: Overloaded, given: readonly Sym[]): Sym {
  if (!entry.handlesNull && given.some(isNullConstant)) return constant(null);
  const args = given.map((arg) =>
    NULL_UNLESS_STRINGS.includes(name) && arg.kind === "scalar" && kindOf(arg) === "Any"
      ? narrowed(arg.sql, "text")
      : arg
  );
  const operands = args.map((arg): Operand => ({
    type: plainType(typeOf(arg)),
    constant: arg.kind === "constant" ? arg.value : undefined,
    wallClock: kindOf(arg) === "DateTime" ? wallClockOf(scalarOf(cx, arg)) : undefined,
  }));
  const open = (type: Type): boolean =>
    type.kind === "Dynamic" || (type.kind === "List" && open(type.element));
  if (operands.some(({ type }) => open(type))) {
    refuse(`an operand of ${quoted(name)} is typed only at run time`);
  }
  const [overload] = candidates(entry, operands.map(({ type }) => type));
  if (overload?.sql === undefined) return refuse(`${quoted(name)} has no exact form in SQL`);
  const fails = typeof overload.fails === "boolean" ? overload.fails : overload.fails(operands);
  const exprs = args.map((arg, i) => {
    const param = paramAt(overload, i);
    return param.kind === "Dynamic" ? scalarOf(cx, arg).sql : as(cx, arg, wireOf(describe(param)));
  });
  // The planner computes an expression of constants at once, even in a branch that is never taken.
  if (fails && exprs[0] && !exprs.some((expr) => factsOf(expr).readsRows)) {
    exprs[0] = scalarQuery(exprs[0]);
  }
  const sql = overload.sql(operands, ...exprs) ??
    refuse(`${quoted(name)} has no exact form in SQL for these operands`);
  const type = orNull(describe(overload.result), !entry.handlesNull && args.some(mayBeNull));
  const passedOn = args.find((arg, i) =>
    exprs[i] === sql && kindOf(arg) === nonNull(overload.result).kind &&
    acceptsNull(type) === mayBeNull(arg)
  );
  if (entry.volatile) return scalar(type, wireOf(type), volatileCall(sql));
  return passedOn ?? scalar(type, wireOf(type), fails ? fallible(sql) : sql);
}

/** Makes a choice of a caller's value that may be an Integer or a Float, as in `n.size * $factor`. */
function splitNumber(cx: Context, sym: Sym): Sym {
  if (sym.kind !== "outside" || !isNumberOfEitherKind(sym.type)) return sym;
  const isInteger = derived(sym, { kind: "Boolean" }, "isInteger").term;
  const arm = (kind: "Integer" | "Float", then: OutsideTerm, otherwise: OutsideTerm): Sym => ({
    ...sym,
    type: orNull({ kind }, mayBeNull(sym)),
    term: { kind: "if", args: [isInteger, then, otherwise] },
  });
  return {
    kind: "choice",
    test: cx.parameter(isInteger, "boolean"),
    then: arm("Integer", sym.term, constant(null)),
    otherwise: arm("Float", constant(null), sym.term),
  };
}

/** Applies an operation that only PostgreSQL has. */
export function applyDatabaseOperation(
  cx: Context,
  operation: DatabaseOperation,
  args: readonly Sym[],
): Sym {
  const operands = args.map((arg, i) => toDatabaseValue(cx, arg, present(operation.params[i])));
  let sql = operation.sql(operands, (hint) => cx.alias(hint));
  // What reads no row is computed once, and needs no guard that would keep it from an index.
  if (operation.fails && factsOf(sql).readsRows) sql = fallible(sql);
  return fromDatabaseValue(operation.volatile ? volatileCall(sql) : sql, operation.result);
}

export function applyIntrinsic(
  cx: Context,
  name: string,
  result: ValueType,
  given: readonly Sym[],
  choices = 0,
): Sym {
  const args = KEEPS_STRUCTURE.test(name) ? given : given.map((arg) => splitNumber(cx, arg));
  const split = KEEPS_STRUCTURE.test(name) ? undefined : args.find((arg) => arg.kind === "choice");
  if (split) {
    if (choices === MAX_CHOICES) refuse("too many values may have several types");
    const arm = (value: Sym): Sym =>
      applyIntrinsic(cx, name, result, args.map((arg) => arg === split ? value : arg), choices + 1);
    return choose(cx, condition(split.test, true), arm(split.then), arm(split.otherwise));
  }
  const entry = present(INTRINSICS[name]);
  if ("overloads" in entry) return applyOverload(cx, name, entry, args);
  return (STRUCTURAL_FORMS[name] ?? refuse(`${quoted(name)} has no form in SQL`))(
    cx,
    result,
    ...args,
  );
}
