/** The settings that the codec and the generated SQL count on. */

import { quoteLiteral } from "../../sql/quote.ts";

/** Each with the values that will do as well. JIT costs more than a misjudged query does. */
const SETTINGS: readonly (readonly [name: string, value: string, acceptable: RegExp])[] = [
  ["jit", "off", /^off$/],
  ["DateStyle", "ISO", /^ISO/],
  ["IntervalStyle", "postgres", /^postgres$/],
  ["extra_float_digits", "3", /^[123]$/],
  ["bytea_output", "hex", /^hex$/],
];

/** The codec counts on these too. They are left at PostgreSQL's defaults, and not checked. */
const ASSUMED: typeof SETTINGS = [
  ["client_encoding", "UTF8", /^UTF-?8$/i],
  ["standard_conforming_strings", "on", /^(on|true)$/],
  ["array_nulls", "on", /^(on|true)$/],
];

/** Holds a transaction's own `search_path`, which the URL's must not replace. */
export const SEARCH_PATH_OVERRIDE = "skerry.search_path";

/** Whether values would be misread under a setting, whose name is in lower case. JIT only costs time. */
export function breaksCodec(name: string, value: string): boolean {
  return name !== "jit" &&
    [...SETTINGS, ...ASSUMED].some(([known, , acceptable]) =>
      known.toLowerCase() === name && !acceptable.test(value)
    );
}

export const SESSION_SETTINGS: Readonly<Record<string, string>> = Object.fromEntries(
  SETTINGS.map(([name, value]) => [name, value]),
);

/** Gives the backend's process id, and then what `localSettings` takes. */
export const SETTINGS_PROBE = `SELECT pg_backend_pid()::text AS pid, ${
  SETTINGS.map(([name]) => `current_setting('${name}') AS ${name}`).join(", ")
}`;

/** The calls that mend these settings until the transaction ends. */
export function settingCalls(current: readonly (string | null)[]): string[] {
  return SETTINGS.filter(([, , acceptable], i) => !acceptable.test(current[i] ?? ""))
    .map(([name, value]) => `set_config('${name}', ${quoteLiteral(value)}, true)`);
}

/** For a session that is not Skerry's to change: a statement to run in the same transaction, if any is needed. */
export function localSettings(
  current: readonly (string | null)[],
  searchPath?: string,
): string | undefined {
  const calls = settingCalls(current);
  if (searchPath) {
    const override = `nullif(current_setting('${SEARCH_PATH_OVERRIDE}', true), '')`;
    calls.push(
      `set_config('search_path', coalesce(${override}, ${quoteLiteral(searchPath)}), true)`,
    );
  }
  return calls.length > 0 ? `SELECT ${calls.join(", ")}` : undefined;
}
