/** Migrates a store in one transaction, so that a failure or a killed process leaves it as it was. */

import { quoteLiteral } from "../../../../sql/quote.ts";
import type { StoreSchema } from "../../../bundle/schema.ts";
import { pause, sqlStateOf } from "../../../drivers/database_error.ts";
import type { Connection } from "../../../drivers/driver.ts";
import { QueryError } from "../../../errors.ts";
import { analyseChangedTables, loadVersions } from "../loading.ts";
import { planVectorIndexes } from "../vectors/pgvector.ts";
import { checkData } from "./fitness.ts";
import { tryOptionalDdl } from "./optional_ddl.ts";
import { listReplacedIndexes, listSteps, type Step } from "./steps.ts";
import { needsDdl, needsNewLayout, type Survey, surveyStore } from "./survey.ts";

/** "skerry" in ASCII: the advisory lock under which migrations take turns. */
const LOCK = 0x736b65727279;

const LOCK_NOT_AVAILABLE = "55P03";
const PAUSE_BETWEEN_ATTEMPTS_MS = 200;

/** Hears what a migration is doing. */
export type Report = (progress: string) => void;

export interface Outcome {
  readonly hasChanged: boolean;
  /** The tables that gained or lost rows, as a list for SQL. */
  readonly rewritten: string | undefined;
}

/**
 * Locks all the tables of the store. While a request waits, every later query waits behind it, and
 * may close a deadlock. So it gives way before PostgreSQL looks for one, and then asks again.
 */
async function lockStore(connection: Connection, survey: Survey, report: Report): Promise<void> {
  const first = survey.version < 3 ? "" : "skerry.generic_vertex, ";
  const mode = needsNewLayout(survey) ? "ACCESS EXCLUSIVE" : "SHARE";
  await connection.script("SAVEPOINT skerry_lock");
  for (let attempt = 1;; attempt++) {
    try {
      return await connection.script(`SET LOCAL lock_timeout = '500ms';
        LOCK ${first}skerry.vertex, skerry.edge IN ${mode} MODE;
        SET LOCAL lock_timeout TO DEFAULT; RELEASE skerry_lock`);
    } catch (error) {
      const state = error instanceof QueryError && sqlStateOf(error.cause);
      if (state !== LOCK_NOT_AVAILABLE) throw error;
    }
    await connection.script("ROLLBACK TO skerry_lock");
    if (attempt === 1) report("Waiting for the transactions that use the store to end");
    await pause(PAUSE_BETWEEN_ATTEMPTS_MS, undefined);
  }
}

/** What a migration creates belongs to the store's owner, also if a superuser runs it. */
const BECOME_OWNER =
  `SELECT current_setting('role'), set_config('role', pg_get_userbyid(relowner), true)
FROM pg_class WHERE oid = 'skerry.vertex'::regclass AND pg_get_userbyid(relowner) <> current_user
  AND pg_has_role(relowner, 'USAGE') AND has_schema_privilege(relowner, 'skerry', 'CREATE')`;

async function runSteps(
  connection: Connection,
  steps: readonly Step[],
  report: Report,
): Promise<void> {
  for (const [i, { description, script, loads }] of steps.entries()) {
    const heading = `[${i + 1}/${steps.length}] ${description}`;
    report(heading);
    if (loads === undefined) await connection.script(script);
    else {
      await loadVersions(
        connection,
        loads.kind,
        loads.query,
        (count) => report(`${heading}: ${count} versions`),
      );
    }
  }
}

async function recordDeclarations(connection: Connection, { unchecked }: Survey): Promise<void> {
  const rows = [...unchecked].map(([name, declared]) =>
    `(${quoteLiteral(name)}, ${quoteLiteral(JSON.stringify(declared))})`
  );
  if (rows.length === 0) return;
  await connection.script(
    `INSERT INTO skerry.declaration VALUES ${rows} ON CONFLICT (name) DO UPDATE SET declared = excluded.declared`,
  );
}

/** Runs inside a transaction that is `READ COMMITTED`. */
export async function migrateOn(
  connection: Connection,
  schema: StoreSchema,
  report: Report = () => {},
): Promise<Outcome> {
  await connection.runOnce(`SELECT pg_advisory_xact_lock(${LOCK})`);
  const survey = await surveyStore(connection, schema);
  const hasData = survey.version > 0;
  // What is checked must stay true until the declaration is on record.
  if (hasData && (needsDdl(survey) || survey.unchecked.size > 0)) {
    await lockStore(connection, survey, report);
  }
  if (hasData && survey.unchecked.size > 0) report("Checking the stored data against graph.jsonc");
  await checkData(connection, survey);

  const steps = listSteps(survey, await listReplacedIndexes(connection, survey));
  const { ddl: optional } = await planVectorIndexes(connection, schema, survey);
  const [[role] = []] = hasData && steps.length > 0 ? await connection.runOnce(BECOME_OWNER) : [];
  await runSteps(connection, steps, report);
  if (role) await connection.runOnce("SELECT set_config('role', $1::text, true)", [role]);
  let hasChanged = steps.length > 0;
  if (optional) {
    report(optional.description);
    hasChanged = await tryOptionalDdl(connection, optional) || hasChanged;
  }
  await recordDeclarations(connection, survey);
  const moves = steps.some(({ loads }) => loads);
  return { hasChanged, rewritten: moves ? await analyseChangedTables(connection) : undefined };
}

/** Gives the SQL that `migrateOn` would run, and fails if the data does not allow it. */
export async function listPendingDdl(
  connection: Connection,
  schema: StoreSchema,
): Promise<string[]> {
  const survey = await surveyStore(connection, schema);
  await checkData(connection, survey);
  const replacedIndexes = await listReplacedIndexes(connection, survey);
  const { ddl: optional } = await planVectorIndexes(connection, schema, survey);
  return [...listSteps(survey, replacedIndexes), ...optional ? [optional] : []].map(({ script }) =>
    script
  );
}
