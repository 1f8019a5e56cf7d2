/** Declared keys and indexes: their DDL, and the check that a key is unique at every point in time. */

import { binary, column, literal } from "../../../sql/build.ts";
import { printExpr } from "../../../sql/print.ts";
import { quoteName } from "../../../sql/quote.ts";
import { hasLabels, storedProperty } from "../../../sql/store/layout.ts";
import type { SqlExpr } from "../../../sql/tree.ts";
import { digest } from "../../bundle/integrity.ts";
import type { StoredLabel } from "../../bundle/schema.ts";
import { namedStatement, type Statement } from "../../bundle/statement.ts";
import { NATIVE_TYPES } from "../../values/sql_type.ts";
import { withoutNull } from "../../values/value_type.ts";

/** The indexed expression of a property, over a `jsonb` of properties. */
export function indexedProperty(label: StoredLabel, name: string, properties: SqlExpr): SqlExpr {
  const type = label.properties.find(([declared]) => declared === name)?.[1];
  const native = type && NATIVE_TYPES[withoutNull(type).kind];
  const indexable = native !== undefined && native !== "interval";
  return indexable
    ? storedProperty(properties, name, native)
    : binary(properties, "->", literal(name));
}

export interface Index {
  readonly name: string;
  readonly ddl: string;
}

/** An index is named by its definition, so a changed declaration makes a new one. */
export function indexName(
  label: string,
  properties: readonly string[],
  definition: string,
): string {
  const stem = `${label}_${properties.join("_")}`.replace(/\W/g, "").slice(0, 40).toLowerCase();
  return `${stem}_${digest(definition).slice(0, 12)}`;
}

export function indexesOf(label: StoredLabel): Index[] {
  const labelled = printExpr(hasLabels(column(undefined, "labels"), [label.label]));
  return [label.key, ...label.indexes].filter(({ length }) => length > 0).flatMap((names) => {
    const keys = names.map((name) =>
      `(${printExpr(indexedProperty(label, name, column(undefined, "properties")))})`
    );
    return [true, false].map((open) => {
      const kind = open && names === label.key ? "UNIQUE INDEX" : "INDEX";
      const definition =
        `ON skerry.vertex (${keys.join(", ")}, ${open ? "valid_to" : "recorded_to"}) ` +
        `WHERE ${labelled} AND recorded_to ${open ? "=" : "<"} 'infinity'`;
      const name = indexName(label.label, names, kind + definition);
      return { name, ddl: `CREATE ${kind} ${quoteName(name)} ${definition};` };
    });
  });
}

/** The indexes of an earlier declaration that would refuse, or misread, what the later one allows. */
export function outdatedIndexes(earlier: StoredLabel | undefined, later: StoredLabel): string[] {
  if (earlier === undefined) return [];
  const typeOf = ({ properties }: StoredLabel, name: string): string | undefined => {
    const type = properties.find(([declared]) => declared === name)?.[1];
    return type && withoutNull(type).kind;
  };
  const retyped = earlier.indexes.filter((names) =>
    names.some((name) => typeOf(earlier, name) !== typeOf(later, name))
  );
  const kept = new Set(indexesOf(later).map(({ name }) => name));
  return indexesOf({ ...earlier, indexes: retyped }).map(({ name }) => name).filter((name) =>
    !kept.has(name)
  );
}

const DUPLICATE_KEY = new WeakMap<StoredLabel, Statement>();

/**
 * Given vertices by id and the time of recording, gives the key of one that shares it with another
 * at some time, and whether that other was still on record after that time of recording, and is no longer.
 * Two overlapping versions of one vertex, which two concurrent merges can make, are reported likewise.
 */
export function duplicateKeyStatement(label: StoredLabel): Statement {
  const known = DUPLICATE_KEY.get(label);
  if (known) return known;
  const keyOf = (alias: string): string[] =>
    label.key.map((name) => printExpr(indexedProperty(label, name, column(alias, "properties"))));
  const labelled = (alias: string): string =>
    printExpr(hasLabels(column(alias, "labels"), [label.label]));
  const others = (late: boolean, recorded: string): string =>
    `SELECT ${late} AS late FROM skerry.vertex b
    WHERE ${labelled("b")} AND ${recorded} AND (${keyOf("b")}) = (${keyOf("a")})
      AND b.id <> a.id AND b.valid_to > a.valid_from AND b.valid_from < a.valid_to`;
  // An offset keeps the planner, which may know nothing of a new label, to one lookup for each id.
  const text = `SELECT concat_ws(', ', ${keyOf("a")}), other.late
FROM unnest((SELECT $1::uuid[])) AS given(id)
CROSS JOIN LATERAL (SELECT * FROM skerry.vertex v WHERE v.id = given.id AND v.recorded_to = 'infinity' OFFSET 0) a
CROSS JOIN LATERAL (
  ${others(true, "b.recorded_to < 'infinity' AND b.recorded_to > $2::timestamptz")}
  UNION ALL ${others(false, "b.recorded_to = 'infinity'")}
  UNION ALL SELECT true FROM skerry.vertex b
    WHERE b.id = a.id AND b.recorded_to = 'infinity' AND b.valid_to <> a.valid_to
      AND b.valid_to > a.valid_from AND b.valid_from < a.valid_to
  LIMIT 1
) other
WHERE ${labelled("a")} LIMIT 1`;
  const statement = namedStatement("skerry.keys", text, ["uuid[]", "timestamptz"]);
  DUPLICATE_KEY.set(label, statement);
  return statement;
}
