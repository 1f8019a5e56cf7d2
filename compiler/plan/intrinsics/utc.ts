/**
 * SQL that prints and reads instants as a session in UTC would. Skerry leaves the session's time
 * zone alone, since the user's defaults and triggers may count on it.
 */

import { binary, byCodePoint, call, cast, literal, mapArray, when } from "../../../sql/build.ts";
import type { SqlExpr } from "../../../sql/tree.ts";
import { nonNull } from "../../types/algebra.ts";
import { itemTypeOf } from "../../types/database_types.ts";
import type { Type } from "../../types/type.ts";
import type { NewAlias } from "../database_operation.ts";
import { inUtc } from "./numbers.ts";

/** Applies `convert` to an instant, or to each instant of an array. Other values stay as they are. */
function mapInstants(
  value: SqlExpr,
  type: Type,
  alias: NewAlias,
  convert: (instant: SqlExpr) => SqlExpr,
): SqlExpr {
  if (itemTypeOf(type)?.kind !== "DateTime") return value;
  return nonNull(type).kind === "List"
    ? mapArray(value, alias("instant"), convert)
    : convert(value);
}

/** Puts an offset after the clock time, and before any era. */
function withOffset(text: SqlExpr, offset: string): SqlExpr {
  return call("regexp_replace", text, literal("(\\d)( BC)?$"), literal(`\\1${offset}\\2`));
}

/** An operand that is about to be printed, with its instants printed already. */
export function printInUtc(value: SqlExpr, type: Type, alias: NewAlias): SqlExpr {
  return mapInstants(value, type, alias, (time) => withOffset(cast(inUtc(time), "text"), "+00"));
}

/** The same for an operand that is about to become JSON. */
export function printJsonInUtc(value: SqlExpr, type: Type, alias: NewAlias): SqlExpr {
  const text = (time: SqlExpr): SqlExpr =>
    binary(call("to_json", inUtc(time)), "#>>", literal("{}"));
  return mapInstants(value, type, alias, (time) => withOffset(text(time), "+00:00"));
}

/** Text that says its own zone after the clock time, or names an instant that needs none. */
const HAS_ZONE = String.raw`:\d\d(\.\d*)?\s*([ap]m\s*)?(?![ap]m\s*$|bc\s*$)[-+a-z]|^\s*now`;

/** Reads text as an instant. Text without a zone is in UTC. */
export function parseInstant(text: SqlExpr): SqlExpr {
  return when(
    binary(byCodePoint(text), "~*", literal(HAS_ZONE)),
    cast(text, "timestamptz"),
    inUtc(cast(text, "timestamp")),
  );
}

/** `to_char` of an instant. A `timestamp` has no zone, so the name is put into the template. */
export function formatInstant(time: SqlExpr, template: SqlExpr): SqlExpr {
  const named = ["UTC", "utc"].reduce(
    (text, name) =>
      call(
        "regexp_replace",
        text,
        literal(name === "UTC" ? "TZ(?![HM])" : "tz(?![hm])"),
        literal(`"${name}"`),
        literal("g"),
      ),
    template,
  );
  return call("to_char", inUtc(time), named);
}

/** `to_timestamp` of text. Unless the template reads an offset, one of zero is put in front. */
export function scanInstant(text: SqlExpr, template: SqlExpr): SqlExpr {
  return when(
    binary(byCodePoint(template), "~*", literal("TZ|OF")),
    call("to_timestamp", text, template),
    call(
      "to_timestamp",
      binary(literal("+00 "), "||", text),
      binary(literal("TZH "), "||", template),
    ),
  );
}
