/** Reads PostgreSQL's text forms of values. It shares no code with Skerry's own decoding. */

export type ArrayText = (string | null | ArrayText)[];

export function parseArray(text: string): ArrayText {
  const open: ArrayText[] = [[]];
  const tokens = text.replace(/^\[.*?\]=/, "").matchAll(/[{}]|"((?:[^"\\]|\\.)*)"|[^{},]+/gs);
  for (const [token, quoted] of tokens) {
    const current = open.at(-1)!;
    if (token === "{") {
      open.push([]);
      current.push(open.at(-1)!);
    } else if (token === "}") open.pop();
    else current.push(quoted?.replace(/\\(.)/gs, "$1") ?? (token === "NULL" ? null : token));
  }
  return open[0]![0] as ArrayText;
}

export interface Interval {
  readonly months: bigint;
  readonly days: bigint;
  readonly microseconds: bigint;
}

/** Reads PostgreSQL's default style, such as `1 year -2 days +04:05:06.5`, and units of time. */
export function parseInterval(text: string): Interval {
  const count = (unit: string) => BigInt(new RegExp(`(-?\\d+) ${unit}`).exec(text)?.[1] ?? 0);
  const [, sign, hours = 0, minutes = 0, seconds = 0, fraction = ""] =
    /(-?)(\d+):(\d+):(\d+)\.?(\d*)/.exec(text) ?? [];
  const clock = ((BigInt(hours) * 60n + BigInt(minutes)) * 60n + BigInt(seconds)) * 1_000_000n +
    BigInt(fraction.padEnd(6, "0"));
  const worded = ((count("hour") * 60n + count("minute")) * 60n + count("second")) * 1_000_000n;
  return {
    months: count("year") * 12n + count("mon"),
    days: count("day"),
    microseconds: (sign ? -clock : clock) + worded,
  };
}

/** Rewrites a date or timestamp in ISO 8601, in which the year 1 BC is 0. */
export function convertToIso(text: string): string {
  const [, digits, rest, era] = /^(\d+)(-.*?)( BC)?$/.exec(text) ?? [];
  if (digits === undefined) return text;
  const year = era ? 1 - Number(digits) : Number(digits);
  const spelled = year >= 0 && year <= 9999
    ? String(year).padStart(4, "0")
    : (year < 0 ? "-" : "+") + String(Math.abs(year)).padStart(6, "0");
  return spelled + rest!.replace(" ", "T");
}
