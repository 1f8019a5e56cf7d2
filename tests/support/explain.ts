/** Reaches a test's database with plain SQL, beside Skerry. */

import { openDriver } from "../../runtime/drivers/open.ts";
import { quoteLiteral } from "../../sql/quote.ts";
import type { Loose } from "./queries.ts";

/** Runs scripts, and gives the rows of the last, which must be one statement. An embedded folder must be closed. */
export async function sqlOn(target: string, ...scripts: string[]): Promise<(string | null)[][]> {
  const driver = await openDriver(target, { max: 1 });
  const connection = await driver.reserve();
  try {
    for (const script of scripts.slice(0, -1)) await connection.script(script);
    return (await connection.runOnce(scripts.at(-1)!)).map((row) => [...row]);
  } finally {
    connection.release();
    await driver.close();
  }
}

/** PostgreSQL's plan for the first statement of the query `q`. */
export async function planOf(
  target: string,
  bundle: Loose,
  args: string[],
  mode = "auto",
): Promise<string> {
  const { text } = bundle.queries.q.islands.find(({ statement }: Loose) => statement).statement;
  const call = `EXPLAIN EXECUTE planned${args.length > 0 ? `(${args.map(quoteLiteral)})` : ""}`;
  return (await sqlOn(target, `SET plan_cache_mode = ${mode}; PREPARE planned AS ${text}`, call))
    .join("\n");
}
