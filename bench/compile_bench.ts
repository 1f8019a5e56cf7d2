/** Compile time, warm: each stage and the whole, for 1 KB of text and for a J-Expr program. */

import { compile } from "../compiler/mod.ts";
import { compileQuery, type Settings, type Source } from "../compiler/pipeline.ts";
import { loadSchema } from "../compiler/project.ts";
import { parseStatement } from "../compiler/syntax/statement.ts";

const read = (path: string): string =>
  Deno.readTextFileSync(new URL(`../examples/crm/${path}`, import.meta.url));

const TEXT = `// Accounts with recent trouble, and whom to ring about it.
MATCH (account:Account)-[:LOOKUP]->(contact:Contact)-[:LOOKUP]->(ticket:Case)
WHERE account.industry IN ['Energy', 'Retail', 'Software']
  AND ticket.created >= $since
  AND ($tier IS NULL OR account.tier = $tier)
  AND NOT ticket.subject STARTS WITH 'Test'
WITH account, contact, count(ticket) AS tickets, max(ticket.created) AS latest,
  sum(CASE WHEN ticket.open THEN 1 ELSE 0 END) AS stillOpen
WHERE tickets > $threshold
OPTIONAL MATCH (account)-[:LOOKUP]->(colleague:Contact)
WHERE colleague <> contact AND colleague.email IS NOT NULL
RETURN account.id AS accountId, toUpper(account.name) AS accountName,
  coalesce(account.tier, 'none') AS tier, contact.name AS contactName,
  coalesce(contact.email, 'no address on file') AS email,
  tickets, stillOpen, latest, 100 * stillOpen / tickets AS percentOpen,
  collect(DISTINCT colleague.email) AS otherAddresses
ORDER BY stillOpen DESC, latest DESC, accountName, contactName
SKIP $offset LIMIT $pageSize
`;

const schemaText = read("graph.jsonc");
const SETTINGS: Omit<Settings, "observe"> = {
  schema: loadSchema(schemaText),
  placement: "auto",
  integers: "number",
  optimise: true,
  disabledRules: new Set(),
  verify: false,
};
const STAGES = ["read", "check", "rewrite", "normalise", "lower", "optimise", "place"];

const SOURCES: Readonly<Record<string, Source>> = {
  [`${TEXT.length} bytes of text`]: { name: "q", language: "text", text: TEXT },
  "J-Expr": { name: "q", language: "jexpr", text: read("queries/open_subjects.jsonc") },
};

for (const [group, source] of Object.entries(SOURCES)) {
  const file = source.language === "text" ? "q.bql" : "q.jsonc";
  Deno.bench(
    "whole, with schema and bundle",
    { group, baseline: true, warmup: 1000, n: 500 },
    () => void compile({ [file]: source.text }, { schema: schemaText }),
  );
  if (source.language === "text") {
    Deno.bench(
      "parse alone",
      { group, warmup: 2000 },
      () => void parseStatement(source.text, () => {}),
    );
  }
  STAGES.forEach((stage, position) => {
    Deno.bench(stage, { group }, (timer) => {
      const observe = (ended: string): void => {
        if (ended === stage) timer.end();
        else if (ended === STAGES[position - 1]) timer.start();
      };
      if (position === 0) timer.start();
      compileQuery(
        source,
        { ...SETTINGS, observe },
        ({ message }) => {
          throw new Error(message);
        },
      );
    });
  });
}
