/** The `settings` of `db.transaction`, which hold for that transaction alone. */

import type { Connection } from "../../drivers/driver.ts";
import { breaksCodec, SEARCH_PATH_OVERRIDE } from "../../drivers/settings.ts";
import { fail } from "../../errors.ts";
import { printArray } from "../../values/wire.ts";

/** Names and values, as text, in the order in which they are set. */
export type TransactionSettings = ReadonlyMap<string, string>;

const APPLY = `SELECT set_config(name, value, true)
FROM ROWS FROM (unnest($1::text::text[]), unnest($2::text::text[])) AS settings(name, value)`;

/**
 * These are set last, since the new role may lack the right to set the others. The first of them
 * resets the second.
 */
const ROLE_SETTINGS: readonly string[] = ["session_authorization", "role"];

const isSendable = (text: string): boolean => !text.includes("\0") && text.isWellFormed();

function printValue(name: string, value: unknown): string {
  const isAllowed = ["string", "bigint", "boolean"].includes(typeof value) ||
    Number.isFinite(value);
  if (!isAllowed) {
    const isShown = value === null || value === undefined || typeof value === "number";
    fail(
      "parameter/type",
      `The setting "${name}" must be a string, a finite number, a bigint or a boolean, but it is ${
        isShown ? value : `of type ${typeof value}`
      }`,
    );
  }
  if (Number.isInteger(value) && !Number.isSafeInteger(value)) {
    fail(
      "parameter/type",
      `The setting "${name}" is beyond 2^53, and may have lost digits. Pass a bigint`,
    );
  }
  const text = String(value);
  if (!isSendable(text)) {
    fail(
      "parameter/type",
      `The setting "${name}" holds a NUL character or half of a surrogate pair`,
    );
  }
  return text;
}

export function readSettings(given: unknown = {}): TransactionSettings {
  // A `Map` has no entries of the kind that is read here, so its settings would be lost silently.
  if (Object.prototype.toString.call(given) !== "[object Object]") {
    fail("parameter/type", '`settings` must be an object, such as { "app.org_id": 7 }');
  }
  const settings = new Map<string, string>();
  for (const [name, value] of Object.entries(Object(given))) {
    if (name === "" || !isSendable(name)) {
      fail("parameter/type", `${JSON.stringify(name)} is not the name of a setting`);
    }
    const text = printValue(name, value);
    // PostgreSQL ignores the case of ASCII letters in a name.
    const key = name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
    if (key.startsWith("skerry.") || breaksCodec(key, text)) {
      fail("parameter/type", `The setting "${name}" cannot be changed, since Skerry relies on it`);
    }
    if (settings.has(key)) fail("parameter/type", `The setting "${name}" is given twice`);
    settings.set(key, text);
  }
  const searchPath = settings.get("search_path");
  if (searchPath !== undefined) settings.set(SEARCH_PATH_OVERRIDE, searchPath || '""');
  return new Map(
    [...settings].sort(([a], [b]) => ROLE_SETTINGS.indexOf(a) - ROLE_SETTINGS.indexOf(b)),
  );
}

/** The connection must be in a transaction. */
export async function applySettings(
  connection: Connection,
  settings: TransactionSettings,
): Promise<void> {
  if (settings.size === 0) return;
  await connection.runOnce(APPLY, [
    printArray([...settings.keys()]),
    printArray([...settings.values()]),
  ]);
}
