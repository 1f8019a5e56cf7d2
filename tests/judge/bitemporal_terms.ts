/** Generates the values and predicates of writes, as text for Skerry and functions for the model. */

import type { Dice } from "../support/random.ts";
import type { Row } from "./bitemporal_model.ts";

/** Items have the keys from 0 to this. */
export const LAST_KEY = 3;

export type End = "a" | "b";

/** The variables that the clauses so far have bound. */
export interface Scope {
  readonly vertices: readonly End[];
  readonly edge?: boolean;
  readonly number?: boolean;
}

export interface Term<T = number | null> {
  readonly text: string;
  evaluate(row: Row): T;
}

export function constant(value: number): Term<number> {
  return { text: String(value), evaluate: () => value };
}

export function property(variable: End | "r", name: string): Term<number> {
  return {
    text: `coalesce(${variable}.${name}, 0)`,
    evaluate: (row) => row[variable].properties[name] ?? 0,
  };
}

/** Gives a number that is computed from the named properties of the variables in scope. */
export function generateValue(dice: Dice, scope: Scope, names = ["x", "y"]): Term<number> {
  return dice.pick(
    constant(dice.int(1, 3)),
    ...scope.vertices.map((variable) => property(variable, dice.pick(...names))),
    ...scope.edge && names.includes("x") ? [property("r", "x")] : [],
    ...scope.number ? [{ text: "i", evaluate: ({ i }: Row) => i }] : [],
  );
}

export function generatePredicate(dice: Dice, scope: Scope, variable: End): Term<boolean> {
  const key = scope.number && dice.chance(60)
    ? { text: "i", evaluate: ({ i }: Row) => i }
    : constant(dice.int(0, LAST_KEY));
  const read = (row: Row) => row[variable].properties;
  return dice.pick<Term<boolean>>(
    { text: "true", evaluate: () => true },
    {
      text: `${variable}.id = ${key.text}`,
      evaluate: (row) => read(row).id === key.evaluate(row),
    },
    {
      text: `${variable}.id >= ${key.text}`,
      evaluate: (row) => read(row).id! >= key.evaluate(row),
    },
    { text: `${variable}.x % 2 = 1`, evaluate: (row) => (read(row).x ?? 0) % 2 === 1 },
    { text: `NOT ${variable}:Hot`, evaluate: (row) => !row[variable].labels.includes("Hot") },
  );
}
