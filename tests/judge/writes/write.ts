/** What a generated write is, and the expressions that both dialects share. */

import type { Random } from "../random.ts";
import {
  type Column,
  DATA_COLUMNS,
  generateValue,
  isNullable,
  printLiteral,
  type Table,
  type Value,
} from "./tables.ts";

export type ResultRow = readonly unknown[];

/** Runs the statements of a twin, in one transaction. */
export interface TwinSession {
  read(statement: string): Promise<ResultRow[]>;
  /** Adds the statement's count to the twin's. `key` says which row of a batch it is for. */
  write(statement: string, key?: Value): Promise<{ rows: ResultRow[]; count: number }>;
}

export interface Write {
  readonly dialect: "sql" | "graph";
  readonly query: string;
  /** Does the same in plain SQL, and gives the rows that the query must return. */
  readonly twin: (session: TwinSession) => Promise<ResultRow[]>;
  readonly isMerge?: boolean;
  readonly isDetach?: boolean;
  /** Whether the twin takes several statements, and so several snapshots. */
  readonly isStepwise?: boolean;
  /**
   * Whether the query may write a row more than once, as a batch with a repeated key does. Only the
   * final values are defined then, and not the number of writes that lead to them.
   */
  readonly rewritesRows?: boolean;
}

/** The state of one case while it is generated. The table that it writes has the alias `t`. */
export class Context {
  readonly parameters: Record<string, unknown> = {};

  constructor(readonly random: Random, readonly table: Table, readonly hasRival: boolean) {}

  addParameter(value: unknown): string {
    const name = `p${Object.keys(this.parameters).length + 1}`;
    this.parameters[name] = value;
    return `$${name}`;
  }

  /** Replaces each parameter by its value, for the twin. */
  inlineParameters(text: string): string {
    return text.replace(/\$(p\d+)/g, (_, name) => printLiteral(this.parameters[name] as Value));
  }
}

export function createTwin(cx: Context, statement: string): Write["twin"] {
  return async (session) => (await session.write(cx.inlineParameters(statement))).rows;
}

/** Gives a literal or a parameter. */
export function generateConstant(cx: Context, column: Column, mayBeNull = false): string {
  const value = generateValue(cx.random, column, mayBeNull);
  return cx.random.chance(40) ? cx.addParameter(value) : printLiteral(value);
}

export function generatePredicate(cx: Context, alias = "t", depth = 1): string {
  const { random } = cx;
  const compare = (column: Column, operators: string[]) =>
    `${alias}.${column} ${random.pick(operators)} ${generateConstant(cx, column)}`;
  const nest = () => generatePredicate(cx, alias, depth - 1);
  return random.choose(
    [3, () => compare("id", ["=", "<=", "<=", ">"])],
    [4, () => compare(random.pick(["n", "m"]), ["=", "<>", "<", ">="])],
    [2, () => compare("s", ["=", "<>"])],
    [1, () => `${alias}.${random.pick(["id", ...DATA_COLUMNS])} IS NULL`],
    [1, () => `${alias}.n + 1 < ${alias}.m`],
    [depth * 3, () => `(${nest()} ${random.pick(["AND", "OR", "OR"])} ${nest()})`],
    [depth, () => `NOT (${nest()})`],
  );
}

/** Gives a new value for a column. It reads no other column of `t` than those in `readable`. */
export function generateNewValue(cx: Context, column: Column, readable: readonly Column[]): string {
  const { random, table } = cx;
  if (column === "id") {
    // A key that is checked at once must not fail or pass by the order of the rows.
    const permutations = table.key ? ["t.id + 1", "7 - t.id"] : [];
    return random.pick(["t.id + 10", "t.id + 10", "7", ...permutations]);
  }
  const constant = () => generateConstant(cx, column, isNullable(table, column));
  if (column === "s") {
    return random.choose(
      [4, constant],
      [1, () => "t.s"],
      [1, () => "coalesce(t.s, 'b')"],
      [1, () => "CASE WHEN t.s = 'a' THEN 'b' ELSE 'a' END"],
    );
  }
  const other = random.pick([column, ...readable.filter((name) => name !== "s")]);
  return random.choose(
    [3, constant],
    [3, () => `t.${column} + 1`],
    [1, () => `t.${other}`],
    [2, () => `coalesce(t.${other}, 0) * 2`],
  );
}

export function pickDataColumns({ random }: Context): Column[] {
  return random.sample(DATA_COLUMNS, random.pick([1, 1, 2, 2, 3]));
}

export function pickUpdatedColumns(cx: Context): Column[] {
  const { key, hasParts, label } = cx.table;
  const keyMatters = key === "deferred" || hasParts || label === "Parent";
  const setsKey = key !== "identity" && cx.random.chance(keyMatters ? 45 : 10);
  return setsKey ? ["id", ...pickDataColumns(cx).slice(1)] : pickDataColumns(cx);
}

/** Gives the columns of a new row, other than `id`. */
export function pickInsertedColumns(cx: Context): Column[] {
  const columns = pickDataColumns(cx);
  const lacksDefault = cx.table.requiresM && cx.table.label !== "Defaulted";
  return lacksDefault && !columns.includes("m") ? [...columns, "m"] : columns;
}

/** Gives different keys for new rows. Now and then one of them is taken already. */
export function pickNewKeys({ random }: Context, count: number): number[] {
  return random.sample(random.chance(85) ? [7, 8, 9, 10, 11] : [1, 2, 6, 7], count);
}

/** Gives the items of a `RETURNING` or `RETURN` clause. */
export function generateOutputs({ random, table }: Context): string {
  const items = ["t.id", "t.n", "t.m", "t.s", "t.n + t.m"];
  if (table.generatedColumn) items.push(`t.${table.generatedColumn}`);
  return random.sample(items, random.int(1, 4)).map((item, i) => `${item} AS c${i}`).join(", ");
}
