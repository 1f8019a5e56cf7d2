/** Reads a row of a declared label's or edge type's own table as a vertex or an edge. */

import type { Properties } from "../../../../runtime/bundle/schema.ts";
import { present } from "../../../../runtime/errors.ts";
import {
  findColumnForm,
  nameColumn,
  type Owner,
} from "../../../../runtime/storage/store/layout/tables.ts";
import { acceptsNull } from "../../../../runtime/values/value_type.ts";
import { array, call, cast, column, literal } from "../../../../sql/build.ts";
import { INFINITY, propertiesOfRow, storedVector } from "../../../../sql/store/layout.ts";
import type { SqlExpr } from "../../../../sql/tree.ts";
import { listStoredProperties } from "../../../catalog/catalog.ts";
import type { Context } from "../context.ts";
import { isLossy, scalar, wireOf } from "../expressions/lower.ts";
import { fromJson, member } from "../expressions/raise.ts";
import type { Element, Scalar } from "../expressions/symbolic.ts";

/**
 * The row's `extra` has what a column cannot hold. That is read too for a time, which may have a zone,
 * and for an optional property, where a value of another type would otherwise pass for a missing one.
 */
function readColumns(properties: Properties, alias: string): Map<string, Scalar> {
  return new Map(properties.flatMap(([property, type]): [string, Scalar][] => {
    const form = findColumnForm(type);
    const value = column(alias, nameColumn({ property, form }));
    if (form === "value" || form === "duration") return [[property, fromJson(value, type, false)]];
    const plain = scalar(
      type,
      wireOf(type),
      form.startsWith("vector") ? storedVector(value) : value,
    );
    const stored = member(column(alias, "extra"), property);
    const readsExtra = isLossy(plain.wire) || acceptsNull(type);
    return [[property, readsExtra ? { ...plain, stored, isSparse: true } : plain]];
  }));
}

export function readStoredRow(
  cx: Context,
  owner: Owner,
  alias: string,
  table: "current" | "history",
): Element {
  const own = (name: string): SqlExpr => column(alias, name);
  const name = cast(literal(owner.name), "text");
  const recordedTo = table === "history" ? own("recorded_to") : cast(INFINITY, "timestamptz");
  return {
    kind: owner.kind,
    nullable: false,
    id: own("id"),
    idWire: "uuid",
    labels: owner.kind === "edge" ? name : call("coalesce", own("labels"), array([name])),
    known: [owner.name],
    ends: owner.kind === "edge" ? [own("source"), own("target")] : [],
    version: [own("valid_from"), own("valid_to"), own("recorded_from"), recordedTo],
    properties: propertiesOfRow(alias),
    typed: readColumns(present(listStoredProperties(cx.around.schema, owner)), alias),
  };
}
