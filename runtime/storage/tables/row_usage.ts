/** Works out which statements are needed to write the rows of each label and edge type. */

import type { StoreSchema, TableColumn, TableSchema } from "../../bundle/schema.ts";
import type { RowStatements } from "../../bundle/writes.ts";
import { present } from "../../errors.ts";
import { listDetachments, type Mapping, originOfRows } from "./foreign_keys.ts";
import { type Assignable, RowStatementBuilder } from "./row_statements.ts";

/** What a query may do to the rows of one label or edge type. */
export interface RowUsage {
  readonly insert?: AssignedColumns | undefined;
  readonly update?: AssignedColumns | undefined;
  readonly delete?: { readonly isCertain: boolean } | undefined;
}

export interface AssignedColumns {
  readonly named: ReadonlySet<string>;
  readonly defaults: ReadonlySet<string>;
  /** Whether a map with unknown keys may assign any property. */
  readonly isOpen: boolean;
  readonly isCertain: boolean;
}

export interface TableUsage {
  readonly rows: ReadonlyMap<string, RowUsage>;
  /** The labels whose vertices it may delete with `DETACH`. */
  readonly detached: ReadonlySet<string>;
  /** The origins of the edges that it may create. */
  readonly created: ReadonlySet<string>;
}

/** Lists the columns of a mapping's table that a write can name: properties, and the ends of edges. */
export function listWritableColumns(
  schema: TableSchema,
  store: StoreSchema | null,
  mapped: Mapping,
): TableColumn[] {
  const isOwn = ({ table }: Mapping): boolean => table.join() === mapped.table.join();
  const typeOf = (label: string, property: string | undefined): TableColumn["type"] =>
    schema.vertices.find((each) => each.label === label)?.columns
      .find(({ name }) => name === property)?.type ??
      store?.vertices.find((each) => each.label === label)?.properties
        .find(([name]) => name === property)?.[1] ??
      { kind: "String" };
  const edges = schema.edges.filter(isOwn);
  const ends = edges.flatMap(({ ends }) => ends).flatMap(({ label, columns, references }) =>
    columns.map((name, i) => ({ name, type: typeOf(label, references[i]) }))
  );
  const properties = [mapped, ...schema.vertices.filter(isOwn), ...edges];
  const all = [...properties.flatMap(({ columns }) => columns), ...ends];
  return all.filter(({ name }, i) => all.findIndex((other) => other.name === name) === i);
}

export interface RowStatementOptions {
  readonly query: string;
  readonly schema: TableSchema;
  /** The same schema, with only the columns that the query reads. */
  readonly read: TableSchema;
  readonly store: StoreSchema | null;
  /** The origins whose rows are known by their addresses, if they have no key. */
  readonly addressed: ReadonlySet<string>;
}

function buildForMapping(
  { query, schema, read, store, addressed }: RowStatementOptions,
  usage: TableUsage,
  mapped: Mapping,
): RowStatements {
  const origin = originOfRows(mapped);
  const writable = listWritableColumns(schema, store, mapped);
  const pick = (names: readonly string[]): TableColumn[] =>
    names.map((name) => present(writable.find((each) => each.name === name)));
  const { columns } = present(
    [...read.vertices, ...read.edges].find((each) => originOfRows(each) === origin),
  );
  const shape = { origin, table: mapped.table, key: pick(mapped.key), columns };
  const builder = new RowStatementBuilder(query, { ...shape, byAddress: addressed.has(origin) });
  const assignable = ({ named, defaults, isOpen }: AssignedColumns): Assignable => ({
    columns: writable.filter(({ name }) => isOpen || named.has(name)),
    named,
    defaults: [...defaults],
  });
  const { insert, update, delete: deletion } = usage.rows.get(origin) ?? {};
  const detachments = [...usage.detached].flatMap((label) => listDetachments(schema, label));
  const referring = schema.edges.filter((edge) => usage.created.has(edge.origin))
    .flatMap(({ ends }) => ends)
    .filter((end) => end.label === origin && !end.holdsEdge && end.references.length > 1);
  return {
    ...shape,
    insert: insert && builder.insert(assignable(insert), insert.isCertain),
    update: update && builder.update(assignable(update), update.isCertain),
    delete: deletion && builder.delete(deletion.isCertain),
    reread: update || deletion ? builder.reread() : undefined,
    detach: detachments.filter(({ rows }) => rows === mapped).map(({ end, cleared }) => ({
      ...builder.detach(pick(end.columns), cleared),
      columns: end.columns,
    })),
    findReferenced: referring.flatMap(({ references }) =>
      references.map((name) => builder.find(pick([...references, name])))
    ),
  };
}

export function buildRowStatements(
  options: RowStatementOptions,
  usage: TableUsage,
): RowStatements[] {
  const { schema } = options;
  const referenced = schema.edges.filter(({ origin }) => usage.created.has(origin))
    .flatMap(({ ends }) => ends.filter(({ references }) => references.length > 1));
  const origins = new Set([
    ...usage.rows.keys(),
    ...referenced.map(({ label }) => label),
    ...[...usage.detached].flatMap((label) => listDetachments(schema, label))
      .map(({ rows }) => originOfRows(rows)),
  ]);
  return [...schema.vertices, ...schema.edges]
    .filter((mapped) => origins.has(originOfRows(mapped)))
    .map((mapped) => buildForMapping(options, usage, mapped));
}
