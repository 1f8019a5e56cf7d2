/** Each kind of search equals a brute-force one, on random graphs, in the store and in tables. */

import assert from "node:assert/strict";
import { buildDfa } from "../../compiler/plan/automata/dfa.ts";
import { END, type Move, specialise } from "../../compiler/plan/automata/specialise.ts";
import { connect } from "../../mod.ts";
import type { Trail } from "../../runtime/resolution/answer.ts";
import { runMachine } from "../../runtime/resolution/machine.ts";
import { testOnServer } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import { type Loose, PLACEMENTS, Session, sorted } from "../support/queries.ts";
import { type Dice, forAll } from "../support/random.ts";
import { genericResolver } from "./generic.ts";
import {
  allPaths,
  type Graph,
  IN_STORE,
  IN_TABLES,
  loader,
  type Path,
  randomExpression,
  randomGraph,
  TABLES,
  TYPES,
} from "./graphs.ts";

const endsOf = ({ vertices }: Path) => [vertices[0], vertices.at(-1)];
const unique = <T>(
  items: T[],
) => [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];
const LISTED = "[n IN nodes(p) | n.id] AS ns, [r IN relationships(p) | r.n] AS rs";

/** A repeated pattern between `a` and `b`, with conditions, and all the paths that match it. */
function randomRepetition(dice: Dice, graph: Graph, listsPath: boolean) {
  const [direction, types] = [
    dice.pick("out", "in", "both" as const),
    dice.pick(["A"], ["A", "B"], TYPES),
  ];
  const [min, max] = [dice.pick(0, 1, 1, 1, 2, 3), dice.pick(Infinity, Infinity, 1, 2, 3, 4)];
  const [a, b] = [0, 1].map(() => dice.chance(50) ? dice.pick(...graph.ids) : undefined);
  const node = (name: string, id?: number) =>
    `(${name}:N${id === undefined ? "" : ` {id: ${id}}`})`;
  const edge = `${direction === "in" ? "<" : ""}-[:${types.join("|")}*${min}..${
    max === Infinity ? "" : max
  }]-${direction === "out" ? ">" : ""}`;
  const conditions: [string, (path: Path) => boolean][] = [
    ["true", () => true],
    ["true", () => true],
    ["all(r IN relationships(p) WHERE r.n <> 1)", ({ edges }) => !edges.includes(1)],
    ["none(n IN nodes(p) WHERE n.id = 2)", ({ vertices }) => !vertices.includes(2)],
    ["b.k = 1", ({ vertices }) => vertices.at(-1)! % 2 === 1],
    ["length(p) <= 3", ({ edges }) => edges.length <= 3],
    ["1 < length(p)", ({ edges }) => edges.length > 1],
    ["any(n IN nodes(p) WHERE n.id = 1)", ({ vertices }) => vertices.includes(1)],
    ["length(p) < $cap", ({ edges }) => edges.length < 3],
  ];
  const [where, holds] = dice.pick(...conditions.slice(0, listsPath ? undefined : 7));
  const links = graph.links.filter(({ type }) => types.includes(type));
  const paths = allPaths({ ...graph, links }, direction).filter((path) =>
    path.edges.length >= min && path.edges.length <= max && holds(path) &&
    endsOf(path).every((id, i) => id === ([a, b][i] ?? id))
  );
  return {
    pattern: node("a", a) + edge + node("b", b),
    where,
    paths,
    params: where.includes("$") ? { cap: 3 } : {},
  };
}

function randomOrder(dice: Dice): [Move, Move][] {
  const moves = [END, ...TYPES, "^A", "^B"].map((move) =>
    [dice.int(0, 1000), move] as [number, Move]
  )
    .sort(([a], [b]) => a - b).map(([, move]) => move);
  return dice.many(0, 5, () => {
    const better = dice.int(0, moves.length - 2);
    return [moves[better]!, moves[dice.int(better + 1, moves.length - 1)]!];
  });
}

/** A random query on the graph, and its answers from each vertex by either algorithm. */
function randomResolution(dice: Dice, { ids, links }: Graph) {
  const [expression, prefer, byKey, unwanted] = [
    randomExpression(dice),
    randomOrder(dice),
    dice.chance(50),
    dice.int(0, 6),
  ];
  const arcs = (id: number, label: string) =>
    links.flatMap(({ n, type, a, b }) =>
      label === type && a === id ? [[n, b]] : label === `^${type}` && b === id ? [[n, a]] : []
    );
  const search = {
    successors: (id: number, label: string) => arcs(id, label).map(([, end]) => end!),
    wanted: (id: number) => id !== unwanted,
    ...byKey && { key: (id: number) => id % 2 },
  };
  function pathOf({ end, from, label, position }: Trail<number>): Path {
    if (from === undefined) return { vertices: [end], edges: [] };
    const { vertices, edges } = pathOf(from);
    return {
      vertices: [...vertices, end],
      edges: [...edges, arcs(from.end, label)[position]![0]!],
    };
  }
  const regex = expression.regex(false);
  const machine = specialise(buildDfa(regex)!, { prefer, competition: byKey ? "by key" : "all" });
  const labelsOf = (trail?: Trail<number>): string =>
    trail ? labelsOf(trail.from) + trail.label : "";
  const answers = (resolve: (id: number) => readonly Trail<number>[]) =>
    sorted(unique(ids.flatMap(resolve).map((trail) => [pathOf(trail), labelsOf(trail)] as const)))
      .map(([path]) => path);
  const shown = prefer.map((pair) => pair.map((move) => move === END ? "END" : move).join(" < "));
  return {
    clause: `(a:N)-/ ${expression.text} /->(b) WHERE b.id <> ${unwanted} ${
      prefer.length ? `PREFER ${shown}` : ""
    } ${byKey ? "SHADOW BY b.k" : ""}`,
    generic: answers((id) => genericResolver(regex, prefer)(search, id)),
    specialised: answers((id) => runMachine(machine, search, id)),
  };
}

