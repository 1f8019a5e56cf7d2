/** How the table of PostgreSQL's functions describes an overload. */

import { binary, call } from "../../../sql/build.ts";
import type { BinaryOperator, SqlExpr } from "../../../sql/tree.ts";
import type { SqlParameter } from "../../catalog/schema.ts";
import { nullable } from "../../types/algebra.ts";
import { builtInType } from "../../types/database_types.ts";
import type { Type } from "../../types/type.ts";
import type { NewAlias } from "../database_operation.ts";

export interface Signature {
  readonly params: readonly SqlParameter[];
  /** How many of the last parameters may be left out. */
  readonly defaults: number;
  /** Includes null if operands that are not null can give null. */
  readonly result: Type;
  /** Whether a null operand gives null. */
  readonly strict: boolean;
  readonly fails: boolean;
  readonly volatile?: boolean;
  /**
   * When the overload is taken, and not the interpreter's function of the same name:
   * - `"typed"`: if an operand has one of the database types that its parameters name;
   * - `"textual"`: in SQL, if an operand is text with an equality of its own;
   * - `"collated"`: in SQL, if an operand is text with a collation;
   * - `"sql"`: in SQL; `"always"`: in both dialects.
   */
  readonly applies: "typed" | "textual" | "collated" | "sql" | "always";
  sql(args: readonly SqlExpr[], alias: NewAlias): SqlExpr;
}

export type SignatureOptions = Partial<Pick<Signature, "strict" | "fails" | "applies">>;

/** Builds the SQL from operands that have the parameters' types. */
export type Build = (...args: SqlExpr[]) => SqlExpr;

export function parameterOf(type: Type): SqlParameter {
  return { type, cast: undefined };
}

/**
 * Reads overloads written with PostgreSQL's names for types, with `;` between them. A parameter in
 * brackets may be left out, and `?` marks a result that may be null. `build` may be a function's name.
 *
 *     signatures("text int4 [text] -> text", "lpad")
 */
export function signatures(
  written: string,
  build: string | Build,
  options: SignatureOptions = {},
): Signature[] {
  return written.split(";").map((overload) => {
    const [before = "", after = ""] = overload.split("->").map((part) => part.trim());
    const names = before.split(" ").filter(Boolean);
    const params = names.map((word): SqlParameter => {
      const name = word.replace(/^\[(.*)\]$/, "$1");
      return { type: builtInType(name), cast: name === "int4" ? name : undefined };
    });
    const result = nullable(builtInType(after.replace("?", "")), after.endsWith("?"));
    const defaults = names.filter((word) => word.startsWith("[")).length;
    return { ...signatureOf([], result, build, options), params, defaults };
  });
}

/** An overload for types that are known only once the operands are. */
export function signatureOf(
  params: readonly Type[],
  result: Type,
  build: string | Build,
  { strict = true, fails = true, applies = "sql" }: SignatureOptions = {},
): Signature {
  return {
    params: params.map(parameterOf),
    defaults: 0,
    result,
    strict,
    fails,
    applies,
    sql: (args) => typeof build === "string" ? call(build, ...args) : build(...args),
  };
}

export function infixOf(operator: BinaryOperator): Build {
  return (left, right) => binary(left, operator, right);
}
