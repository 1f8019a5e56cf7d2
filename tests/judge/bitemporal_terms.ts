/** Generates the values and predicates of writes, as text for Skerry and functions for the model. */

import type { Dice } from "../support/random.ts";
import type { Graph, Row } from "./bitemporal_model.ts";

/** Items have the keys from 0 to this. */
export const LAST_KEY = 3;

export type End = "a" | "b";

/** The variables that the clauses so far have bound. */
export interface Scope {
  readonly vertices: readonly End[];
  readonly edge?: boolean;
  readonly number?: boolean;
  /** Whether a `SET` may read the graph, as one with a `VALID FROM` does for each instant. */
  readonly subqueries?: boolean;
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

/** Gives a number that is read from the neighbours of a vertex, whose state a `SET` may be changing. */
export function generateSubquery(dice: Dice, scope: Scope) {
  const end = dice.pick(...scope.vertices);
  const name = dice.pick("id", "x", "y");
  const least = dice.pick(0, 0, 1, 2);
  const read = `coalesce(c.${name}, 0)`;
  const pattern = `(${end})-[:R]->(c:Item) WHERE ${read} >= ${least}`;
  const [text, reduce] = dice.pick<[string, (values: number[]) => number]>(
    [`COUNT { MATCH ${pattern} }`, ({ length }) => length],
    [`size(COLLECT { MATCH ${pattern} RETURN c.id })`, ({ length }) => length],
    [
      `CASE WHEN EXISTS { MATCH ${pattern} } THEN 1 ELSE 0 END`,
      ({ length }) => Math.min(length, 1),
    ],
    [
      `reduce(s = 0, v IN [${pattern} | ${read}] | s + v)`,
      (values) => values.reduce((sum, value) => sum + value, 0),
    ],
  );
  return {
    text,
    evaluate: (row: Row, graph: Graph): number =>
      reduce(
        graph.edges.filter(({ source }) => source === row[end])
          .map(({ target }) => target.properties[name] ?? 0).filter((value) => value >= least),
      ),
  };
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
