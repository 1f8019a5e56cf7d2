/** All that the compiler knows of each intrinsic: its types, its SQL form, and whether it can fail. */

import { present } from "../../../runtime/errors.ts";
import { isNullable, isOpen, membersOf, nonNull, nullable, unionOf } from "../../types/algebra.ts";
import { DYNAMIC, NEVER, NULL, type Type } from "../../types/type.ts";
import { CONVERSIONS } from "./conversions.ts";
import { NUMBERS } from "./numbers.ts";
import type { Entries, Operand, Overload, Overloaded } from "./overload.ts";
import { SQL_COLLECTIONS } from "./sql_collections.ts";
import { STRINGS } from "./strings.ts";
import { STRUCTURAL } from "./structural.ts";
import { TIME } from "./time.ts";

export const INTRINSICS: Entries = {
  ...STRUCTURAL,
  ...NUMBERS,
  ...STRINGS,
  ...SQL_COLLECTIONS,
  ...CONVERSIONS,
  ...TIME,
};

const WIDER: Readonly<Record<string, readonly string[]>> = {
  Integer: ["Decimal", "Float"],
  Decimal: ["Float"],
  Date: ["LocalDateTime", "DateTime"],
  LocalDateTime: ["DateTime"],
  Uuid: ["String"],
};

/** 0 for an exact fit, more for a looser one, and undefined for none. */
export function distance(found: Type, param: Type): number | undefined {
  if (found.kind === "List" && param.kind === "List") {
    return membersOf(nonNull(found.element)).every((member) =>
        distance(member, param.element) !== undefined
      )
      ? 0
      : undefined;
  }
  if (
    found.kind === param.kind || isOpen(found) || (param.kind === "Map" && found.kind === "Struct")
  ) return 0;
  if (param.kind === "Dynamic") return 3;
  const steps = WIDER[found.kind]?.indexOf(param.kind) ?? -1;
  return steps < 0 ? undefined : steps + 1;
}

export function paramAt({ params, rest }: Overload, position: number): Type {
  return params[position] ?? rest ?? NEVER;
}

/** The overloads that operands of these types, none a union, may reach: the closest first. */
export function candidates({ overloads }: Overloaded, types: readonly Type[]): Overload[] {
  return overloads
    .filter(({ params, rest }) =>
      rest ? types.length >= params.length : types.length === params.length
    )
    .map((overload) => ({
      overload,
      cost: types.reduce(
        (sum, type, i) => sum + (distance(type, paramAt(overload, i)) ?? Infinity),
        0,
      ),
    }))
    .filter(({ cost }) => cost < Infinity)
    .sort((a, b) => a.cost - b.cost)
    .map(({ overload }) => overload);
}

export interface Resolution {
  /** Undefined if no values of the operands' types would do. */
  readonly type: Type | undefined;
  readonly fails: boolean;
}

const MAX_COMBINATIONS = 64;

export function resolveOverloads(entry: Overloaded, operands: readonly Operand[]): Resolution {
  const alternatives = operands.map(({ type }) => membersOf(nonNull(type))).map((members) =>
    members.length > 0 ? members : [DYNAMIC]
  );
  const few = alternatives.reduce((count, { length }) => count * length, 1) <= MAX_COMBINATIONS;
  const combinations = alternatives.reduce<Type[][]>(
    (prefixes, members) =>
      prefixes.flatMap((prefix) =>
        (few ? members : [DYNAMIC]).map((member) => [...prefix, member])
      ),
    [[]],
  );
  let fails = false;
  const results = combinations.flatMap((types) => {
    const fitting = candidates(entry, types);
    const reached = types.some(isOpen) ? fitting : fitting.slice(0, 1);
    const checked = (overload: Overload): boolean =>
      types.some((type, i) => isOpen(type) && paramAt(overload, i).kind !== "Dynamic");
    fails ||= reached.length === 0 ||
      reached.some((overload) =>
        checked(overload) ||
        (typeof overload.fails === "boolean" ? overload.fails : overload.fails(operands))
      );
    const type = unionOf(reached.map(({ result }) => result));
    return reached.length === 0 ? [] : [membersOf(nonNull(type)).length > 2 ? DYNAMIC : type];
  });
  if (results.length === 0) return { type: undefined, fails };
  if (entry.handlesNull) return { type: unionOf(results), fails };
  if (operands.some(({ type }) => type.kind === "Null")) return { type: NULL, fails: false };
  return { type: nullable(unionOf(results), operands.some(({ type }) => isNullable(type))), fails };
}

export function isVolatile(name: string): boolean {
  const entry = INTRINSICS[name];
  return entry !== undefined && "overloads" in entry && entry.volatile === true;
}

export function traitsOf(
  name: string,
  operands: readonly Operand[],
): { fails: boolean; volatile: boolean } {
  const entry = present(INTRINSICS[name]);
  return {
    fails: "overloads" in entry
      ? resolveOverloads(entry, operands).fails
      : entry.fails(...operands),
    volatile: isVolatile(name),
  };
}
