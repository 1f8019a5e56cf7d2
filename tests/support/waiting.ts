/** Waiting for what another process does. */

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";

export { sleep };

export async function until(holds: () => boolean | Promise<boolean>): Promise<void> {
  for (let attempt = 0; !await holds(); attempt++) {
    assert.ok(attempt < 3000, `It never came true: ${holds}`);
    await sleep(20);
  }
}
