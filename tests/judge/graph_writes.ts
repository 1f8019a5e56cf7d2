/**
 * Generates graph queries that write, each with a script of SQL as its twin. Many of them violate a
 * constraint, and both must then fail and leave the tables as they were.
 */

import { appendClauses, generateMatch } from "./graph_reads.ts";
import { INTEGER, isJoinTable, type Link, LINKS, TABLES } from "./graph_tables.ts";
import {
  type Context,
  listKeyProperties,
  type Rows,
  type Twins,
  type Vertex,
} from "./graph_twins.ts";

/** Vertices that were matched before a write, and from which the query can read on after it. */
interface Survivors {
  /** The twin runs this before it writes, to note their keys. */
  readonly setup: string;
  readonly rows: Rows;
}

export interface Write extends Twins {
  readonly survivors?: Survivors | undefined;
}

/** `source` is what follows `FROM` in a query that finds the rows of the vertex. */
function keepVertex(vertex: Vertex, source: string): Survivors {
  const { name, table } = vertex;
  const key = listKeyProperties(vertex);
  return {
    setup: `DROP TABLE IF EXISTS survivors;
      CREATE TEMP TABLE survivors AS SELECT ${key} FROM ${source}`,
    rows: {
      vertices: [vertex],
      values: [],
      edges: [],
      graph: `WITH DISTINCT ${name} WHERE ${name} IS NOT NULL`,
      from: `${table.name} ${name}`,
      where: `(${key}) IN (TABLE survivors)`,
    },
  };
}

function keepMatched(vertex: Vertex | undefined, { from, where }: Rows): Survivors | undefined {
  return vertex && keepVertex(vertex, `${from} WHERE ${where}`);
}

/** Gives a predicate that holds for the table rows whose `ctid` the expression gives. */
function isAmong(ctid: string, { from, where }: Rows): string {
  return `ctid IN (SELECT ${ctid} FROM ${from} WHERE ${where})`;
}

/** Gives a statement that fails like a violated constraint if the query has any rows. */
function failIfExists(query: string): string {
  return `DO $$ BEGIN IF EXISTS (${query}) THEN RAISE check_violation; END IF; END $$`;
}

function printProperties(columns: readonly string[], values: readonly string[]): string {
  return `{${columns.map((column, i) => `${column}: ${values[i]}`).join(", ")}}`;
}

function sharesOrg({ target }: Link): boolean {
  return target.length > 1 && target[0] === "org_id";
}

/**
 * Removes the edges of a link, which are the rows of a join table or the values of a foreign key.
 * A composite foreign key keeps the column `org_id`, which the row's key or another edge needs.
 */
function deleteEdges(link: Link, predicate: string): string {
  if (isJoinTable(link)) return `DELETE FROM ${link.table} WHERE ${predicate}`;
  const cleared = sharesOrg(link) ? link.target.slice(1) : link.target;
  return `UPDATE ${link.table} SET ${cleared.map((name) => `${name} = NULL`)} WHERE ${predicate}`;
}

function generateSet({ dice }: Context, rows: Rows): Write {
  const vertex = dice.pick(...rows.vertices);
  const { name, table } = vertex;
  const [column, type] = dice.pick(...Object.entries(table.data));
  const property = `${name}.${column}`;
  const literal = dice.pick(...type.samples, "null");
  const [clause, value] = dice.pick<[string, string]>(
    [`SET ${property} = ${literal}`, literal],
    [`SET ${name} += {${column}: ${literal}}`, literal],
    type === INTEGER
      ? [`WITH DISTINCT ${name} SET ${property} = ${property} + 1`, `${property} + 1`]
      : [`REMOVE ${property}`, "null"],
  );
  const predicate = isAmong(`${name}.ctid`, rows);
  return {
    graph: `${rows.graph} ${clause}`,
    sql: `UPDATE ${table.name} ${name} SET ${column} = ${value} WHERE ${predicate}`,
    survivors: keepMatched(vertex, rows),
  };
}

/** Deletes a matched edge, or sets its property. */
function generateEdgeChange(cx: Context, rows: Rows): Write {
  const { dice } = cx;
  const edges = rows.edges.filter(({ isVariableLength }) => !isVariableLength);
  if (edges.length === 0) return generateSet(cx, rows);
  const { name, link } = dice.pick(...edges);
  const predicate = isAmong(`${name}.edges[1]`, rows);
  if (isJoinTable(link) && dice.chance(40)) {
    return {
      graph: `${rows.graph} SET ${name}.weight = 7`,
      sql: `UPDATE ${link.table} SET weight = 7 WHERE ${predicate}`,
    };
  }
  const vertex = dice.pick(...rows.vertices);
  const survivors = keepMatched(vertex, rows);
  return { graph: `${rows.graph} DELETE ${name}`, sql: deleteEdges(link, predicate), survivors };
}

