/**
 * Generates graph queries that take their values from one row or from an `UNWIND` of several. A twin
 * writes the rows one after another, which is what a batch means.
 */

import { generateDelete, generatePatch, printEntries } from "./graph_writes.ts";
import { type Column, generateValue, printLiteral, type Row, type Value } from "./tables.ts";
import {
  type Context,
  generateOutputs,
  pickDataColumns,
  pickInsertedColumns,
  pickNewKeys,
  type ResultRow,
  type TwinSession,
  type Write,
} from "./write.ts";

/** One row of input. Its fields are scalars, apart from the map `patch`. */
type Item = Record<string, Value | Row>;

/** The input of a query. Fields are added to all items as the query comes to need them. */
class Batch {
  readonly items: Item[];
  readonly unwind: string;

  constructor(readonly cx: Context, readonly keys: readonly Value[], readonly isUnwound: boolean) {
    this.items = keys.map(() => ({}));
    this.unwind = isUnwound ? `UNWIND ${cx.addParameter(this.items)} AS r ` : "";
  }

  get repeatsKeys(): boolean {
    return new Set(this.keys).size < this.keys.length;
  }

  /** Gives the expression by which the query reads the new field. */
  addField(name: string, generate: (index: number) => Value | Row): string {
    this.items.forEach((item, index) => item[name] = generate(index));
    return this.isUnwound ? `r.${name}` : this.cx.addParameter(this.items[0]![name]);
  }

  addKey(): string {
    return this.addField("key", (index) => this.keys[index]!);
  }
}

/** The items of a `SET`, and the twin's value for each column that they set for one input row. */
interface Assignments {
  readonly graph: string;
  readonly printValues: (item: Item) => Record<string, string>;
}

/** `prefix` keeps apart the fields of two clauses that set the same column. */
function assignProperties(
  batch: Batch,
  columns: readonly Column[],
  prefix: string,
  mayAdd: boolean,
): Assignments {
  const { cx } = batch;
  const parts = columns.map((column) => {
    const name = `${prefix}_${column}`;
    const adds = mayAdd && column !== "s" && cx.random.chance(45);
    const field = batch.addField(
      name,
      () => adds ? cx.random.int(1, 2) : generatePatch(cx, [column])[column]!,
    );
    return { column, name, field, base: adds ? `t.${column} + ` : "" };
  });
  return {
    graph: parts.map(({ column, base, field }) => `t.${column} = ${base}${field}`).join(", "),
    printValues: (item) =>
      Object.fromEntries(
        parts.map(({ column, base, name }) => [column, base + printLiteral(item[name] as Value)]),
      ),
  };
}

/** Adds a map whose keys differ from one input row to the next. */
function assignMap(batch: Batch, pickColumns: (cx: Context) => Column[]): Assignments {
  const field = batch.addField("patch", () => generatePatch(batch.cx, pickColumns(batch.cx)));
  return {
    graph: `t += ${field}`,
    printValues: ({ patch }) =>
      Object.fromEntries(
        Object.entries(patch as Row).map(([column, value]) => [column, printLiteral(value)]),
      ),
  };
}

function generateAssignments(batch: Batch): Assignments {
  if (batch.cx.random.chance(40)) return assignMap(batch, pickDataColumns);
  return assignProperties(batch, pickDataColumns(batch.cx), "set", true);
}

function printInsert(label: string, values: Record<string, string>): string {
  const columns = Object.keys(values).join(", ");
  return `INSERT INTO ${label} AS t (${columns}) VALUES (${Object.values(values).join(", ")})`;
}

function printUpdate(label: string, values: Record<string, string>, predicate: string): string {
  const items = Object.entries(values).map(([column, value]) => `${column} = ${value}`);
  return `UPDATE ${label} t SET ${items.join(", ")} WHERE ${predicate}`;
}

function generateKeys(
  { random }: Context,
  column: Column,
  count: number,
  mayRepeat: boolean,
): Value[] {
  const keys = Array.from({ length: count }, () => generateValue(random, column));
  if (!mayRepeat || random.chance(50)) return [...new Set(keys)];
  return count > 1 ? [...keys, random.pick(keys)] : keys;
}

/** `RETURN` sees what the whole batch has left, also for the first of two rows with one key. */
async function readFinalRows(
  session: TwinSession,
  { cx, keys }: Batch,
  column: Column,
  outputs: string,
): Promise<ResultRow[]> {
  const rows: ResultRow[] = [];
  for (const key of outputs ? keys : []) {
    const predicate = `t.${column} = ${printLiteral(key)}`;
    rows.push(
      ...await session.read(`SELECT ${outputs} FROM ${cx.table.label} t WHERE ${predicate}`),
    );
  }
  return rows;
}

export function generateCreate(cx: Context): Write {
  const { random, table } = cx;
  const isUnwound = random.chance(60);
  const keys = pickNewKeys(cx, isUnwound ? random.int(0, 4) : 1);
  if (keys.length > 1 && random.chance(table.key === "none" ? 50 : 10)) keys.push(keys[0]!);
  const batch = new Batch(cx, keys, isUnwound);
  const hasKey = table.key !== "identity";
  const properties = hasKey ? [`id: ${batch.addKey()}`] : [];
  const setsMap = random.chance(35);
  const columns = setsMap ? [] : pickInsertedColumns(cx);
  for (const column of columns) {
    properties.push(
      `${column}: ${batch.addField(column, () => generatePatch(cx, [column])[column]!)}`,
    );
  }
  const map = setsMap ? assignMap(batch, pickInsertedColumns) : undefined;
  const outputs = random.chance(50) ? generateOutputs(cx) : "";
  const create = `CREATE (t:${table.label} {${properties.join(", ")}})`;

  const twin: Write["twin"] = async (session) => {
    const rows: ResultRow[] = [];
    for (const item of batch.items) {
      const insert = printInsert(table.label, {
        ...hasKey && { id: String(item.key) },
        ...Object.fromEntries(columns.map((name) => [name, printLiteral(item[name] as Value)])),
        ...map?.printValues(item),
      });
      rows.push(...(await session.write(`${insert}${outputs && ` RETURNING ${outputs}`}`)).rows);
    }
    return rows;
  };
  const clauses = `${create}${map ? ` SET ${map.graph}` : ""}${outputs && ` RETURN ${outputs}`}`;
  return { dialect: "graph", query: batch.unwind + clauses, isStepwise: true, twin };
}

