/** The functions of strings. */

import { WHITESPACE } from "../../../runtime/interpreter/intrinsics/strings.ts";
import { binary, call, cast, literal, when } from "../../../sql/build.ts";
import type { SqlExpr } from "../../../sql/tree.ts";
import { nonNull, nullable } from "../../types/algebra.ts";
import {
  ANY_LIST,
  BOOLEAN,
  BYTES,
  DYNAMIC,
  INTEGER,
  JSON_TYPE,
  listOf,
  STRING,
} from "../../types/type.ts";
import { infix, int4 } from "./numbers.ts";
import {
  type Entries,
  native,
  type Operand,
  type Overload,
  overloaded,
  partial,
  type SqlForm,
  total,
} from "./overload.ts";

/** The database's own collation may know only ASCII, or be Turkish. */
function inUnicode(name: string): SqlForm {
  return (_, operand) => ({
    kind: "collate",
    operand: call(name, { kind: "collate", operand, collation: "und-x-icu" }),
    collation: "default",
  });
}

/** PostgreSQL's function of that name, which takes and gives its whole numbers as `int4`. */
function counting(name: string): SqlForm {
  return (operands, ...args) =>
    call(
      name,
      ...args.map((arg, i) =>
        nonNull(operands[i]?.type ?? STRING).kind === "Integer" ? int4(arg) : arg
      ),
    );
}

function measuring(name: string): SqlForm {
  return (_, ...args) => cast(call(name, ...args), "int8");
}

/** openCypher refuses a negative position, where PostgreSQL counts from the end. */
function ifNatural(form: SqlForm): SqlForm {
  return (operands, ...args) =>
    operands.slice(1).every(isNatural) ? form(operands, ...args) : undefined;
}

function isNatural({ constant }: Operand): boolean {
  return typeof constant === "bigint" && constant >= 0n && constant < 2n ** 30n;
}

function positional(params: Overload["params"], sql: SqlForm): Overload {
  return {
    ...total(params, STRING, sql),
    fails: (operands) =>
      !operands.slice(1).filter(({ type }) => type.kind !== "String").every(isNatural),
  };
}

function stringTest(sql: SqlForm): Entries[string] {
  return overloaded(
    total([STRING, STRING], BOOLEAN, sql),
    total([DYNAMIC, DYNAMIC], nullable(BOOLEAN)),
  );
}

function trimming(name: string): Entries[string] {
  return overloaded(
    total([STRING], STRING, native(name)),
    total([STRING, STRING], STRING, native(name)),
  );
}

function padding(name: string): Entries[string] {
  return overloaded(
    positional([STRING, INTEGER], counting(name)),
    positional([STRING, INTEGER, STRING], counting(name)),
  );
}

/** Only these print alike in both engines, whatever the settings. */
function printsAlike(form: SqlForm): SqlForm {
  return (operands, ...args) => {
    const alike = operands.every(({ type }) =>
      ["String", "Integer", "Decimal", "Uuid"].includes(nonNull(type).kind)
    );
    return alike ? form(operands, ...args.map((arg): SqlExpr => cast(arg, "text"))) : undefined;
  };
}

const substringFromZero: SqlForm = (_, text, from, ...length) =>
  call("substr", text, int4(binary(from, "+", literal(1))), ...length.map(int4));

