/** `to_char` for numbers, with the common part of PostgreSQL's pictures. */

import { fail } from "../../errors.ts";
import type { Decimal } from "../../values/decimal.ts";

const PICTURE = /^(FM)?(\$?)((?:[90][90,G]*)?)(?:[.D]([90]+))?(%?)$/i;

export function formatNumber(value: Decimal, picture: string): string {
  const [, tight, currency = "", whole = "", fraction = "", percent = ""] = PICTURE.exec(picture) ??
    fail(
      "value/argument",
      `"${picture}" is no picture of a number. Use FM, $, 9, 0, commas, a point and %`,
    );
  const rounded = value.round(fraction.length);
  const [units = "", decimals = ""] = rounded.abs().toString().split(".");
  const places = whole.replace(/[,G]/gi, "");
  // Zeros are shown from the first 0 on. A lone zero is left out before a fraction.
  const digits = (units === "0" && fraction !== "" ? "" : units)
    .padStart(places.replace(/^9+/, "").length, "0");
  const fits = digits.length <= places.length;
  const left = [...fits ? digits : "#".repeat(places.length)];
  const shown = [...whole].reduceRight(
    (text, mark) => left.length === 0 ? text : (/\d/.test(mark) ? left.pop() : ",") + text,
    "",
  );
  const kept = tight
    ? Math.max(decimals.replace(/0+$/, "").length, fraction.lastIndexOf("0") + 1)
    : fraction.length;
  const after = fraction && `.${fits ? decimals.slice(0, kept) : "#".repeat(fraction.length)}`;
  const signed = (rounded.unscaled < 0n ? "-" : "") +
    (tight && shown === "" && after === "." ? "0" : shown);
  return currency + (tight ? signed : signed.padStart(whole.length + 1)) + after + percent;
}
