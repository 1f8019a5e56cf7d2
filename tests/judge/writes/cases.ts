/** Generates a case from a seed and its number: the rows, a write, and perhaps a concurrent writer. */

import { Random } from "../random.ts";
import {
  generateBatchDelete,
  generateBatchSet,
  generateCreate,
  generateMerge,
} from "./graph_batches.ts";
import { generateMatchDelete, generateMatchSet } from "./graph_writes.ts";
import { generateSqlWrite } from "./sql_writes.ts";
import { generateRow, generateSetup, printInsert, SOURCE, type Table, TABLES } from "./tables.ts";
import {
  Context,
  generateNewValue,
  generatePredicate,
  pickDataColumns,
  pickUpdatedColumns,
  type Write,
} from "./write.ts";

/** A concurrent transaction. It runs its statements before the write starts, and ends after that. */
export interface Rival {
  readonly statements: readonly string[];
  readonly end: "COMMIT" | "ROLLBACK";
}

export interface Case {
  readonly number: number;
  readonly table: Table;
  readonly setup: readonly string[];
  readonly write: Write;
  readonly parameters: Record<string, unknown>;
  readonly rival: Rival | undefined;
}

function generateWrite(cx: Context): Write {
  return cx.random.choose(
    [8, () => generateSqlWrite(cx)],
    [cx.hasRival ? 1 : 2, () => generateCreate(cx)],
    [3, () => generateMatchSet(cx)],
    [2, () => generateBatchSet(cx)],
    [4, () => generateMerge(cx)],
    [cx.table.label === "Parent" ? 8 : 2, () => generateMatchDelete(cx)],
    [1, () => generateBatchDelete(cx)],
  );
}

/** Writes the rows with the given `id`, or else any rows. */
function generateRivalStatement(random: Random, table: Table, id?: number): string {
  const cx = new Context(random, table, false);
  const predicate = id === undefined ? generatePredicate(cx) : `t.id = ${id}`;
  const printUpdate = () => {
    const columns = id === undefined ? pickUpdatedColumns(cx) : pickDataColumns(cx);
    const items = columns.map((name) => `${name} = ${generateNewValue(cx, name, ["n", "m"])}`);
    return `UPDATE ${table.label} t SET ${items.join(", ")} WHERE ${predicate}`;
  };
  const isNew = id === undefined ? random.chance(15) : id > 6;
  if (isNew) return printInsert(table.label, [generateRow(random, table, id ?? random.int(7, 9))]);
  return cx.inlineParameters(
    random.chance(70) ? printUpdate() : `DELETE FROM ${table.label} t WHERE ${predicate}`,
  );
}

/** Gives the keys that a batch, or a query of one row, has among its parameters. */
function listKeys({ p1 }: Record<string, unknown>): number[] {
  const keys = Array.isArray(p1) ? p1.map(({ key }) => key) : [p1];
  return keys.filter((key) => typeof key === "number");
}

function generateRival({ random, table, parameters }: Context, write: Write): Rival {
  const end = random.chance(80) ? "COMMIT" : "ROLLBACK";
  if (write.isStepwise) {
    // The later statements of the twin see the commit. With one key, none but the waiting one cares.
    const id = random.pickIfAny(listKeys(parameters)) ?? random.int(1, 6);
    return { statements: [generateRivalStatement(random, table, id)], end };
  }
  const statements = [generateRivalStatement(random, table)];
  if (random.chance(40)) {
    const related = TABLES.filter(({ isRelated }) => isRelated && table.isRelated);
    statements.push(generateRivalStatement(random, random.pick([table, SOURCE, ...related])));
  }
  return { statements, end };
}

export function generateCase(seed: number, number: number, hasRival: boolean): Case {
  const random = new Random(seed, hasRival ? ~number : number);
  const tables = TABLES.filter(({ hasRules }) => !(hasRival && hasRules));
  const table = tables[number % tables.length]!;
  const cx = new Context(random, table, hasRival);
  const write = generateWrite(cx);
  // In a graph query, two rows with one key would be one vertex.
  const setup = generateSetup(random, table, write.dialect === "sql" && random.chance(50));
  const rival = hasRival ? generateRival(cx, write) : undefined;
  return { number, table, setup, write, parameters: cx.parameters, rival };
}