export const STRINGS: Entries = {
  lower: overloaded(total([STRING], STRING, inUnicode("lower"))),
  upper: overloaded(total([STRING], STRING, inUnicode("upper"))),
  replace: overloaded(total([STRING, STRING, STRING], STRING, native("replace"))),
  startsWith: stringTest(native("starts_with")),
  endsWith: stringTest((_, text, end) =>
    binary(call("right", text, call("length", end)), "=", end)
  ),
  contains: stringTest((_, text, part) => binary(call("strpos", text, part), ">", literal(0))),
  "graph.=~": overloaded(
    partial([STRING, STRING], BOOLEAN),
    partial([DYNAMIC, DYNAMIC], nullable(BOOLEAN)),
  ),
  ...Object.fromEntries(["trim", "ltrim", "rtrim"].map((name) => [
    `graph.${name}`,
    overloaded(
      total(
        [STRING],
        STRING,
        (_, text) => call(name === "trim" ? "btrim" : name, text, literal(WHITESPACE)),
      ),
    ),
  ])),
  "graph.left": overloaded(positional([STRING, INTEGER], ifNatural(counting("left")))),
  "graph.right": overloaded(positional([STRING, INTEGER], ifNatural(counting("right")))),
  "graph.substring": overloaded(
    positional([STRING, INTEGER], ifNatural(substringFromZero)),
    positional([STRING, INTEGER, INTEGER], ifNatural(substringFromZero)),
  ),
  // PostgreSQL finds no field in an empty text, and does not split at an empty separator.
  "graph.split": overloaded(
    total([STRING, STRING], listOf(STRING), ([, by], text, separator) =>
      by?.constant
        ? when(
          binary(text, "=", literal("")),
          cast(literal('{""}'), "text[]"),
          call("string_to_array", text, separator),
        )
        : undefined),
  ),

  "sql.||": overloaded(
    total([STRING, STRING], STRING, infix("||")),
    total([ANY_LIST, DYNAMIC], ANY_LIST),
    total([DYNAMIC, ANY_LIST], ANY_LIST),
    total([STRING, DYNAMIC], STRING, printsAlike(infix("||"))),
    total([DYNAMIC, STRING], STRING, printsAlike(infix("||"))),
  ),
  "sql.concat": {
    handlesNull: true,
    overloads: [{ ...total([DYNAMIC], STRING, printsAlike(native("concat"))), rest: DYNAMIC }],
  },
  "sql.concat_ws": {
    handlesNull: true,
    overloads: [{
      ...total([STRING, DYNAMIC], nullable(STRING), printsAlike(native("concat_ws"))),
      rest: DYNAMIC,
    }],
  },
  "sql.btrim": trimming("btrim"),
  "sql.ltrim": trimming("ltrim"),
  "sql.rtrim": trimming("rtrim"),
  "sql.lpad": padding("lpad"),
  "sql.rpad": padding("rpad"),
  "sql.left": overloaded(positional([STRING, INTEGER], counting("left"))),
  "sql.right": overloaded(positional([STRING, INTEGER], counting("right"))),
  "sql.substr": overloaded(
    positional([STRING, INTEGER], counting("substr")),
    positional([STRING, INTEGER, INTEGER], counting("substr")),
    partial([STRING, STRING], nullable(STRING)),
  ),
  "sql.strpos": overloaded(total([STRING, STRING], INTEGER, measuring("strpos"))),
  "sql.repeat": overloaded(positional([STRING, INTEGER], counting("repeat"))),
  "sql.split_part": overloaded(partial([STRING, STRING, INTEGER], STRING, counting("split_part"))),
  "sql.translate": overloaded(total([STRING, STRING, STRING], STRING, native("translate"))),
  "sql.initcap": overloaded(total([STRING], STRING)),
  "sql.ascii": overloaded(total([STRING], INTEGER, measuring("ascii"))),
  "sql.chr": overloaded(partial([INTEGER], STRING)),
  "sql.md5": overloaded(total([STRING], STRING, native("md5"))),
  "sql.octet_length": overloaded(
    ...[STRING, BYTES].map((type) => total([type], INTEGER, measuring("octet_length"))),
  ),
  "sql.string_to_array": overloaded(
    total([STRING, STRING], listOf(STRING), native("string_to_array")),
  ),
  "sql.array_to_string": overloaded(
    total([listOf(STRING), STRING], STRING, native("array_to_string")),
    total([ANY_LIST, STRING], STRING),
  ),
  "sql.like": overloaded(
    total([STRING, STRING], BOOLEAN, infix("LIKE")),
    partial(
      [STRING, STRING, STRING],
      BOOLEAN,
      (_, text, pattern, escape) => binary(text, "LIKE", call("like_escape", pattern, escape)),
    ),
  ),
  "sql.ilike": overloaded(
    total([STRING, STRING], BOOLEAN, (operands, ...sides) => {
      const [text, pattern] = sides.map((side) => inUnicode("lower")(operands, side));
      return text && pattern && binary(text, "LIKE", pattern);
    }),
    partial([STRING, STRING, STRING], BOOLEAN),
  ),
  postgresRegex: overloaded(total([STRING], STRING)),
  // The interpreter's regular expressions are JavaScript's, and so have no form in SQL.
  "sql.regexp_like": overloaded(partial([STRING, STRING], BOOLEAN)),
  "sql.~": overloaded(partial([STRING, STRING], BOOLEAN)),
  "sql.~*": overloaded(partial([STRING, STRING], BOOLEAN)),
  "sql.regexp_match": overloaded(partial([STRING, STRING], nullable(listOf(nullable(STRING))))),
  "sql.regexp_replace": overloaded(
    partial([STRING, STRING, STRING], STRING),
    partial([STRING, STRING, STRING, STRING], STRING),
  ),
  "sql.->": overloaded(
    total([JSON_TYPE, STRING], nullable(JSON_TYPE), infix("->")),
    total([JSON_TYPE, INTEGER], nullable(JSON_TYPE)),
  ),
  "sql.->>": overloaded(
    total([JSON_TYPE, STRING], nullable(STRING), infix("->>")),
    total([JSON_TYPE, INTEGER], nullable(STRING)),
  ),
};
