/** Sends statements to PostgreSQL directly, and gives its answers as text. */

import postgres from "postgres";
import { type Catalog, readCatalog } from "./catalog.ts";
import { buildRestoreSql, buildRewindSql, type Table, TABLES } from "./fixture.ts";
import { type Override, printStatement } from "./print.ts";
import type { Node } from "./tree.ts";
import { ATTEMPT_FUNCTION } from "./unneeded.ts";

/** The rows of all tables, each as its table's name and the text of its columns. */
export type Contents = readonly (readonly (string | null)[])[];

export interface Answer {
  readonly kind: "answer";
  readonly columns: readonly { readonly name: string; readonly type: string }[];
  readonly rows: readonly (readonly (string | null)[])[];
  /** How many rows the statement returned or changed. */
  readonly count: number;
  /** After a write, what the tables hold. */
  readonly contents: Contents | undefined;
}

/** A statement is `rejected` before it runs, and raises an `error` while it runs. */
export type Outcome = Answer | {
  readonly kind: "rejected" | "error";
  readonly state: string;
  readonly message: string;
};

const UNKNOWN_OID = 705;

const CONTENTS_QUERY = TABLES.map(({ label, columns }) => {
  const cells = columns.map(({ name }) => `CASE WHEN ${name} IS NOT NULL THEN concat(${name}) END`);
  return `SELECT '${label}', id, to_json(ARRAY[${cells}]) FROM ${label}`;
}).join(" UNION ALL ") + " ORDER BY 1, 2";

function describeError(error: postgres.PostgresError): Outcome {
  const isStatic = error.position !== undefined || error.code.startsWith("42") ||
    /^(FULL JOIN is only|RANGE with offset)/.test(error.message);
  return { kind: isStatic ? "rejected" : "error", state: error.code, message: error.message };
}

export class Oracle implements AsyncDisposable {
  private constructor(readonly sql: postgres.Sql, readonly catalog: Catalog) {}

  static async open(url: string): Promise<Oracle> {
    const sql = postgres(url, {
      max: 1,
      max_lifetime: null,
      onnotice: () => {},
      connection: { TimeZone: "UTC", jit: "off", statement_timeout: 10_000 },
    });
    await sql.unsafe(ATTEMPT_FUNCTION);
    return new Oracle(sql, await readCatalog(sql));
  }

  /** Gives the name of a type, with a domain's base type in place of the domain. */
  #findTypeName(oid: number): string {
    const { name, category, inner } = this.catalog.typesByOid.get(oid)!;
    if (inner === 0) return name;
    return (category === "A" ? "_" : "") + this.#findTypeName(inner);
  }

  /** Runs a statement. A write is rolled back. */
  async run(statement: Node, override?: Override): Promise<Outcome> {
    const { sql } = this;
    const { target } = statement;
    const { text, parameters } = printStatement(statement, "postgres", override);
    const values = parameters.map(({ parameter }) => sql.typed(parameter!.value, UNKNOWN_OID));
    if (target) await sql.unsafe("BEGIN");
    try {
      const result = await sql.unsafe(text, values, { prepare: false, simple: false })
        .parsers(() => null).values();
      return {
        kind: "answer",
        columns: (result.columns ?? []).map(({ name, type }) => ({
          name,
          type: this.#findTypeName(type),
        })),
        rows: result,
        count: result.count,
        contents: target && await this.readContents(),
      };
    } catch (error) {
      if (!(error instanceof postgres.PostgresError)) throw error;
      return describeError(error);
    } finally {
      if (target) await sql.unsafe(`ROLLBACK; ${buildRewindSql(target)}`);
    }
  }

  async readContents(): Promise<Contents> {
    const rows = await this.sql.unsafe(CONTENTS_QUERY, [], { prepare: true, simple: false })
      .values();
    return rows.map(([label, _id, cells]) => [label, ...cells]);
  }

  async restoreTable(table: Table): Promise<void> {
    await this.sql.unsafe(buildRestoreSql(table));
  }

  async rewindSequence(table: Table): Promise<void> {
    await this.sql.unsafe(buildRewindSql(table));
  }

  /** Clears away the dead rows that writes leave, which would slow every scan. */
  async vacuumTables(): Promise<void> {
    await this.sql.unsafe(`VACUUM ${TABLES.map(({ label }) => label)}`);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.sql.end();
  }
}
