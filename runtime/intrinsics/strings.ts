/** Functions of strings. Positions count code points, as PostgreSQL's do. */

import { createHash } from "node:crypto";
import { fail } from "../errors.ts";
import { storableText } from "../values/json.ts";
import { asInteger, asList, asString } from "../values/operands.ts";
import { isList, type Value } from "../values/value.ts";
import { sqlText } from "./casts.ts";
import { allStrict, type Implementation, type Implementations } from "./intrinsic.ts";
import { likeMatches, regexOf } from "./patterns.ts";

/** What openCypher's `trim` removes; listed, so that SQL can remove the same. */
export const WHITESPACE = " \t\n\v\f\r\u00a0\u2002\u2003\u2009\u3000";

const chars = (text: Value): string[] => [...asString(text)];
const int = (value: Value): number => Number(asInteger(value));

function natural(value: Value): number {
  return int(value) >= 0
    ? int(value)
    : fail("value/argument", `A position or length must not be negative, but is ${value}`);
}

function trimming(left: boolean, right: boolean): Implementation {
  return (text, unwanted: Value = " ") => {
    const [all, set] = [chars(text), new Set(chars(unwanted))];
    const kept = (char: string): boolean => !set.has(char);
    const start = all.findIndex(kept);
    return start < 0
      ? ""
      : all.slice(left ? start : 0, right ? all.findLastIndex(kept) + 1 : all.length).join("");
  };
}

const [trim, ltrim, rtrim] = [trimming(true, true), trimming(true, false), trimming(false, true)];

/** openCypher's string tests give null for anything but strings. */
function stringTest(test: (a: string, b: string) => boolean): Implementation {
  return (a, b) => typeof a === "string" && typeof b === "string" ? test(a, b) : null;
}

function padding(onLeft: boolean): Implementation {
  return (text, length, fill: Value = " ") => {
    const [kept, filler] = [chars(text).slice(0, Math.max(0, int(length))), chars(fill)];
    const count = filler.length === 0 ? 0 : int(length) - kept.length;
    const pad = Array.from({ length: count }, (_, i) => filler[i % filler.length]).join("");
    return onLeft ? pad + kept.join("") : kept.join("") + pad;
  };
}

function fields(text: Value, separator: Value): string[] {
  return separator === "" ? [asString(text)] : asString(text).split(asString(separator));
}

function joined(separator: Value, values: readonly Value[]): string {
  return values.filter((value) => value !== null).map(sqlText).join(asString(separator));
}

