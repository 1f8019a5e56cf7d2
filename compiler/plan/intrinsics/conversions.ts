/** openCypher's conversion functions, and SQL's casts. */

import { binary, call, cast, literal, when } from "../../../sql/build.ts";
import type { SqlType } from "../../../sql/tree.ts";
import { nullable } from "../../types/algebra.ts";
import {
  ANY_LIST,
  BOOLEAN,
  BYTES,
  DATE,
  DATE_TIME,
  DECIMAL,
  DURATION,
  DYNAMIC,
  FLOAT,
  INTEGER,
  JSON_TYPE,
  listOf,
  LOCAL_DATE_TIME,
  LOCAL_TIME,
  STRING,
  TIME,
  type Type,
  UUID,
} from "../../types/type.ts";
import { inUtc } from "./numbers.ts";
import {
  type Entries,
  type Overload,
  overloaded,
  partial,
  type SqlForm,
  total,
} from "./overload.ts";

const same: SqlForm = (_, value) => value;
const to = (type: SqlType): SqlForm => (_, value) => cast(value, type);
const TEMPORAL = [DATE, LOCAL_TIME, TIME, LOCAL_DATE_TIME, DATE_TIME, DURATION];

function conversion(result: Type, ...overloads: Overload[]): Entries {
  return {
    [`graph.to${result.kind}`]: overloaded(total([result], result, same), ...overloads),
    [`graph.to${result.kind}OrNull`]: overloaded(total([DYNAMIC], nullable(result))),
    [`graph.to${result.kind}List`]: overloaded(total([ANY_LIST], listOf(nullable(result)))),
  };
}

/** Text is read by the runtime alone: PostgreSQL accepts other spellings. */
function casting(result: Type, ...overloads: Overload[]): Entries {
  const fromText = [partial([STRING], result), partial([JSON_TYPE], nullable(result))];
  return {
    [`cast.${result.kind}`]: overloaded(total([result], result, same), ...overloads, ...fromText),
  };
}

const printed = (types: readonly Type[]): Overload[] =>
  types.map((type) => total([type], STRING, to("text")));

export const CONVERSIONS: Entries = {
  ...conversion(
    INTEGER,
    partial([DECIMAL], INTEGER, (_, x) => cast(call("trunc", x), "int8")),
    partial(
      [FLOAT],
      nullable(INTEGER),
      (_, x) =>
        when(
          binary(call("abs", x), "<", cast(literal("Infinity"), "float8")),
          cast(call("trunc", x), "int8"),
        ),
    ),
    total([STRING], nullable(INTEGER)),
    total([BOOLEAN], INTEGER),
  ),
  ...conversion(FLOAT, total([STRING], nullable(FLOAT))),
  ...conversion(BOOLEAN, total([STRING], nullable(BOOLEAN)), total([INTEGER], BOOLEAN)),
  ...conversion(
    STRING,
    ...printed([INTEGER, DECIMAL, BOOLEAN]),
    ...[FLOAT, JSON_TYPE, ...TEMPORAL].map((type) => total([type], STRING)),
  ),

  ...casting(
    INTEGER,
    partial([DECIMAL], INTEGER, to("int8")),
    partial([FLOAT], INTEGER, to("int8")),
    total([BOOLEAN], INTEGER, (_, x) => cast(cast(x, "int4"), "int8")),
  ),
  ...casting(FLOAT),
  ...casting(DECIMAL, partial([FLOAT], DECIMAL, to("numeric"))),
  ...casting(BOOLEAN, total([INTEGER], BOOLEAN, (_, x) => binary(x, "<>", literal(0)))),
  ...casting(UUID),
  ...casting(BYTES),
  "cast.Json": overloaded(total([JSON_TYPE], JSON_TYPE, same), partial([DYNAMIC], JSON_TYPE)),
  alignTerm: { overloads: [partial([STRING, DYNAMIC, STRING], DYNAMIC)] },
  intervalLength: { overloads: [partial([DYNAMIC], DYNAMIC)] },
  alignOperand: { handlesNull: true, overloads: [partial([DYNAMIC, DYNAMIC, BOOLEAN], DYNAMIC)] },
  "cast.String": overloaded(
    total([STRING], STRING, same),
    ...printed([INTEGER, DECIMAL, BOOLEAN]),
    total(
      [DATE],
      STRING,
      (_, date) => call("to_char", cast(date, "timestamp"), literal("YYYY-MM-DD")),
    ),
    total([LOCAL_DATE_TIME], STRING, to("text")),
    total([FLOAT], STRING),
    total([DYNAMIC], STRING),
  ),
  ...casting(
    DATE,
    total([LOCAL_DATE_TIME], DATE, to("date")),
    total([DATE_TIME], DATE, (_, time) => cast(inUtc(time), "date")),
  ),
  ...casting(LOCAL_DATE_TIME, total([DATE_TIME], LOCAL_DATE_TIME, (_, time) => inUtc(time))),
  "cast.DateTime": overloaded(
    total([DATE_TIME], DATE_TIME),
    total([LOCAL_DATE_TIME], DATE_TIME, (_, time) => inUtc(time)),
    partial([STRING], DATE_TIME),
  ),
  ...casting(
    LOCAL_TIME,
    total([LOCAL_DATE_TIME], LOCAL_TIME, to("time")),
    total([DATE_TIME], LOCAL_TIME),
  ),
  ...casting(TIME, total([DATE_TIME], TIME)),
  ...casting(DURATION),
};
