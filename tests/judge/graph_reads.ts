/** Generates the reading clauses of graph queries, each with its SQL twin. */

import { generateAggregate, generateCount, generateWhere, pickValue } from "./graph_expressions.ts";
import { generatePattern, listWeights } from "./graph_patterns.ts";
import { type ColumnType, TABLES } from "./graph_tables.ts";
import {
  type Context,
  listKeyProperties,
  type Rows,
  type Twins,
  type Value,
  type Vertex,
} from "./graph_twins.ts";

/** A whole query that ends in `RETURN`. */
export interface Read extends Twins {
  readonly columns: readonly ColumnType[];
  readonly isOrdered: boolean;
}

/** The items of a `WITH` or a `RETURN`, and a whole `SELECT` that gives the same rows. */
interface Projection extends Twins {
  /** The items other than vertices, as the clauses that follow refer to them. */
  readonly values: readonly Value[];
}

const NO_CLAUSE: Twins = { graph: "", sql: "" };

/** A vertex leaves a subquery of the twin as its `ctid`, by which `joinVertices` finds it again. */
function selectVertex({ name }: Vertex): string {
  return `${name}.ctid AS ${name}_row`;
}

function joinVertices(vertices: readonly Vertex[], subquery: string): string {
  return vertices.map(({ name, table }) =>
    ` LEFT JOIN ${table.name} ${name} ON ${name}.ctid = ${subquery}.${name}_row`
  ).join("");
}

export function generateMatch(cx: Context): Rows {
  const { dice } = cx;
  const start = { name: cx.createName("n"), table: dice.pick(...TABLES) };
  const pattern = generatePattern(cx, start, { hops: dice.pick(0, 1, 1, 2, 2, 3), bound: [] });
  const scope = { vertices: pattern.vertices, values: listWeights(pattern) };
  const filter = generateWhere(cx, scope, 50);
  return {
    ...scope,
    edges: pattern.edges,
    graph: `MATCH ${pattern.graph}${filter.graph}`,
    from: pattern.from.join(" CROSS JOIN "),
    where: [...pattern.where, filter.sql].join(" AND "),
  };
}

function appendMatch(cx: Context, rows: Rows): Rows {
  const bound = rows.vertices;
  const pattern = generatePattern(cx, cx.dice.pick(...bound), { hops: 1, bound });
  const scope = {
    vertices: [...bound, ...pattern.vertices],
    values: [...rows.values, ...listWeights(pattern)],
  };
  const filter = generateWhere(cx, scope, 30);
  return {
    ...scope,
    edges: [...rows.edges, ...pattern.edges],
    graph: `${rows.graph} MATCH ${pattern.graph}${filter.graph}`,
    from: [rows.from, ...pattern.from].join(" CROSS JOIN "),
    where: [rows.where, ...pattern.where, filter.sql].join(" AND "),
  };
}

function appendOptionalMatch(cx: Context, rows: Rows): Rows {
  const { dice } = cx;
  const bound = rows.vertices;
  const pattern = generatePattern(cx, dice.pick(...bound), { hops: dice.int(1, 2), bound });
  const vertices = [...bound, ...pattern.vertices];
  const weights = listWeights(pattern);
  const filter = generateWhere(cx, { vertices, values: [...rows.values, ...weights] }, 40);
  const alias = cx.createName("optional");
  const targets = [
    ...pattern.vertices.map(selectVertex),
    ...weights.map(({ sql }, i) => `${sql} AS weight${i}`),
  ];
  const predicate = [...pattern.where, filter.sql].join(" AND ");
  const subquery = `SELECT ${targets} FROM ${pattern.from} WHERE ${predicate}`;
  return {
    ...rows,
    vertices,
    values: [
      ...rows.values,
      ...weights.map((each, i) => ({ ...each, sql: `${alias}.weight${i}` })),
    ],
    graph: `${rows.graph} OPTIONAL MATCH ${pattern.graph}${filter.graph}`,
    from: `${rows.from} LEFT JOIN LATERAL (${subquery}) ${alias} ON true` +
      joinVertices(pattern.vertices, alias),
  };
}

