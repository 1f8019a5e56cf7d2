/** The intrinsics by which a compiled write prepares its parameters. */

import { fail, present } from "../../errors.ts";
import { conform } from "../../values/conform.ts";
import { asList, asString, kindOf } from "../../values/operands.ts";
import { isStruct, type Value } from "../../values/value.ts";
import { showValueType, type ValueType } from "../../values/value_type.ts";

const TYPES = new Map<string, ValueType>();

export const ASSIGNMENT: Readonly<Record<string, (...args: Value[]) => Value>> = {
  /** Converts a value for a column. `type` is the column's type as JSON, and `place` its name. */
  assign(value, type, place): Value {
    if (value === null) return null;
    const text = asString(type);
    if (!TYPES.has(text)) TYPES.set(text, JSON.parse(text));
    const wanted = present(TYPES.get(text));
    return conform(value, wanted) ?? fail(
      "write/schema",
      `${place} must be of type ${showValueType(wanted)}; this ${kindOf(value)} does not fit`,
    );
  },
  pick: (test, then, otherwise) => test === true ? then : otherwise,
  hasKey: (map, key) => isStruct(map) && map.has(asString(key)),
  /** Whether the value is a map, all of whose keys are in the list. */
  hasOnlyKeys: (map, keys) =>
    isStruct(map) && map.keys().every((key) => asList(keys).includes(key)),
};
