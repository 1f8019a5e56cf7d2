/** PostgreSQL's functions of arrays and of `jsonb`. */

import { call, cast } from "../../../sql/build.ts";
import type { BinaryOperator } from "../../../sql/tree.ts";
import { nullable } from "../../types/algebra.ts";
import {
  ANY_LIST,
  BOOLEAN,
  DATE_TIME,
  DURATION,
  DYNAMIC,
  INTEGER,
  JSON_TYPE,
  listOf,
  LOCAL_DATE_TIME,
  STRING,
} from "../../types/type.ts";
import { infix } from "./numbers.ts";
import { type Entries, native, type Overload, overloaded, partial, total } from "./overload.ts";

function ofArrays(op: BinaryOperator): Overload[] {
  return [
    ...[STRING, INTEGER].map((item) => total([listOf(item), listOf(item)], BOOLEAN, infix(op))),
    total([ANY_LIST, ANY_LIST], BOOLEAN),
  ];
}

const containment = (op: BinaryOperator): Entries[string] =>
  overloaded(...ofArrays(op), total([JSON_TYPE, JSON_TYPE], BOOLEAN, infix(op)));

export const SQL_COLLECTIONS: Entries = {
  series: overloaded(
    partial([INTEGER, INTEGER], listOf(INTEGER)),
    partial([INTEGER, INTEGER, INTEGER], listOf(INTEGER)),
    ...[LOCAL_DATE_TIME, DATE_TIME].map((type) => partial([type, type, DURATION], listOf(type))),
  ),
  "sql.@>": containment("@>"),
  "sql.<@": containment("<@"),
  "sql.&&": overloaded(...ofArrays("&&")),
  "sql.array_position": {
    handlesNull: true,
    overloads: [total([ANY_LIST, DYNAMIC], nullable(INTEGER))],
  },
  "sql.jsonb_array_length": overloaded(
    partial([JSON_TYPE], INTEGER, (_, json) => cast(call("jsonb_array_length", json), "int8")),
  ),
  ...Object.fromEntries(["json", "jsonb"].flatMap((json) => [
    [`sql.to_${json}`, overloaded(partial([DYNAMIC], JSON_TYPE))],
    ...["object", "array"].map((shape) => [
      `sql.${json}_build_${shape}`,
      { handlesNull: true, overloads: [{ ...partial([], JSON_TYPE), rest: DYNAMIC }] },
    ]),
  ])),
  "sql.jsonb_typeof": overloaded(total([JSON_TYPE], STRING, native("jsonb_typeof"))),
};