/** Respells what JavaScript and PostgreSQL write differently: word boundaries, and named groups. */
function toPostgresRegex(pattern: string): string {
  const respelled: Readonly<Record<string, string>> = { "\\b": "\\y", "\\B": "\\Y" };
  return pattern.replace(
    /\\.|\(\?<\w+>/gs,
    (part) => part.startsWith("(") ? "(" : respelled[part] ?? part,
  );
}

function substring(text: Value, from: Value, length?: Value): Value {
  if (typeof from === "string") {
    const match = regexOf(from, "s").exec(asString(text));
    return match === null ? null : (match.length > 1 ? match[1] : match[0]) ?? null;
  }
  const end = length === undefined ? Infinity : int(from) - 1 + natural(length);
  return chars(text).slice(Math.max(0, int(from) - 1), Math.max(0, end)).join("");
}

export const STRINGS: Implementations = {
  "sql.concat": (...values) => joined("", values),
  "sql.concat_ws": (separator, ...values) => separator === null ? null : joined(separator, values),
  ...allStrict({
    lower: (text) => asString(text).toLowerCase(),
    upper: (text) => asString(text).toUpperCase(),
    replace: (text, from, to) => fields(text, from).join(asString(to)),
    startsWith: stringTest((a, b) => a.startsWith(b)),
    endsWith: stringTest((a, b) => a.endsWith(b)),
    contains: stringTest((a, b) => a.includes(b)),
    "graph.=~": stringTest((text, pattern) => regexOf(pattern, "", true).test(text)),
    "graph.trim": (text) => trim(text, WHITESPACE),
    "graph.ltrim": (text) => ltrim(text, WHITESPACE),
    "graph.rtrim": (text) => rtrim(text, WHITESPACE),
    "graph.left": (text, count) => chars(text).slice(0, natural(count)).join(""),
    "graph.right": (text, count) =>
      natural(count) === 0 ? "" : chars(text).slice(-int(count)).join(""),
    "graph.substring": (text, from, length?: Value) =>
      substring(text, BigInt(natural(from) + 1), length),
    "graph.split": (text, separator) => separator === "" ? chars(text) : fields(text, separator),
    "sql.||": (a, b) => isList(a) || isList(b) ? [a, b].flat() : sqlText(a) + sqlText(b),
    "sql.btrim": trim,
    "sql.ltrim": ltrim,
    "sql.rtrim": rtrim,
    "sql.lpad": padding(true),
    "sql.rpad": padding(false),
    "sql.left": (text, count) => chars(text).slice(0, int(count)).join(""),
    "sql.right": (text, count) => count === 0n ? "" : chars(text).slice(-int(count)).join(""),
    "sql.substr": substring,
    "sql.strpos"(text, part): Value {
      const at = asString(text).indexOf(asString(part));
      return BigInt(at < 0 ? 0 : chars(asString(text).slice(0, at)).length + 1);
    },
    "sql.repeat": (text, count) => asString(text).repeat(Math.max(0, int(count))),
    "sql.split_part"(text, separator, position): Value {
      if (position === 0n) fail("value/argument", "The position of a field must not be zero");
      return fields(text, separator).at(int(position) > 0 ? int(position) - 1 : int(position)) ??
        "";
    },
    "sql.translate"(text, from, to): Value {
      const [sources, targets] = [chars(from), chars(to)];
      return chars(text).map((char) =>
        sources.includes(char) ? targets[sources.indexOf(char)] ?? "" : char
      ).join("");
    },
    "sql.initcap": (text) =>
      asString(text).toLowerCase().replace(
        /(?<![\p{L}\p{N}])\p{L}/gu,
        (first) => first.toUpperCase(),
      ),
    "sql.ascii": (text) => BigInt(asString(text).codePointAt(0) ?? 0),
    "sql.chr": (code) => storableText(String.fromCodePoint(int(code))),
    "sql.md5": (text) => createHash("md5").update(asString(text)).digest("hex"),
    "sql.octet_length": (text) =>
      BigInt((text instanceof Uint8Array ? text : new TextEncoder().encode(asString(text))).length),
    "sql.string_to_array": (text, separator) => text === "" ? [] : fields(text, separator),
    "sql.array_to_string": (list, separator) => joined(separator, asList(list)),
    "sql.like": (text, pattern, escape: Value = "\\") =>
      likeMatches(chars(text), chars(pattern), asString(escape)),
    "sql.ilike": (text, pattern, escape: Value = "\\") =>
      likeMatches(
        [...asString(text).toLowerCase()],
        [...asString(pattern).toLowerCase()],
        asString(escape).toLowerCase(),
      ),
    postgresRegex: (pattern) => toPostgresRegex(asString(pattern)),
    "sql.regexp_like": (text, pattern) => regexOf(asString(pattern), "s").test(asString(text)),
    "sql.~": (text, pattern) => regexOf(asString(pattern), "s").test(asString(text)),
    "sql.~*": (text, pattern) => regexOf(asString(pattern), "si").test(asString(text)),
    "sql.regexp_match"(text, pattern): Value {
      const match = regexOf(asString(pattern), "s").exec(asString(text));
      return match && match.slice(match.length > 1 ? 1 : 0).map((group) => group ?? null);
    },
    "sql.regexp_replace"(text, pattern, replacement, flags: Value = ""): Value {
      const template = asString(replacement).replace(
        /\$|\\[\d&\\]/g,
        (token) => token === "\\\\" ? "\\" : `$${token.at(-1)}`,
      );
      return asString(text).replace(
        regexOf(asString(pattern), `s${asString(flags).replace(/[^gi]/g, "")}`),
        template,
      );
    },
  }),
};
