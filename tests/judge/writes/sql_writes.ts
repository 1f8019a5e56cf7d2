/** Generates `INSERT`, `UPDATE` and `DELETE`. Each statement is its own twin. */

import { type Column, isNullable } from "./tables.ts";
import {
  type Context,
  createTwin,
  generateConstant,
  generateNewValue,
  generateOutputs,
  generatePredicate,
  pickInsertedColumns,
  pickNewKeys,
  pickUpdatedColumns,
  type Write,
} from "./write.ts";

/** The rows that an `UPDATE` or `DELETE` writes. */
interface Selection {
  readonly clauses: string;
  /** Whether each row joins just one row `o`, whose columns can then be read. */
  readonly hasPartner: boolean;
}

function generateSubqueryPredicate(cx: Context): string {
  const { random, table } = cx;
  const other = random.pick(["Source", table.label]);
  const filter = () => generatePredicate(cx, "u", 0);
  const not = random.pick(["", "", "NOT "]);
  return random.choose(
    [2, () => `t.id ${not}IN (SELECT u.m FROM ${other} u WHERE ${filter()})`],
    [2, () => `${not}EXISTS (SELECT 1 FROM ${other} u WHERE u.n = t.m AND ${filter()})`],
    [1, () => `t.n < (SELECT max(u.n) FROM ${other} u)`],
    [2, () => `t.id IN (SELECT u.id FROM ${other} u WHERE ${filter()} ORDER BY u.id LIMIT 2)`],
  );
}

function generateSelection(cx: Context, keyword: "FROM" | "USING"): Selection {
  const { random, table } = cx;
  const filter = (predicate: string) => ({ clauses: ` WHERE ${predicate}`, hasPartner: false });
  const join = (item: string, predicate: string, hasPartner: boolean) => {
    const more = random.chance(50) ? ` AND ${generatePredicate(cx, random.pick(["t", "o"]))}` : "";
    return { clauses: ` ${keyword} ${item} WHERE ${predicate}${more}`, hasPartner };
  };
  const values = "(VALUES (1, 4, 2, 'c'), (2, 0, 5, 'a'), (5, 1, 1, 'b')) AS o (id, n, m, s)";
  const hasUniqueIds = table.key !== "none" && table.label !== "Base";
  return random.choose<Selection>(
    [1, () => ({ clauses: "", hasPartner: false })],
    [6, () => filter(generatePredicate(cx))],
    [2, () => filter(generateSubqueryPredicate(cx))],
    [2, () => filter(`${generatePredicate(cx)} AND ${generateSubqueryPredicate(cx)}`)],
    [3, () => join("Source o", `o.id = t.${random.pick(["id", "m"])}`, true)],
    [1, () => join(values, "o.id = t.id", true)],
    [hasUniqueIds ? 1 : 0, () => join(`${table.label} o`, "o.id = t.m", true)],
    // After a wait, the plan decides against which of several partners a row is checked again.
    [table.hasRules || cx.hasRival ? 0 : 2, () => join("Source o", "o.n >= t.n", false)],
  );
}

function generateReturning(cx: Context, hasPartner: boolean): string {
  const { random, table } = cx;
  const extend = (item: string) => ` RETURNING ${generateOutputs(cx)}, ${item} AS extra`;
  return random.choose(
    [8, () => ""],
    [6, () => ` RETURNING ${generateOutputs(cx)}`],
    [2, () => " RETURNING t.*"],
    [hasPartner ? 4 : 0, () => extend("o.n")],
    [table.hasRules ? 0 : 1, () => extend(`(SELECT sum(u.n) FROM ${table.label} u)`)],
  );
}

function generateInsert(cx: Context): string {
  const { random, table } = cx;
  const data = pickInsertedColumns(cx);
  const columns: Column[] = table.key === "identity" ? data : ["id", ...data];
  const printTuple = (id: number) => {
    const values = columns.map((column) => {
      if (column === "id") return id;
      if (random.chance(12)) return "DEFAULT";
      return generateConstant(cx, column, isNullable(table, column));
    });
    return `(${values.join(", ")})`;
  };
  const printSelect = () => {
    const items = columns.map((column) => column === "id" ? "u.id + 6" : `u.${column}`);
    // A rule runs the SELECT again after the insert, and would find the new rows too.
    const source = table.hasRules ? "Source" : random.pick(["Source", table.label]);
    const from = `${source} u WHERE ${generatePredicate(cx, "u")}`;
    return `SELECT ${items.join(", ")} FROM ${from} ORDER BY u.id`;
  };
  const list = `(${columns.join(", ")})`;
  const rows = random.choose(
    [6, () => `${list} VALUES ${pickNewKeys(cx, random.int(1, 3)).map(printTuple).join(", ")}`],
    [4, () => `${list} ${printSelect()}`],
    [table.key === "identity" || table.key === "none" ? 2 : 0, () => "DEFAULT VALUES"],
  );
  return `INSERT INTO ${table.label} AS t ${rows}${generateReturning(cx, false)}`;
}

function generateUpdate(cx: Context): string {
  const { random, table } = cx;
  const { clauses, hasPartner } = generateSelection(cx, "FROM");
  const assignments = pickUpdatedColumns(cx).map((column) => {
    const isData = column !== "id";
    const other = random.pick(["Source", table.label]);
    const value = random.choose(
      [8, () => generateNewValue(cx, column, ["id", "n", "m"])],
      [isData && hasPartner ? 12 : 0, () => `o.${column}`],
      [isData ? 1 : 0, () => "DEFAULT"],
      [isData ? 2 : 0, () => `(SELECT max(u.${column}) FROM ${other} u WHERE u.id <> t.id)`],
    );
    return `${column} = ${value}`;
  });
  const returning = generateReturning(cx, hasPartner);
  return `UPDATE ${table.label} t SET ${assignments.join(", ")}${clauses}${returning}`;
}

function generateDelete(cx: Context): string {
  const { clauses, hasPartner } = generateSelection(cx, "USING");
  return `DELETE FROM ${cx.table.label} t${clauses}${generateReturning(cx, hasPartner)}`;
}

export function generateSqlWrite(cx: Context): Write {
  const query = cx.random.choose(
    [cx.hasRival ? 1 : 3, () => generateInsert(cx)],
    [5, () => generateUpdate(cx)],
    [3, () => generateDelete(cx)],
  );
  return { dialect: "sql", query, twin: createTwin(cx, query) };
}
