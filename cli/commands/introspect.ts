import { inTransaction } from "../../runtime/drivers/transaction.ts";
import { type Command, DATABASE_FLAGS, InputError } from "../command.ts";
import { readCatalog } from "../introspect/catalog.ts";
import { Database } from "../introspect/database.ts";
import { buildObject } from "../introspect/json.ts";
import { printValue } from "../introspect/print.ts";
import { updateSchema } from "../introspect/update.ts";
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
    const catalog = await withDriver(
      call,
      (driver) => inTransaction(driver, "ISOLATION LEVEL REPEATABLE READ READ ONLY", readCatalog),
    );
    const database = new Database(catalog, call.texts("schema"));
    if (database.listOfferedTables().length === 0) {
      throw new InputError(
        "The database has no table or view that this user can read. Check --db and --schema",
      );
    }
    const root = buildObject({ collation: "database", vertices: new Map(), edges: new Map() });
    updateSchema(root, database);
    console.log("%s", printValue(root));
  },
};
