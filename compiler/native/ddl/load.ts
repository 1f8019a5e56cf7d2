/** Loads the user's migrations, or a dump of their schema, into an in-memory database. */

import type { Connection, Driver } from "../../../runtime/drivers/driver.ts";
import { openEmbedded } from "../../../runtime/drivers/embedded.ts";
import { withConnection } from "../../../runtime/drivers/transaction.ts";
import { CompileError, type Diagnostic, locate } from "../../diagnostics/compile_error.ts";
import { runFile } from "./file_runner.ts";
import { isDownMigration } from "./migration_names.ts";
import { describeFailure, findBinaryContent } from "./problems.ts";
import { readStatements } from "./statements.ts";

export interface DdlFile {
  /** The path that diagnostics show, with forward slashes. */
  readonly file: string;
  readonly text: string;
}

/** Drops what a session keeps apart from its settings. A temporary table would hide a real one. */
const DISCARD_SESSION_OBJECTS = "CLOSE ALL; DEALLOCATE ALL; DISCARD TEMP";

async function loadFile(connection: Connection, source: DdlFile): Promise<Diagnostic[]> {
  // Editors do not count a byte-order mark as a column.
  const text = source.text.replace(/^\ufeff/, "");
  const binary = findBinaryContent(text);
  const problems = binary
    ? [binary]
    : (await runFile(connection, readStatements(text))).map(describeFailure);
  return problems.map((problem) => locate(problem, source.file, text));
}

async function loadFiles(connection: Connection, files: readonly DdlFile[]): Promise<void> {
  const paths = new Set(files.map(({ file }) => file));
  const diagnostics: Diagnostic[][] = [];
  for (const source of files) {
    if (!isDownMigration(source.file, paths)) diagnostics.push(await loadFile(connection, source));
  }
  if (diagnostics.some(({ length }) => length > 0)) throw new CompileError(diagnostics.flat());
  await connection.script(DISCARD_SESSION_OBJECTS);
}

/**
 * Runs the files in order, and gives the database, which the caller must close. Its session is as an
 * application's new connection would find it. If statements fail, one `CompileError` lists them all.
 */
export async function loadDdl(files: readonly DdlFile[]): Promise<Driver> {
  const driver = await openEmbedded(undefined);
  try {
    await withConnection(driver, (connection) => loadFiles(connection, files));
    return driver;
  } catch (error) {
    await driver.close();
    throw error;
  }
}
