/**
 * The snapshot is a record of what the last `introspect --write` saw in the database.
 *
 * It is the base of a three-way merge. Where `graph.jsonc` differs from the snapshot, the user has
 * edited the file. Where the database differs from the snapshot, a migration has run. So a column
 * that is in the snapshot but not in the file was removed on purpose, and one in neither is new.
 */

import type { CatalogTable } from "./catalog.ts";
import type { Database } from "./database.ts";
import { buildObject, getObject, type JsonObject, printInline, readNames } from "./json.ts";
import { qualifyName } from "./names.ts";
import { findKey, identifyForeignKey, isEnforced, isJoinTable } from "./relationships.ts";
import { describeFunction, printSignature } from "./signatures.ts";

export const SNAPSHOT_FILE = "graph.snapshot.jsonc";

export interface TableSnapshot {
  readonly key: readonly string[];
  /** The type of each column, as under `"properties"`. */
  readonly columns: JsonObject;
  /** For each foreign key, as `identifyForeignKey` names it, whether it was enforced. */
  readonly foreignKeys: JsonObject;
  readonly isJoinTable: boolean;
}

export interface Snapshot {
  /** The PostgreSQL schemas that were introspected. An empty list stands for all of them. */
  readonly schemas: readonly string[];
  /** By qualified name. */
  readonly tables: ReadonlyMap<string, TableSnapshot>;
  /** The entries of `"databaseFunctions"`, by signature. */
  readonly functions: ReadonlyMap<string, JsonObject>;
}

function describeTable(
  table: CatalogTable,
  database: Database,
  previous: TableSnapshot | undefined,
): TableSnapshot {
  const foreignKeys = database.listForeignKeys(table);
  const columns = table.columns.filter(({ name, readable }) =>
    readable || previous?.columns.has(name)
  );
  return {
    key: findKey(table),
    columns: new Map(
      columns.map((column) => [column.name, database.types.describeProperty(column)]),
    ),
    foreignKeys: new Map(
      foreignKeys.map((key) => [identifyForeignKey(key.columns, key.target), isEnforced(key)]),
    ),
    isJoinTable: isJoinTable(table, foreignKeys),
  };
}

/**
 * Records the chosen schemas as they are now. What the previous snapshot says of other schemas, or
 * of things that the present role may not use, is carried over.
 */
export function takeSnapshot(
  database: Database,
  declared: ReadonlySet<CatalogTable>,
  previous: Snapshot | undefined,
): Snapshot {
  const isElsewhere = (name: string): boolean => !database.includesName(name);
  const tables = new Map([...previous?.tables ?? []].filter(([name]) => isElsewhere(name)));
  for (const table of database.tables.filter(({ schema }) => database.includesSchema(schema))) {
    const before = previous?.tables.get(qualifyName(table));
    if (table.offered || declared.has(table) || before) {
      tables.set(qualifyName(table), describeTable(table, database, before));
    }
  }
  const functions = new Map(
    [...previous?.functions ?? []].filter(([, entry]) =>
      isElsewhere(String(entry.get("function")))
    ),
  );
  for (const routine of database.functions) {
    const entry = database.includesSchema(routine.schema) &&
      describeFunction(routine, database.types);
    if (entry && (routine.offered || previous?.functions.has(printSignature(entry)))) {
      functions.set(printSignature(entry), entry);
    }
  }
  const coversAll = database.schemas.length === 0 || previous?.schemas.length === 0;
  const schemas = coversAll ? [] : [...new Set([...previous?.schemas ?? [], ...database.schemas])];
  return { schemas: schemas.sort(), tables, functions };
}

export function readSnapshot(root: JsonObject): Snapshot {
  const tables = getObject(root, "tables");
  const functions = getObject(root, "functions");
  return {
    schemas: readNames(root.get("schemas")),
    tables: new Map(
      tables.keys().map((name) => {
        const table = getObject(tables, name);
        return [name, {
          key: readNames(table.get("key")),
          columns: getObject(table, "columns"),
          foreignKeys: getObject(table, "foreignKeys"),
          isJoinTable: table.get("joinTable") === true,
        }];
      }),
    ),
    functions: new Map(functions.keys().map((name) => [name, getObject(functions, name)])),
  };
}

/** Prints one table or function on each line, in sorted order, so that branches merge well. */
export function printSnapshot({ schemas, tables, functions }: Snapshot): string {
  const printLines = (entries: Iterable<readonly [string, JsonObject]>): string =>
    [...entries].map(([name, entry]) => `\n    ${JSON.stringify(name)}: ${printInline(entry)}`)
      .sort().join(",");
  const tableEntries = tables.entries().map(([name, table]) =>
    [
      name,
      buildObject({
        key: [...table.key],
        columns: table.columns,
        foreignKeys: table.foreignKeys.size > 0 ? table.foreignKeys : undefined,
        joinTable: table.isJoinTable || undefined,
      }),
    ] as const
  );
  return `// What \`skerry introspect --write\` last saw in the database. Commit it with graph.jsonc.
// deno-fmt-ignore-file
{
  "schemas": ${printInline([...schemas])},
  "tables": {${printLines(tableEntries)}
  },
  "functions": {${printLines(functions)}
  }
}
`;
}
