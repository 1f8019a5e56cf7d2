/** Installs a bundle: checks it against the database, so that drift shows at start-up, and loads its queries. */

import type { BundleData } from "../bundle/format.ts";
import type { RowStatements } from "../bundle/writes.ts";
import type { Connection } from "../drivers/driver.ts";
import { withConnection } from "../drivers/transaction.ts";
import { fail, present, QueryError } from "../errors.ts";
import { backendOf } from "../execution/backends/mod.ts";
import { checkStatement } from "../execution/backends/postgres.ts";
import { loadQuery } from "../execution/orchestrator.ts";
import { hostCall, type Supplied } from "../interpreter/host_functions.ts";
import type { Report } from "../interpreter/meter.ts";
import { DEFAULT_LIMITS, type Limits, withLimits } from "../limits/limits.ts";
import { migrate, requireMigrated } from "../storage/store/migrate.ts";
import { canUseVectorIndexes } from "../storage/store/vector_indexes.ts";
import { LiveCatalog } from "../storage/tables/catalog.ts";
import { Callable, type Installed } from "./calls/call.ts";
import { metered } from "./calls/metered.ts";
import type { Pool } from "./calls/pool.ts";
import { resultsOf } from "./calls/results.ts";
import type { CallOptions } from "./calls/typed.ts";

/** Options of `install`. */
export interface InstallOptions<Functions = Record<string, unknown>> {
  /** The functions that `graph.jsonc` declares. */
  readonly functions?: Functions;
  /** With `false`, a store that needs DDL is an error, and none is run. */
  readonly migrate?: boolean;
  /** The limits of each call. */
  readonly limits?: Limits;
  /** The time limit of each call, in milliseconds. */
  readonly timeout?: number;
  /** By query: with `"custom"`, PostgreSQL plans it anew for the values of each call. */
  readonly plans?: Readonly<Record<string, "auto" | "custom">>;
  /** Hears of each call when it has ended. */
  readonly onCall?: (report: Report) => void;
}

async function checkRowStatements(
  { insert, update, delete: deletion }: RowStatements,
  connection: Connection,
  catalog: LiveCatalog,
): Promise<void> {
  for (const sql of [insert, update, deletion]) {
    if (sql?.named) await checkStatement(connection, catalog.fit(sql.statement, sql.named));
  }
}

/** Bundles before format 3 hold no statements that write. */
async function loadOldStatements(bundle: BundleData): Promise<readonly RowStatements[]> {
  if (bundle.format >= 3 || bundle.tables === null) return [];
  return (await import("../compat/row_statements.ts")).buildStatementsForOldBundle(bundle);
}

async function checkDatabase(
  pool: Pool,
  { queries, tables }: BundleData,
): Promise<LiveCatalog> {
  const islands = Object.values(queries).flatMap(({ islands }) => islands);
  const read = islands.flatMap((island) => "columns" in island ? island.columns : []);
  const indexes = islands.flatMap((island) => "index" in island ? island.index : []);
  const names = [...read, ...tables?.vertices ?? [], ...tables?.edges ?? []].map(({ table }) =>
    table
  );
  return await withConnection(pool.primary, async (connection) => {
    const catalog = await LiveCatalog.read(
      connection,
      names,
      indexes.length > 0 && await canUseVectorIndexes(connection) ? indexes : [],
    );
    for (const [query, { islands, rowStatements = [] }] of Object.entries(queries)) {
      try {
        for (const island of islands) await backendOf(island).check?.(island, connection, catalog);
        for (const rows of rowStatements) await checkRowStatements(rows, connection, catalog);
      } catch (error) {
        if (!(error instanceof QueryError) || error.code.startsWith("connect/")) throw error;
        throw new QueryError(
          "install/mismatch",
          `The database does not fit the query. ${error.message}`,
          { query, cause: error.cause },
        );
      }
    }
    await pool.constraints.read(connection, names);
    return catalog;
  });
}

function suppliedFunctions(bundle: BundleData, given: unknown): Map<string, Supplied> {
  return new Map(
    Object.keys(bundle.functions ?? {}).map((name) => {
      const supplied: unknown = Object(given)[name];
      if (
        typeof supplied === "function" && supplied !== Reflect.get(Object.prototype, name)
      ) return [name, supplied.bind(given)];
      return fail(
        "install/function",
        `The queries call the function "${name}". Pass it to install, as { functions: { ${name} } }`,
      );
    }),
  );
}

function checkPlans({ queries }: BundleData, plans: InstallOptions["plans"] = {}): void {
  for (const [name, mode] of Object.entries(plans)) {
    if (!Object.hasOwn(queries, name)) {
      fail("parameter/unknown", `\`plans\` names "${name}", which is no query of the bundle`);
    }
    if (mode !== "auto" && mode !== "custom") {
      fail("parameter/type", `The plan of "${name}" must be "auto" or "custom"`);
    }
  }
}

/** Gives one function for each query. */
export async function install(
  pool: Pool,
  bundle: BundleData,
  options: InstallOptions<unknown>,
): Promise<object> {
  const { store } = bundle;
  const functions = suppliedFunctions(bundle, options.functions);
  const limits = withLimits(DEFAULT_LIMITS, options.limits);
  checkPlans(bundle, options.plans);
  const catalog = await pool.lend(async () => {
    if (store !== null) {
      await (options.migrate ?? true ? migrate : requireMigrated)(pool.primary, store);
    }
    return await checkDatabase(pool, bundle);
  });
  pool.replicas?.noteWrite();

  const { timeout, onCall } = options;
  const oldStatements = await loadOldStatements(bundle);
  const installed: Installed = { bundle, catalog, oldStatements, pool, limits, timeout, onCall };
  const declared = !catalog.isEmpty || (store !== null && store.vertices.length > 0);
  return Object.fromEntries(
    Object.entries(bundle.queries).map(([name, query]) => {
      const program = loadQuery(query, {
        catalog,
        replans: options.plans?.[name] === "custom",
        hostCall: (called, args) =>
          hostCall(
            called,
            present(bundle.functions?.[called]),
            present(functions.get(called)),
            bundle,
            args,
          ),
        watch: onCall ? metered : (operator) => operator,
      });
      const callable = new Callable(
        name,
        query,
        resultsOf(program, query, bundle, declared),
        installed,
      );
      const call = (params?: unknown, options?: CallOptions): Promise<unknown> =>
        callable.call(params, options);
      return [name, Object.assign(call, { stream: callable.stream.bind(callable) })];
    }),
  );
}
