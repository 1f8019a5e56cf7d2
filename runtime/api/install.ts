/** Installs a bundle: checks it against the database, so that drift shows at start-up, and loads its queries. */

import type { BundleData, Query } from "../bundle/format.ts";
import type { RowStatements } from "../bundle/writes.ts";
import { fail, present } from "../errors.ts";
import { loadQuery } from "../execution/orchestrator.ts";
import { hostCall, type Supplied } from "../interpreter/host_functions.ts";
import type { Report } from "../interpreter/meter.ts";
import { DEFAULT_LIMITS, type Limits, withLimits } from "../limits/limits.ts";
import { migrate, requireMigrated } from "../storage/store/migration/migrate.ts";
import { Callable } from "./calls/call.ts";
import type { Installed } from "./calls/installed.ts";
import { metered } from "./calls/metered.ts";
import { nativeResultsOf } from "./calls/native_results.ts";
import type { Pool } from "./calls/pool.ts";
import { type Results, resultsOf } from "./calls/results.ts";
import { findShortcut } from "./calls/shortcuts/mod.ts";
import type { CallOptions } from "./calls/typed.ts";
import { checkDatabase } from "./check_database.ts";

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

/** Bundles before format 3 hold no statements that write. */
async function loadOldStatements(bundle: BundleData): Promise<readonly RowStatements[]> {
  if (bundle.format >= 3 || bundle.tables === null) return [];
  return (await import("../compat/row_statements.ts")).buildStatementsForOldBundle(bundle);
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

  function loadResults(query: Query, replans: boolean): Results {
    const [island] = query.islands;
    if (query.native && island?.backend === "postgres") {
      return nativeResultsOf(query, island, bundle, { catalog, replans });
    }
    const program = loadQuery(query, {
      catalog,
      replans,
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
    return resultsOf(program, query, bundle, declared);
  }

  return Object.fromEntries(
    Object.entries(bundle.queries).map(([name, query]) => {
      const replans = options.plans?.[name] === "custom";
      const results = loadResults(query, replans);
      const callable = new Callable(name, query, results, installed);
      const shortcut = replans ? undefined : findShortcut(query, results, installed, callable);
      const call = (params?: unknown, options?: CallOptions): Promise<unknown> =>
        (options === undefined ? shortcut?.(params) : undefined) ?? callable.call(params, options);
      return [name, Object.assign(call, { stream: callable.stream.bind(callable) })];
    }),
  );
}
