/**
 * Every way in which Skerry may differ from PostgreSQL, each with the manual's words. Where it can,
 * a rule changes the statement that PostgreSQL gets, so that the answers are still compared.
 */

import type { Signature } from "./catalog.ts";
import type { Answer, Oracle, Outcome } from "./oracle.ts";
import { type Expression, type Node, sql } from "./tree.ts";
import { failsOnSomeRow, listAnswersWithoutErrors } from "./unneeded.ts";
import { type Interval, parseArray, parseInterval } from "./values.ts";

function castInReference(node: Node, type: string): Node {
  const opening = { parts: ["CAST("], referenceOnly: true };
  const closing = { parts: [` AS ${type})`], referenceOnly: true };
  return { ...sql`${opening}${node}${closing}`, operator: node.operator ?? false };
}

/** "Every whole number is a 64-bit Integer, `sum` of Integers included." */
function isSumOfBigints({ overload, args }: Signature): boolean {
  return overload.name === "sum" && args[0] === "int8";
}

/** "`sqrt`, `power`, `exp`, `ln`, `stddev` and `variance` give Floats." */
function givesFloatInstead({ overload, result }: Signature): boolean {
  return result === "numeric" &&
    /^(sqrt|power|pow|\^|exp|ln|stddev(_pop|_samp)?|variance|var_pop|var_samp)$/.test(
      overload.name,
    );
}

/** Gives the type of a call's result in the statement that PostgreSQL gets. */
export function findResultType(signature: Signature): string {
  if (isSumOfBigints(signature)) return "int8";
  return givesFloatInstead(signature) ? "float8" : signature.result;
}

/** Adapts an argument of a scalar function or operator. */
export function adaptArgument(signature: Signature, arg: Expression): Node {
  return givesFloatInstead(signature) ? castInReference(arg, "float8") : arg;
}

/** Adapts a call of an aggregate. */
export function adaptResult(signature: Signature, call: Node): Node {
  const type = findResultType(signature);
  return type === signature.result ? call : castInReference(call, type);
}

/** "`generate_series` over Dates gives LocalDateTimes." */
export function adaptDateSeriesBound(date: string): Node {
  return castInReference(sql`${date}`, "timestamp");
}

/** "`to_char` of a number knows `FM`, `$`, `9`, `0`, commas, the point and `%`." */
export const NUMBER_FORMATS = [
  "999",
  "FM999.00",
  "9,999.99",
  "000",
  "FM$9,990.0",
  "990.9%",
  "FM9.99",
];

/** "Regular expressions are JavaScript's". These mean the same in both dialects. */
export const REGULAR_EXPRESSIONS = String
  .raw`^a p+ (a)(b)? [A-Z] \d+ e$ (?i)^ab [[:alpha:]]+ ^$ (.)\1 \s ^.{2}$ b|n`.split(" ");

/** The last digits of these floats depend on the order of the rows, or on the maths library. */
export function isInexact(signature: Signature): boolean {
  const { name, kind } = signature.overload;
  if (!/^_?float/.test(findResultType(signature))) return false;
  if (kind === "aggregate") return !/^(min|max|array_agg)$/.test(name);
  return /^(percentile_cont|a?(sin|cos|tan|cot)[2dh]?|exp|ln|log.*|pow.*|\^|cbrt|degrees|radians)$/
    .test(name);
}

/** "`Temporal.Duration` has one sign", so days and hours of different signs are traded. */
export function balanceInterval({ months, days, microseconds }: Interval): Interval {
  if (days * microseconds >= 0n) return { months, days, microseconds };
  const day = 86_400_000_000n;
  const total = days * day + microseconds;
  return { months, days: total / day, microseconds: total % day };
}

/**
 * PostgreSQL prints a `tstzrange` in the database's time zone, while the reference runs in UTC. This
 * finds a bound of a range that is in another zone.
 */
export const RANGE_IN_OTHER_ZONE = /:\d\d(\.\d+)?[-+](?!00)\d\d(:\d\d)?\\*"[,)\]]/;

/** "A parameter to which an interval is added may be an instant as well as an interval". */
export function addsIntervalToParameter(type: string, parameters: readonly object[]): boolean {
  const takesBoth = (text: string) => text.includes('"DateTime"') && text.includes('"Duration"');
  return /^_?interval$/.test(type) && parameters.some((each) => takesBoth(JSON.stringify(each)));
}

/** A case in which just one side raised an error. */
export interface Disagreement {
  readonly statement: Node;
  readonly integers: "number" | "bigint";
  readonly expected: Outcome;
  /** The code of Skerry's error, if it raised one. */
  readonly code: string | undefined;
  readonly message: string | undefined;
  /** The SQLSTATE of that error, if it came from PostgreSQL. */
  readonly state: string | undefined;
  readonly oracle: Oracle;
  /** Whether Skerry gave this answer. */
  matches(answer: Answer): boolean;
}

