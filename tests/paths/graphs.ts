/** Small random graphs, in the store and in tables, and the slow and obvious searches over them. */

import {
  choice,
  label,
  optional,
  type Regex,
  sequence,
  star,
} from "../../compiler/plan/automata/regex.ts";
import type { Session } from "../support/queries.ts";
import type { Dice } from "../support/random.ts";

export const TYPES = ["A", "B", "C"];

export interface Link {
  n: number;
  type: string;
  a: number;
  b: number;
}

export interface Graph {
  ids: number[];
  links: Link[];
}

/** It has cycles, self loops and parallel edges. */
export function randomGraph(dice: Dice): Graph {
  const ids = dice.many(1, 6, (id) => id);
  return {
    ids,
    links: dice.many(
      0,
      7,
      (n) => ({ n, type: dice.pick("A", ...TYPES), a: dice.pick(...ids), b: dice.pick(...ids) }),
    ),
  };
}

const N = { key: "id", properties: { id: "Integer", k: "Integer" } };
const edges = (own: (type: string) => object) =>
  Object.fromEntries(
    TYPES.map((type) => [type, { from: "N", to: "N", properties: { n: "Integer" }, ...own(type) }]),
  );

export const IN_STORE = { vertices: { N }, edges: edges(() => ({})) };
export const IN_TABLES = {
  vertices: {
    N: { ...N, table: "n" },
    ...Object.fromEntries(
      TYPES.map((
        type,
      ) => [`Row${type}`, { table: type.toLowerCase(), key: "n", properties: { n: "Integer" } }]),
    ),
  },
  edges: edges((type) => ({ table: type.toLowerCase(), source: "a", target: "b" })),
};
export const TABLES = `CREATE TABLE n (id int PRIMARY KEY, k int NOT NULL);` +
  TYPES.map((type) =>
    `CREATE TABLE ${type} (n int PRIMARY KEY, a int NOT NULL REFERENCES n, b int NOT NULL REFERENCES n);
  CREATE INDEX ON ${type} (a); CREATE INDEX ON ${type} (b);`
  ).join("");

/** Gives a function that replaces what the database holds. */
export async function loader(s: Session): Promise<(graph: Graph) => Promise<void>> {
  const clear = await s.prepare("MATCH (n:N) DETACH DELETE n");
  const vertices = await s.prepare(
    "UNWIND $ids::List<Integer> AS id CREATE (:N {id: id, k: id % 2})",
  );
  const links = await Promise.all(
    TYPES.map((type) =>
      s.prepare(
        `UNWIND $links::List<List<Integer>> AS l MATCH (a:N {id: l[1]}) MATCH (b:N {id: l[2]}) CREATE (a)-[:${type} {n: l[0]}]->(b)`,
      )
    ),
  );
  return async (graph) => {
    await clear();
    await vertices({ ids: graph.ids });
    for (const [i, type] of TYPES.entries()) {
      await links[i]({
        links: graph.links.filter((link) => link.type === type).map(({ n, a, b }) => [n, a, b]),
      });
    }
  };
}

export interface Path {
  vertices: number[];
  edges: number[];
}

/** Every path from every vertex that has no edge twice. */
export function allPaths({ ids, links }: Graph, direction: "out" | "in" | "both"): Path[] {
  const paths = ids.map((id): Path => ({ vertices: [id], edges: [] }));
  for (const { vertices, edges } of paths) {
    for (const { n, a, b } of links.filter(({ n }) => !edges.includes(n))) {
      const at = vertices.at(-1);
      const next = direction !== "in" && a === at
        ? b
        : direction !== "out" && b === at
        ? a
        : undefined;
      if (next !== undefined) paths.push({ vertices: [...vertices, next], edges: [...edges, n] });
    }
  }
  return paths;
}

export interface Expression {
  text: string;
  regex(backwards: boolean): Regex;
  /** The ends of the matching walks from these vertices, found without any automaton. */
  ends(graph: Graph, from: number[], backwards: boolean): number[];
}

export function randomExpression(dice: Dice, depth = 3): Expression {
  const inner = () => randomExpression(dice, depth - 1);
  const unique = (ids: number[]) => [...new Set(ids)];
  if (depth === 0 || dice.chance(20)) {
    const type = dice.pick(...TYPES);
    return {
      text: type,
      regex: (backwards) => label(backwards ? `^${type}` : type),
      ends: ({ links }, from, backwards) =>
        unique(
          links.filter((link) => link.type === type).flatMap(({ a, b }) =>
            from.includes(backwards ? b : a) ? [backwards ? a : b] : []
          ),
        ),
    };
  }
  const [x, y] = [inner(), inner()];
  const inOrder = (backwards: boolean) => backwards ? [y, x] : [x, y];
  const repeated = (suffix: string, min: number, max: number): Expression => ({
    text: `(${x.text})${suffix}`,
    regex(backwards) {
      const once = x.regex(backwards);
      return sequence(
        ...Array(min).fill(once),
        ...max === Infinity ? [star(once)] : Array(max - min).fill(optional(once)),
      );
    },
    ends(graph, from, backwards) {
      const found = [];
      for (
        let n = 0;
        n <= Math.min(max, min + graph.ids.length);
        n++, from = x.ends(graph, from, backwards)
      ) {
        if (n >= min) found.push(...from);
      }
      return unique(found);
    },
  });
  const chained: Expression = {
    text: `${x.text} ${y.text}`,
    regex: (backwards) => sequence(...inOrder(backwards).map((part) => part.regex(backwards))),
    ends: (graph, from, backwards) =>
      inOrder(backwards).reduce((ids, part) => part.ends(graph, ids, backwards), from),
  };
  return dice.pick<Expression>(
    chained,
    chained,
    {
      text: `(${x.text} | ${y.text})`,
      regex: (backwards) => choice(x.regex(backwards), y.regex(backwards)),
      ends: (...args) => unique([...x.ends(...args), ...y.ends(...args)]),
    },
    {
      text: `^(${x.text})`,
      regex: (backwards) => x.regex(!backwards),
      ends: (graph, from, backwards) => x.ends(graph, from, !backwards),
    },
    repeated("*", 0, Infinity),
    dice.pick(repeated("+", 1, Infinity), repeated("?", 0, 1)),
    dice.pick(repeated("{2}", 2, 2), repeated("{1,3}", 1, 3), repeated("{2,}", 2, Infinity)),
  );
}
