/** The one kind of error that the runtime throws. */

export type ErrorCode =
  | "bundle/version"
  | "bundle/damaged"
  | "connect/target"
  | "connect/unreachable"
  | "connect/refused"
  | "connect/locked"
  | "connect/version"
  | "connect/closed"
  | "connect/lost"
  | "install/store"
  | "install/mismatch"
  | "install/function"
  | "parameter/missing"
  | "parameter/unknown"
  | "parameter/type"
  | "value/type"
  | "value/argument"
  | "value/overflow"
  | "value/division-by-zero"
  | "value/cardinality"
  | "value/deleted"
  | "value/unrepresentable"
  | "write/schema"
  | "write/duplicate-key"
  | "write/connected"
  | "write/dangling"
  | "write/period"
  | "write/conflict"
  | "write/constraint"
  | "transaction/ended"
  | "transaction/aborted"
  | "transaction/busy"
  | "transaction/unsettled"
  | "function/failed"
  | "function/result"
  | "limit/exceeded"
  | "call/aborted"
  | "call/timeout"
  | "database/denied"
  | "database/error";

/** A failure of a connection, an installation or a call. */
export class QueryError extends Error {
  /** Always `"QueryError"`. */
  override readonly name = "QueryError";
  /** What went wrong; stable across releases. */
  readonly code: ErrorCode;
  /** The query that was being called, if any. */
  readonly query: string | undefined;
  /** The constraint or unique index that a write violated, if it has a name. */
  declare readonly constraint?: string;
  /** The table that has the violated constraint, without its schema. */
  declare readonly table?: string;
  /** The column of the violated constraint, if it is known. Several are joined by `", "`. */
  declare readonly column?: string;

  /** Skerry makes these; applications catch them. */
  constructor(
    code: ErrorCode,
    message: string,
    options: {
      query?: string;
      cause?: unknown;
      violation?: { constraint?: string; table?: string; column?: string };
    } = {},
  ) {
    super(options.query === undefined ? message : `${options.query}: ${message}`, options);
    this.code = code;
    this.query = options.query;
    const { constraint, table, column } = options.violation ?? {};
    if (constraint) this.constraint = constraint;
    if (table) this.table = table;
    if (column) this.column = column;
  }
}

/** Throws from deep inside a call; the query's name is added where the call ends. */
export function fail(code: ErrorCode, message: string): never {
  throw new QueryError(code, message);
}

/** The message of whatever was thrown. */
export function reasonOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}

export function unreachable(value: never): never {
  throw new Error(`Unexpected case: ${Deno.inspect(value)}`);
}

/** Unwraps what an invariant of ours guarantees. */
export function present<T>(value: T | undefined): T {
  if (value === undefined) throw new Error("Skerry broke one of its own invariants");
  return value;
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw abortedBy(signal);
}

export function abortedBy(signal: AbortSignal | undefined): QueryError {
  return new QueryError("call/aborted", "The call was aborted", { cause: signal?.reason });
}
