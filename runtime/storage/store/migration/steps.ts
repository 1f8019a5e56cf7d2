/**
 * Writes the SQL that brings a store up to this release and to a schema.
 *
 * Every change that touches data works in one way. The versions concerned are set aside in the generic
 * form and deleted, the tables are altered, and the versions are converted and stored again. Nothing
 * is truncated, so a transaction whose snapshot is older than the migration still sees all its rows.
 */

import { quoteLiteral, quoteName } from "../../../../sql/quote.ts";
import { MIGRATIONS } from "../../../../sql/store/migrations.ts";
import type { Connection } from "../../../drivers/driver.ts";
import { changesLayout, type TableChange } from "../layout/changes.ts";
import { listEdits, testMoves } from "../layout/conversions.ts";
import { defineKeyIndex } from "../layout/indexes.ts";
import { defineWriteFunctions, dropWriteFunctions } from "../layout/present_writes.ts";
import { defineRoutines, GENERIC_COLUMNS } from "../layout/routines.ts";
import {
  alterColumns,
  createTables,
  definePresentView,
  defineReaders,
  dropTables,
  quoteView,
} from "../layout/table_ddl.ts";
import {
  ELEMENT_KINDS,
  type ElementKind,
  PLURAL,
  recordNameOf,
  type TableLayout,
} from "../layout/tables.ts";
import { defineSearch, scanInPlainSql } from "../vectors/searches.ts";
import { listFinalTables, listMissingIndexes, needsNewLayout, type Survey } from "./survey.ts";

export interface Step {
  /** What the user is told while it runs. */
  readonly description: string;
  readonly script: string;
  /** Set if the script stores the versions that this query gives, which can be done a part at a time. */
  readonly loads?: { readonly kind: ElementKind; readonly query: string };
}

/** Earlier releases gave a declared label partial indexes on the one table of vertices. */
const PARTIAL_INDEXES =
  `SELECT relname, pg_get_expr(indpred, indrelid) FROM pg_index JOIN pg_class c ON c.oid = indexrelid
WHERE indrelid = coalesce(to_regclass('skerry.generic_vertex'), to_regclass('skerry.vertex')) AND relname ~ '_[0-9a-f]{12}$'`;

/** Lists the indexes of the generic table that serve only labels which are getting tables of their own. */
export async function listReplacedIndexes(
  connection: Connection,
  survey: Survey,
): Promise<string[]> {
  const tests = survey.tables.filter(({ before, after }) => !before && after.kind === "vertex")
    .flatMap(({ after, renamedFrom = after.name }) => [after.name, renamedFrom])
    .map((label) => `labels @> ARRAY['${label.replaceAll("'", "''")}'::text]`);
  const indexes = survey.version > 0 && tests.length > 0
    ? await connection.runOnce(PARTIAL_INDEXES)
    : [];
  return indexes.flatMap(([name, predicate]) =>
    name && tests.some((test) => predicate?.includes(test)) ? [name] : []
  );
}

const dropIndex = (name: string): string => `DROP INDEX IF EXISTS skerry.${quoteName(name)};`;

function setAside(kind: ElementKind, tests: readonly string[], version: number): Step {
  const moving = `skerry.moving_${PLURAL[kind]}`;
  const source = `skerry.${version < 3 ? "generic_" : ""}${kind}`;
  const tables = `^generic_${kind}$|[$](${PLURAL[kind]}|${kind}_history)$`;
  return {
    description: `Setting ${PLURAL[kind]} aside`,
    script: `CREATE UNLOGGED TABLE ${moving} AS SELECT ${GENERIC_COLUMNS[kind]} FROM ${source}
WHERE (${tests.join(")\n  OR (")});
ANALYZE ${moving};
SELECT skerry.delete_moving('${moving}', '${tables}');`,
  };
}

function storeAgain(
  kind: ElementKind,
  changes: readonly TableChange[],
  tables: readonly TableLayout[],
): Step[] {
  const many = PLURAL[kind];
  const query = `TABLE skerry.moving_${many}`;
  const edits = changes.filter(({ after }) => after.kind === kind)
    .flatMap((change) => listEdits(change, tables))
    .map(({ test, column, value }) =>
      `UPDATE skerry.moving_${many} SET ${column} = ${value}\nWHERE ${test} AND (${value})::text <> ${column}::text;`
    );
  return [
    { description: `Converting ${many}`, script: edits.join("\n") },
    {
      description: `Moving ${many} into their tables`,
      script:
        `DECLARE moving CURSOR FOR ${query};\nSELECT skerry.load_${many}('moving', NULL);\nCLOSE moving;`,
      loads: { kind, query },
    },
    { description: `Clearing up after the ${many}`, script: `DROP TABLE skerry.moving_${many};` },
  ];
}

