/** Creates the store, or brings it up to this release and to a schema. */

import { quoteLiteral, quoteName } from "../../sql/print.ts";
import { MIGRATIONS } from "../../sql/store/migrations.ts";
import { canonical } from "../bundle/integrity.ts";
import type { StoredEdgeType, StoredLabel, StoreSchema } from "../bundle/schema.ts";
import type { Connection, Driver } from "../drivers/driver.ts";
import { retrying } from "../drivers/retry.ts";
import { inTransaction } from "../drivers/transaction.ts";
import { fail, QueryError } from "../errors.ts";
import { Misfits } from "./fitness.ts";
import { indexesOf, outdatedIndexes } from "./indexes.ts";
import { pgvectorOn, vectorIndexesOf } from "./vector_indexes.ts";

/** "skerry" in ASCII: the advisory lock under which migrations take turns. */
const LOCK = 0x736b65727279;

interface Pending {
  /** Without which the bundle cannot run. */
  readonly needed: readonly string[];
  /** Which only makes it faster. */
  readonly optional: readonly string[];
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

async function vectorDdl(
  connection: Connection,
  schema: StoreSchema,
  existing: ReadonlySet<unknown>,
): Promise<string[]> {
  const missing = schema.vertices.flatMap(vectorIndexesOf).filter(({ name }) =>
    !existing.has(name)
  );
  const extension = missing.length > 0 ? await pgvectorOn(connection) : undefined;
  if (extension === undefined) return [];
  const creation = extension.installed
    ? []
    : [`CREATE EXTENSION vector SCHEMA ${quoteName(extension.schema)};`];
  return [...creation, ...missing.map(({ ddl }) => ddl(extension.schema))];
}

async function pendingOn(connection: Connection, schema: StoreSchema): Promise<Pending> {
  const relations = await connection.runOnce(
    "SELECT relname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname = 'skerry'",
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
  return {
    needed: [
      ...migrations.slice(version),
      ...outdated.map((name) => `DROP INDEX skerry.${quoteName(name)};`),
      ...new Set(indexes.map(({ ddl }) => ddl)),
    ],
    optional: await vectorDdl(connection, schema, existing),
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
  const { needed, optional } = await survey(driver, schema);
  return [...needed, ...optional];
}

export async function requireMigrated(driver: Driver, schema: StoreSchema): Promise<void> {
  if ((await survey(driver, schema)).needed.length > 0) {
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
  const ddl = [...pending.needed, ...pending.optional];
  for (const script of ddl) await connection.script(script);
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
  const { needed, optional, unchecked } = await inTransaction(
    driver,
    "READ ONLY",
    (connection) => pendingOn(connection, schema),
  );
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
    if (needed.length === 0 && error.code === "database/denied") {
      return (await requireMigrated(driver, schema), []);
    }
    throw new QueryError(
      "install/store",
      `Cannot set the store up, and nothing was changed: ${error.message}`,
      { cause: error.cause },
    );
  }
}
