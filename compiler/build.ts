/** Asks a database about the statements of `.sql` files. PostgreSQL's parser is loaded only here, on first use. */

import type { Driver } from "../runtime/drivers/driver.ts";
import { openDriver } from "../runtime/drivers/open.ts";
import { withConnection } from "../runtime/drivers/transaction.ts";
import type { DdlFile } from "./native/ddl/load.ts";
import type { Answer, Answers } from "./native/description.ts";
import type { Draft } from "./native/draft.ts";
import { type Compilation, type CompileOptions, ProjectCompiler } from "./project.ts";

/** Options of `build`. */
export interface BuildOptions extends CompileOptions {
  /** The URL of a database with the application's schema, or DDL to load into an embedded one. */
  readonly database?: string | { readonly ddl: string } | undefined;
}

export async function openWithDdl(files: readonly DdlFile[]): Promise<Driver> {
  return (await import("./native/ddl/load.ts")).loadDdl(files);
}

export async function askDatabase(driver: Driver, drafts: readonly Draft[]): Promise<Answers> {
  const { Describer } = await import("./native/describer.ts");
  return await withConnection(driver, async (connection) => {
    const describer = new Describer(connection);
    const answers = new Map<string, Answer>();
    for (const { key, question } of drafts) {
      if (!answers.has(key)) answers.set(key, await describer.answer(question));
    }
    return answers;
  });
}

/** The same for a database that `openWithDdl` has made, which first gets the store's views if they are needed. */
export async function askDdl(driver: Driver, drafts: readonly Draft[]): Promise<Answers> {
  const store = drafts.find((draft) => draft.store)?.store;
  if (store) await (await import("./native/ddl/store.ts")).addStore(driver, store);
  return await askDatabase(driver, drafts);
}

function openDatabase(database: NonNullable<BuildOptions["database"]>): Promise<Driver> {
  if (typeof database === "string") return openDriver(database, { max: 1 });
  if (typeof database.ddl === "string") return openWithDdl([{ file: "ddl", text: database.ddl }]);
  throw new TypeError(
    'The option "database" must be a URL, or { ddl } with the text of a SQL script',
  );
}

export async function buildProject(
  sources: Readonly<Record<string, string>>,
  options: BuildOptions = {},
): Promise<Compilation> {
  const project = new ProjectCompiler(sources, options);
  const { drafts } = project;
  if (drafts.length === 0 || !options.database) return project.finish();
  const driver = await openDatabase(options.database);
  const ask = typeof options.database === "string" ? askDatabase : askDdl;
  return project.finish(await ask(driver, drafts).finally(() => driver.close()));
}
