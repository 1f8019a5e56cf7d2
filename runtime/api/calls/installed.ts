/** What the general path of a call and its fast path share. */

import type { BundleData, Query } from "../../bundle/format.ts";
import type { RowStatements } from "../../bundle/writes.ts";
import type { Retrying } from "../../drivers/retry.ts";
import { QueryError } from "../../errors.ts";
import type { Report } from "../../interpreter/meter.ts";
import type { Limits } from "../../limits/limits.ts";
import type { LiveCatalog } from "../../storage/tables/catalog.ts";
import type { Pool } from "./pool.ts";

/** What the queries of one `install` share. */
export interface Installed {
  readonly bundle: BundleData;
  readonly catalog: LiveCatalog;
  /** The statements by which a bundle of format 1 or 2 writes to tables. */
  readonly oldStatements: readonly RowStatements[];
  readonly pool: Pool;
  readonly limits: Required<Limits>;
  readonly timeout: number | undefined;
  readonly onCall: ((report: Report) => void) | undefined;
}

/** Says that a call has failed although its write is stored. */
export function explainLateFailure(error: unknown): unknown {
  if (!(error instanceof QueryError)) return error;
  const message = `${error.message}. The write has been stored, and only its result is lost`;
  return new QueryError(error.code, message, { cause: error.cause ?? error });
}

/** Says after which errors a write is run again. A native statement may do anything, so it runs once. */
export function retryOptionsOf({ access, native }: Query): Retrying {
  return { merges: access === "merge", runsOnce: native !== undefined };
}
