/** Creates the store, or brings it up to this release and to a schema. */

import { quoteLiteral, quoteName } from "../../../sql/quote.ts";
import { MIGRATIONS } from "../../../sql/store/migrations.ts";
import { canonical } from "../../bundle/integrity.ts";
import type { StoredEdgeType, StoredLabel, StoreSchema } from "../../bundle/schema.ts";
import type { Connection, Driver } from "../../drivers/driver.ts";
import { retrying } from "../../drivers/retry.ts";
import { inTransaction } from "../../drivers/transaction.ts";
import { fail, QueryError } from "../../errors.ts";
import { Misfits } from "./fitness.ts";
import { indexesOf, outdatedIndexes } from "./indexes.ts";
import { type OptionalDdl, tryOptionalDdl, warn } from "./optional_ddl.ts";
import { planReplicaIdentity } from "./replica_identity.ts";
import { planVectorIndexes } from "./vector_indexes.ts";

/** "skerry" in ASCII: the advisory lock under which migrations take turns. */
const LOCK = 0x736b65727279;

interface Pending {
  /** The DDL that the bundle cannot run without. */
  readonly needed: readonly string[];
  /** The DDL that the bundle can run without. */
  readonly optional: readonly OptionalDdl[];
  /** What the store will lack whatever DDL is run. */
  readonly warnings: readonly string[];
  /** The declarations that the stored data has not been checked against. */
  readonly unchecked: StoreSchema;
  readonly hasData: boolean;
}

function edgeTypes({ edges }: StoreSchema): Map<string, StoredEdgeType[]> {
  return Map.groupBy(edges, ({ type }) => type);
}

/** By the names under which the store keeps them. */
function declarationsOf(schema: StoreSchema): [string, StoredLabel | StoredEdgeType[]][] {
  return [
    ...schema.vertices.map((label): [string, StoredLabel] => [`(${label.label})`, label]),
    ...[...edgeTypes(schema)].map((
      [type, pairs],
    ): [string, StoredEdgeType[]] => [`[${type}]`, pairs]),
  ];
}

async function pendingOn(connection: Connection, schema: StoreSchema): Promise<Pending> {
  // An empty schema gives one row of null, and a missing schema gives no row.
  const relations = await connection.runOnce(
    "SELECT relname FROM pg_namespace n LEFT JOIN pg_class ON n.oid = relnamespace WHERE nspname = 'skerry'",
  );
  const existing = new Set(relations.map(([name]) => name));
  const versions = existing.has("migration")
    ? await connection.runOnce("SELECT max(version) FROM skerry.migration")
    : [];
  const version = Number(versions[0]?.[0] ?? 0);
  if (version > MIGRATIONS.length) {
    fail(
      "install/store",
      `The store has version ${version}, and this release knows ${MIGRATIONS.length}. Upgrade Skerry`,
    );
  }
  const rows = existing.has("declaration")
    ? await connection.runOnce("SELECT name, declared FROM skerry.declaration")
    : [];
  const before = new Map(rows.map(([name, declared]) => [name, JSON.parse(declared ?? "null")]));
  const changed = new Set(
    declarationsOf(schema).filter(([name, declared]) =>
      canonical(before.get(name)) !== canonical(declared)
    ).map(([name]) => name),
  );
  const vertices = schema.vertices.filter(({ label }) => changed.has(`(${label})`));

  const migrations = MIGRATIONS.map((ddl, i) =>
    `${ddl}\nINSERT INTO skerry.migration VALUES (${i + 1});`
  );
  const outdated = vertices.flatMap((label) =>
    outdatedIndexes(before.get(`(${label.label})`), label)
  ).filter((name) => existing.has(name));
  const indexes = schema.vertices.flatMap(indexesOf).filter(({ name }) => !existing.has(name));
  const improvements = [
    await planVectorIndexes(connection, schema, existing),
    await planReplicaIdentity(connection, version > 0),
  ];
  return {
    needed: [
      // Even with IF NOT EXISTS, this statement needs the right to create schemas.
      ...relations.length === 0 ? ["CREATE SCHEMA IF NOT EXISTS skerry;"] : [],
      ...migrations.slice(version),
      ...outdated.map((name) => `DROP INDEX skerry.${quoteName(name)};`),
      ...new Set(indexes.map(({ ddl }) => ddl)),
    ],
    optional: improvements.flatMap(({ ddl }) => ddl ?? []),
    warnings: improvements.flatMap(({ warning }) => warning ?? []),
    unchecked: {
      open: schema.open,
      vertices,
      edges: schema.edges.filter(({ type }) => changed.has(`[${type}]`)),
    },
    hasData: version > 0,
  };
}

