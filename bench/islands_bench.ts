/** What does not run as plain SQL: a split query, and the interpreter. */

import { compile } from "../compiler/mod.ts";
import type { Loose } from "../tests/support/queries.ts";
import { IN_TABLES, loadTables, SMALL } from "./social/data.ts";
import { arena } from "./support/arena.ts";
import { compare } from "./support/compare.ts";

const on = await arena();
await loadTables(on, SMALL);

const lucky = (content: string): boolean => /^[0-9]{2}.*[a-f]$/.test(content);
const { split, filter } = await on.db.install<Loose>(
  compile({
    "split.bql":
      "MATCH (m:Message) WHERE lucky(m.content) AND m.id <= 10000 RETURN m.id AS id, m.content AS content ORDER BY id",
    "filter.bql":
      "UNWIND range(1, $count) AS x WITH x WHERE x % 7 = 3 AND x * 2 > 100 RETURN count(*) AS n",
  }, {
    schema: { ...IN_TABLES, functions: { lucky: { params: ["String"], returns: "Boolean" } } },
  }),
  { functions: { lucky } },
);

await compare("split query", {
  hand: async () =>
    (await on.byHand("SELECT id, content FROM social.message WHERE id <= 10000 ORDER BY id", []))
      .filter(({ content }: Loose) => lucky(content)),
  Skerry: () => split(),
});

const count = 100_000;
await compare("scalar filter", {
  JavaScript: () => [{
    n: Array.from({ length: count }, (_, i) => ({ x: i + 1 })).filter(({ x }) =>
      x % 7 === 3 && x * 2 > 100
    ).length,
  }],
  interpreter: () => filter({ count }),
});
