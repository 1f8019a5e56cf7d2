/** Generates graph patterns, each with the joins that find its matches. */

import { INTEGER, isJoinTable, type Link, LINKS, listColumns, type Table } from "./graph_tables.ts";
import {
  type Context,
  type Edge,
  listKeyProperties,
  type Value,
  type Vertex,
} from "./graph_twins.ts";

/** A pattern, the variables that it binds, and the `FROM` items and predicates of its twin. */
export interface Pattern {
  graph: string;
  readonly from: string[];
  readonly where: string[];
  readonly vertices: Vertex[];
  readonly edges: Edge[];
}

interface PatternOptions {
  readonly hops: number;
  /** The vertices that earlier clauses have bound. A hop may end at one, which closes a cycle. */
  readonly bound: readonly Vertex[];
  /** A pattern that stands as a predicate may not introduce variables. */
  readonly isAnonymous?: boolean;
}

type Direction = "out" | "in" | "both";

/** Selects each step along a link: the edge, the vertex that it leaves and the one that it reaches. */
function selectSteps(link: Link, direction: Direction): string {
  const join = (name: string, table: Table, columns: readonly string[]) =>
    `JOIN ${table.name} ${name}
      ON (${columns.map((column) => `e.${column}`)}) = (${listKeyProperties({ name, table })})`;
  const select = (near: string, far: string) =>
    `SELECT ARRAY[e.ctid] AS edges, ${near}.ctid AS near, ${far}.ctid AS far,
      ${isJoinTable(link) ? "e.weight" : "NULL::int AS weight"} FROM ${link.table} e
      ${join("s", link.from, link.source)} ${join("t", link.to, link.target)}`;
  if (direction === "out") return select("s", "t");
  if (direction === "in") return select("t", "s");
  // `UNION` makes one step of an edge from a vertex to itself, as openCypher does.
  return `${select("s", "t")} UNION ${select("t", "s")}`;
}

/** Selects the walks of `min` to `max` steps that use no edge twice. */
function selectTrails(table: Table, steps: string, min: number, max: number | undefined): string {
  const limit = max === undefined ? "" : ` AND cardinality(trail.edges) < ${max}`;
  return `WITH RECURSIVE trail AS (
    SELECT '{}'::tid[] AS edges, ctid AS near, ctid AS far FROM ${table.name}
    UNION ALL SELECT trail.edges || step.edges, trail.near, step.far
    FROM trail JOIN (${steps}) step ON step.near = trail.far
    WHERE NOT trail.edges && step.edges${limit}
  ) SELECT * FROM trail WHERE cardinality(edges) >= ${min}`;
}

/** Appends the node of a new vertex, which sometimes requires a property to have a value. */
function appendNode(
  { dice }: Context,
  pattern: Pattern,
  vertex: Vertex,
  variable: string,
  hasLabel: boolean,
): void {
  const { name, table } = vertex;
  let properties = "";
  if (dice.chance(8)) {
    const [column, type] = dice.pick(...listColumns(table));
    const literal = dice.pick(...type.samples);
    properties = ` {${column}: ${literal}}`;
    pattern.where.push(`${name}.${column} = ${literal}`);
  }
  pattern.graph += `(${variable}${hasLabel ? `:${table.label}` : ""}${properties})`;
  pattern.from.push(`${table.name} ${name}`);
  pattern.vertices.push(vertex);
}

/** Appends an edge and the node behind it, and gives the vertex of that node. */
function appendHop(cx: Context, pattern: Pattern, near: Vertex, options: PatternOptions): Vertex {
  const { dice } = cx;
  const { bound, isAnonymous } = options;
  const link = dice.pick(...LINKS.filter(({ from, to }) => [from, to].includes(near.table)));
  const isLoop = link.from === link.to;
  const isForward = isLoop ? dice.chance(50) : link.from === near.table;
  const isUndirected = dice.chance(20);
  const table = isForward ? link.to : link.from;
  const name = cx.createName("r");
  const type = cx.findEdgeType(link);

  const isVariableLength = isLoop && dice.chance(35);
  const min = dice.int(0, 2);
  // A join table has too many trails for a search without an upper bound.
  const max = !isJoinTable(link) && dice.chance(30) ? undefined : min + dice.int(0, 1);
  const length = isVariableLength ? `*${min}..${max ?? ""}` : "";
  const inside = `[${
    isAnonymous || isVariableLength && dice.chance(60) ? "" : name
  }:${type}${length}]`;
  pattern.graph += isUndirected ? `-${inside}-` : isForward ? `-${inside}->` : `<-${inside}-`;
  const steps = selectSteps(link, isUndirected && isLoop ? "both" : isForward ? "out" : "in");
  pattern.from.push(`(${isVariableLength ? selectTrails(table, steps, min, max) : steps}) ${name}`);
  // One pattern never matches the same edge twice.
  for (const other of pattern.edges.filter((other) => other.link === link)) {
    pattern.where.push(`NOT ${name}.edges && ${other.name}.edges`);
  }
  pattern.edges.push({ name, link, isVariableLength });

  const candidates = [...bound, ...isAnonymous ? [] : pattern.vertices]
    .filter((vertex) => vertex.table === table);
  const closesCycle = candidates.length > 0 && dice.chance(15);
  const far = closesCycle ? dice.pick(...candidates) : { name: cx.createName("n"), table };
  // The label can be left out where no other foreign key could give the edge its type.
  const isImplied = LINKS.every((other) => other === link || cx.findEdgeType(other) !== type);
  if (closesCycle) pattern.graph += `(${far.name})`;
  else appendNode(cx, pattern, far, isAnonymous ? "" : far.name, !isImplied || dice.chance(50));
  pattern.where.push(`${name}.near = ${near.name}.ctid`, `${name}.far = ${far.name}.ctid`);
  return far;
}

/** Generates a walk from `start`, which is a new variable unless it is among the bound ones. */
export function generatePattern(cx: Context, start: Vertex, options: PatternOptions): Pattern {
  const pattern: Pattern = { graph: "", from: [], where: [], vertices: [], edges: [] };
  if (options.bound.includes(start)) pattern.graph = `(${start.name})`;
  else appendNode(cx, pattern, start, start.name, true);
  let near = start;
  for (let hop = 0; hop < options.hops; hop++) near = appendHop(cx, pattern, near, options);
  return pattern;
}

/** Lists the `weight` property of each of the pattern's edges that has one. */
export function listWeights({ edges }: Pattern): Value[] {
  return edges.filter(({ link, isVariableLength }) => isJoinTable(link) && !isVariableLength)
    .map(({ name }) => ({ graph: `${name}.weight`, sql: `${name}.weight`, type: INTEGER }));
}
