/**
 * Compiles text that was typed for `query` or the REPL. Text that opens as SQL may be a `.bql` query
 * over labels, or PostgreSQL's own SQL over tables. Labels come first, as long as they exist.
 */

import { askDatabase } from "../compiler/build.ts";
import { CompileError, type Diagnostic } from "../compiler/diagnostics/compile_error.ts";
import { tokenizeQueryFile } from "../compiler/native/query_file.ts";
import { readName } from "../compiler/native/macros.ts";
import {
  type Compilation,
  compileProject,
  loadSchema,
  ProjectCompiler,
} from "../compiler/project.ts";
import type { Driver } from "../runtime/drivers/driver.ts";
import { withConnection } from "../runtime/drivers/transaction.ts";
import { printArray } from "../runtime/values/wire.ts";
import { printWarning } from "./terminal.ts";

const GAP = String.raw`(?:\s|(?:\/\/|--).*|\/\*[^]*?\*\/)*`;

/** `CREATE TABLE` and `MERGE INTO` are SQL, and `CREATE (a)` is not. So is `WITH x AS (…)`, and not `WITH 1 AS x`. */
const OPENS_AS_GRAPH = new RegExp(
  String
    .raw`^${GAP}(?:(?:MATCH|OPTIONAL|RETURN|UNWIND|RESOLVE)\b|(?:CREATE|MERGE)\s*(?:\w+\s*=\s*)?\(|WITH\b(?![^]*\bAS\s*(?:NOT\s+)?(?:MATERIALIZED\s*)?\())`,
  "i",
);

/** The words after which a name is a table, or a label. */
const BEFORE_TABLE = /^(FROM|JOIN|INTO|UPDATE|USING|,)$/;

function attempt(work: () => Compilation): Compilation | CompileError {
  try {
    return work();
  } catch (error) {
    if (error instanceof CompileError) return error;
    throw error;
  }
}

/** Whether the store has ever held a vertex with one of these labels. */
function isAnyStored(driver: Driver, labels: readonly string[]): Promise<boolean> {
  return withConnection(driver, async (connection) => {
    const [[exists] = []] = await connection.runOnce(
      "SELECT has_table_privilege(c.oid, 'SELECT') AND has_schema_privilege(n.oid, 'USAGE') FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname = 'skerry' AND relname = 'vertex'",
    );
    if (exists !== "t") return false;
    const sql = "SELECT 1 FROM skerry.vertex WHERE labels && $1::text::text[] LIMIT 1";
    return (await connection.runOnce(sql, [printArray(labels)])).length > 0;
  });
}

async function hasOwnTables(driver: Driver): Promise<boolean> {
  const sql = `SELECT 1 FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relkind = 'r' AND nspname !~ '^(pg_|information_schema$|skerry$)' LIMIT 1`;
  return (await withConnection(driver, (connection) => connection.runOnce(sql))).length > 0;
}

/** The query is named `query`. `getDriver` is called only if the database has to be asked. */
export async function compileOnTheSpot(
  text: string,
  schema: string | undefined,
  getDriver: () => Promise<Driver>,
): Promise<Compilation> {
  const isJExpr = /^\s*[[{]/.test(text);
  if (isJExpr || OPENS_AS_GRAPH.test(text)) {
    return compileProject({ [isJExpr ? "query.jsonc" : "query.bql"]: text }, {
      schema,
      onWarning: printWarning,
    });
  }
  const { vertices, open } = loadSchema(schema);
  const warnings: Diagnostic[] = [];
  const overLabels = attempt(() =>
    compileProject({ "query.bql": text }, { schema, onWarning: (each) => warnings.push(each) })
  );
  function settleForLabels(): Compilation {
    warnings.forEach(printWarning);
    if (overLabels instanceof CompileError) throw overLabels;
    return overLabels;
  }
  const tokens = tokenizeQueryFile(text).filter(({ kind }) => kind !== "comment");
  const names = tokens.filter((_, i) => BEFORE_TABLE.test(tokens[i - 1]?.text ?? "")).map((token) =>
    readName(text, token)
  );
  const namesLabel = names.some((name) => vertices.has(name));
  const isHybrid = !tokens.some(({ text }) => text === "GRAPH_TABLE") &&
    tokens.some(({ text }, i) =>
      text === "MATCH" && !/^(FULL|SIMPLE|PARTIAL)$/.test(tokens[i + 1]?.text ?? "")
    );
  const compiles = !(overLabels instanceof CompileError);
  // An open schema takes any name for a label, so compiling alone does not show that one was meant.
  if (compiles && (namesLabel || isHybrid || overLabels.bundle.store === null)) {
    return settleForLabels();
  }

  const driver = await getDriver();
  const project = new ProjectCompiler({ "query.sql": text }, { schema, onWarning: printWarning });
  if (open && await isAnyStored(driver, names)) return settleForLabels();
  const answers = await askDatabase(driver, project.drafts);
  const overTables = attempt(() => project.finish(answers));
  if (!(overTables instanceof CompileError)) return overTables;
  const lacksTable = overTables.diagnostics.some(({ message }) =>
    /^relation ".*" does not exist/.test(message)
  );
  const hasTimeClause = overTables.diagnostics.some(({ message }) =>
    /^syntax error at or near "(AT|TIME|TIMELINE|HISTORY|KNOWN|VALID)"/i.test(message)
  );
  const mayBeLabel = open &&
    (lacksTable || hasTimeClause || (compiles && overTables.diagnostics[0]?.code === "sql/syntax"));
  if (namesLabel || isHybrid) return settleForLabels();
  // Beside real tables, an unknown name in lower case is far likelier a slip than a new label.
  const isSlip = lacksTable && !names.some((name) => /^\p{Lu}/u.test(name)) &&
    await hasOwnTables(driver);
  if (!mayBeLabel || isSlip) throw overTables;
  return settleForLabels();
}
