/** Generates graph queries that `MATCH` rows and then change or delete them. */

import { type Column, generateValue, isNullable, printLiteral, type Row } from "./tables.ts";
import {
  type Context,
  createTwin,
  generateConstant,
  generateNewValue,
  generateOutputs,
  generatePredicate,
  pickDataColumns,
  pickUpdatedColumns,
  type Write,
} from "./write.ts";

/** A clause of the graph query, and the part of the twin that means the same. */
export interface Fragment {
  readonly graph: string;
  readonly sql: string;
}

function generateMatch(cx: Context): Fragment {
  const { random, table: { label } } = cx;
  const matchByProperty = (column: Column) => {
    const value = generateConstant(cx, column);
    return { graph: `MATCH (t:${label} {${column}: ${value}})`, sql: `t.${column} = ${value}` };
  };
  const matchByPredicate = () => {
    const predicate = generatePredicate(cx);
    return { graph: `MATCH (t:${label}) WHERE ${predicate}`, sql: predicate };
  };
  const matchByJoin = () => {
    const predicate = `o.id = t.m AND ${generatePredicate(cx, random.pick(["t", "o"]))}`;
    return {
      graph: `MATCH (t:${label}), (o:Source) WHERE ${predicate}`,
      sql: `EXISTS (SELECT FROM Source o WHERE ${predicate})`,
    };
  };
  return random.choose(
    [1, () => ({ graph: `MATCH (t:${label})`, sql: "true" })],
    [3, () => matchByProperty(random.pick(["id", "id", "s"]))],
    [5, matchByPredicate],
    // After a wait, PostgreSQL rechecks a join only against the partner that it found before.
    [cx.hasRival ? 0 : 2, matchByJoin],
  );
}

/** Gives a map with at least one of the columns other than `id`. */
export function generatePatch(cx: Context, columns = pickDataColumns(cx)): Row {
  return Object.fromEntries(
    columns.map((name) => [name, generateValue(cx.random, name, isNullable(cx.table, name))]),
  );
}

export function printEntries(row: Row, separator: string): string {
  return Object.entries(row).map(([name, value]) => `${name}${separator}${printLiteral(value)}`)
    .join(", ");
}

function generateChange(cx: Context): Fragment {
  const { random, table } = cx;
  const setProperties = () => {
    // The items of a graph query's SET see each other, and those of SQL's do not.
    const columns = pickUpdatedColumns(cx);
    const unchanged = (["id", "n", "m"] as const).filter((name) => !columns.includes(name));
    const items = columns.map((name) => `${name} = ${generateNewValue(cx, name, unchanged)}`);
    return { graph: `SET ${items.map((item) => `t.${item}`).join(", ")}`, sql: items.join(", ") };
  };
  const addMap = () => {
    const patch = generatePatch(cx);
    const map = random.chance(70) ? cx.addParameter(patch) : `{${printEntries(patch, ": ")}}`;
    return { graph: `SET t += ${map}`, sql: printEntries(patch, " = ") };
  };
  const removeProperty = () => {
    const column = pickDataColumns(cx).find((name) => isNullable(table, name));
    return column && { graph: `REMOVE t.${column}`, sql: `${column} = null` };
  };
  return random.choose([5, setProperties], [3, addMap], [2, removeProperty]);
}

export function generateMatchSet(cx: Context): Write {
  const match = generateMatch(cx);
  const change = generateChange(cx);
  const outputs = cx.random.chance(50) ? generateOutputs(cx) : "";
  const update = `UPDATE ${cx.table.label} t SET ${change.sql} WHERE ${match.sql}`;
  return {
    dialect: "graph",
    query: `${match.graph} ${change.graph}${outputs && ` RETURN ${outputs}`}`,
    twin: createTwin(cx, `${update}${outputs && ` RETURNING ${outputs}`}`),
  };
}

/**
 * Deletes the rows that `match` finds. Before a row of Parent goes, `DETACH` deletes its join rows
 * and clears the nullable foreign key to it. The `NOT NULL` one is left to its cascade.
 */
export function generateDelete(cx: Context, match: Fragment, mayReturn: boolean): Write {
  const { random, table: { label } } = cx;
  const isDetach = random.chance(label === "Parent" ? 60 : 25);
  const clause = isDetach ? "DETACH DELETE t" : "DELETE t";
  const returns = mayReturn && random.chance(35);
  const query = returns
    ? `${match.graph} WITH t, t.id AS id ${clause} RETURN id`
    : `${match.graph} ${clause}`;
  const deleteRows = createTwin(
    cx,
    `DELETE FROM ${label} t WHERE ${match.sql}${returns ? " RETURNING t.id" : ""}`,
  );
  if (!isDetach || label !== "Parent") {
    return { dialect: "graph", query, isDetach, twin: deleteRows };
  }

  const twin: Write["twin"] = async (session) => {
    const lock = `SELECT t.id FROM Parent t WHERE ${cx.inlineParameters(match.sql)} FOR UPDATE`;
    const ids = `ANY ('{${(await session.read(lock)).flat()}}')`;
    await session.write(`DELETE FROM knows WHERE a = ${ids} OR b = ${ids}`);
    await session.write(`UPDATE Pet SET m = null WHERE m = ${ids}`);
    const { rows } = await session.write(`DELETE FROM Parent WHERE id = ${ids} RETURNING id`);
    return returns ? rows : [];
  };
  return { dialect: "graph", query, isDetach, isStepwise: true, twin };
}

export function generateMatchDelete(cx: Context): Write {
  return generateDelete(cx, generateMatch(cx), true);
}
