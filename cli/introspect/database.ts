/** A database's catalog, indexed for the look-ups that introspection makes. */

import { parseName } from "../../compiler/catalog/node_reader.ts";
import type { Catalog, CatalogFunction, CatalogTable } from "./catalog.ts";
import { type ForeignKey, listForeignKeys } from "./relationships.ts";
import { TypeSystem } from "./type_system.ts";

export class Database {
  readonly tables: readonly CatalogTable[];
  readonly functions: readonly CatalogFunction[];
  readonly types: TypeSystem;
  readonly #byName = new Map<string, CatalogTable>();
  readonly #byId: ReadonlyMap<number, CatalogTable>;

  /** `schemas` names the PostgreSQL schemas to introspect. An empty list stands for all of them. */
  constructor(catalog: Catalog, readonly schemas: readonly string[]) {
    this.tables = catalog.tables;
    this.functions = catalog.functions;
    this.types = new TypeSystem(catalog.types);
    this.#byId = new Map(catalog.tables.map((table) => [table.id, table]));
    for (const table of catalog.tables) {
      this.#byName.set(JSON.stringify([table.schema, table.name]), table);
      if (table.onSearchPath) this.#byName.set(JSON.stringify([table.name]), table);
    }
  }

  includesSchema(schema: string): boolean {
    return this.schemas.length === 0 || this.schemas.includes(schema);
  }

  /** Whether a table or function, named as in `graph.jsonc`, belongs to the chosen schemas. */
  includesName(name: string): boolean {
    const schema = parseName(name).at(-2) ?? this.findTable(name)?.schema;
    return schema === undefined ? this.schemas.length === 0 : this.includesSchema(schema);
  }

  /** Finds the table that a `"table"` of `graph.jsonc` names, in any schema. */
  findTable(name: string | undefined): CatalogTable | undefined {
    return this.#byName.get(JSON.stringify(parseName(name ?? "")));
  }

  /** Lists the tables and views of the chosen schemas that should have labels. */
  listOfferedTables(): CatalogTable[] {
    return this.tables.filter(({ offered, schema }) => offered && this.includesSchema(schema));
  }

  listForeignKeys(table: CatalogTable): ForeignKey[] {
    return listForeignKeys(table, this.#byId);
  }
}