async function checkData(connection: Connection, { unchecked, hasData }: Pending): Promise<void> {
  if (!hasData) return;
  const misfits = new Misfits(connection);
  for (const label of unchecked.vertices) await misfits.ofLabel(label);
  for (const [type, pairs] of edgeTypes(unchecked)) await misfits.ofEdgeType(type, pairs);
  misfits.throwAny();
}

/** Finds what is to be done, and fails if the data does not allow it. It changes nothing. */
function survey(driver: Driver, schema: StoreSchema): Promise<Pending> {
  return inTransaction(driver, "READ ONLY", async (connection) => {
    const pending = await pendingOn(connection, schema);
    await checkData(connection, pending);
    return pending;
  });
}

/** The DDL that `migrate` would run. */
export async function pendingDdl(driver: Driver, schema: StoreSchema): Promise<string[]> {
  const { needed, optional, warnings } = await survey(driver, schema);
  warnings.forEach(warn);
  return [...needed, ...optional.map(({ script }) => script)];
}

export async function requireMigrated(driver: Driver, schema: StoreSchema): Promise<void> {
  const { needed, warnings } = await survey(driver, schema);
  warnings.forEach(warn);
  if (needed.length > 0) {
    fail("install/store", "The store is missing or out of date. Run `skerry migrate`");
  }
}

/** Inside a transaction. Gives the DDL that it ran. */
export async function migrateOn(connection: Connection, schema: StoreSchema): Promise<string[]> {
  await connection.runOnce(`SELECT pg_advisory_xact_lock(${LOCK})`);
  const pending = await pendingOn(connection, schema);
  const declarations = declarationsOf(pending.unchecked);
  // What is checked must stay true until the declaration is on record.
  if (pending.hasData && declarations.length > 0) {
    await connection.script("LOCK skerry.vertex, skerry.edge IN SHARE MODE");
  }
  await checkData(connection, pending);
  const ddl = [...pending.needed];
  for (const script of ddl) await connection.script(script);
  for (const optional of pending.optional) {
    if (await tryOptionalDdl(connection, optional)) ddl.push(optional.script);
  }
  const rows = declarations.map(([name, declared]) =>
    `(${quoteLiteral(name)}, ${quoteLiteral(JSON.stringify(declared))})`
  );
  if (rows.length > 0) {
    await connection.script(
      `INSERT INTO skerry.declaration VALUES ${rows} ON CONFLICT (name) DO UPDATE SET declared = excluded.declared`,
    );
  }
  return ddl;
}

/** All or nothing. Gives the DDL that it ran; a store that needs none needs no right to write. */
export async function migrate(driver: Driver, schema: StoreSchema): Promise<string[]> {
  const { needed, optional, warnings, unchecked } = await inTransaction(
    driver,
    "READ ONLY",
    (connection) => pendingOn(connection, schema),
  );
  warnings.forEach(warn);
  if (needed.length + optional.length + declarationsOf(unchecked).length === 0) return [];
  try {
    return await retrying(
      () =>
        inTransaction(
          driver,
          "ISOLATION LEVEL READ COMMITTED",
          (connection) => migrateOn(connection, schema),
        ),
      {},
    );
  } catch (error) {
    if (!(error instanceof QueryError) || /^(install\/store|connect\/)/.test(error.code)) {
      throw error;
    }
    const denied = error.code === "database/denied";
    if (denied && needed.length === 0) {
      await survey(driver, schema);
      return [];
    }
    const help = denied
      ? '. Run `skerry migrate` as a role that owns the schema "skerry", or may create it'
      : "";
    throw new QueryError(
      "install/store",
      `Cannot set the store up, and nothing was changed: ${error.message}${help}`,
      { cause: error.cause },
    );
  }
}
