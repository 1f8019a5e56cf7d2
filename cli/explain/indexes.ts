/** Warns of lookups that no index serves. */

import { storeSchemaOf } from "../../compiler/catalog/catalog.ts";
import type { Schema } from "../../compiler/catalog/schema.ts";
import type { Driver } from "../../runtime/drivers/driver.ts";
import { withConnection } from "../../runtime/drivers/transaction.ts";
import { present } from "../../runtime/errors.ts";
import { layOut, listDeclared } from "../../runtime/storage/store/layout/changes.ts";
import { defineSearchIndex } from "../../runtime/storage/store/layout/indexes.ts";
import { leadsWith, LiveCatalog } from "../../runtime/storage/tables/catalog.ts";
import { printArray } from "../../runtime/values/wire.ts";
import { quoteName, quoteQualified } from "../../sql/quote.ts";
import type { QualifiedName } from "../../sql/tree.ts";
import type { Explanation } from "./explanation.ts";

/** The columns of each index of a table; undefined for what can have none, such as a view. */
export type IndexesOf = (
  table: QualifiedName,
) => readonly (readonly (string | null)[])[] | undefined;

export function tablesIn({ islands }: Explanation): QualifiedName[] {
  return islands.flatMap(({ lookups }) =>
    lookups.flatMap((lookup) => "table" in lookup ? [lookup.table] : [])
  );
}

export async function liveIndexes(
  driver: Driver,
  tables: readonly QualifiedName[],
): Promise<IndexesOf> {
  return await withConnection(driver, async (connection) => {
    const catalog = await LiveCatalog.read(connection, tables, []);
    const real = await connection.runOnce(
      "SELECT name FROM unnest($1::text::text[]) name JOIN pg_class ON oid = to_regclass(name) AND relkind IN ('r', 'p', 'm')",
      [printArray(tables.map(quoteQualified))],
    );
    return (table) =>
      real.flat().includes(quoteQualified(table)) ? catalog.indexesOf(table) : undefined;
  });
}

function creation(table: QualifiedName, columns: readonly string[]): string {
  return `CREATE INDEX ON ${quoteQualified(table)} (${
    [...new Set(columns)].map(quoteName).join(", ")
  });`;
}

function storeWarning(
  schema: Schema,
  labels: readonly string[],
  properties: readonly string[],
): string | undefined {
  const declared = storeSchemaOf(schema).vertices.filter(({ label }) => labels.includes(label));
  if (
    declared.some(({ key, indexes }) =>
      [key, ...indexes].some(([first = ""]) => properties.includes(first))
    )
  ) return undefined;
  const [label, property] = [labels[0], present(properties[0])];
  if (label === undefined) {
    return `No index can serve the lookup by "${property}", since its node has no label`;
  }
  const owner = listDeclared({ open: true, vertices: declared, edges: [] })
    .find(({ properties }) => properties.some(([name]) => name === property));
  const advice = `${JSON.stringify([property])} to its "indexes" in graph.jsonc`;
  const opening = `No index serves the lookup of ${label} by "${property}".`;
  if (owner) {
    return `${opening} Add ${advice}, or run:\n${defineSearchIndex(layOut(owner), [property]).ddl}`;
  }
  return `${opening} Declare the property, and add ${advice}`;
}

/** Without a database, all that is known of a table's indexes is what the schema declares. */
export function warnOfIndexes(
  { islands }: Explanation,
  schema: Schema,
  live: IndexesOf | undefined,
): void {
  const declared: IndexesOf = (name) =>
    [...schema.vertices.values()].flatMap(({ table, key, indexes }) =>
      table?.join() === name.join() ? [key, ...indexes] : []
    );
  const has = (
    table: QualifiedName,
    serves: (index: readonly (string | null)[]) => boolean,
  ): boolean => (live ?? declared)(table)?.some(serves) ?? true;
  const unless = live ? "" : ", as far as graph.jsonc tells";
  for (const view of islands) {
    const warnings = view.lookups.flatMap((lookup) => {
      if ("labels" in lookup) return storeWarning(schema, lookup.labels, lookup.properties) ?? [];
      const { table, columns } = lookup;
      return has(table, ([first]) => columns.includes(first ?? ""))
        ? []
        : `No index serves the lookup in ${table.join(".")} by ${
          columns.join(", ")
        }${unless}. Run:\n${creation(table, columns)}`;
    });
    const top = view.island.backend === "postgres" ? view.island.ifIndexed : undefined;
    if (top && has(top.table, (index) => leadsWith(index, top.columns))) {
      view.code = top.statement.text;
    } else if (top) {
      warnings.push(
        `With this index, the limit would apply within each lookup:\n${
          creation(top.table, top.columns)
        }`,
      );
    }
    view.warnings.push(...new Set(warnings));
  }
}
