/** Turns what a driver throws into a `QueryError`. */

import { RAISED } from "../../sql/build.ts";
import { type ErrorCode, QueryError, throwIfAborted } from "../errors.ts";
import { OVER_BUDGET, overBudget } from "../limits/limits.ts";

/** By SQLSTATE, or by its class. Those starting `SK` are raised by the store's own functions. */
const CODES: Readonly<Record<string, ErrorCode>> = {
  "08": "connect/lost",
  "21000": "value/cardinality",
  "22": "value/argument",
  "22003": "value/overflow",
  "22008": "value/overflow",
  "22012": "value/division-by-zero",
  "23": "write/constraint",
  "23505": "write/duplicate-key",
  "42501": "database/denied",
  "25006": "database/denied",
  "25P02": "transaction/aborted",
  "28": "connect/refused",
  "3D000": "connect/refused",
  "40001": "write/conflict",
  "40P01": "write/conflict",
  "42703": "install/mismatch",
  "42804": "install/mismatch",
  "42883": "install/mismatch",
  "42P01": "install/mismatch",
  "54": "limit/exceeded",
  "57014": "call/aborted",
  "57P01": "connect/lost",
  "57P02": "connect/lost",
  "57P03": "connect/unreachable",
  "SK002": "write/connected",
  "SK004": "write/schema",
  "CONNECTION_CLOSED": "connect/lost",
  "CONNECTION_DESTROYED": "connect/lost",
  "CONNECTION_ENDED": "connect/closed",
  "CONNECT_TIMEOUT": "connect/unreachable",
  "ECONNREFUSED": "connect/unreachable",
  "ECONNRESET": "connect/lost",
  "EPIPE": "connect/lost",
  "ConnectionError": "connect/lost",
  "BrokenPipe": "connect/lost",
  "ConnectionReset": "connect/lost",
  "ConnectionRefused": "connect/unreachable",
};

function textField(error: unknown, name: string): string {
  const value: unknown = error instanceof Object ? Reflect.get(error, name) : undefined;
  return typeof value === "string" ? value : "";
}

/** deno_postgres keeps the server's fields apart, and wraps an error that ends a transaction. */
function fieldsOf(error: unknown): unknown {
  if (!(error instanceof Object)) return error;
  return Reflect.get(error, "fields") ??
    (textField(error, "name") === "TransactionError"
      ? fieldsOf(Reflect.get(error, "cause"))
      : error);
}

export function sqlStateOf(error: unknown): string {
  return textField(fieldsOf(error), "code") || textField(error, "name");
}

/** The place of an error in the text that was sent, in characters from 1, if PostgreSQL gives one. */
export function positionOf(error: unknown): number | undefined {
  return Number(textField(fieldsOf(error), "position")) || undefined;
}

/** PostgreSQL's own words for an error. A part that it does not give is empty. */
export function wordsOf(error: unknown): Record<"message" | "detail" | "hint", string> {
  const read = (name: string): string => textField(fieldsOf(error), name);
  return { message: read("message"), detail: read("detail"), hint: read("hint") };
}

/** PostgreSQL counts code points from 1, and a string's offsets count UTF-16 units from 0. */
export function offsetOf(text: string, position: number): number {
  let offset = 0;
  for (let count = 1; count < position; count++) {
    offset += (text.codePointAt(offset) ?? 0) > 0xffff ? 2 : 1;
  }
  return offset;
}

/** postgres.js calls the field `table_name`, where PGlite and deno_postgres call it `table`. */
function nameField(error: unknown, kind: "schema" | "table" | "column" | "constraint"): string {
  const fields = fieldsOf(error);
  return textField(fields, `${kind}_name`) || textField(fields, kind);
}

/** The schema of the table whose constraint was violated. */
export function schemaOf(error: unknown): string {
  return nameField(error, "schema");
}

/** Reads `org, Email` from a detail such as `Key (org, "Email")=(1, a) already exists.` */
function readKeyColumns(detail: string): string {
  // Here the key is that of the referenced table, and not of the table that the error names.
  if (/\) is (still )?referenced from table ".*"\.$/.test(detail)) return "";
  const list = /^[^(]*\((.*?)\)=\(/s.exec(detail)?.[1] ?? "";
  return list.replace(
    /(?<=^|, )"((?:[^"]|"")*)"(?=$|, )/g,
    (_, name: string) => name.replaceAll('""', '"'),
  );
}

type Violation = Readonly<Record<"constraint" | "table" | "column", string>>;

/** A part that is not known is empty. */
function readViolation(error: unknown, knownColumns: string): Violation {
  // The detail of any other violation shows a row, whose values could look like a key.
  const showsKey = ["23503", "23505", "23P01"].includes(sqlStateOf(error));
  return {
    constraint: nameField(error, "constraint"),
    table: nameField(error, "table"),
    column: nameField(error, "column") || knownColumns ||
      (showsKey ? readKeyColumns(textField(fieldsOf(error), "detail")) : ""),
  };
}

/** Adds what PostgreSQL's message leaves out, as in `… "users_email_key" (table "users", column "email")`. */
function nameViolation(message: string, violation: Violation): string {
  const missing = Object.entries(violation)
    .filter(([, name]) => name !== "" && !message.includes(`"${name}"`))
    .map(([kind, name]) => `${kind} "${name}"`);
  return missing.length === 0 ? message : `${message} (${missing.join(", ")})`;
}

/** The errors that a compiled write raises itself, by `raiseError`. */
const RAISED_CODES = [
  "write/conflict",
  "write/constraint",
  "write/duplicate-key",
  "write/schema",
  "value/unrepresentable",
] as const;

function readRaisedError(message: string, cause: unknown): QueryError | undefined {
  const [, text = ""] = message.split(RAISED);
  const code = RAISED_CODES.find((each) => text.startsWith(`${each}: `));
  return code && new QueryError(code, text.slice(code.length + 2), { cause });
}

/** `knownColumns` are those of the violated constraint, if the caller has looked them up. */
export function databaseError(cause: unknown, knownColumns = ""): QueryError {
  if (cause instanceof QueryError) return cause;
  const state = sqlStateOf(cause);
  const code = CODES[state] ?? CODES[state.slice(0, 2)] ?? "database/error";
  const message = textField(fieldsOf(cause), "message") || state || String(cause);
  const budget = state === "22P02" && new RegExp(`"${OVER_BUDGET}(\\d+)"$`).exec(message)?.[1];
  if (budget) return new QueryError("limit/exceeded", overBudget(budget), { cause });
  const raised = state === "22P02" ? readRaisedError(message, cause) : undefined;
  if (raised) return raised;
  const detail = textField(fieldsOf(cause), "detail");
  const violation = state.startsWith("23") ? readViolation(cause, knownColumns) : undefined;
  const named = violation ? nameViolation(message, violation) : message;
  const opening = named.charAt(0).toUpperCase() + named.slice(1);
  return new QueryError(code, detail === "" ? opening : `${opening}. ${detail}`, {
    cause,
    ...violation && { violation },
  });
}

export function rethrow(cause: unknown): never {
  throw databaseError(cause);
}

/** Waits, and then heeds the signal. Even no time at all lets a timer that is due abort it. */
export async function pause(ms: number, signal: AbortSignal | undefined): Promise<void> {
  await new Promise((resolve) => setTimeout(resolve, ms));
  throwIfAborted(signal);
}
