/** A request to cancel is repeated, and a call does not wait for a statement that ignores it. */

import assert from "node:assert/strict";
import { cancelOnAbort } from "../../runtime/drivers/cancellation.ts";
import type { Driver } from "../../runtime/drivers/driver.ts";
import { inTransaction } from "../../runtime/drivers/transaction.ts";
import { rejects } from "../support/queries.ts";

Deno.test("A request to cancel that is ignored or fails is sent again", async () => {
  const controller = new AbortController();
  const statement = Promise.withResolvers<void>();
  let requests = 0;
  cancelOnAbort(controller.signal, statement.promise, () => {
    if (++requests === 2) throw new Error("No connection");
    if (requests === 3) statement.reject(new Error("Cancelled"));
  });
  assert.equal(requests, 0);
  controller.abort();
  await assert.rejects(statement.promise, /Cancelled/);
  assert.equal(requests, 3);
});

Deno.test("A statement that has ended is not cancelled", async () => {
  const controller = new AbortController();
  const statement = Promise.resolve();
  let requests = 0;
  cancelOnAbort(controller.signal, statement, () => requests++);
  await statement;
  controller.abort();
  assert.equal(requests, 0);
});

Deno.test("An aborted transaction fails before its statement ends, and never commits", async () => {
  const sent: string[] = [];
  const released = Promise.withResolvers<void>();
  const connection = {
    script: (text: string) => Promise.resolve(void sent.push(text.trim())),
    release: released.resolve,
  };
  const driver = { reserve: () => Promise.resolve(connection) } as unknown as Driver;
  const controller = new AbortController();
  const statement = Promise.withResolvers<void>();
  const call = inTransaction(driver, "", () => statement.promise, controller.signal);
  controller.abort();
  await rejects(call, "call/aborted");
  assert.deepEqual(sent, ["BEGIN"]);
  statement.resolve();
  await released.promise;
  assert.deepEqual(sent, ["BEGIN", "ROLLBACK"]);
});
