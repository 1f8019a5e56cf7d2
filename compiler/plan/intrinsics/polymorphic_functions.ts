/**
 * PostgreSQL's polymorphic functions and operators: those of ranges and arrays, and those that
 * print any value as text or JSON. Their overloads are made for the types of a call's operands.
 */

import { array, binary, call, cast, literal, scalarQuery, select } from "../../../sql/build.ts";
import type { SqlExpr } from "../../../sql/tree.ts";
import { nonNull, nullable } from "../../types/algebra.ts";
import {
  builtInType,
  familyOf,
  hasSqlType,
  isNamed,
  itemTypeOf,
  scalarIn,
} from "../../types/database_types.ts";
import { BOOLEAN, INTEGER, listOf, STRING, type Type } from "../../types/type.ts";
import type { NewAlias } from "../database_operation.ts";
import { databaseCall, type Hir } from "../hir.ts";
import { type Build, infixOf, parameterOf, type Signature, signatureOf } from "./signature.ts";
import { printInUtc, printJsonInUtc } from "./utc.ts";

export const RANGE_TESTS = ["lower_inc", "upper_inc", "lower_inf", "upper_inf"];

/** `undefined` stands for an untyped literal, a null, or a parameter whose type is still open. */
export type OperandTypes = readonly (Type | undefined)[];

/** PostgreSQL's functions take at most 100 arguments. */
export const MAX_ARGUMENTS = 100;

const TOTAL = { fails: false } as const;

function rangeSignatures(name: string, range: Type, subtype: string): Signature[] {
  const bound = builtInType(subtype);
  const options = { applies: "typed", fails: false } as const;
  const bare = name.replace("sql.", "");
  const withBound = (build: Build, position: number): Signature => ({
    ...signatureOf([], BOOLEAN, build, options),
    params: [parameterOf(range)].toSpliced(position, 0, {
      type: bound,
      cast: { named: [subtype] },
    }),
  });
  switch (bare) {
    case "lower":
    case "upper":
      return [signatureOf([range], nullable(bound), bare, options)];
    case "+":
    case "-":
    case "*":
      return [signatureOf([range, range], range, infixOf(bare), { applies: "typed" })];
    case "&&":
    case "@>":
    case "<@":
      return [
        signatureOf([range, range], BOOLEAN, infixOf(bare), options),
        ...bare === "&&" ? [] : [withBound(infixOf(bare), bare === "@>" ? 1 : 0)],
      ];
    default:
      return bare === "isEmpty" || RANGE_TESTS.includes(bare)
        ? [signatureOf([range], BOOLEAN, bare.toLowerCase(), options)]
        : [];
  }
}

function arraySignatures(name: string, item: Type): Signature[] {
  const list = listOf(nullable(item));
  const bare = name.replace("sql.", "");
  switch (bare) {
    case "@>":
    case "<@":
    case "&&":
      return [signatureOf([list, list], BOOLEAN, infixOf(bare), TOTAL)];
    case "||": {
      const options = { ...TOTAL, strict: false };
      return [
        signatureOf([list, list], nullable(list), "array_cat", options),
        signatureOf([list, item], list, "array_append", options),
        signatureOf([item, list], list, "array_prepend", options),
      ];
    }
    case "array_position":
      return [signatureOf([list, item], nullable(INTEGER), bare, { ...TOTAL, strict: false })];
    case "array_to_string":
      return [[STRING], [STRING, STRING]].map((texts) => ({
        ...signatureOf([list, ...texts], nullable(STRING, texts.length > 1), bare, TOTAL),
        sql: ([items = array([]), ...rest], alias) =>
          call(bare, printInUtc(items, list, alias), ...rest),
      }));
    default:
      return [];
  }
}

/** Whether the interpreter prints values of this type as PostgreSQL does, so that either can. */
function printsPortably(type: Type): boolean {
  const family = familyOf(type);
  return /^(String|Integer|Decimal|Uuid)$/.test(nonNull(type).kind) &&
    (family === undefined || family === "text" || family === "enum");
}

