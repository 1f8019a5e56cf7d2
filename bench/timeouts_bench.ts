/** How soon long work in the interpreter ends. Each call is given 200 ms, and the rest is its delay. */

import { installLongQueries } from "../tests/support/long_queries.ts";
import { rejects } from "../tests/support/queries.ts";
import { arena } from "./support/arena.ts";

const ALLOWED_MS = 200;

const { db } = await arena();
for (const [group, call] of Object.entries(await installLongQueries(db))) {
  const options = { group, n: 5, warmup: 0 };
  // Deno.bench awaits only a function that is declared async.
  Deno.bench("timeout", options, async () => {
    await rejects(call({ timeout: ALLOWED_MS }), "call/timeout");
  });
  Deno.bench("signal", options, async () => {
    await rejects(call({ signal: AbortSignal.timeout(ALLOWED_MS) }), "call/aborted");
  });
}
