/** Checks a script for `db.exec`, and rewrites it to run inside a transaction of Skerry's. */

import { fail } from "../../errors.ts";
import { type ScriptStatement, splitScript } from "./statements.ts";

export interface Script {
  /** What is sent. Each line has the number that it had in the caller's text. */
  readonly text: string;
  readonly statementCount: number;
  /** The line of the first `BEGIN`, `COMMIT` or `ROLLBACK`, if there is one. */
  readonly transactionLine: number | undefined;
  /** The line of a `BEGIN` that nothing ends, if there is one. */
  readonly unendedLine: number | undefined;
}

const BEGINS = /^(BEGIN|START TRANSACTION)\b/;
const ENDS =
  /^(COMMIT|END|ROLLBACK|ABORT|PREPARE TRANSACTION)( WORK| TRANSACTION)?( AND( NO)? CHAIN)?$/;
const COPIES_THROUGH_CLIENT = /^COPY\b.* (FROM|TO) STD(IN|OUT)\b/;

/** pg_dump puts its output between `\restrict KEY` and `\unrestrict KEY`, which only concern psql. */
function removeRestrictLines(text: string): string {
  const key = /^(?:--.*\r?\n|\r?\n)*\\restrict (\w+)/.exec(text)?.[1];
  return key ? text.replace(new RegExp(String.raw`^\\(un)?restrict ${key}$`, "gm"), "") : text;
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split("\n").length;
}

/**
 * Rewrites the script's own transactions, so that a transaction is open wherever it may stop.
 *
 *     a; BEGIN; b; COMMIT; c   →   a; COMMIT; BEGIN; b; COMMIT; BEGIN; c
 *
 * A pooler then keeps the script on one backend until its settings have been restored, and a
 * `ROLLBACK` in the script undoes only what follows its own `BEGIN`.
 */
function keepTransactionOpen(
  text: string,
  controls: readonly ScriptStatement[],
): Pick<Script, "text" | "unendedLine"> {
  const parts: string[] = [];
  let copied = 0;
  let open: ScriptStatement | undefined;
  for (const statement of controls) {
    if (BEGINS.test(statement.words)) {
      if (open) continue;
      parts.push(text.slice(copied, statement.start), "COMMIT; ");
      copied = statement.start;
      open = statement;
    } else if (statement.words.endsWith("AND CHAIN")) {
      open = statement;
    } else {
      parts.push(text.slice(copied, statement.end), "; BEGIN");
      copied = statement.end;
      open = undefined;
    }
  }
  return {
    text: parts.join("") + text.slice(copied),
    unendedLine: open && lineAt(text, open.start),
  };
}

export function readScript(given: unknown): Script {
  if (typeof given !== "string") {
    return fail("parameter/type", "`exec` takes the text of a SQL script, as a string");
  }
  if (given.includes("\0") || !given.isWellFormed()) {
    fail("parameter/type", "The script holds a NUL character or half of a surrogate pair");
  }
  const text = removeRestrictLines(given.replace(/^\ufeff/, ""));
  const statements = splitScript(text);
  // The connection would wait for ever for the data, or for its reader.
  const copy = statements.find(({ words }) => COPIES_THROUGH_CLIENT.test(words));
  if (copy) {
    fail(
      "parameter/type",
      `Line ${lineAt(text, copy.start)}: A script cannot COPY from STDIN or to STDOUT. ` +
        "Use INSERT, which pg_dump writes with --inserts",
    );
  }
  const controls = statements.filter(({ words }) => BEGINS.test(words) || ENDS.test(words));
  return {
    ...keepTransactionOpen(text, controls),
    statementCount: statements.length,
    transactionLine: controls[0] && lineAt(text, controls[0].start),
  };
}
