/** The store as JSON Lines: a header, every version that was ever recorded, and a line that counts them. */

import type { StoreSchema } from "../runtime/bundle/schema.ts";
import { browseAll } from "../runtime/drivers/cursor.ts";
import type { Connection, Driver } from "../runtime/drivers/driver.ts";
import { inTransaction } from "../runtime/drivers/transaction.ts";
import { present, QueryError } from "../runtime/errors.ts";
import { GENERIC_COLUMNS as COLUMNS } from "../runtime/storage/store/layout/routines.ts";
import { ELEMENT_KINDS as TABLES } from "../runtime/storage/store/layout/tables.ts";
import { analyseChangedTables, loadVersions } from "../runtime/storage/store/loading.ts";
import { migrateOn } from "../runtime/storage/store/migration/apply.ts";
import { vacuum } from "../runtime/storage/store/migration/migrate.ts";
import { InputError } from "./command.ts";
import { chunksOf, encodingOf, openingOf } from "./files/encoding.ts";

const FORMAT = 1;
const HEADER = /^\s*\{\s*"skerry"\s*:\s*"export"\s*,\s*"format"\s*:\s*(\d+)\s*\}/;

export type Counts = Record<typeof TABLES[number], number>;

/** Writes one snapshot. PostgreSQL prints each line, so no digit is lost on the way. */
export function exportStore(
  driver: Driver,
  write: (text: string) => Promise<void>,
): Promise<Counts> {
  return inTransaction(
    driver,
    "ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL TimeZone = 'UTC'",
    async (connection) => {
      const [store] = await connection.runOnce("SELECT to_regclass('skerry.vertex')");
      if (!store?.[0]) throw new InputError("This database has no store to export. Check --db");
      const counts = { vertex: 0, edge: 0 };
      await write(`{"skerry":"export","format":${FORMAT}}\n`);
      for (const table of TABLES) {
        const text = `SELECT to_json(version)::text FROM (SELECT ${
          COLUMNS[table]
        } FROM skerry.${table} ORDER BY id, recorded_from, valid_from) version`;
        for await (
          const rows of browseAll(connection, text)
        ) {
          counts[table] += rows.length;
          await write(rows.map(([version]) => `{"${table}":${version}}\n`).join(""));
        }
      }
      await write(`${JSON.stringify({ end: counts })}\n`);
      return counts;
    },
  );
}

export async function isExport(path: string): Promise<boolean> {
  return HEADER.test(await openingOf(path));
}

/** The versions as rows for `COPY`. A file that was cut short fails at its end, before anything is committed. */
async function* versionsIn(path: string, counts: Counts): AsyncGenerator<Uint8Array<ArrayBuffer>> {
  let [rest, number, ended] = ["", 0, false];
  const refuse = (why: string): never => {
    throw new InputError(`${path}:${number}: ${why}. Nothing was imported`);
  };

  function rowOf(line: string): string {
    number++;
    if (line.trim() === "") return "";
    if (number === 1) {
      return Number(HEADER.exec(line)?.[1]) > FORMAT
        ? refuse("The export is of a later release. Upgrade Skerry")
        : "";
    }
    let record: Partial<Record<string, unknown>>;
    try {
      record = Object(JSON.parse(line));
    } catch {
      return refuse("The line is not JSON; the file may have been cut short");
    }
    const table = TABLES.find((name) => name in record);
    if (ended || (table === undefined && !("end" in record))) {
      return refuse("The line is no part of an export");
    }
    if (table !== undefined) {
      return (counts[table]++,
        `${line.trim().replace(/[\\\t\r]/g, (char) => char === "\\" ? "\\\\" : " ")}\n`);
    }
    ended = true;
    return TABLES.every((name) => Object(record.end)[name] === counts[name])
      ? ""
      : refuse("Lines are missing: the counts do not match");
  }

  const encoder = new TextEncoder();
  for await (const chunk of chunksOf({ path, encoding: await encodingOf(path) })) {
    const lines = (rest + chunk).split("\n");
    rest = lines.pop() ?? "";
    const text = lines.map(rowOf).join("");
    if (text !== "") yield encoder.encode(text);
  }
  rowOf(rest);
  if (!ended) refuse("The export has no last line; it was cut short");
}

async function fill(connection: Connection, path: string): Promise<Counts> {
  await connection.script("LOCK skerry.vertex, skerry.edge IN SHARE ROW EXCLUSIVE MODE");
  const [taken] = await connection.runOnce(
    "SELECT EXISTS (TABLE skerry.vertex) OR EXISTS (TABLE skerry.edge)",
  );
  if (taken?.[0] === "t") {
    throw new InputError(
      "An export is restored into an empty store, and this one has data. Name another --db",
    );
  }
  const counts = { vertex: 0, edge: 0 };
  await connection.script(
    "CREATE TEMPORARY TABLE restored (line jsonb) ON COMMIT DROP; DELETE FROM skerry.declaration",
  );
  await present(connection.copy)("restored", versionsIn(path, counts));
  for (const table of TABLES) {
    await loadVersions(
      connection,
      table,
      `SELECT ${COLUMNS[table]} FROM restored,
      jsonb_populate_record(NULL::skerry.generic_${table}, line -> '${table}') WHERE line ? '${table}'`,
    );
  }
  return counts;
}

/** All or nothing. The schema is applied afterwards, as it would be to a store with this data. */
export async function restoreStore(
  driver: Driver,
  path: string,
  schema: StoreSchema,
): Promise<Counts> {
  const [counts, tables] = await inTransaction(
    driver,
    "ISOLATION LEVEL READ COMMITTED",
    async (connection) => {
      await migrateOn(connection, { open: true, vertices: [], edges: [] });
      const counts = await fill(connection, path).catch((error: unknown) => {
        const damaged = error instanceof QueryError && /^(value|write)\//.test(error.code);
        throw damaged
          ? new InputError(`${path} is damaged, and nothing was imported: ${error.message}`)
          : error;
      });
      await migrateOn(connection, schema);
      return [counts, await analyseChangedTables(connection)] as const;
    },
  );
  await vacuum(driver, tables);
  return counts;
}
