/** Reads what a store has, and finds what it lacks for this release and for a schema. */

import { canonical } from "../../../bundle/integrity.ts";
import type { StoredEdgeType, StoredLabel, StoreSchema } from "../../../bundle/schema.ts";
import type { Connection } from "../../../drivers/driver.ts";
import { fail } from "../../../errors.ts";
import { changesLayout, compareLayouts, type TableChange } from "../layout/changes.ts";
import { type Index, listIndexes } from "../layout/indexes.ts";
import { recordNameOf, type TableLayout } from "../layout/tables.ts";
import { listVectorSearches, type VectorSearch } from "../vectors/searches.ts";

/** The number of migrations in `sql/store/`, which are loaded only when one is needed. */
export const STORE_VERSION = 3;

export interface Survey {
  /** 0 if there is no store. */
  readonly version: number;
  readonly hasSchema: boolean;
  /** The names of the tables, views and indexes in the schema `skerry`. */
  readonly relations: ReadonlySet<unknown>;
  /** The names of its functions. */
  readonly functions: ReadonlySet<unknown>;
  /** The searches of the schema's vector properties that have no function yet. */
  readonly missingSearches: readonly VectorSearch[];
  readonly recorded: readonly TableLayout[];
  /** Says for each label and edge type of the schema how its tables must change, if at all. */
  readonly tables: readonly TableChange[];
  /** The declarations that the stored data has not been checked against, by their names on record. */
  readonly unchecked: ReadonlyMap<string, StoredLabel | StoredEdgeType[]>;
}

const FUNCTIONS =
  "SELECT proname FROM pg_proc JOIN pg_namespace n ON n.oid = pronamespace WHERE nspname = 'skerry'";

async function readRecords(connection: Connection, table: string): Promise<Map<unknown, unknown>> {
  const rows = await connection.runOnce(`SELECT * FROM skerry.${table} ORDER BY name COLLATE "C"`);
  return new Map(rows.map(([name, json]) => [name, JSON.parse(json ?? "null")]));
}

export async function surveyStore(connection: Connection, schema: StoreSchema): Promise<Survey> {
  // An empty schema gives one row of null, and a missing schema gives no row.
  const names = await connection.runOnce(
    "SELECT relname FROM pg_namespace n LEFT JOIN pg_class ON n.oid = relnamespace WHERE nspname = 'skerry'",
  );
  const relations = new Set(names.flat());
  const searches = schema.vertices.flatMap(listVectorSearches);
  const functions = new Set(
    (searches.length > 0 ? await connection.runOnce(FUNCTIONS) : []).flat(),
  );
  const versions = relations.has("migration")
    ? await connection.runOnce("SELECT max(version) FROM skerry.migration")
    : [];
  const version = Number(versions[0]?.[0] ?? 0);
  if (version > STORE_VERSION) {
    fail(
      "install/store",
      `The store has version ${version}, and this release knows ${STORE_VERSION}. Upgrade Skerry`,
    );
  }
  const checked = version >= 2 ? await readRecords(connection, "declaration") : new Map();
  const layouts = version >= 3 ? await readRecords(connection, "layout") : new Map();
  const recorded: TableLayout[] = [...layouts.values()];
  const declarations = new Map<string, StoredLabel | StoredEdgeType[]>([
    ...schema.vertices.map((it) => [recordNameOf({ kind: "vertex", name: it.label }), it] as const),
    ...Map.groupBy(schema.edges, ({ type }) => recordNameOf({ kind: "edge", name: type })),
  ]);
  return {
    version,
    hasSchema: names.length > 0,
    relations,
    functions,
    missingSearches: searches.filter(({ nearest }) => !functions.has(nearest)),
    recorded,
    tables: compareLayouts(schema, recorded),
    unchecked: new Map(
      declarations.entries().filter(([name, it]) => canonical(checked.get(name)) !== canonical(it)),
    ),
  };
}

export function listMissingIndexes({ relations }: Survey, table: TableChange): Index[] {
  return listIndexes(table.after, table.declared.indexes).filter(({ name }) =>
    !relations.has(name)
  );
}

/** Whether tables, views or functions have to change, which no other transaction may use meanwhile. */
export function needsNewLayout({ version, tables }: Survey): boolean {
  return version < STORE_VERSION || tables.some(changesLayout);
}

/** Whether the store lacks anything that a bundle with this schema cannot run without. */
export function needsDdl(survey: Survey): boolean {
  return needsNewLayout(survey) || survey.missingSearches.length > 0 ||
    survey.tables.some((table) => listMissingIndexes(survey, table).length > 0);
}

/** The whole layout once the changes have been made. */
export function listFinalTables({ recorded, tables }: Survey): TableLayout[] {
  const replaced = new Set(
    tables.flatMap(({ after, renamedFrom = after.name }) =>
      [after.name, renamedFrom].map((name) => recordNameOf({ kind: after.kind, name }))
    ),
  );
  return [
    ...recorded.filter((table) => !replaced.has(recordNameOf(table))),
    ...tables.map(({ after }) => after),
  ];
}
