import { inTransaction } from "../../runtime/drivers/transaction.ts";
import { type Command, DATABASE_FLAGS, InputError } from "../command.ts";
import { readCatalog } from "../introspect/catalog.ts";
import { schemaTextOf } from "../introspect/schema_text.ts";
import { withDriver } from "../project.ts";

export const introspect: Command = {
  summary: "Print a graph.jsonc for the tables and views of a database",
  flags: {
    ...DATABASE_FLAGS,
    schema: {
      value: "NAME",
      repeats: true,
      help: "only this PostgreSQL schema; by default all that can be read",
    },
  },
  examples: ["--db postgres://localhost/app > graph.jsonc"],
  async run(call): Promise<void> {
    const wanted = call.texts("schema");
    const all = await withDriver(
      call,
      (driver) => inTransaction(driver, "ISOLATION LEVEL REPEATABLE READ READ ONLY", readCatalog),
    );
    const tables = all.filter(({ schema }) => wanted.length === 0 || wanted.includes(schema));
    if (tables.length === 0) {
      throw new InputError(
        "The database has no table or view that this user can read. Check --db and --schema",
      );
    }
    console.log(schemaTextOf(tables));
  },
};
