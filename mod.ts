/**
 * Skerry's runtime: connects to PostgreSQL, installs a compiled bundle and calls its queries.
 *
 * @module
 */

export type { Bundle, CallOptions, JsonValue, QueryFunction } from "./runtime/api/calls/typed.ts";
export type { Report } from "./runtime/interpreter/meter.ts";
export type { Transaction } from "./runtime/api/calls/session.ts";
export {
  connect,
  type ConnectOptions,
  type Database,
  type TransactionOptions,
} from "./runtime/api/database.ts";
export { denoPostgres } from "./runtime/drivers/deno_postgres/mod.ts";
export { type ErrorCode, QueryError } from "./runtime/errors.ts";
export { Edge, Path, Vertex } from "./runtime/values/graph_values.ts";
export type { InstallOptions } from "./runtime/api/install.ts";
export type { Limits } from "./runtime/limits/limits.ts";
