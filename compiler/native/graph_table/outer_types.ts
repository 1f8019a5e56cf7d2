/**
 * Checks that a `GRAPH_TABLE` can take a column of the enclosing statement as the type of the property
 * that it is compared with. PostgreSQL would compare `id = 1.6` as decimals, and a cast would round.
 */

import { type PgType, valueTypeOf } from "../../../runtime/native/type_catalog.ts";
import { showValueType, type ValueType, withoutNull } from "../../../runtime/values/value_type.ts";
import type { Problem } from "../../diagnostics/diagnostic.ts";
import type { OuterColumn } from "../description.ts";

const asText = (name: string): string => name === "varchar" ? "text" : name;

function isReadExactly(actual: PgType, wanted: ValueType): boolean {
  if (wanted.kind === "List") {
    return actual.element !== undefined &&
      isReadExactly(actual.element, withoutNull(wanted.element));
  }
  const named = "database" in wanted ? wanted.database?.name.at(-1) : undefined;
  if (named !== undefined) return asText(named) === asText(actual.name);
  const { kind } = valueTypeOf(actual);
  if (wanted.kind === "String") {
    return kind === "Uuid" || actual.labels !== undefined || asText(actual.name) === "text";
  }
  return (kind === wanted.kind && actual.name !== "float4") ||
    (kind === "Integer" && /^(Decimal|Float)$/.test(wanted.kind));
}

export function checkOuterType(
  sql: string,
  { start, end, type }: OuterColumn,
  actual: PgType,
): Problem | undefined {
  if (isReadExactly(actual, type)) return undefined;
  const column = sql.slice(start, end);
  const wanted = ("database" in type && type.database?.name.at(-1)) || showValueType(type);
  return {
    code: "sql/graph-table",
    span: { start, end },
    message: `${column} is of type ${
      actual.element ? `${actual.element.name}[]` : actual.name
    }, and is compared with a value of type ${wanted}`,
    help: `Cast it with ::, or compare the two outside GRAPH_TABLE`,
  };
}
