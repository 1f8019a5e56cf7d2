/** Looks up the types that Describe names by oid, and says which value each one reads as. */

import type { Signature } from "../bundle/native.ts";
import type { Connection, Described } from "../drivers/driver.ts";
import { present } from "../errors.ts";
import { COLUMN_KINDS } from "../values/sql_type.ts";
import { orNull, type ValueType } from "../values/value_type.ts";

/** A type of PostgreSQL. A domain is given as its base type. */
export interface PgType {
  readonly schema: string;
  readonly name: string;
  /** `pg_type.typcategory`, such as `S` for strings and `R` for ranges. */
  readonly category: string;
  readonly element?: PgType | undefined;
  readonly labels?: readonly string[] | undefined;
  readonly fields?: readonly (readonly [name: string, type: PgType])[] | undefined;
}

interface TypeRow {
  readonly schema: string;
  readonly name: string;
  readonly category: string;
  readonly base: number | null;
  readonly element: number | null;
  readonly labels: string[] | null;
  readonly fields: [name: string, oid: number][] | null;
}

/** An array whose items are not separated by commas, as those of `box` are not, stays text. */
const TYPES = `SELECT t.oid, json_build_object(
  'schema', nspname, 'name', typname, 'category', typcategory,
  'base', nullif(typbasetype, 0)::int8,
  'element', (SELECT e.oid::int8 FROM pg_type e
    WHERE e.oid = t.typelem AND e.typarray = t.oid AND e.typdelim = ','),
  'labels', CASE WHEN typtype = 'e' THEN
    ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder) END,
  'fields', CASE WHEN typtype = 'c' THEN
    ARRAY(SELECT json_build_array(attname, atttypid::int8) FROM pg_attribute
      WHERE attrelid = typrelid AND attnum > 0 AND NOT attisdropped ORDER BY attnum) END)
FROM pg_type t JOIN pg_namespace n ON n.oid = typnamespace WHERE t.oid = ANY ($1::text::oid[])`;

export class TypeCatalog {
  readonly #rows = new Map<number, TypeRow>();

  constructor(private readonly connection: Connection) {}

  /** Loads these types, and those that they are made of. */
  async load(oids: readonly number[]): Promise<void> {
    const missing = oids.filter((oid) => !this.#rows.has(oid));
    if (missing.length === 0) return;
    const parts: (number | null)[] = [];
    for (const [oid, json] of await this.connection.runOnce(TYPES, [`{${missing.join()}}`])) {
      const row: TypeRow = JSON.parse(String(json));
      this.#rows.set(Number(oid), row);
      parts.push(row.base, row.element, ...row.fields?.map(([, type]) => type) ?? []);
    }
    await this.load(parts.filter((oid) => oid !== null));
  }

  /** Gives a type that has been loaded. */
  get(oid: number): PgType {
    const { base, element, labels, fields, ...names } = present(this.#rows.get(oid));
    return base !== null ? this.get(base) : {
      ...names,
      element: element === null ? undefined : this.get(element),
      labels: labels ?? undefined,
      fields: fields?.map(([name, type]) => [name, this.get(type)]),
    };
  }

  async readSignature({ parameters, columns }: Described): Promise<Signature> {
    await this.load([...parameters, ...columns.map(({ type }) => type)]);
    return {
      parameters: parameters.map((oid) => valueTypeOf(this.get(oid))),
      columns: columns.map(({ name, type }) => ({ name, type: valueTypeOf(this.get(type)) })),
    };
  }
}

/** Any item of an array, and any field of a composite, may be null. */
export function valueTypeOf({ schema, name, element, labels, fields }: PgType): ValueType {
  if (element) return { kind: "List", element: orNull(valueTypeOf(element)) };
  if (labels) return { kind: "String", database: { name: [schema, name], labels } };
  if (fields) {
    return {
      kind: "Struct",
      fields: fields.map(([key, type]) => [key, orNull(valueTypeOf(type))]),
      isClosed: true,
    };
  }
  if (schema === "pg_catalog") return { kind: COLUMN_KINDS.get(name) ?? "String" };
  return name === "vector" ? { kind: "Vector", dimensions: 0 } : { kind: "String" };
}
