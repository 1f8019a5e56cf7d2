/**
 * Compares ratios with `record.json`, and names those that have regressed. Arguments pick benchmarks;
 * `--record` rewrites the record, and the table and the chart in `docs/`.
 */

import { FIGURES } from "./tracking/figures.ts";
import { measure, NotMeasured } from "./tracking/measure.ts";
import { chart, type Figures, regressions, table } from "./tracking/report.ts";

const ALL = [
  "social",
  "ldbc",
  "age",
  "history",
  "islands",
  "resolution",
  "vectors",
  "project",
  "writes",
  "native",
];
const [RECORD, PAGE, CHART] = ["record.json", "../docs/performance.md", "../docs/performance.svg"]
  .map((path) => new URL(path, import.meta.url)) as [URL, URL, URL];

const picked = Deno.args.filter((arg) => arg !== "--record");
if (picked.some((name) => !ALL.includes(name))) {
  console.error(`Usage: deno task bench:check [--record] [${ALL.join("|")}]…`);
  Deno.exit(2);
}

const measured = await measure(picked.length > 0 ? picked : ALL);
const now: Figures = Object.fromEntries(FIGURES.flatMap(({ name, of }) => {
  try {
    return [[name, Number(of(measured).toPrecision(3))]];
  } catch (error) {
    if (error instanceof NotMeasured) return [];
    throw error;
  }
}));
const record: Figures = JSON.parse(Deno.readTextFileSync(RECORD));
console.table(
  Object.fromEntries(
    Object.keys(now).map((name) => [name, { now: now[name], recorded: record[name] }]),
  ),
);
const unmeasured = FIGURES.length - Object.keys(now).length;
if (unmeasured > 0) console.error(`${unmeasured} figures were not measured`);

if (Deno.args.includes("--record")) {
  const next = Object.fromEntries(
    Object.entries({ ...record, ...now }).filter(([name]) =>
      FIGURES.some((it) => it.name === name)
    ),
  );
  Deno.writeTextFileSync(RECORD, `${JSON.stringify(next, null, 2)}\n`);
  Deno.writeTextFileSync(CHART, chart(next));
  Deno.writeTextFileSync(
    PAGE,
    Deno.readTextFileSync(PAGE).replace(/^\| Figure.*(\n\|.*)*/m, table(next)),
  );
} else {
  const worse = regressions(record, now);
  for (const line of worse) console.error(`Regressed: ${line}`);
  Deno.exitCode = worse.length > 0 ? 1 : 0;
}