/** The projection starts with the `kept` vertices. */
function generateProjection(cx: Context, rows: Rows, kept: readonly Vertex[]): Projection {
  const { dice } = cx;
  const isGrouped = dice.chance(45);
  const aggregates = isGrouped ? dice.many(1, 2, () => generateAggregate(cx, rows)) : [];
  const generateKey = () =>
    !isGrouped && dice.chance(10) ? generateCount(cx, rows) : pickValue(cx, rows);
  const keys = dice.many(isGrouped || kept.length > 0 ? 0 : 1, 2, generateKey);
  const items = [...keys, ...aggregates].map((item) => ({ ...item, name: cx.createName("v") }));
  const distinct = !isGrouped && dice.chance(45) ? "DISTINCT " : "";
  const positions = [...kept, ...keys].map((_, i) => i + 1);
  const grouping = isGrouped && positions.length > 0 ? ` GROUP BY ${positions}` : "";
  const graph = [
    ...kept.map(({ name }) => name),
    ...items.map(({ graph, name }) => `${graph} AS ${name}`),
  ];
  const sql = [...kept.map(selectVertex), ...items.map(({ sql, name }) => `${sql} AS ${name}`)];
  return {
    values: items.map(({ name, type }) => ({ graph: name, sql: name, type })),
    graph: distinct + graph.join(", "),
    sql: `SELECT ${distinct}${sql} FROM ${rows.from} WHERE ${rows.where}${grouping}`,
  };
}

/** Sorts by all the keys, so that a limit has one right answer. */
function generateOrderBy({ dice }: Context, keys: readonly string[]): string {
  const first = dice.int(0, keys.length - 1);
  const rotated = [...keys.slice(first), ...keys.slice(0, first)];
  return ` ORDER BY ${rotated.map((key) => key + dice.pick("", " DESC")).join(", ")}`;
}

function generateLimit({ dice }: Context): Twins {
  const skip = dice.pick(0, 0, 1, 2);
  const limit = ` LIMIT ${dice.int(1, 5)}`;
  return { graph: (skip ? ` SKIP ${skip}` : "") + limit, sql: ` OFFSET ${skip}${limit}` };
}

function appendWith(cx: Context, rows: Rows): Rows {
  const { dice } = cx;
  const vertices = [...new Set(dice.many(1, 2, () => dice.pick(...rows.vertices)))];
  const projection = generateProjection(cx, rows, vertices);
  const { values } = projection;
  const alias = cx.createName("with");
  const joins = joinVertices(vertices, alias);
  let { graph, sql } = projection;
  if (dice.chance(30)) {
    const keys = [...values.map(({ graph }) => graph), ...vertices.flatMap(listKeyProperties)];
    const order = generateOrderBy(cx, keys);
    const limit = generateLimit(cx);
    graph += order + limit.graph;
    sql = `SELECT ${alias}.* FROM (${sql}) ${alias}${joins}${order}${limit.sql}`;
  }
  const filter = generateWhere(cx, { vertices, values }, 40);
  return {
    vertices,
    values,
    edges: [],
    graph: `${rows.graph} WITH ${graph}${filter.graph}`,
    from: `(${sql}) ${alias}${joins}`,
    where: filter.sql,
  };
}

/** Appends up to `maxClauses` reading clauses. */
export function appendClauses(cx: Context, start: Rows, maxClauses: number): Rows {
  const { dice } = cx;
  let rows = start;
  for (let count = dice.int(0, maxClauses); count > 0; count--) {
    rows = dice.pick(appendOptionalMatch, appendMatch, appendWith)(cx, rows);
  }
  return rows;
}

export function generateRead(cx: Context, rows: Rows): Read {
  const { dice } = cx;
  const { values, graph, sql } = generateProjection(cx, rows, []);
  const isOrdered = dice.chance(55);
  const order = isOrdered ? generateOrderBy(cx, values.map(({ graph }) => graph)) : "";
  const limit = isOrdered && dice.chance(60) ? generateLimit(cx) : NO_CLAUSE;
  return {
    graph: `${rows.graph} RETURN ${graph}${order}${limit.graph}`,
    sql: sql + order + limit.sql,
    columns: values.map(({ type }) => type),
    isOrdered,
  };
}
