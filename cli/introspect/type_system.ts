/** Describes a database's types in the notation of `graph.jsonc`. */

import { present } from "../../runtime/errors.ts";
import { COLUMN_KINDS } from "../../runtime/values/sql_type.ts";
import type { CatalogColumn, CatalogType } from "./catalog.ts";
import { buildObject, type Json, type JsonObject } from "./json.ts";
import { qualifyUnlessBuiltIn } from "./names.ts";

/** A property's type says all that the compiler needs to know about a column of these types. */
const ORDINARY_TYPES: ReadonlySet<string> = new Set([
  ...["bool", "int2", "int4", "int8", "float8", "numeric", "text", "uuid", "bytea"],
  ...["jsonb", "date", "time", "timestamp", "timestamptz", "interval"],
]);

const COLLATED_TYPES = ["text", "varchar", "bpchar", "citext"];

/** By the middle of the name of an operator class, such as `vector_l2_ops`. The default is the cosine. */
const METRIC_OF_OPERATORS: Readonly<Record<string, string>> = {
  l2: "euclidean",
  ip: "inner_product",
};

export interface BaseType {
  /** What is left of a type once domains and one array are taken off. */
  readonly base: CatalogType;
  readonly isArray: boolean;
}

export class TypeSystem {
  readonly #byId: ReadonlyMap<number, CatalogType>;
  readonly #byName: ReadonlyMap<string, CatalogType>;

  constructor(types: readonly CatalogType[]) {
    this.#byId = new Map(types.map((type) => [type.id, type]));
    this.#byName = new Map(types.map((type) => [qualifyUnlessBuiltIn(type), type]));
  }

  findType(name: string): CatalogType | undefined {
    return this.#byName.get(name);
  }

  isDomain(id: number): boolean {
    return this.#stripDomains(id).id !== id;
  }

  resolveType(id: number): BaseType {
    const type = this.#stripDomains(id);
    return type.arrayOf === null
      ? { base: type, isArray: false }
      : { base: this.#stripDomains(type.arrayOf), isArray: true };
  }

  /** Names a type as a function's declaration does, such as `int4` or `public.mood[]`. */
  nameType(id: number): string {
    const { base, isArray } = this.resolveType(id);
    return qualifyUnlessBuiltIn(base) + (isArray ? "[]" : "");
  }

  /** Gives a column's type under `"properties"`. An array's elements can always be null. */
  describeProperty({ type, required, vector }: CatalogColumn): string {
    if (vector) {
      const metric = METRIC_OF_OPERATORS[vector.operators?.split("_")[1] ?? ""] ?? "";
      return `Vector<${vector.dimensions}${metric && `, ${metric}`}>${required ? "" : "?"}`;
    }
    const { base, isArray } = this.resolveType(type);
    const kind = COLUMN_KINDS.get(qualifyUnlessBuiltIn(base)) ?? "String";
    return `${isArray ? `List<${kind}?>` : kind}${required ? "" : "?"}`;
  }

  /** Gives a column's entry under `"sqlTypes"`, if it needs one. */
  describeSqlType({ type, collation }: CatalogColumn): Json | undefined {
    const { base } = this.resolveType(type);
    const name = qualifyUnlessBuiltIn(base);
    if (collation === null || !COLLATED_TYPES.includes(base.name)) {
      return ORDINARY_TYPES.has(name) ? undefined : name;
    }
    return buildObject({
      type: name,
      collation: qualifyUnlessBuiltIn(collation),
      deterministic: collation.deterministic ? undefined : false,
    });
  }

  /** Gives a type's entry under `"types"`, if it needs one. */
  describeType(type: CatalogType): JsonObject | undefined {
    const isBuiltIn = type.schema === "pg_catalog";
    if (type.labels !== null) return buildObject({ enum: [...type.labels] });
    if (type.rangeOf !== null && !isBuiltIn) {
      return buildObject({ range: this.nameType(type.rangeOf) });
    }
    const isKnown = type.isPseudo || (isBuiltIn && type.name === "json");
    return isKnown || this.#isSortable(type.id) ? undefined : buildObject({ comparable: false });
  }

  #stripDomains(id: number): CatalogType {
    const type = present(this.#byId.get(id));
    return type.domainOf === null ? type : this.#stripDomains(type.domainOf);
  }

  #isSortable(id: number): boolean {
    const { arrayOf, fields, hasOrdering } = this.#stripDomains(id);
    if (arrayOf !== null) return this.#isSortable(arrayOf);
    return fields === null ? hasOrdering : fields.every(({ type }) => this.#isSortable(type));
  }
}
