import { storeSchemaOf } from "../../compiler/catalog/catalog.ts";
import { loadSchema } from "../../compiler/project.ts";
import { migrate as apply, pendingDdl } from "../../runtime/storage/store/migrate.ts";
import { type Command, DATABASE_FLAGS } from "../command.ts";
import { projectFolder, schemaText, withDriver } from "../project.ts";

export const migrate: Command = {
  summary: "Create the store, or bring it up to date",
  flags: { ...DATABASE_FLAGS, "dry-run": { help: "print the DDL, and run none of it" } },
  examples: ["--dry-run", "--db postgres://localhost/app"],
  async run(call): Promise<void> {
    const schema = storeSchemaOf(loadSchema(schemaText(projectFolder(call))));
    const ddl = await withDriver(
      call,
      (driver) => (call.has("dry-run") ? pendingDdl : apply)(driver, schema),
    );
    if (ddl.length === 0) console.error("The store is up to date");
    else if (call.has("dry-run")) console.log(ddl.join("\n"));
    else console.error("Migrated the store");
  },
};
