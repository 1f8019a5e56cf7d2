/** Reads numbers as spreadsheets show them: with separators, currencies and accountants' signs. */

import { conform } from "../../runtime/values/conform.ts";
import { Decimal } from "../../runtime/values/decimal.ts";
import type { Value } from "../../runtime/values/value.ts";
import type { ValueType } from "../../runtime/values/value_type.ts";
import type { Habits } from "./habits.ts";

/** A symbol such as `$` or `US$`, what may be an ISO code, or a common abbreviation. */
const CURRENCY =
  /[A-Z]{0,3}\p{Sc}|(?<!\p{L})(?:[A-Z]{3}|(?:[kK]r|S?Fr|Rs|Rp|RM|R|Ft|lei|zł|Kč|руб|лв|грн)\.?|[円元원])(?!\p{L})/u;

let isoCodes: ReadonlySet<string> | undefined;

/** Splits `-$1.50` into the currency `$` and the amount `-1.50`. */
function splitCurrency(text: string): { amount: string; currency?: string } {
  const [currency] = CURRENCY.exec(text) ?? [];
  if (currency === undefined) return { amount: text };
  if (/^[A-Z]{3}$/.test(currency)) {
    isoCodes ??= new Set(Intl.supportedValuesOf("currency"));
    if (!isoCodes.has(currency)) return { amount: text };
  }
  const [before = "", after = ""] = text.split(currency, 2);
  const isOutside = !(/\d/.test(before) && /\d/.test(after)) &&
    before + currency + after === text;
  return isOutside ? { amount: before.trim() + after.trim(), currency } : { amount: text };
}

/** Rewrites `(5)`, `5-` and `− 5` as `-5`, and drops the dash of `5,-`, which stands for no cents. */
function normaliseSign(amount: string): string {
  return amount.replace(/[\u2212\u2013]/g, "-").replace(/(?<=\d[.,])--?$/, "00")
    .replace(/^\(\s*(.*?)\s*\)$/, "-$1").replace(/^([\d.,].*?)\s*-$/, "-$1")
    .replace(/^([+-])\s+/, "$1");
}

/** The Indian grouping, `12,34,567`, is accepted too. */
const WITH_POINT = /^[+-]?(\d*|[1-9]\d{0,2}(,\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?(e[+-]?\d+)?$/i;
const WITH_COMMA = /^[+-]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?(e[+-]?\d+)?$/i;

/** Gives the number with a decimal point and no separators, or undefined. */
function normaliseNumber(given: string, habits: Habits): string | undefined {
  const isPlain = /^-?\d[\d.,]*$/.test(given);
  const { amount, currency } = isPlain ? { amount: given } : splitCurrency(given);
  if (currency !== undefined) habits.noteCurrency(currency);
  // The accounting format shows zero as a dash.
  if (currency !== undefined && /^[-\u2013]$/.test(amount)) return "0";
  const text = isPlain
    ? given
    : normaliseSign(amount).replace(/(?<=\d)[ '’\u00a0\u2009\u202f](?=\d{3}(\D|$))/g, "");
  if (!/[.,]/.test(text)) return text;
  const asPoint = WITH_POINT.test(text);
  const asComma = WITH_COMMA.test(text);
  if (!asPoint && !asComma) return undefined;
  // Money seldom has three decimals, so `€1.234` is never assumed to have them, and `$1,234` is
  // assumed not to.
  const mayAssume = text.includes(",") ? /^[-(]?[$£¥₹]/.test(given) : currency === undefined;
  const way = asPoint && asComma
    ? habits.ask("decimal", given, mayAssume)
    : asPoint
    ? "point"
    : "comma";
  if (asPoint !== asComma) habits.note("decimal", way);
  return way === "point" ? text.replaceAll(",", "") : text.replaceAll(".", "").replace(",", ".");
}

/**
 * Says whether scientific notation shows the marks of rounding, as Excel's `1.23457E+15` and C's
 * `1.23457e+06` do. People and programs write `1e3`, `1.5e+10` and `1.2345E7` for exact numbers.
 */
function looksRounded(numeral: string): boolean {
  const [, fraction = "", marker = "", power] = /\.(\d+)(e\+?)(\d+)$/i.exec(numeral) ?? [];
  const exponent = Number(power ?? 0);
  if (fraction.length >= exponent) return false;
  const decimals = fraction.replace(/0+$/, "").length;
  // Excel's general format turns to scientific notation at twelve digits.
  const isLong = exponent >= 11;
  if (marker === "E+") return decimals >= (isLong ? 1 : 2);
  return decimals >= 5 && (isLong || marker === "e+");
}

export function readNumber(text: string, type: ValueType, habits: Habits): Value | undefined {
  if (type.kind === "Float" && /^[+-]?(inf(inity)?|nan)$/i.test(text)) {
    return /nan/i.test(text) ? NaN : text.startsWith("-") ? -Infinity : Infinity;
  }
  if (/\d\s*(%|[CD]R)$/i.test(text)) {
    const doubt = text.endsWith("%")
      ? "a fraction or a number of hundredths"
      : "positive or negative";
    throw new RangeError(`"${text}" could be ${doubt}. Format the column as plain numbers`);
  }
  const numeral = normaliseNumber(text, habits) ?? "";
  if (type.kind === "Integer" && looksRounded(numeral)) {
    throw new RangeError(
      `"${text}" looks rounded, and its last digits are lost. Export the column again with all its digits`,
    );
  }
  const exact = Decimal.parse(numeral);
  const number = exact && conform(exact, type);
  return number === Infinity || number === -Infinity ? undefined : number;
}
