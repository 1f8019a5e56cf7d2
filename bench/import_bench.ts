/** `skerry import` of a million rows, beside a bare `COPY` of the same vertices into the same indexed table. */

import assert from "node:assert/strict";
import { createReadStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { pathToFileURL } from "node:url";
import postgres from "postgres";
import { newId } from "../runtime/storage/store/ids.ts";
import { deno, Project, ROOT } from "../tests/support/cli.ts";
import { freshServerDatabase, serverAvailable } from "../tests/support/databases.ts";

const ROWS = 1_000_000;
const schema = {
  vertices: {
    Part: {
      key: "id",
      properties: { id: "Integer", name: "String", price: "Decimal", added: "Date" },
    },
  },
};

/** Loaded before the command line, to tell the most memory that its process has held. */
const REPORT_PEAK = `let peak = 0;
  Deno.unrefTimer(setInterval(() => peak = Math.max(peak, Deno.memoryUsage().rss), 20));
  addEventListener("unload", () => console.log(Math.round(peak / 2 ** 20)));`;

const lines = (count: number, line: (id: number, price: string, added: string) => string): string =>
  Array.from(
    { length: count },
    (_, id) =>
      line(id, `${id % 1000}.${id % 90 + 10}`, `20${id % 15 + 10}-0${id % 9 + 1}-1${id % 10}`),
  ).join("");

async function migrated(files: Record<string, string>): Promise<Project> {
  const project = new Project(
    { "graph.jsonc": schema, "peak.js": REPORT_PEAK, ...files },
    await freshServerDatabase(),
  );
  await project.succeed("migrate");
  return project;
}

async function timeImport(count: number, timer: Deno.BenchContext): Promise<void> {
  using project = await migrated({
    "parts.csv": `id,name,price,added\n${
      lines(count, (id, price, added) => `${id},Part ${id},${price},${added}\n`)
    }`,
  });
  const command = [
    "import",
    project.path("parts.csv"),
    "--vertex",
    "Part",
    "--project",
    project.folder,
    "--db",
    project.target,
  ];
  timer.start();
  const { out, err } = await deno([
    "run",
    "-A",
    "--preload",
    pathToFileURL(project.path("peak.js")).href,
    `${ROOT}cli/main.ts`,
    ...command,
  ]);
  timer.end();
  assert.equal(err, `Imported ${count} Part vertices\n`);
  console.error(`Peak memory for ${count} rows: ${out.trim()} MB`);
}

const once = { n: 1, warmup: 0, ignore: !serverAvailable };

Deno.bench("bare COPY", { ...once, group: "a million rows", baseline: true }, async (timer) => {
  const row = (id: number, price: string, added: string): string =>
    `${newId()}\t${id}\tPart ${id}\t${price}\t${added}\t2025-01-01\tinfinity\t2025-01-01\n`;
  using project = await migrated({ "parts.copy": lines(ROWS, row) });
  const sql = postgres(project.target, { max: 1 });
  timer.start();
  const copy = await sql`COPY skerry."Part$vertices" (
    id, id_integer, name_string, price_decimal, added_date, valid_from, valid_to, recorded_from
  ) FROM STDIN`
    .writable();
  await pipeline(createReadStream(project.path("parts.copy")), copy);
  await sql.end();
  timer.end();
});

Deno.bench(
  "skerry import",
  { ...once, group: "a million rows" },
  async (timer) => await timeImport(ROWS, timer),
);
Deno.bench(
  "skerry import",
  { ...once, group: "a tenth of them" },
  async (timer) => await timeImport(ROWS / 10, timer),
);
