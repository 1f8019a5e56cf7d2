/** Resolves the names of PostgreSQL's own types, in casts and on parameters. */

import { SCALAR_KINDS } from "../../../runtime/values/value_type.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import { didYouMean } from "../../diagnostics/suggest.ts";
import { mapType } from "../../types/algebra.ts";
import { builtInType, DATABASE_TEXT, RANGE_SUBTYPES } from "../../types/database_types.ts";
import { DYNAMIC, isScalar, STRING, type Type } from "../../types/type.ts";
import type { Environment } from "./environment.ts";

/** Types of `pg_catalog` that a query can name even if no column has them. */
const WELL_KNOWN = [
  ...[
    "money",
    "inet",
    "cidr",
    "macaddr",
    "tsvector",
    "tsquery",
    "bit",
    "varbit",
    "xml",
    "oid",
    "name",
    "point",
  ],
  ...["float4", "bpchar", "varchar", "json"],
  ...Object.keys(RANGE_SUBTYPES),
];

export function resolveType(
  { binder: { schema, report, sql } }: Environment,
  written: Type,
  span: Span,
): Type {
  function resolve(type: Type): Type {
    if (type.kind === "Map" && type.fields) {
      return {
        ...type,
        fields: new Map([...type.fields].map(([name, field]) => [name, resolve(field)])),
      };
    }
    const name = isScalar(type) ? type.database?.name.at(-1) : undefined;
    if (name === undefined) {
      return type.kind === "String" && sql && schema.collated
        ? DATABASE_TEXT
        : mapType(type, resolve);
    }
    const lower = name.toLowerCase();
    const known = schema.types.get(name) ?? schema.types.get(lower) ??
      (WELL_KNOWN.includes(lower) ? builtInType(lower) : undefined);
    if (known) return lower === "varchar" && !schema.collated ? STRING : known;
    const names = [...SCALAR_KINDS.filter((kind) => kind !== "Null"), ...schema.types.keys()];
    const help = didYouMean(name, names, `Use one of ${names.join(", ")}`);
    report({ code: "resolve/unknown-type", span, message: `Unknown type "${name}"`, help });
    return DYNAMIC;
  }
  return resolve(written);
}
