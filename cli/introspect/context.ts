/** What the steps of an update to `graph.jsonc` share. */

import type { CatalogTable } from "./catalog.ts";
import type { Database } from "./database.ts";
import { isSameJson, type Json, type JsonObject, printInline, setBefore } from "./json.ts";
import { qualifyName } from "./names.ts";
import type { Snapshot, TableSnapshot } from "./snapshot.ts";

export class UpdateContext {
  /** One line for each change to the file. */
  readonly changes: string[] = [];
  /** What the user should know about things that were left as they are. */
  readonly notes: string[] = [];

  /** `root` is the content of the file, which the steps change in place. */
  constructor(
    readonly root: JsonObject,
    readonly database: Database,
    readonly snapshot: Snapshot | undefined,
  ) {}

  /** Finds what the last introspection saw of a table. */
  recallTable(table: CatalogTable): TableSnapshot | undefined {
    return this.snapshot?.tables.get(qualifyName(table));
  }

  /**
   * Sets a key, or removes it if the value is undefined, and reports that as a change to `subject`.
   * A new key goes in front of `"properties"`, which is the longest part of a label or an edge.
   */
  assign(owner: JsonObject, key: string, value: Json | undefined, subject: string): void {
    const old = owner.get(key);
    if (isSameJson(old, value)) return;
    if (value === undefined) owner.delete(key);
    else setBefore(owner, key, value, "properties");
    this.reportChange(subject, old, value);
  }

  reportChange(subject: string, old: Json | undefined, value: Json | undefined): void {
    const [before, after] = [old, value].map((side) => printInline(side ?? null));
    if (value === undefined) this.changes.push(`Removed ${subject}`);
    else if (old === undefined) this.changes.push(`Added ${subject}: ${after}`);
    else this.changes.push(`Changed ${subject} from ${before} to ${after}`);
  }
}
