/**
 * A naive model of writes to the store. It knows nothing of versions or periods: it keeps a whole
 * graph for each day, and runs a write on each of those graphs separately.
 */

export type Properties = Record<string, number | null | undefined>;

export interface ModelVertex {
  labels: string[];
  properties: Properties;
}

export interface ModelEdge {
  source: ModelVertex;
  target: ModelVertex;
  properties: Properties;
}

export interface Graph {
  vertices: ModelVertex[];
  edges: ModelEdge[];
}

/** The variables that the generated statements use. */
export interface Row {
  a: ModelVertex;
  b: ModelVertex;
  r: ModelEdge;
  i: number;
}

/** Puts the rows of a `MATCH`, whose order the language leaves open, into some order. */
export type Shuffle = <T>(rows: T[]) => T[];

/** A part of a statement: its text, and what it does to one graph. */
export interface Clause {
  readonly text: string;
  run(graph: Graph, rows: Row[], shuffle: Shuffle): Row[];
}

export function listItems(graph: Graph): ModelVertex[] {
  return graph.vertices.filter(({ labels }) => labels.includes("Item"));
}

function describeProperties(properties: Properties): string {
  const given = Object.entries(properties).filter(([, value]) => typeof value === "number");
  return `{${given.map(([name, value]) => `${name}: ${value}`).sort().join(", ")}}`;
}

/** Lists a graph's vertices and edges as sorted text, which is equal for equal graphs. */
export function describeGraph({ vertices, edges }: Graph): string[] {
  const describe = ({ labels, properties }: ModelVertex) =>
    `(:${labels.toSorted().join(":")} ${describeProperties(properties)})`;
  return [
    ...vertices.map(describe),
    ...edges.map(({ source, target, properties }) =>
      `${describe(source)}-[${describeProperties(properties)}]->${describe(target)}`
    ),
  ].sort();
}

/** Gives the code of the error with which the store must refuse to hold a graph, if there is one. */
export function findViolation(graph: Graph): string | undefined {
  const keys = listItems(graph).map(({ properties }) => properties.id);
  if (new Set(keys).size < keys.length) return "write/duplicate-key";
  const ends = graph.edges.flatMap(({ source, target }) => [source, target]);
  return ends.every((end) => graph.vertices.includes(end)) ? undefined : "write/connected";
}

function runClauses(before: Graph, clauses: readonly Clause[], shuffle: Shuffle): Graph {
  const graph = structuredClone(before);
  clauses.reduce((rows, clause) => clause.run(graph, rows, shuffle), [{} as Row]);
  return graph;
}

function shuffleWith(seed: number): Shuffle {
  const next = () => seed = seed * 48271 % 2147483647;
  return (rows) =>
    rows.map((row) => ({ row, rank: next() })).sort((a, b) => a.rank - b.rank).map(({ row }) =>
      row
    );
}

/** Gives the graph after a write, or undefined if that depends on the order of matched rows. */
export function applyWrite(before: Graph, clauses: readonly Clause[]): Graph | undefined {
  const after = runClauses(before, clauses, (rows) => rows);
  const expected = describeGraph(after).join();
  const shuffles: Shuffle[] = Array.from({ length: 40 }, (_, i) => shuffleWith(1e6 + i * 7919));
  const isDetermined = [<T>(rows: T[]) => rows.toReversed(), ...shuffles].every((shuffle) =>
    describeGraph(runClauses(before, clauses, shuffle)).join() === expected
  );
  return isDetermined ? after : undefined;
}
