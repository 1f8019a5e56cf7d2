import { statSync } from "node:fs";
import { didYouMean } from "../../compiler/diagnostics/suggest.ts";
import { loadSchema } from "../../compiler/project.ts";
import { isTable, storeSchemaOf } from "../../compiler/schema/catalog.ts";
import type { Schema } from "../../compiler/schema/schema.ts";
import type { StoredLabel, StoreSchema } from "../../runtime/bundle/schema.ts";
import { inTransaction } from "../../runtime/drivers/transaction.ts";
import { present } from "../../runtime/errors.ts";
import { edgeShape, vertexShape } from "../../runtime/store/declarations.ts";
import { migrate } from "../../runtime/store/migrate.ts";
import { parseTemporal, postgresText } from "../../runtime/values/temporal.ts";
import { isExport, restoreStore } from "../backup.ts";
import {
  type Command,
  DATABASE_FLAGS,
  InputError,
  type Invocation,
  UsageError,
} from "../command.ts";
import { openDelimited } from "../files/delimited.ts";
import { chunksOf, encodingOf } from "../files/encoding.ts";
import { openJson } from "../files/json_records.ts";
import { type DataFile, folded } from "../files/records.ts";
import { Doubt, FileHabits } from "../import/habits.ts";
import { Loader } from "../import/load.ts";
import { RowMaker, type Target } from "../import/rows.ts";
import { HABITS } from "../import/spellings.ts";
import { projectFolder, schemaText, userPath, withDriver } from "../project.ts";

function checkName(
  what: string,
  name: string,
  known: readonly string[],
  open: boolean,
  mapped: boolean,
): void {
  if (mapped) {
    throw new InputError(`${name} is one of your own tables. Load it with PostgreSQL's COPY`);
  }
  if (!open && !known.includes(name)) {
    throw new InputError(
      `Unknown ${what} "${name}". ${didYouMean(name, known, "Declare it in graph.jsonc")}`,
    );
  }
}

function targetOf(call: Invocation, schema: Schema, store: StoreSchema): Target {
  const [label, type, from, to] = ["vertex", "edge", "from", "to"].map((flag) => call.text(flag));
  if (!label === !type) throw new UsageError("Give either --vertex LABEL or --edge TYPE");
  if (label && (from || to)) throw new UsageError("--from and --to go with --edge");
  for (const name of [label, from, to]) {
    if (name) {
      checkName("label", name, [...schema.vertices.keys()], schema.open, isTable(schema, name));
    }
  }
  if (type === undefined) return { kind: "vertex", label: present(label) };
  checkName(
    "edge type",
    type,
    schema.edges.map(({ type }) => type),
    schema.open,
    schema.edges.some((edge) => edge.type === type && edge.table),
  );
  const declared = store.edges.filter((edge) => edge.type === type);
  const pairs = declared.filter((edge) =>
    edge.from === (from ?? edge.from) && edge.to === (to ?? edge.to)
  );
  if (declared.length > 0 && pairs.length !== 1) {
    throw new UsageError(
      `Say which ${type} the file holds: ${
        declared.map((edge) => `--from ${edge.from} --to ${edge.to}`).join(", or ")
      }`,
    );
  }
  const end = (name: string | undefined): StoredLabel | undefined =>
    name === undefined ? undefined : store.vertices.find(({ label }) => label === name) ??
      { label: name, key: ["id"], properties: [], indexes: [] };
  return { kind: "edge", type, from: end(pairs[0]?.from ?? from), to: end(pairs[0]?.to ?? to) };
}

async function openData(
  call: Invocation,
  path: string,
  expected: readonly string[],
): Promise<DataFile> {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) {
    throw new InputError(`There is no file ${path}`);
  }
  const file = { path, encoding: call.text("encoding") ?? await encodingOf(path) };
  try {
    new TextDecoder(file.encoding);
  } catch {
    throw new UsageError(`Unknown encoding "${file.encoding}"`);
  }
  let start = "";
  for await (start of chunksOf(file)) break;
  if (/\.(nd)?jsonl?$/i.test(path) || /^\s*(\[\s*)?\{/.test(start)) return openJson(file);
  const delimiter = call.text("delimiter")?.replace(/^(tab|\\t)$/, "\t");
  if (delimiter === "") throw new UsageError("--delimiter cannot be empty");
  return await openDelimited(file, delimiter, new Set(expected.map(folded)));
}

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

export const importFile: Command = {
  summary: "Load a CSV, TSV, JSON or JSON Lines file, or an export: all of it, or nothing",
  operand: "FILE",
  flags: {
    vertex: { value: "LABEL", help: "each row is a vertex with this label" },
    edge: {
      value: "TYPE",
      help: "each row is an edge; its first columns are the keys of its ends",
    },
    from: { value: "LABEL", help: "the label that the edges leave, if the schema leaves it open" },
    to: { value: "LABEL", help: "the label that they enter" },
    upsert: { help: "give a new version to what is there and differs" },
    "valid-from": { value: "TIME", help: "when the rows start to hold; by default now" },
    "ignore-extra": { help: "skip columns that the schema does not declare" },
    delimiter: { value: "CHAR", help: "by default, the comma, semicolon, tab or bar that fits" },
    encoding: {
      value: "NAME",
      help: "by default UTF-8, UTF-16 or Windows-1252, as the bytes show",
    },
    "date-order": { choices: HABITS["date-order"], help: "how to read 03/04/2025" },
    decimal: { choices: HABITS.decimal, help: "how to read 1,234 and 1.234" },
    epoch: { choices: HABITS.epoch, help: "what a whole number counts in a column of times" },
    ...DATABASE_FLAGS,
  },
  examples: [
    "people.csv --vertex Person",
    "knows.csv --edge KNOWS --valid-from 2024-01-01",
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
    const target = targetOf(call, schema, store);
    const since = call.text("valid-from");
    const validFrom = since === undefined ? undefined : parseTemporal("DateTime", since);
    if (since !== undefined && validFrom === undefined) {
      throw new UsageError("--valid-from takes a time such as 2025-01-31 or 2025-01-31T12:00:00Z");
    }
    const { declared } = target.kind === "edge"
      ? edgeShape(store, target.type)
      : vertexShape(store, [target.label]);
    const data = await openData(call, path, declared.map(([name]) => name));
    // Semicolons come from the same places as decimal commas.
    const habits = new FileHabits(call.text, data.delimiter === ";" ? {} : { decimal: "point" });
    const rows = new RowMaker(path, store, target, habits, {
      isText: data.delimiter !== undefined,
      ignoreExtra: call.has("ignore-extra"),
    });
    const options = { upsert: call.has("upsert"), validFrom: validFrom && postgresText(validFrom) };
    const { added, changed } = await withDriver(call, async (driver) => {
      await migrate(driver, store);
      return await inTransaction(
        driver,
        "ISOLATION LEVEL READ COMMITTED",
        (connection) => new Loader(connection, rows, options).load(copyChunks(data, rows)),
      );
    });
    const what = target.kind === "edge"
      ? `${target.type} ${added === 1 ? "edge" : "edges"}`
      : `${target.label} ${added === 1 ? "vertex" : "vertices"}`;
    console.error(`Imported ${added} ${what}${options.upsert ? `, and changed ${changed}` : ""}`);
  },
};
