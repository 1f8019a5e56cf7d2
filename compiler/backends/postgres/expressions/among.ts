/** Tests of an element's id, in the form that is cheapest where the element is kept. */

import {
  binary,
  call,
  cast,
  column,
  literal,
  or,
  scalarQuery,
  select,
  when,
} from "../../../../sql/build.ts";
import type { SqlExpr } from "../../../../sql/tree.ts";
import type { Context } from "../context.ts";
import { as, nullTest } from "./lower.ts";
import type { Element, Sym } from "./symbolic.ts";

/** An id from one of the user's tables has a colon, is no UUID, and matches nothing in the store. */
export function storeId(id: SqlExpr, wire: Element["idWire"]): SqlExpr {
  return wire === "uuid"
    ? id
    : cast(when(binary(call("strpos", id, literal(":")), "=", literal(0)), id), "uuid");
}

/** What to compare: the element's own part, and the same part of an id that is given as text. */
function sidesFor(
  { id, idWire, properties }: Element,
  given: SqlExpr,
): [own: SqlExpr, given: SqlExpr] {
  if (idWire === "uuid") return [id, storeId(given, "text")];
  const [key, other] = properties.kind === "row" ? properties.key : [];
  if (properties.kind !== "row" || other || key?.kind !== "cast" || key.type !== "int8") {
    return [id, given];
  }
  const prefix = `${properties.origin}:`;
  const number = call("substr", given, literal([...prefix].length + 1));
  return [key, cast(when(call("starts_with", given, literal(prefix)), number), "int8")];
}

/** Whether the vertex has one of the ids in a list, or the list is null. */
export function isAmong(cx: Context, vertex: Element, ids: Sym): SqlExpr {
  const alias = cx.alias("among");
  const source = {
    kind: "function",
    call: call("unnest", scalarQuery(as(cx, ids, "text[]"))),
    columns: ["id"],
    ordinality: false,
  } as const;
  const [left, value] = sidesFor(vertex, column(alias, "id"));
  const query = select({
    items: [{ name: "id", value }],
    from: [{ join: "inner", source, alias }],
  });
  return or(nullTest(cx, ids), { kind: "in", left, query });
}
