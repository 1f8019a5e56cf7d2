/** Counts the statements that calls send, and the rows that come back. */

import type { CompileOptions } from "../../compiler/mod.ts";
import type { Database, Report } from "../../mod.ts";
import { bundleOf, type Loose } from "./queries.ts";

export async function counted(
  db: Database,
  query: unknown,
  options: CompileOptions,
  params: object = {},
  functions?: Loose,
) {
  let report: Report | undefined;
  const { q } = await db.install<Loose>(bundleOf(query, options), {
    functions,
    onCall: (each) => report = each,
  });
  const result = await q(params);
  return { ...report!, result };
}