/** `||` with text on one side, `concat` and `concat_ws`. */
function printingSignatures(name: string, given: OperandTypes): Signature[] {
  const types = given.map((type) => type ?? STRING);
  if (types.every(printsPortably)) return [];
  const printed = (args: readonly SqlExpr[], alias: NewAlias): SqlExpr[] =>
    args.map((arg, i) => printInUtc(arg, types[i] ?? STRING, alias));
  if (name !== "sql.||") {
    const bare = name.replace("sql.", "");
    const result = nullable(STRING, bare === "concat_ws");
    return [{
      ...signatureOf(types, result, bare, { ...TOTAL, strict: false }),
      sql: (args, alias) => call(bare, ...printed(args, alias)),
    }];
  }
  const [own, other] = given.filter((type) => type !== undefined);
  // These types have a `||` of their own, which also takes an untyped operand.
  const joins = (type: Type): boolean =>
    /^(Bytes|Json)$/.test(nonNull(type).kind) && familyOf(type) === undefined;
  if (own && joins(own) && (other === undefined || joins(other))) {
    return [
      signatureOf([nonNull(own), nonNull(own)], nonNull(own), infixOf("||"), {
        ...TOTAL,
        applies: "always",
      }),
    ];
  }
  const isText = (type: Type): boolean =>
    nonNull(type).kind === "String" && familyOf(type) !== "opaque";
  const mayJoin = (type: Type): boolean =>
    familyOf(type) === "opaque" && !isNamed(type, "money", "inet") &&
    !itemTypeOf(type)?.database?.subtype;
  if (!types.some(isText) || types.some((type) => nonNull(type).kind === "List" || mayJoin(type))) {
    return [];
  }
  return [{
    ...signatureOf(types, STRING, "textcat", TOTAL),
    sql: (args, alias) =>
      printed(args, alias).map((arg) => cast(arg, "text")).reduce((a, b) => binary(a, "||", b)),
  }];
}

function jsonSignatures(name: string, given: OperandTypes): Signature[] {
  const types = given.map((type) => type ?? STRING);
  const bare = name.replace("sql.", "");
  const result = builtInType(bare.includes("jsonb") ? "jsonb" : "json");
  return [{
    ...signatureOf(types, result, bare, {
      fails: bare.endsWith("object"),
      strict: bare.startsWith("to_"),
    }),
    sql: (args, alias) =>
      call(bare, ...args.map((arg, i) => printJsonInUtc(arg, types[i] ?? STRING, alias))),
  }];
}

/** The overloads of a polymorphic function that operands of these types could reach. */
export function polymorphicSignatures(name: string, given: OperandTypes): Signature[] {
  const types = given.filter((type) => type !== undefined);
  const ranges = types.flatMap((type) => {
    const subtype = scalarIn(type)?.database?.subtype;
    return subtype === undefined ? [] : rangeSignatures(name, nonNull(type), subtype);
  });
  const takesUntypedArray = name === "sql.array_position" && given[0] === undefined;
  const items = takesUntypedArray || types.some((type) => nonNull(type).kind === "List")
    ? types.flatMap((type) => itemTypeOf(type) ?? [])
    : [];
  // Among kinds of text, `char(n)` wins if it comes first.
  const candidates = items[0] && isNamed(items[0], "bpchar") ? [items[0]] : items;
  const overloads = [...ranges, ...candidates.flatMap((item) => arraySignatures(name, item))];
  if (!types.every(hasSqlType) || given.length > MAX_ARGUMENTS) return overloads;
  if (/^sql\.(\|\||concat|concat_ws)$/.test(name)) {
    return [...overloads, ...printingSignatures(name, given)];
  }
  return /^sql\.(to_jsonb?|jsonb?_build_(object|array))$/.test(name)
    ? jsonSignatures(name, given)
    : overloads;
}

/** A row as `json`, from the names and values of its columns. Its values must have SQL types. */
export function rowToJson(fields: readonly (readonly [string, Hir])[]): Hir {
  return databaseCall({
    name: "row_to_json",
    result: builtInType("json"),
    fails: false,
    sql(args, alias): SqlExpr {
      const items = fields.map(([name, { type }], i) => ({
        name,
        value: printJsonInUtc(args[i] ?? literal(null), type, alias),
      }));
      const source = { kind: "query", query: select({ items }), lateral: false } as const;
      const row = alias("json_row");
      return scalarQuery(call("to_json", { kind: "wholeRow", table: row }), {
        from: [{ join: "inner", source, alias: row }],
      });
    },
  }, ...fields.map(([, value]) => value));
}