function changeTables(
  change: TableChange,
  { recorded }: Survey,
  tables: readonly TableLayout[],
): Step {
  const { before, after, added, dropped } = change;
  const oldKey = before && defineKeyIndex(before)?.name;
  const scripts = [
    before && dropped.length > 0 && `DROP VIEW IF EXISTS ${quoteView(before, recorded)};`,
    oldKey && oldKey !== defineKeyIndex(after)?.name && dropIndex(oldKey),
    before ? added.length > 0 && alterColumns(after, added, dropped) : createTables(after),
    defineReaders(after),
    defineWriteFunctions(after),
    definePresentView(after, tables),
    `INSERT INTO skerry.layout VALUES (${quoteLiteral(recordNameOf(after))}, ${
      quoteLiteral(JSON.stringify(after))
    })\n  ON CONFLICT (name) DO UPDATE SET layout = excluded.layout;`,
  ];
  return {
    description: `${before ? "Altering" : "Creating"} the tables of ${after.name}`,
    script: scripts.filter(Boolean).join("\n"),
  };
}

function dropRenamed(former: TableLayout, { recorded }: Survey): Step {
  const name = quoteLiteral(recordNameOf(former));
  return {
    description: `Dropping the tables of ${former.name}`,
    script: `DROP VIEW IF EXISTS ${quoteView(former, recorded)};
${dropWriteFunctions(former)}
${dropTables(former)}
DELETE FROM skerry.layout WHERE name = ${name};
DELETE FROM skerry.declaration WHERE name = ${name};`,
  };
}

/** The view of an edge type gives way when a label of the same name arrives. */
function renameViews({ recorded }: Survey, tables: readonly TableLayout[]): Step[] {
  return recorded.flatMap((table) => {
    const [view, next] = [quoteView(table, recorded), quoteView(table, tables)];
    const script = `ALTER VIEW IF EXISTS ${view} RENAME TO ${next.slice("skerry.".length)};`;
    return view === next ? [] : { description: `Renaming the view of ${table.name}`, script };
  });
}

function listLayoutSteps(survey: Survey, replacedIndexes: readonly string[]): Step[] {
  const { version } = survey;
  const tables = listFinalTables(survey);
  const changes = survey.tables.filter(changesLayout);
  const renamed = survey.recorded.filter(({ kind, name }) =>
    !tables.some((table) => table.kind === kind && table.name === name)
  );
  const moves = ELEMENT_KINDS.map((kind) => ({
    kind,
    tests: changes.flatMap((change) => change.after.kind === kind && testMoves(change) || []),
  })).filter(({ tests }) => version > 0 && tests.length > 0);
  return [
    { description: "Dropping the old indexes", script: replacedIndexes.map(dropIndex).join("\n") },
    ...moves.map(({ kind, tests }) => setAside(kind, tests, version)),
    ...renameViews(survey, tables),
    ...changes.map((change) => changeTables(change, survey, tables)),
    { description: "Defining the store's views and functions", script: defineRoutines(tables) },
    ...renamed.map((former) => dropRenamed(former, survey)),
    ...moves.flatMap(({ kind }) => storeAgain(kind, changes, tables)),
  ];
}

export function listSteps(survey: Survey, replacedIndexes: readonly string[]): Step[] {
  const { version, hasSchema } = survey;
  const upgrades = MIGRATIONS.map((ddl, i): Step => ({
    description: `Bringing the store to version ${i + 1}`,
    script: `${ddl}\nINSERT INTO skerry.migration VALUES (${i + 1});`,
  }));
  const steps: Step[] = [
    // Even with IF NOT EXISTS, this statement needs the right to create schemas.
    {
      description: "Creating the schema",
      script: hasSchema ? "" : "CREATE SCHEMA IF NOT EXISTS skerry;",
    },
    ...upgrades.slice(version),
    ...needsNewLayout(survey) ? listLayoutSteps(survey, replacedIndexes) : [],
    ...survey.tables.map((table) => ({
      description: `Indexing ${table.after.name}`,
      script: listMissingIndexes(survey, table).map(({ ddl }) => ddl).join("\n"),
    })),
    ...survey.missingSearches.map((search) => ({
      description: `Defining the search by ${search.label}.${search.property}`,
      script: defineSearch(search, scanInPlainSql(search)),
    })),
  ];
  return steps.filter(({ script }) => script !== "");
}
