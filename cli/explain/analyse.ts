/** Runs a query to measure it, in a transaction that is rolled back. */

import { Pool } from "../../runtime/api/calls/pool.ts";
import { databaseOn } from "../../runtime/api/database.ts";
import type { BundleData } from "../../runtime/bundle/format.ts";
import type { Connection, Driver, Text } from "../../runtime/drivers/driver.ts";
import { withConnection } from "../../runtime/drivers/transaction.ts";
import { installOne, parametersOf } from "../calling.ts";
import type { Invocation } from "../command.ts";
import type { Explanation } from "./explanation.ts";

type Sent = readonly [text: string, params: readonly Text[]];

function recording(driver: Driver, sent: Sent[]): Driver {
  const watched = (connection: Connection): Connection => ({
    run: (
      statement,
      params,
      bounds,
    ) => (sent.push([statement.text, params]), connection.run(statement, params, bounds)),
    runOnce: (text, params) => connection.runOnce(text, params),
    script: (text) => connection.script(text),
    runVerbatim: (text) => connection.runVerbatim(text),
    forgetStatements: () => connection.forgetStatements(),
    ...connection.describe && { describe: connection.describe },
    release: () => connection.release(),
  });
  return {
    size: driver.size,
    alone: driver.alone,
    run: (...args) => driver.run(...args),
    reserve: async (signal) => watched(await driver.reserve(signal)),
    close: () => driver.close(),
  };
}

export async function analyse(
  call: Invocation,
  driver: Driver,
  bundle: BundleData,
  explanation: Explanation,
): Promise<void> {
  const params = parametersOf(call, explanation.query);
  const sent: Sent[] = [];
  const db = databaseOn(new Pool(recording(driver, sent)));
  const query = await installOne(call, db, bundle, explanation.name, {
    onCall: (report) => explanation.report = report,
  });
  const rollback = new Error("Roll back");
  await db.transaction(async (tx) => {
    await query(params, { tx });
    throw rollback;
  }).catch((error: unknown) => error === rollback || Promise.reject(error));

  for (const view of explanation.islands) {
    view.measured = explanation.report?.islands.find(({ island }) => island === view.number);
    if (view.backend !== "postgres" || explanation.query.native?.isCommand) continue;
    // A statement keeps its opening comment in a cursor, and with its choices written in.
    const comment = view.code.slice(0, view.code.indexOf("\n"));
    const [text, given] = sent.find(([text]) => text.includes(comment)) ?? [];
    if (text === undefined) continue;
    const explain = `EXPLAIN (ANALYZE, BUFFERS) ${text.slice(text.indexOf(comment))}`;
    const plan = await withConnection(driver, async (connection) => {
      await connection.script("BEGIN");
      return await connection.runOnce(explain, given).finally(() => connection.script("ROLLBACK"));
    });
    view.plan = plan.join("\n");
  }
}
