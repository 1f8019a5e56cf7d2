import { kindOf } from "../../runtime/values/operands.ts";
import { isList, isStruct, type Value } from "../../runtime/values/value.ts";
import { SCALAR_KINDS } from "../../runtime/values/value_type.ts";
import { unionOf } from "./algebra.ts";
import { listOf, structOf, type Type } from "./type.ts";

/** The type of a value that a constant can hold: a scalar, or lists and maps of them. */
export function typeOfConstant(value: Value): Type | undefined {
  if (isList(value) || isStruct(value)) {
    const types = [...value.values()].map(typeOfConstant);
    if (!types.every((type) => type !== undefined)) return undefined;
    return isList(value)
      ? listOf(unionOf(types))
      : structOf([...value.keys()].map((name, i) => [name, types[i] as Type]));
  }
  const own = kindOf(value);
  const kind = SCALAR_KINDS.find((kind) => kind === own);
  return kind && { kind };
}
