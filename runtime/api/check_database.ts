/** Checks that a database fits a bundle, so that drift shows at start-up and not in a call. */

import type { BundleData, Query } from "../bundle/format.ts";
import type { NativeQuery } from "../bundle/native.ts";
import type { RowStatements } from "../bundle/writes.ts";
import type { Connection } from "../drivers/driver.ts";
import { withConnection } from "../drivers/transaction.ts";
import { present, QueryError } from "../errors.ts";
import { backendOf } from "../execution/backends/mod.ts";
import { checkStatement } from "../execution/backends/postgres.ts";
import { NativeChecker } from "../native/check.ts";
import { canUseVectorIndexes } from "../storage/store/vectors/pgvector.ts";
import { LiveCatalog } from "../storage/tables/catalog.ts";
import type { Pool } from "./calls/pool.ts";

class QueryChecker {
  readonly #native: NativeChecker;

  constructor(private readonly connection: Connection, private readonly catalog: LiveCatalog) {
    this.#native = new NativeChecker(connection);
  }

  async check(name: string, query: Query): Promise<void> {
    if (query.native) return await this.#checkNative(name, query, query.native);
    await this.#checkIslands(query);
    for (const rows of query.rowStatements ?? []) await this.#checkRowStatements(rows);
  }

  async #checkIslands({ islands }: Query): Promise<void> {
    for (const island of islands) {
      await backendOf(island).check?.(island, this.connection, this.catalog);
    }
  }

  async #checkRowStatements({ insert, update, delete: deletion }: RowStatements): Promise<void> {
    for (const sql of [insert, update, deletion]) {
      if (sql?.named) {
        await checkStatement(this.connection, this.catalog.fit(sql.statement, sql.named));
      }
    }
  }

  /** A driver that cannot describe a statement can still have it prepared. */
  async #checkNative(name: string, query: Query, native: NativeQuery): Promise<void> {
    const [island] = query.islands;
    if (this.connection.describe && island?.backend === "postgres") {
      for (const use of island.columns) this.catalog.check(use);
      const names = island.parameters.map(({ value }) =>
        value.kind === "register" ? present(query.parameters[value.register]).name : ""
      );
      await this.#native.checkTypes(name, this.catalog.fit(island.statement).text, native, names);
    } else if (!native.isCommand) await this.#checkIslands(query);
    await this.#native.checkColumns(native);
  }
}

/** Makes one error of those of all the queries that do not fit. Its `query` is the first of them. */
function joinMisfits(misfits: readonly (readonly [string, QueryError])[]): QueryError {
  const [query, { cause }] = present(misfits[0]);
  const lines = misfits.map(([name, { message }], i) =>
    `${i === 0 ? "" : `${name}: `}The database does not fit the query. ${message}`
  );
  return new QueryError("install/mismatch", lines.join("\n"), { query, cause });
}

export function checkDatabase(pool: Pool, { queries, tables }: BundleData): Promise<LiveCatalog> {
  const islands = Object.values(queries).flatMap(({ islands }) => islands);
  const read = islands.flatMap((island) => "columns" in island ? island.columns : []);
  const indexes = islands.flatMap((island) => "index" in island ? island.index ?? [] : []);
  const names = [...read, ...tables?.vertices ?? [], ...tables?.edges ?? []].map(({ table }) =>
    table
  );
  return withConnection(pool.primary, async (connection) => {
    const catalog = await LiveCatalog.read(
      connection,
      names,
      indexes.length > 0 && await canUseVectorIndexes(connection) ? indexes : [],
    );
    const checker = new QueryChecker(connection, catalog);
    const misfits: [string, QueryError][] = [];
    for (const [name, query] of Object.entries(queries)) {
      await checker.check(name, query).catch((error: unknown) => {
        if (!(error instanceof QueryError) || error.code.startsWith("connect/")) throw error;
        misfits.push([name, error]);
      });
    }
    if (misfits.length > 0) throw joinMisfits(misfits);
    const written = Object.values(queries).flatMap(({ native }) => native?.written ?? []);
    await pool.constraints.read(connection, [...names, ...written]);
    return catalog;
  });
}
