/**
 * Most columns that cannot be null are typed so. The queries in `fixtures/precision/` are model-labelled:
 * each lists its nullable columns, and was written without sight of what Skerry infers.
 */

import assert from "node:assert/strict";
import { build } from "../../compiler/mod.ts";
import { corpusPath, corpusTest } from "../support/corpora.ts";
import type { Loose } from "../support/queries.ts";

for (const [name, folder] of [["tracker", "../cases"], ["chinook", "chinook"]] as const) {
  corpusTest(
    `On ${name}.sql, 95% of the columns that cannot be null are typed so`,
    folder,
    async () => {
      const text = Deno.readTextFileSync(
        new URL(`../fixtures/precision/${name}.sql`, import.meta.url),
      );
      const ddl = Deno.readTextFileSync(corpusPath(folder, `${name}.sql`));
      const { queries }: Loose = await build({ "q.sql": text }, { database: { ddl } });
      const labels = [...text.matchAll(/^-- nullable:(.*)/gm)].map(([, list]) =>
        list!.split(",").map((each) => each.trim())
      );
      const columns = Object.entries<Loose>(queries).flatMap(([query, { columns, result }], i) =>
        columns.map((column: string, at: number) => ({
          name: `${query}.${column}`,
          canBeNull: labels[i]!.includes(column),
          isTypedNullable: result.items[at].kind === "Union",
        }))
      );
      assert.deepEqual(
        columns.filter(({ canBeNull, isTypedNullable }) => canBeNull && !isTypedNullable),
        [],
      );
      const neverNull = columns.filter(({ canBeNull }) => !canBeNull);
      const missed = neverNull.filter(({ isTypedNullable }) => isTypedNullable).map(({ name }) =>
        name
      );
      console.log(
        `${neverNull.length - missed.length} of ${neverNull.length}; missed: ${missed.join(", ")}`,
      );
      assert.ok(neverNull.length > 50 && missed.length <= neverNull.length * 0.05);
    },
  );
}