function generateVertexDelete({ dice }: Context, rows: Rows): Write {
  const { name, table } = dice.pick(...rows.vertices);
  const detaches = dice.chance(70);
  const key = Object.keys(table.key);
  const isDeleted = (columns: readonly string[]) => `(${columns}) IN (SELECT ${key} FROM deleted)`;
  const detach = (link: Link) => [
    ...link.to === table ? [deleteEdges(link, isDeleted(link.target))] : [],
    ...link.from === table && isJoinTable(link) ? [deleteEdges(link, isDeleted(link.source))] : [],
  ];
  const statements = [
    `CREATE TEMP TABLE deleted ON COMMIT DROP AS
      SELECT * FROM ${table.name} WHERE ${isAmong(`${name}.ctid`, rows)}`,
    ...detaches ? LINKS.flatMap(detach) : [],
    `DELETE FROM ${table.name} WHERE ${isDeleted(key)}`,
  ];
  return {
    graph: `${rows.graph} ${detaches ? "DETACH " : ""}DELETE ${name}`,
    sql: statements.join("; "),
    survivors: keepMatched(rows.vertices.findLast((vertex) => vertex.table !== table), rows),
  };
}

/** Keeps the first few of the vertices that a variable holds. The twin is a subquery. */
function limitVertices({ dice }: Context, rows: Rows, vertex: Vertex): Twins {
  const { name, table } = vertex;
  const limit = `ORDER BY ${listKeyProperties(vertex)} LIMIT ${dice.pick(1, 1, 1, 2)}`;
  const predicate = isAmong(`${name}.ctid`, rows);
  return {
    graph: `${rows.graph} WITH DISTINCT ${name} WHERE ${name} IS NOT NULL WITH ${name} ${limit}`,
    sql: `(SELECT * FROM ${table.name} ${name} WHERE ${predicate} ${limit}) ${name}`,
  };
}

/** Creates a vertex whose row refers to a matched one. */
function generateVertexCreate(cx: Context, rows: Rows): Write {
  const { dice } = cx;
  const target = dice.pick(...rows.vertices);
  const links = LINKS.filter((link) => link.to === target.table && !isJoinTable(link));
  if (links.length === 0) return generateEdgeCreate(cx, rows);
  const link = dice.pick(...links);
  const targets = limitVertices(cx, rows, target);
  const [column, type] = dice.pick(...Object.entries(link.from.data));
  const key = dice.pick(...link.from.newKeys);
  // The edge supplies any part of the key that is also a part of its foreign key.
  const isOwn = (_: string, i: number) => !link.target.includes(link.source[i]!);
  const columns = [...link.source.filter(isOwn), column];
  const values = [...key.filter(isOwn), dice.pick(...type.samples)];
  const node = `(:${link.from.label} ${printProperties(columns, values)})`;
  return {
    graph: `${targets.graph} CREATE ${node}-[:${cx.findEdgeType(link)}]->(${target.name})`,
    sql: `INSERT INTO ${link.table} (${columns}, ${link.target})
      SELECT ${values}, ${listKeyProperties(target)} FROM ${targets.sql}`,
    survivors: keepVertex(target, targets.sql),
  };
}

/** Inserts the join table's row for each of the `pairs`. */
function insertJoinRows(link: Link, isMerge: boolean): string {
  const insert = `INSERT INTO ${link.table} SELECT source0, target0, 7 FROM pairs`;
  return isMerge
    ? `${insert} ON CONFLICT (${link.source}, ${link.target})
      DO UPDATE SET weight = ${link.table}.weight + 1`
    : insert;
}

/**
 * Sets the foreign key for each of the `pairs`. A row holds only one such edge, and the edge may not
 * move the row to another `org_id`.
 */
function setForeignKeys(link: Link, isMerge: boolean): string {
  const { table, source, target } = link;
  const isSource = `(${source}) = (${source.map((_, i) => `source${i}`)})`;
  const wanted = target.map((_, i) => `target${i}`);
  const isMissing = isMerge ? `(${target}) IS DISTINCT FROM (${wanted})` : "true";
  const isTaken = `(${target}) IS NOT NULL${sharesOrg(link) ? " OR org_id <> target0" : ""}`;
  return [
    failIfExists(`SELECT FROM ${table}, pairs WHERE ${isSource} AND ${isMissing} AND (${isTaken})`),
    `UPDATE ${table} SET (${target}) = ROW(${wanted}) FROM pairs WHERE ${isSource} AND ${isMissing}`,
  ].join("; ");
}

