/** Works through the job queue. Any number of workers may run at once, in any number of processes. */

import { setTimeout as sleep } from "node:timers/promises";
import { db, q } from "./database.ts";

const IDLE_MILLISECONDS = 200;

/**
 * Runs one job, and says whether there was one. The job is removed and its notice is written in one
 * transaction, so both happen exactly once. Workers serve all tenants, so they take no role.
 */
function runJob(worker: string): Promise<boolean> {
  return db.transaction(async (tx) => {
    const job = await q.takeJob({}, { tx });
    if (job === null) return false;
    const { tenant, login, title } = job;
    await q.sendNotice({ tenant, login, worker, message: `You were assigned: ${title}` }, { tx });
    return true;
  });
}

export async function runWorker(name: string): Promise<never> {
  while (true) {
    try {
      if (await runJob(name)) continue;
    } catch (error) {
      console.error(`Worker ${name} failed, and will try again:`, error);
    }
    await sleep(IDLE_MILLISECONDS);
  }
}
