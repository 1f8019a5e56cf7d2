import { join } from "node:path";
import { inTransaction } from "../../runtime/drivers/transaction.ts";
import { type Command, DATABASE_FLAGS, InputError, type Invocation } from "../command.ts";
import { readCatalog } from "../introspect/catalog.ts";
import { Database } from "../introspect/database.ts";
import { parseJsoncFile, readJsoncFile, replaceFile } from "../introspect/files.ts";
import { buildObject, getObject, getText, type JsonObject } from "../introspect/json.ts";
import { printValue } from "../introspect/print.ts";
import { printSnapshot, readSnapshot, SNAPSHOT_FILE } from "../introspect/snapshot.ts";
import { updateSchema } from "../introspect/update.ts";
import { projectFolder, withDriver } from "../project.ts";
import { hasSampleQueries, SAMPLE_SCHEMA } from "../starter.ts";

async function readDatabase(call: Invocation, schemas: readonly string[]): Promise<Database> {
  const catalog = await withDriver(
    call,
    (driver) => inTransaction(driver, "ISOLATION LEVEL REPEATABLE READ READ ONLY", readCatalog),
  );
  const database = new Database(catalog, schemas);
  if (database.listOfferedTables().length === 0) {
    throw new InputError(
      "The database has no table or view that this user can read. Check --db and --schema",
    );
  }
  return database;
}

/**
 * Gives the content from which a new file starts. `introspect > graph.jsonc` overwrites the file that
 * `init` wrote, so a project that still has the sample queries gets their declarations again.
 */
function startSchema(folder: string): JsonObject {
  if (!hasSampleQueries(folder)) {
    return buildObject({ collation: "database", vertices: new Map(), edges: new Map() });
  }
  printNotes(["Person and KNOWS are declared in the store, because the sample queries use them"]);
  return parseJsoncFile("graph.jsonc", SAMPLE_SCHEMA, "").root;
}

/** Following the wrong database would remove every label, and the user's edits with them. */
function refuseUnrelatedDatabase(root: JsonObject, database: Database): void {
  const vertices = getObject(root, "vertices");
  const tables = new Set(
    vertices.keys().map((label) => getText(getObject(vertices, label), "table"))
      .filter((table) => table !== undefined && database.includesName(table)),
  );
  if (tables.size > 1 && !tables.values().some((table) => database.findTable(table))) {
    throw new InputError(
      "The database has none of the tables in graph.jsonc. Nothing was changed. " +
        "Check --db, or delete graph.jsonc to start again",
    );
  }
}

/** Tells the user about what an existing file lacks, or is about to lose. */
function listAdvice(root: JsonObject): string[] {
  const isOpenByDefault = !root.has("open") && getObject(root, "vertices").size === 0;
  return [
    ...root.has("collation") ? [] : [
      'Add "collation": "database" to graph.jsonc to sort text as PostgreSQL does, and through ' +
      "its indexes. It was not added, because it changes the order of results",
    ],
    ...isOpenByDefault
      ? ['graph.jsonc now declares labels. Add "open": true if queries use undeclared ones']
      : [],
  ];
}

function printNotes(notes: readonly string[]): void {
  for (const note of notes) console.error("%s", `note: ${note}`);
}

async function printSchema(call: Invocation): Promise<void> {
  const database = await readDatabase(call, call.texts("schema"));
  const root = startSchema(projectFolder(call));
  printNotes(updateSchema(root, database).notes);
  console.log("%s", printValue(root));
}

async function writeSchema(call: Invocation): Promise<void> {
  const folder = projectFolder(call);
  const path = join(folder, "graph.jsonc");
  const snapshotPath = join(folder, SNAPSHOT_FILE);
  const file = readJsoncFile(path, "Mend the file first");
  // A snapshot without its schema would make every table look removed on purpose.
  const snapshotFile = file && readJsoncFile(snapshotPath, "Restore the file, or delete it");
  const snapshot = snapshotFile && readSnapshot(snapshotFile.root);
  const database = await readDatabase(
    call,
    call.has("schema") ? call.texts("schema") : snapshot?.schemas ?? [],
  );
  const root = file?.root ?? startSchema(folder);
  refuseUnrelatedDatabase(root, database);
  const advice = file ? listAdvice(root) : [];
  const update = updateSchema(root, database, snapshot);

  // The schema goes first. If the snapshot did, a crash could make new columns look removed.
  const text = file ? file.document.print() : `${printValue(root)}\n`;
  if (text !== file?.text) replaceFile(path, text);
  const snapshotText = printSnapshot(update.snapshot);
  if (snapshotText !== snapshotFile?.text.replaceAll("\r\n", "\n")) {
    replaceFile(snapshotPath, snapshotText);
  }

  for (const change of update.changes) console.log("%s", change);
  printNotes([...update.notes, ...advice]);
  if (!snapshot) {
    printNotes([
      `Commit ${SNAPSHOT_FILE}. With it, what you remove from graph.jsonc stays removed`,
    ]);
  }
  console.error(
    "%s",
    text === file?.text ? `${path} is up to date` : `Wrote ${path}. Next: skerry compile`,
  );
}

export const introspect: Command = {
  summary: "Print or update a graph.jsonc for the tables, views and functions of a database",
  flags: {
    ...DATABASE_FLAGS,
    schema: {
      value: "NAME",
      repeats: true,
      help: "only this PostgreSQL schema; by default all that can be read",
    },
    write: { help: "update the project's graph.jsonc, keeping your edits, and print what changed" },
  },
  examples: [
    "--db postgres://localhost/app --write",
    "--db postgres://localhost/app > graph.jsonc",
  ],
  run: (call) => call.has("write") ? writeSchema(call) : printSchema(call),
};
