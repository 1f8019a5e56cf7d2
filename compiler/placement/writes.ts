/** Works out what the placement of a query that writes needs to know of its plan. */

import type { RowStatements } from "../../runtime/bundle/writes.ts";
import { buildRowStatements } from "../../runtime/storage/tables/row_usage.ts";
import { storeSchemaOf } from "../catalog/catalog.ts";
import { hasStore, hasTables, tableSchemaOf } from "../catalog/tables.ts";
import { narrowSchema } from "../plan/column_usage.ts";
import type { PlanContext } from "../plan/context.ts";
import { factsOf } from "../plan/expressions.ts";
import type { Plan } from "../plan/hir.ts";
import { isWrite } from "../plan/walk.ts";
import { findWriteUsage } from "../plan/write_usage.ts";
import type { PlacementOptions } from "./planner.ts";

export interface WriteNeeds extends Pick<PlacementOptions, "schema" | "addressed" | "writesStore"> {
  /** Gives the statements by which the runtime sends the rows that it has changed in memory. */
  buildStatements(query: string): RowStatements[];
}

/** Gives undefined for a plan without clauses that write. */
export function findWriteNeeds(plan: Plan, cx: PlanContext): WriteNeeds | undefined {
  if (!factsOf(plan.body).nodeKinds.values().some((kind) => isWrite({ kind }))) return undefined;
  const { schema: declared, tables } = cx;
  if (!hasTables(declared)) {
    const writesStore = hasStore(declared);
    return { schema: declared, addressed: new Set(), writesStore, buildStatements: () => [] };
  }
  const usage = findWriteUsage(plan, cx);
  const schema = narrowSchema(plan, cx);
  const changed = usage.rows.entries().filter(([, rows]) => rows.update ?? rows.delete);
  const addressed = new Set(changed.map(([origin]) => origin));
  return {
    schema,
    addressed,
    writesStore: usage.writesStore,
    buildStatements: (query) =>
      buildRowStatements({
        query,
        schema: tables,
        read: tableSchemaOf(schema),
        store: hasStore(declared) ? storeSchemaOf(declared) : null,
        addressed,
      }, usage),
  };
}
