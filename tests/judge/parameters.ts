/** Turns the text of a parameter into the JavaScript value that an application would pass. */

import { type DeclaredType, listMembers } from "./declared.ts";
import { type ArrayText, parseArray, parseInterval } from "./values.ts";

function convertInterval(text: string): Temporal.Duration {
  const { months, days, microseconds } = parseInterval(text);
  return Temporal.Duration.from({
    months: Number(months),
    days: Number(days),
    microseconds: Number(microseconds),
  });
}

/**
 * `type` is the type that PostgreSQL gives the parameter. Where Skerry declares a string, or any
 * type for which the manual allows one, the application passes the text itself.
 */
export function convertParameter(
  text: string | null | ArrayText,
  type: string,
  declared: DeclaredType | undefined,
  integers: "number" | "bigint",
): unknown {
  if (text === null) return null;
  const wanted = declared && listMembers(declared).find(({ kind }) => kind !== "Null");
  if (Array.isArray(text)) {
    return text.map((item) => convertParameter(item, type, wanted?.element, integers));
  }
  if (wanted?.kind === "String") return text;
  if (type.startsWith("_")) {
    return convertParameter(parseArray(text), type.slice(1), declared, integers);
  }
  const isUndecided = wanted === undefined || wanted.kind === "Any";
  switch (type) {
    case "bool":
      return text.startsWith("t");
    case "int2":
    case "int4":
    case "int8":
      return integers === "number" && Number.isSafeInteger(Number(text))
        ? Number(text)
        : BigInt(text);
    case "float4":
    case "float8":
      return Number(text);
    case "numeric":
      return wanted?.kind === "Decimal" ? text : Number(text);
    case "json":
    case "jsonb":
      return JSON.parse(text);
    case "bytea":
      return Uint8Array.fromHex(text.slice(2));
    case "interval":
      return convertInterval(text);
    case "date":
      return isUndecided ? Temporal.PlainDate.from(text) : text;
    case "time":
      return isUndecided ? Temporal.PlainTime.from(text) : text;
    case "timestamp":
      return isUndecided ? Temporal.PlainDateTime.from(text) : text.replace(" ", "T");
    case "timestamptz":
      return isUndecided
        ? Temporal.Instant.from(text)
        : text.replace(" ", "T").replace(/[+-]\d\d$/, "$&:00");
    default:
      return text;
  }
}
