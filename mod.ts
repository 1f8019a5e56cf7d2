/**
 * Skerry's runtime: connects to PostgreSQL, installs a compiled bundle and calls its queries.
 *
 * @module
 */

export type { Bundle, CallOptions, JsonValue, QueryFunction } from "./runtime/calls/typed.ts";
export type { Report } from "./runtime/interpreter/meter.ts";
export type { Transaction } from "./runtime/calls/session.ts";
export {
  connect,
  type ConnectOptions,
  type Database,
  type TransactionOptions,
} from "./runtime/database.ts";
export { denoPostgres } from "./runtime/drivers/deno_postgres/mod.ts";
export { type ErrorCode, QueryError } from "./runtime/errors.ts";
export { Edge, Path, Vertex } from "./runtime/graph_values.ts";
export type { InstallOptions } from "./runtime/install.ts";
export type { Limits } from "./runtime/limits.ts";
