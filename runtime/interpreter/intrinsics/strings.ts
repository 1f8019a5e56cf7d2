/** Functions of strings. Positions count code points, as PostgreSQL's do. */

import { fail } from "../../errors.ts";
import { storableText } from "../../values/json.ts";
import { asInteger, asList, asString } from "../../values/operands.ts";
import { isList, type Value } from "../../values/value.ts";
import { sqlText } from "./casts.ts";
import { concatenate } from "./collections.ts";
import { allStrict, type Implementation, type Implementations } from "./intrinsic.ts";
import {
  capitaliseWords,
  changeCase,
  countCodePoints,
  fillText,
  findField,
  hashText,
  repeatText,
  replaceText,
  sliceCodePoints,
  splitIntoCodePoints,
  splitText,
  translateText,
  trimText,
} from "./long_text.ts";
import { matchLike, regexOf } from "./patterns.ts";
import { startTask } from "./tasks.ts";
import { searchText } from "./text_search.ts";

/** What openCypher's `trim` removes; listed, so that SQL can remove the same. */
export const WHITESPACE = " \t\n\v\f\r\u00a0\u2002\u2003\u2009\u3000";

const slice = (text: Value, start: number, end?: number): string =>
  sliceCodePoints(asString(text), start, end);
const int = (value: Value): number => Number(asInteger(value));

function natural(value: Value): number {
  return int(value) >= 0
    ? int(value)
    : fail("value/argument", `A position or length must not be negative, but is ${value}`);
}

function trimming(left: boolean, right: boolean): Implementation {
  return (text, unwanted: Value = " ") =>
    startTask(trimText(asString(text), asString(unwanted), left, right));
}

const [trim, ltrim, rtrim] = [trimming(true, true), trimming(true, false), trimming(false, true)];

/** openCypher's string tests give null for anything but strings. */
function stringTest(test: (a: string, b: string) => boolean): Implementation {
  return (a, b) => typeof a === "string" && typeof b === "string" ? test(a, b) : null;
}

function padding(onLeft: boolean): Implementation {
  return (text, length, fill: Value = " ") => {
    const kept = slice(text, 0, Math.max(0, int(length)));
    const pad = fillText(asString(fill), int(length) - countCodePoints(kept));
    return onLeft ? pad + kept : kept + pad;
  };
}

function fields(text: Value, separator: Value): string[] {
  return startTask(splitText(asString(text), asString(separator)));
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
    return regexOf(from, "s").find(
      asString(text),
      (match) => match === null ? null : (match.length > 1 ? match[1] : match[0]) ?? null,
    );
  }
  const end = length === undefined ? Infinity : int(from) - 1 + natural(length);
  return slice(text, Math.max(0, int(from) - 1), Math.max(0, end));
}

export const STRINGS: Implementations = {
  "sql.concat": (...values) => joined("", values),
  "sql.concat_ws": (separator, ...values) => separator === null ? null : joined(separator, values),
  ...allStrict({
    lower: (text) => changeCase(asString(text), (piece) => piece.toLowerCase()),
    upper: (text) => changeCase(asString(text), (piece) => piece.toUpperCase()),
    replace: (text, from, to) =>
      startTask(replaceText(asString(text), asString(from), asString(to))),
    startsWith: stringTest((a, b) => a.startsWith(b)),
    endsWith: stringTest((a, b) => a.endsWith(b)),
    contains: stringTest((a, b) => searchText(a, b, (at) => at >= 0)),
    "graph.=~": stringTest((text, pattern) => regexOf(pattern, "", true).test(text)),
    "graph.trim": (text) => trim(text, WHITESPACE),
    "graph.ltrim": (text) => ltrim(text, WHITESPACE),
    "graph.rtrim": (text) => rtrim(text, WHITESPACE),
    "graph.left": (text, count) => slice(text, 0, natural(count)),
    "graph.right": (text, count) => natural(count) === 0 ? "" : slice(text, -int(count)),
    "graph.substring": (text, from, length?: Value) =>
      substring(text, BigInt(natural(from) + 1), length),
    "graph.split": (text, separator) =>
      separator === "" ? startTask(splitIntoCodePoints(asString(text))) : fields(text, separator),
    "sql.||": (a, b) => isList(a) || isList(b) ? concatenate([a, b]) : sqlText(a) + sqlText(b),
    "sql.btrim": trim,
    "sql.ltrim": ltrim,
    "sql.rtrim": rtrim,
    "sql.lpad": padding(true),
    "sql.rpad": padding(false),
    "sql.left": (text, count) => slice(text, 0, int(count)),
    "sql.right": (text, count) => count === 0n ? "" : slice(text, -int(count)),
    "sql.substr": substring,
    "sql.strpos"(text, part): Value {
      return searchText(
        asString(text),
        asString(part),
        (at) => BigInt(at < 0 ? 0 : countCodePoints(asString(text).slice(0, at)) + 1),
      );
    },
    "sql.repeat": (text, count) => repeatText(asString(text), int(count)),
    "sql.split_part"(text, separator, position): Value {
      if (position === 0n) fail("value/argument", "The position of a field must not be zero");
      return startTask(findField(asString(text), asString(separator), int(position)));
    },
    "sql.translate": (text, from, to) =>
      startTask(translateText(asString(text), asString(from), asString(to))),
    "sql.initcap": (text) => startTask(capitaliseWords(asString(text).toLowerCase())),
    "sql.ascii": (text) => BigInt(asString(text).codePointAt(0) ?? 0),
    "sql.chr": (code) => storableText(String.fromCodePoint(int(code))),
    "sql.md5": (text) => startTask(hashText(asString(text))),
    "sql.octet_length": (text) =>
      BigInt((text instanceof Uint8Array ? text : new TextEncoder().encode(asString(text))).length),
    "sql.string_to_array": (text, separator) => text === "" ? [] : fields(text, separator),
    "sql.array_to_string": (list, separator) => joined(separator, asList(list)),
    "sql.like": (text, pattern, escape: Value = "\\") =>
      startTask(matchLike(asString(text), asString(pattern), asString(escape))),
    "sql.ilike"(text, pattern, escape: Value = "\\"): Value {
      const lower = (value: Value): string => asString(value).toLowerCase();
      return startTask(matchLike(lower(text), lower(pattern), lower(escape)));
    },
    postgresRegex: (pattern) => toPostgresRegex(asString(pattern)),
    "sql.regexp_like": (text, pattern) => regexOf(asString(pattern), "s").test(asString(text)),
    "sql.~": (text, pattern) => regexOf(asString(pattern), "s").test(asString(text)),
    "sql.~*": (text, pattern) => regexOf(asString(pattern), "si").test(asString(text)),
    "sql.regexp_match"(text, pattern): Value {
      return regexOf(asString(pattern), "s").find(
        asString(text),
        (match) => match && match.slice(match.length > 1 ? 1 : 0).map((group) => group ?? null),
      );
    },
    "sql.regexp_replace"(text, pattern, replacement, flags: Value = ""): Value {
      const template = asString(replacement).replace(
        /\$|\\[\d&\\]/g,
        (token) => token === "\\\\" ? "\\" : `$${token.at(-1)}`,
      );
      return regexOf(asString(pattern), `s${asString(flags).replace(/[^gi]/g, "")}`)
        .replace(asString(text), template);
    },
  }),
};