Deno.test("The specialised machine equals the generic algorithm", () =>
  forAll(1500, (dice) => {
    const { clause, generic, specialised } = randomResolution(dice, randomGraph(dice));
    assert.deepEqual(specialised, generic, clause);
  }));

const CHECKS: Record<string, (s: Session, dice: Dice, graph: Graph) => Promise<void>> = {
  async "all paths"(s, dice, graph) {
    const { pattern, where, paths, params } = randomRepetition(dice, graph, true);
    await s.expect(
      `MATCH p = ${pattern} WHERE ${where} RETURN ${LISTED}`,
      paths.map(({ vertices, edges }) => [vertices, edges]),
      params,
    );
  },
  async "distinct ends"(s, dice, graph) {
    const { pattern, where, paths } = randomRepetition(dice, graph, false);
    await s.expect(
      `MATCH p = ${pattern} WHERE ${where} RETURN DISTINCT a.id, b.id`,
      unique(paths.map(endsOf)),
    );
    await s.expect(`RETURN EXISTS { MATCH p = ${pattern} WHERE ${where} } AS found`, [[
      paths.length > 0,
    ]]);
  },
  async "shortest paths"(s, dice, graph) {
    const { pattern, where, paths, params } = randomRepetition(dice, graph, true);
    const groups = [...Map.groupBy(paths, (path) => endsOf(path).join()).values()];
    const shortest = groups.flatMap((group) =>
      group.filter(({ edges }) => edges.length === group[0]!.edges.length)
    );
    const listed = shortest.map(({ vertices, edges }) => [vertices, edges]);
    await s.expect(
      `MATCH p = allShortestPaths(${pattern}) WHERE ${where} RETURN ${LISTED}`,
      listed,
      params,
    );
    const lengths = groups.map(([path]) => [...endsOf(path!), path!.edges.length]);
    await s.expect(
      `MATCH p = shortestPath(${pattern}) WHERE ${where} RETURN a.id, b.id, length(p)`,
      lengths,
      params,
    );
    for (const placement of PLACEMENTS) {
      const rows = await s.with({ placement }).run(
        `MATCH p = shortestPath(${pattern}) WHERE ${where} RETURN ${LISTED}`,
        params,
      );
      assert.equal(rows.length, groups.length);
      for (const { ns, rs } of rows as Loose) {
        assert.ok(listed.some((path) => String(path) === String([ns, rs])));
      }
    }
  },
  async "regular paths"(s, dice, graph) {
    const { text, ends } = randomExpression(dice);
    const pairs = graph.ids.flatMap((a) => ends(graph, [a], false).map((b) => [a, b]));
    await s.expect(`MATCH (a:N)-/ ${text} /->(b) RETURN a.id, b.id`, pairs);
    await s.expect(
      `MATCH (a)-/ ${text} /->(b:N {id: 0}) WHERE a:N RETURN a.id, b.k`,
      pairs.filter(([, b]) => b === 0),
    );
  },
  async RESOLVE(s, dice, graph) {
    const { clause, generic } = randomResolution(dice, graph);
    await s.expect(
      `RESOLVE p = ${clause} RETURN ${LISTED}`,
      generic.map(({ vertices, edges }) => [vertices, edges]),
    );
    await s.expect(`RESOLVE ${clause} RETURN a.id, b.id`, unique(generic.map(endsOf)));
  },
};

async function checkAll(
  target: string,
  schema: object,
  runs: number,
  t: Deno.TestContext,
): Promise<void> {
  await using db = await connect(target);
  const s = new Session(db, { schema });
  const load = await loader(s);
  for (const [name, check] of Object.entries(CHECKS)) {
    await t.step(name, () =>
      forAll(runs, async (dice) => {
        const graph = randomGraph(dice);
        await load(graph);
        await check(s, dice, graph);
      }));
  }
}

Deno.test("Searches in the store equal brute force (embedded)", (t) =>
  checkAll(":memory:", IN_STORE, 25, t));

testOnServer("Searches in tables equal brute force", async (url, t) => {
  await sqlOn(url, TABLES, "SELECT");
  await checkAll(url, IN_TABLES, 25, t);
});
