/** What the runtime asks of a backend. */

import type { Island } from "../../bundle/format.ts";
import type { Connection } from "../../drivers/driver.ts";
import type { LiveCatalog } from "../../storage/tables/catalog.ts";
import type { Loader, Operator } from "../operators/operator.ts";

/** What an island is loaded for. */
export interface Installation {
  readonly catalog: LiveCatalog;
  /** Whether PostgreSQL plans each statement anew for its values. */
  readonly replans: boolean;
}

export interface Backend<I extends Island> {
  /** Throws if the database does not fit the island. */
  check?(island: I, connection: Connection, catalog: LiveCatalog): Promise<void>;
  dispatch(island: I, loader: Loader, installation: Installation): Operator;
}
