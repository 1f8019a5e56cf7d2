/** Three-valued logic, comparisons, and choices among values. */

import { fail } from "../../errors.ts";
import { STEPS_PER_YIELD, type Task } from "../../limits/pacer.ts";
import { compare, equals, identityOf, order, same } from "../../values/compare.ts";
import { conform } from "../../values/conform.ts";
import { asList, asString, wrongType } from "../../values/operands.ts";
import type { List, Value } from "../../values/value.ts";
import type { ScalarKind } from "../../values/value_type.ts";
import type { Implementation, Implementations } from "./intrinsic.ts";
import { startTask } from "./tasks.ts";

function truth(value: Value): boolean | null {
  return value === null || typeof value === "boolean" ? value : wrongType("Boolean", value);
}

function connective(dominant: boolean): Implementation {
  return (left, right) => {
    const [a, b] = [truth(left), truth(right)];
    return a === dominant || b === dominant
      ? dominant
      : a === null || b === null
      ? null
      : !dominant;
  };
}

function not(value: Value): boolean | null {
  return truth(value) === null ? null : !value;
}

function inequality(holds: (outcome: number) => boolean): Implementation {
  return (a, b) => {
    const outcome = compare(a, b);
    return outcome === null ? null : holds(outcome);
  };
}

/** The greatest value, or with -1 the least. Nulls are passed over. */
export function extreme(values: readonly Value[], sign: number): Value {
  return values.reduce(
    (best, value) =>
      value !== null && (best === null || sign * order(value, best) > 0) ? value : best,
    null,
  );
}

/** Whether the list holds the value. It is null if a null stands in the way of the answer. */
function findIn(value: Value, items: List): boolean | null {
  let outcome: false | null = false;
  for (const item of items) {
    const equal = equals(value, item);
    if (equal) return true;
    if (equal === null) outcome = null;
  }
  return outcome;
}

/** The same for a long list, a piece at a time. */
export function* searchList(value: Value, items: List): Task<boolean | null> {
  let outcome: false | null = false;
  for (let at = 0; at < items.length; at += STEPS_PER_YIELD) {
    if (at > 0) yield STEPS_PER_YIELD;
    const found = findIn(value, items.slice(at, at + STEPS_PER_YIELD));
    if (found) return true;
    if (found === null) outcome = null;
  }
  return outcome;
}

export const LOGIC: Implementations = {
  and: connective(false),
  or: connective(true),
  xor: (a, b) => [truth(a), truth(b)].includes(null) ? null : a !== b,
  not,
  isNull: (value) => value === null,
  isInteger: (value) => typeof value === "bigint",
  isTrue: (value) => truth(value) === true,
  eq: equals,
  ne: (a, b) => not(equals(a, b)),
  same,
  lt: inequality((outcome) => outcome < 0),
  le: inequality((outcome) => outcome <= 0),
  gt: inequality((outcome) => outcome > 0),
  ge: inequality((outcome) => outcome >= 0),
  in(value, list): Value {
    if (list === null) return null;
    const items = asList(list);
    return items.length <= STEPS_PER_YIELD
      ? findIn(value, items)
      : startTask(searchList(value, items));
  },
  /** SQL's `IN` for an array among arrays, whose null items are equal. */
  inArrays(array, list): Value {
    if (list === null) return null;
    const others = asList(list);
    if (array !== null && others.some((other) => same(array, other))) return true;
    return others.length > 0 && (array === null || others.includes(null)) ? null : false;
  },
  disjoint(a, b): Value {
    const taken = new Set(asList(a).map(identityOf));
    return !asList(b).some((item) => taken.has(identityOf(item)));
  },
  coalesce: (...values) => values.find((value) => value !== null) ?? null,
  nullif: (a, b) => equals(a, b) ? null : a,
  greatest: (...values) => extreme(values, 1),
  least: (...values) => extreme(values, -1),
  /** The value of that kind which equals this one, if there is any: what an index can look up. */
  equalOfKind(value, kind): Value {
    const whole = kind === "Integer" && typeof value === "number" && Number.isInteger(value) &&
      Math.abs(value) < 2 ** 63;
    const converted =
      conform(whole ? BigInt(value) : value, { kind: asString(kind) as ScalarKind }) ?? null;
    return equals(value, converted) ? converted : null;
  },

  requireValue: (value, message) => value ?? fail("value/argument", asString(message)),
  /** Gives the value if the test holds; fails with the message if not. */
  require: (test, value, message) =>
    test === false ? fail("value/argument", asString(message)) : value,
};