/** Creates or merges an edge from a matched vertex to one that is looked up by its key. */
function generateEdgeCreate(cx: Context, rows: Rows): Write {
  const { dice } = cx;
  const source = dice.pick(...rows.vertices);
  const links = LINKS.filter(({ from }) => from === source.table);
  if (links.length === 0) return generateSet(cx, rows);
  const link = dice.pick(...links);
  const sources = limitVertices(cx, rows, source);
  const target = { name: "other", table: link.to };
  const key = dice.pick(...link.to.keys);
  const lookup = `MATCH (other:${link.to.label} ${printProperties(Object.keys(link.to.key), key)})`;
  const type = cx.findEdgeType(link);
  const isMerge = dice.chance(50);
  const replaces = !isJoinTable(link) && link.target.at(-1)! in link.from.references &&
    dice.chance(50);

  const columns = [
    ...listKeyProperties(source).map((property, i) => `${property} AS source${i}`),
    ...listKeyProperties(target).map((property, i) => `${property} AS target${i}`),
  ];
  const statements = [
    `CREATE TEMP TABLE pairs ON COMMIT DROP AS SELECT ${columns}
      FROM ${sources.sql}, ${link.to.name} other WHERE (${listKeyProperties(target)}) = (${key})`,
  ];
  const clauses = [sources.graph, lookup];
  // The second row of each pair must find the edge that the first one has merged.
  if (isMerge && !isJoinTable(link) && dice.chance(40)) clauses.push("UNWIND [1, 2] AS twice");
  if (replaces) {
    clauses.push(`OPTIONAL MATCH (${source.name})-[old:${type}]->(:${link.to.label}) DELETE old`);
    const keys = `SELECT ${link.source.map((_, i) => `source${i}`)} FROM pairs`;
    statements.push(
      deleteEdges(link, `(${link.source}) IN (${keys}) AND (${link.target}) IS NOT NULL`),
    );
  }
  const properties = isJoinTable(link) && !isMerge ? " {weight: 7}" : "";
  clauses.push(
    `${isMerge ? "MERGE" : "CREATE"} (${source.name})-[e:${type}${properties}]->(other)`,
  );
  if (isJoinTable(link) && isMerge) {
    clauses.push("ON CREATE SET e.weight = 7 ON MATCH SET e.weight = e.weight + 1");
  }
  statements.push((isJoinTable(link) ? insertJoinRows : setForeignKeys)(link, isMerge));
  const survivors = keepVertex(source, sources.sql);
  return { graph: clauses.join(" "), sql: statements.join("; "), survivors };
}

/** Merges vertices by their keys, either in a clause for each or in one clause over a list. */
function generateVertexMerge(cx: Context): Write {
  const { dice } = cx;
  const table = dice.pick(...TABLES);
  const columns = Object.keys(table.key);
  const keys = dice.many(1, 3, () => dice.pick(...dice.pick(table.keys, table.newKeys)));
  const [column, type] = dice.pick(...Object.entries(table.data));
  const onCreate = dice.pick(...type.samples);
  const onMatch = dice.pick(...type.samples);
  const printMerge = (key: readonly string[]) => {
    const name = cx.createName("n");
    return `MERGE (${name}:${table.label} ${printProperties(columns, key)}) ` +
      `ON CREATE SET ${name}.${column} = ${onCreate} ON MATCH SET ${name}.${column} = ${onMatch}`;
  };
  const list = keys.map((key) => printProperties(columns, key)).join(", ");
  return {
    graph: dice.chance(50)
      ? keys.map(printMerge).join(" ")
      : `UNWIND [${list}] AS item ${printMerge(columns.map((name) => `item.${name}`))}`,
    sql: keys.map((key) =>
      `INSERT INTO ${table.name} (${columns}, ${column}) VALUES (${key}, ${onCreate})
        ON CONFLICT (${columns}) DO UPDATE SET ${column} = ${onMatch}`
    ).join("; "),
  };
}

export function generateWrite(cx: Context): Write {
  if (cx.dice.chance(15)) return generateVertexMerge(cx);
  const generate = cx.dice.pick(
    generateSet,
    generateEdgeChange,
    generateVertexDelete,
    generateVertexDelete,
    generateVertexCreate,
    generateEdgeCreate,
    generateEdgeCreate,
  );
  return generate(cx, appendClauses(cx, generateMatch(cx), 1));
}
