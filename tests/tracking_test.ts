import assert from "node:assert/strict";
import { FIGURES } from "../bench/tracking/figures.ts";
import { chart, regressions, table } from "../bench/tracking/report.ts";

const read = (path: string) => Deno.readTextFileSync(new URL(`../${path}`, import.meta.url));
const record = JSON.parse(read("bench/record.json"));

Deno.test("The manual shows the recorded figures, and the record has them all", () => {
  assert.deepEqual(Object.keys(record).sort(), FIGURES.map(({ name }) => name).sort());
  const squeezed = (text: string) => text.replace(/[ -]/g, "");
  assert.ok(squeezed(read("docs/performance.md")).includes(squeezed(table(record))));
  assert.equal(read("docs/performance.svg"), chart(record));
});

Deno.test("A ratio regresses only in its bad direction, and beyond the noise", () => {
  const [cost, gain] = ["feed: tables", "Store, times faster than AGE, mean"];
  const scaled = (factor: number) =>
    regressions(record, { [cost]: record[cost] * factor, [gain]: record[gain] * factor }).map((
      line,
    ) => line.replace(/: [\d.]+,.*/, ""));
  assert.deepEqual([scaled(1.1), scaled(2), scaled(0.5)], [[], [cost], [gain]]);
});
