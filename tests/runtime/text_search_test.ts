/** The search for a string that can pause agrees with `indexOf`. */

import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { finishNow } from "../../runtime/interpreter/intrinsics/tasks.ts";
import { findText } from "../../runtime/interpreter/intrinsics/text_search.ts";
import { Session } from "../support/queries.ts";
import { forAll } from "../support/random.ts";

Deno.test("A search in a long text finds what indexOf finds", async () => {
  await forAll(200, (dice) => {
    const unit = dice.many(1, 5, () => dice.pick("a", "a", "b", "😀")).join("");
    const needle = unit.repeat(dice.int(1, 60)) + dice.pick("", "c") + unit.repeat(dice.int(0, 9));
    const filler = (): string => unit.repeat(dice.int(0, 30_000));
    const text = filler() + dice.pick(needle, needle.slice(1), "") + filler();
    const start = dice.pick(0, dice.int(0, text.length));
    assert.equal(finishNow(findText(text, needle, start)), text.indexOf(needle, start));
    return Promise.resolve();
  });
});

Deno.test("A match that straddles two windows is found", () => {
  const needle = "b".repeat(64);
  for (let offset = 16_300; offset < 16_400; offset++) {
    assert.equal(
      finishNow(findText("a".repeat(offset) + needle + "a".repeat(99), needle, 0)),
      offset,
    );
  }
});

Deno.test("Each function that searches copes with a needle that nearly matches everywhere", async () => {
  await using db = await connect(":memory:");
  const session = new Session(db, { placement: "interpreter" });
  const needle = "a".repeat(500_000) + "b" + "a".repeat(500_000);
  const params = { s: "a".repeat(2_000_000) + needle + "z", needle };
  assert.deepEqual(
    await session.run(
      `RETURN $s CONTAINS $needle AS found, size(replace($s, $needle, '')) AS left,
         size(split($s, $needle)) AS fields`,
      params,
    ),
    [{ found: true, left: 2_000_001, fields: 2 }],
  );
  assert.deepEqual(
    await session.run("SELECT strpos($s, $needle) AS at, split_part($s, $needle, 2) AS z", params),
    [{ at: 2_000_001, z: "z" }],
  );
});
