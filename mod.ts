/**
 * Skerry's runtime: connects to PostgreSQL, installs a compiled bundle and calls its queries.
 *
 * @module
 */

export type { Bundle, CallOptions, JsonValue, QueryFunction } from "./runtime/bundle/typed.ts";
export {
  connect,
  type ConnectOptions,
  type Database,
  type InstallOptions,
  type TransactionOptions,
} from "./runtime/database.ts";
export { type ErrorCode, QueryError } from "./runtime/errors.ts";
export { Edge, Path, Vertex } from "./runtime/graph_values.ts";
export type { Transaction } from "./runtime/transaction.ts";
export type { Limits } from "./runtime/limits.ts";