function holdsValue({ expected }: Disagreement, type: RegExp, test: (text: string) => boolean) {
  if (expected.kind !== "answer") return false;
  return expected.columns.some((column, i) =>
    type.test(column.type) && expected.rows.some((row) => {
      const text = row[i] ?? null;
      const items = text !== null && column.type.startsWith("_")
        ? parseArray(text).flat(6)
        : [text];
      return items.some((item) => typeof item === "string" && test(item));
    })
  );
}

/** "Every whole number is a 64-bit Integer". */
function overflowsNarrowInteger({ expected }: Disagreement): boolean {
  return expected.kind === "error" &&
    /^(integer|smallint) out of range|out of range for type (integer|smallint)$/.test(
      expected.message,
    );
}

/** An Integer is a "`number`, and an error beyond ±2^53". */
function exceedsSafeInteger(found: Disagreement): boolean {
  const isUnsafe = (digits: string) => !Number.isSafeInteger(Number(digits));
  return found.code === "value/unrepresentable" && found.integers === "number" &&
    holdsValue(found, /^_?(int8|jsonb?)$/, (text) => (text.match(/\d{16,}/g) ?? []).some(isUnsafe));
}

/**
 * "A Duration whose months and days differ in sign can be stored and computed with, but returning
 * it is an error".
 */
function returnsMixedDuration(found: Disagreement): boolean {
  return found.code === "value/unrepresentable" && holdsValue(found, /^_?interval$/, (text) => {
    const { months, days, microseconds } = balanceInterval(parseInterval(text));
    return months * (days || microseconds) < 0n;
  });
}

/**
 * "An array of several dimensions, an infinite date, the time 24:00 and a `numeric` NaN are errors
 * when they are read."
 */
function readsUnsupportedValue(found: Disagreement): boolean {
  const { expected, code } = found;
  if (expected.kind !== "answer" || !code?.startsWith("value/")) return false;
  const hasNestedArray = expected.columns.some(({ type }, i) =>
    type.startsWith("_") && expected.rows.some((row) => row[i]?.startsWith("{{"))
  );
  // Rounding a time makes 24:00, which the interpreter may read on the way to another result.
  return hasNestedArray || (found.message ?? "").includes("'24:00:00'") ||
    holdsValue(found, /^_?time$/, (text) => text.startsWith("24:")) ||
    holdsValue(
      found,
      /^_?(date|timestamp|timestamptz|numeric)$/,
      (text) => /infinity|NaN/i.test(text),
    );
}

/** "`array_agg` of arrays gives a list of lists, whatever their lengths." */
function collectsUnevenArrays({ expected }: Disagreement): boolean {
  return expected.kind === "error" && expected.message.startsWith("cannot accumulate");
}

/** "JSON's null casts to null", as it does from PostgreSQL 18 on. */
function castsJsonNull({ expected }: Disagreement): boolean {
  return expected.kind === "error" && expected.message.startsWith("cannot cast jsonb null");
}

/** "A failing expression whose value no row needs may or may not raise its error". */
async function skipsUnneededError(found: Disagreement): Promise<boolean> {
  if (found.expected.kind !== "error") return false;
  const answers = await listAnswersWithoutErrors(found.oracle, found.statement);
  return answers.length > 0 && answers.every(found.matches);
}

/** The same sentence, for an error that Skerry raises and PostgreSQL does not. */
async function raisesUnneededError(found: Disagreement): Promise<boolean> {
  if (found.code === undefined) return false;
  const states = found.state ? new RegExp(`^${found.state}$`) : DATA_ERRORS[found.code];
  return states !== undefined && await failsOnSomeRow(found.oracle, found.statement, states);
}

/** The SQLSTATEs that correspond to the errors of Skerry's interpreter. */
const DATA_ERRORS: Readonly<Record<string, RegExp>> = {
  "value/division-by-zero": /^22012$/,
  "value/overflow": /^2200[38]$/,
  "value/argument": /^(22(?!012)|54000)/,
  "value/type": /^22(023|P02|007)$/,
};

const RULES = [
  overflowsNarrowInteger,
  exceedsSafeInteger,
  returnsMixedDuration,
  readsUnsupportedValue,
  collectsUnevenArrays,
  castsJsonNull,
  skipsUnneededError,
  raisesUnneededError,
];

/** Gives the name of the rule that allows a disagreement, if one does. */
export async function findToleratingRule(found: Disagreement): Promise<string | undefined> {
  for (const rule of RULES) if (await rule(found)) return rule.name;
  return undefined;
}
