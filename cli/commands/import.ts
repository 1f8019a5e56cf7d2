import { statSync } from "node:fs";
import { storeSchemaOf } from "../../compiler/catalog/catalog.ts";
import { loadSchema } from "../../compiler/project.ts";
import { inTransaction } from "../../runtime/drivers/transaction.ts";
import { present } from "../../runtime/errors.ts";
import { analyseChangedTables } from "../../runtime/storage/store/loading.ts";
import { migrate, vacuum } from "../../runtime/storage/store/migration/migrate.ts";
import { parseTemporal, postgresText } from "../../runtime/values/temporal.ts";
import { isExport, restoreStore } from "../backup.ts";
import { type Command, DATABASE_FLAGS, UsageError } from "../command.ts";
import type { DataFile } from "../files/records.ts";
import { isNeptuneHeader } from "../import/annotations.ts";
import { Doubt, FileHabits, HABITS } from "../import/habits.ts";
import { Loader } from "../import/load.ts";
import { checkHeaderIsPresent } from "../import/missing_header.ts";
import { openData } from "../import/open_data.ts";
import { RowMaker } from "../import/rows.ts";
import { checkTargetFlags, chooseTarget } from "../import/target.ts";
import { projectFolder, schemaText, userPath, withDriver } from "../project.ts";

function progressBar(size: number): ((bytes: number) => void) | undefined {
  if (!Deno.stderr.isTerminal()) return undefined;
  return (bytes) => {
    const done = Math.floor(30 * bytes / size);
    const bar = `[${"#".repeat(done).padEnd(30)}] ${Math.floor(100 * bytes / size)}%`;
    Deno.stderr.writeSync(
      new TextEncoder().encode(`\r${bytes < size ? bar : `${" ".repeat(40)}\r`}`),
    );
  };
}

/** At the first value in doubt, the whole file is read once for what it shows of its habits. */
async function* copyChunks(
  data: DataFile,
  rows: RowMaker,
): AsyncGenerator<Uint8Array<ArrayBuffer>> {
  const encoder = new TextEncoder();
  for await (const batch of data.records(progressBar(statSync(rows.path).size))) {
    const lines = (): string => batch.map((record) => rows.row(record)).join("");
    let text: string;
    try {
      text = lines();
    } catch (error) {
      if (!(error instanceof Doubt)) throw error;
      rows.habits.state = "surveying";
      for await (const others of data.records()) for (const record of others) rows.survey(record);
      rows.habits.state = "surveyed";
      text = lines();
    }
    if (text !== "") yield encoder.encode(text);
  }
}

/** Describes what was imported, as in "3 Person vertices". */
function describeRows(count: number, { target, labels }: RowMaker): string {
  const names = target.kind === "vertex" && target.label
    ? [target.label]
    : target.kind === "edge" && target.type && labels.size === 0
    ? [target.type]
    : labels;
  const plural = target.kind === "edge" ? "edges" : "vertices";
  return [count, [...names].join(", "), count === 1 ? target.kind : plural]
    .filter((part) => part !== "").join(" ");
}

export const importFile: Command = {
  summary: "Load a CSV, TSV, JSON or JSON Lines file, or an export: all of it, or nothing",
  operand: "FILE",
  flags: {
    vertex: { value: "LABEL", help: "each row is a vertex with this label" },
    edge: {
      value: "TYPE",
      help: "each row is an edge; the columns from and to, or else the first two, hold its ends",
    },
    from: { value: "LABEL", help: "the label that the edges leave, if the schema leaves it open" },
    to: { value: "LABEL", help: "the label that they enter" },
    upsert: { help: "give a new version to what is there and differs" },
    "valid-from": { value: "TIME", help: "when the rows start to hold; by default now" },
    "ignore-extra": { help: "skip columns that the schema does not declare" },
    delimiter: { value: "CHAR", help: "by default, the comma, semicolon, tab or bar that fits" },
    columns: { value: "A,B,…", help: "the names of the columns, for a file without a header" },
    "header-line": { value: "N", help: "the line of the header; by default it is detected" },
    "skip-footer": { value: "N", help: "how many rows at the end are not data" },
    encoding: {
      value: "NAME",
      help: "by default UTF-8, UTF-16 or Windows-1252, as the bytes show",
    },
    "date-order": { choices: HABITS["date-order"], help: "how to read 03/04/2025" },
    decimal: { choices: HABITS.decimal, help: "how to read 1,234 and 1.234" },
    digits: { choices: HABITS.digits, help: "how to read 202504031200 in a column of times" },
    epoch: {
      choices: HABITS.epoch,
      help: "what a number counts in a column of times; excel counts days",
    },
    ...DATABASE_FLAGS,
  },
  examples: [
    "people.csv --vertex Person",
    "knows.csv --edge KNOWS --valid-from 2024-01-01",
    "edges.txt --edge KNOWS --columns from,to,weight",
    "backup.jsonl --db postgres://localhost/app",
  ],
  async run(call): Promise<void> {
    const schema = loadSchema(schemaText(projectFolder(call)));
    const store = storeSchemaOf(schema);
    const path = userPath(present(call.operand));
    if (statSync(path, { throwIfNoEntry: false })?.isFile() && await isExport(path)) {
      if (call.has("vertex") || call.has("edge")) {
        throw new UsageError("The file is an export, which takes no --vertex or --edge");
      }
      const { vertex, edge } = await withDriver(
        call,
        (driver) => restoreStore(driver, path, store),
      );
      return console.error(`Restored ${vertex} versions of vertices and ${edge} of edges`);
    }
    checkTargetFlags(call, schema);
    const since = call.text("valid-from");
    const validFrom = since === undefined ? undefined : parseTemporal("DateTime", since);
    if (since !== undefined && validFrom === undefined) {
      throw new UsageError("--valid-from takes a time such as 2025-01-31 or 2025-01-31T12:00:00Z");
    }
    const data = await openData(call, path, store);
    const target = chooseTarget(call, store, data);
    // Semicolons come from the same places as decimal commas.
    const habits = new FileHabits(
      call.text,
      data.delimiter === ";" ? {} : { decimal: "point" },
      isNeptuneHeader(data.names ?? []),
    );
    const rows = new RowMaker(path, store, target, habits, {
      isText: data.delimiter !== undefined,
      ignoreExtra: call.has("ignore-extra"),
      fullSchema: schema,
    });
    const options = { upsert: call.has("upsert"), validFrom: validFrom && postgresText(validFrom) };
    const { added, changed } = await withDriver(call, async (driver) => {
      await migrate(driver, store);
      const [counts, tables] = await inTransaction(
        driver,
        "ISOLATION LEVEL READ COMMITTED",
        async (connection) => {
          await checkHeaderIsPresent(connection, rows, data);
          const counts = await new Loader(connection, rows, options).load(copyChunks(data, rows));
          return [counts, await analyseChangedTables(connection)] as const;
        },
      );
      await vacuum(driver, tables);
      return counts;
    }).finally(() => {
      // A wrong guess is often the reason for a failure, so the notes are printed then too.
      for (const note of rows.notes) console.error("%s", note);
    });
    for (const lines of data.skipped ?? []) console.error(`Skipped ${lines}`);
    const updates = options.upsert ? `, and changed ${changed}` : "";
    console.error("%s", `Imported ${describeRows(added, rows)}${updates}`);
  },
};