export function generateBatchSet(cx: Context): Write {
  const { random, table } = cx;
  const batch = new Batch(cx, generateKeys(cx, "id", random.int(0, 5), !table.seesEachWrite), true);
  const match = `MATCH (t:${table.label} {id: ${batch.addKey()}})`;
  const set = generateAssignments(batch);
  const rewritesRows = batch.repeatsKeys;
  const mayReturn = !(rewritesRows && table.skipsRows);
  const outputs = mayReturn && random.chance(45) ? generateOutputs(cx) : "";

  const twin: Write["twin"] = async (session) => {
    const returning = outputs && !rewritesRows ? ` RETURNING ${outputs}` : "";
    const rows: ResultRow[] = [];
    for (const item of batch.items) {
      const update = printUpdate(table.label, set.printValues(item), `t.id = ${item.key}`);
      rows.push(...(await session.write(update + returning, item.key as Value)).rows);
    }
    return rewritesRows ? await readFinalRows(session, batch, "id", outputs) : rows;
  };
  const query = `${batch.unwind}${match} SET ${set.graph}${outputs && ` RETURN ${outputs}`}`;
  return { dialect: "graph", query, isStepwise: true, rewritesRows, twin };
}

export function generateBatchDelete(cx: Context): Write {
  // A rule's action runs once for each row of a join, and so for each repeat of a key.
  const keys = generateKeys(cx, "id", cx.random.int(0, 4), !cx.table.hasRules);
  const batch = new Batch(cx, keys, true);
  const match = {
    graph: `${batch.unwind}MATCH (t:${cx.table.label} {id: ${batch.addKey()}})`,
    sql: `t.id = ANY ('{${batch.keys}}')`,
  };
  return generateDelete(cx, match, !batch.repeatsKeys);
}

/**
 * The twin looks for the row, and then updates or inserts. `INSERT … ON CONFLICT` would not do: it
 * checks and fires triggers for a row that it does not insert, and sees no inheriting table.
 */
export function generateMerge(cx: Context): Write {
  const { random, table } = cx;
  const { label } = table;
  const column = table.key === "identity" ? "s" : "id";
  // An update of a new row may be folded into its insert, which shows if that update would be skipped.
  const mayRewrite = !table.seesEachWrite && !table.skipsRows;
  const isUnwound = random.chance(55) && !(cx.hasRival && column === "s");
  const batch = new Batch(
    cx,
    generateKeys(cx, column, isUnwound ? random.int(1, 4) : 1, mayRewrite),
    isUnwound,
  );
  const merge = `MERGE (t:${label} {${column}: ${batch.addKey()}})`;
  const omitKey = (columns: Column[]) => {
    const rest = columns.filter((name) => name !== column);
    return rest.length > 0 ? rest : ["n" as const];
  };
  const generateUpdate = () =>
    column === "id"
      ? generateAssignments(batch)
      : assignProperties(batch, omitKey(pickDataColumns(cx)), "set", true);

  const onCreate = random.chance(65)
    ? assignProperties(batch, omitKey(pickInsertedColumns(cx)), "new", false)
    : undefined;
  const update = random.chance(80) ? generateUpdate() : undefined;
  const updatesNewRows = update !== undefined && mayRewrite && random.chance(35);
  // No SQL statement says what a MERGE returns for a row that a trigger or a policy has skipped.
  const outputs = !table.skipsRows && random.chance(50) ? generateOutputs(cx) : "";

  async function mergeItem(session: TwinSession, item: Item): Promise<void> {
    const key = item.key as Value;
    const predicate = `t.${printEntries({ [column]: key }, " = ")}`;
    const exists = async () =>
      (await session.read(`SELECT 1 FROM ${label} t WHERE ${predicate}`)).length > 0;
    const runUpdate = ({ printValues }: Assignments) =>
      session.write(printUpdate(label, printValues(item), predicate), key);
    if (await exists()) {
      if (update === undefined || (await runUpdate(update)).count > 0) return;
      // Either the update was skipped, or a concurrent writer has deleted the row.
      if (await exists()) return;
    }
    const values = { [column]: printLiteral(key), ...onCreate?.printValues(item) };
    await session.write(printInsert(label, values), key);
    if (update && updatesNewRows) await runUpdate(update);
  }

  const clauses = [
    batch.unwind + merge,
    onCreate && `ON CREATE SET ${onCreate.graph}`,
    update && `${updatesNewRows ? "" : "ON MATCH "}SET ${update.graph}`,
    outputs && `RETURN ${outputs}`,
  ];
  return {
    dialect: "graph",
    query: clauses.filter(Boolean).join(" "),
    isMerge: true,
    isStepwise: true,
    rewritesRows: updatesNewRows || (batch.repeatsKeys && update !== undefined),
    async twin(session) {
      for (const item of batch.items) await mergeItem(session, item);
      return await readFinalRows(session, batch, column, outputs);
    },
  };
}
