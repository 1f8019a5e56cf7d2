/** Declared keys and indexes: their DDL, and the check that a key is unique at every point in time. */

import { binary, call, cast, column, literal, select } from "../../sql/build.ts";
import { printExpr, printStatement, quoteName } from "../../sql/print.ts";
import { hasLabels, INFINITY, storedProperty, VERTEX_TABLE } from "../../sql/store/layout.ts";
import type { SqlExpr } from "../../sql/tree.ts";
import { digest } from "../bundle/integrity.ts";
import type { StoredLabel } from "../bundle/schema.ts";
import type { Statement } from "../drivers/driver.ts";
import { namedStatement } from "../drivers/statement.ts";
import { NATIVE_TYPES } from "../values/sql_type.ts";
import { withoutNull } from "../values/value_type.ts";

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

/** Each is named by its definition, so a changed declaration makes a new one. */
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
      const stem = `${label.label}_${names.join("_")}`.replace(/\W/g, "").slice(0, 40)
        .toLowerCase();
      const name = `${stem}_${digest(kind + definition).slice(0, 12)}`;
      return { name, ddl: `CREATE ${kind} ${quoteName(name)} ${definition};` };
    });
  });
}

/** Given vertices by id, gives the key of one that shares it with another at some time. */
export function duplicateKeyStatement(label: StoredLabel): Statement {
  const source = { kind: "table", name: VERTEX_TABLE } as const;
  const current = (alias: string): SqlExpr[] => [
    hasLabels(column(alias, "labels"), [label.label]),
    binary(column(alias, "recorded_to"), "=", INFINITY),
  ];
  const keyOf = (alias: string, name: string): SqlExpr =>
    indexedProperty(label, name, column(alias, "properties"));
  const other = select({
    from: [{ join: "inner", source, alias: "b" }],
    where: [
      ...current("b"),
      ...label.key.map((name) => binary(keyOf("b", name), "=", keyOf("a", name))),
      binary(column("b", "id"), "<>", column("a", "id")),
      binary(column("b", "valid_to"), ">", column("a", "valid_from")),
      binary(column("b", "valid_from"), "<", column("a", "valid_to")),
    ],
    limit: literal(1),
  });
  const { text } = printStatement(select({
    items: [{
      name: "key",
      value: cast(
        call("concat_ws", literal(", "), ...label.key.map((name) => keyOf("a", name))),
        "text",
      ),
    }],
    from: [
      { join: "inner", source, alias: "a" },
      { join: "inner", source: { kind: "query", query: other, lateral: true }, alias: "other" },
    ],
    where: [{
      kind: "any",
      left: column("a", "id"),
      array: { kind: "param", key: "ids", type: "uuid[]" },
    }, ...current("a")],
    limit: literal(1),
  }));
  return namedStatement("skerry.keys", text, ["uuid[]"]);
}
