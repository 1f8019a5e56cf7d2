import { storeSchemaOf } from "../../compiler/catalog/catalog.ts";
import { loadSchema } from "../../compiler/project.ts";
import { migrate as apply, pendingDdl } from "../../runtime/storage/store/migration/migrate.ts";
import { type Command, DATABASE_FLAGS } from "../command.ts";
import { projectFolder, schemaText, withDriver } from "../project.ts";

const UP_TO_DATE = "The store is up to date";

export const migrate: Command = {
  summary: "Create the store, or bring it up to date",
  flags: { ...DATABASE_FLAGS, "dry-run": { help: "print the DDL, and run none of it" } },
  examples: ["--dry-run", "--db postgres://localhost/app"],
  async run(call): Promise<void> {
    const schema = storeSchemaOf(loadSchema(schemaText(projectFolder(call))));
    if (call.has("dry-run")) {
      const ddl = await withDriver(call, (driver) => pendingDdl(driver, schema));
      if (ddl.length === 0) console.error(UP_TO_DATE);
      else console.log("%s", ddl.join("\n"));
      return;
    }
    const report = (progress: string): void => console.error("%s", progress);
    const hasChanged = await withDriver(call, (driver) => apply(driver, schema, report));
    console.error(hasChanged ? "Migrated the store" : UP_TO_DATE);
  },
};
