/** Explains why a connection to a server could not be opened, and what to check. */

import { type ErrorCode, QueryError, reasonOf } from "../errors.ts";
import { databaseError, sqlStateOf } from "./database_error.ts";

/** The server's `pg_hba.conf` does not admit the connection, or the role does not exist. */
const NOT_AUTHORISED = "28000";

type Explanation = readonly [pattern: RegExp, code: ErrorCode, help: string];

/** The first pattern that matches the error's code and message gives the explanation. */
const EXPLANATIONS: readonly Explanation[] = [
  [
    /run again with the --allow/,
    "connect/unreachable",
    "Deno needs --allow-net for a server, and also --allow-read and --allow-write for a Unix socket",
  ],
  [
    /^SSL_NOT_SUPPORTED/,
    "connect/refused",
    "The URL requires TLS. Turn it on in the server, or change `sslmode`",
  ],
  [
    /^28000 .*certificate/,
    "connect/refused",
    "Check the client certificate, which `sslcert` and `sslkey` name",
  ],
  [
    /^28000 .*(no encryption|SSL off)|^(28000|08P01) .*(SSL required|insecure)/,
    "connect/refused",
    "If the server requires TLS, check `sslmode`. Otherwise check its pg_hba.conf",
  ],
  [/^28000 .*pg_hba/, "connect/refused", "Check the server's pg_hba.conf, and `sslmode`"],
  [
    /^(28|3D000)/,
    "connect/refused",
    "Check the user, the password and the database's name in the URL",
  ],
  [
    /^(42704|22023) |^08P01 .*startup parameter/,
    "connect/target",
    "A URL parameter that Skerry does not know is sent to the server as a setting. Correct or remove it",
  ],
  [
    // postgres.js says this when it has closed a connection to a server of the wrong kind.
    /^CONNECTION_DESTROYED/,
    "connect/unreachable",
    "No server that answered is of the kind that `target_session_attrs` asks for",
  ],
  [
    /^\w*(CERT|VERIFY_LEAF)|invalid peer certificate/,
    "connect/refused",
    "The server's TLS certificate was not accepted. Check its dates and host name, and name its authority with `sslrootcert`",
  ],
  [
    /^ERR_(SSL|TLS|OSSL)|\b(TLS|handshake|fatal alert)\b/,
    "connect/refused",
    "The TLS handshake failed. Check `sslmode`, and the certificates of the server and the client",
  ],
];

function explain(cause: unknown): Explanation | undefined {
  const text = `${sqlStateOf(cause)} ${reasonOf(cause)}`;
  return EXPLANATIONS.find(([pattern]) => pattern.test(text));
}

/** Whether the server answered, and might accept the same connection with TLS turned on or off. */
export function mayDependOnTls(cause: unknown): boolean {
  const state = sqlStateOf(cause);
  if (state === NOT_AUTHORISED || state === "ECONNRESET") return true;
  return !/^(28|3D000)/.test(state) && explain(cause)?.[1] === "connect/refused";
}

/**
 * Picks the error to report after two attempts, one with TLS and one without. If the second was
 * only turned away for its encryption, the first has more to say.
 */
export function pickTlsFailure(first: unknown, second: unknown): unknown {
  return mayDependOnTls(second) && !/^28000 role/.test(`${sqlStateOf(second)} ${reasonOf(second)}`)
    ? first
    : second;
}

export function connectError(cause: unknown, addresses: string): QueryError {
  const { message } = databaseError(cause);
  const [, code, help] = explain(cause) ?? [];
  if (code !== undefined) {
    const text = `Cannot connect to PostgreSQL at ${addresses}: ${message}. ${help}`;
    return new QueryError(code, text, { cause });
  }
  return new QueryError(
    "connect/unreachable",
    `Cannot reach PostgreSQL at ${addresses}: ${message}. Check that the server is running, and the host and port in the URL`,
    { cause },
  );
}
