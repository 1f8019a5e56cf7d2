/** Moves staged rows into the store, inside one transaction, once they have passed its checks. */

import type { StoredLabel } from "../../runtime/bundle/schema.ts";
import type { Connection, TextRow } from "../../runtime/drivers/driver.ts";
import { present } from "../../runtime/errors.ts";
import { declaredLabels } from "../../runtime/storage/store/declarations.ts";
import { listColumnsInKey } from "../../runtime/storage/store/layout/changes.ts";
import { parseColumn, quoteColumn } from "../../runtime/storage/store/layout/codecs.ts";
import {
  GENERIC_COLUMNS,
  printBulkInserts,
  testOwner,
} from "../../runtime/storage/store/layout/routines.ts";
import { type Column, PLURAL, quoteTables } from "../../runtime/storage/store/layout/tables.ts";
import { loadVersions } from "../../runtime/storage/store/loading.ts";
import { surveyStore } from "../../runtime/storage/store/migration/survey.ts";
import { printArray } from "../../runtime/values/wire.ts";
import { quoteLiteral } from "../../sql/quote.ts";
import type { RowMaker } from "./rows.ts";

const STAGE = `CREATE TEMPORARY TABLE file (
  line int8, id uuid, id_given boolean, labels text[], properties jsonb, valid_from timestamptz, valid_to timestamptz,
  metadata jsonb, source uuid, target uuid, from_key jsonb, to_key jsonb
) ON COMMIT DROP`;

const OVERLAPS = "o.valid_to > s.valid_from AND o.valid_from < s.valid_to";

function labelled(alias: string, { label }: StoredLabel): string {
  return `${alias}.${testOwner({ kind: "vertex", name: label })}`;
}

/** Selects the versions of a label as `skerry.vertex` shows them, and with the columns of its key. */
function selectVersions(label: StoredLabel): string {
  if (label.properties.length === 0) {
    return `(SELECT * FROM skerry.vertex v WHERE ${labelled("v", label)})`;
  }
  const { current, history } = quoteTables({ kind: "vertex", name: label.label });
  const select = (table: string, recordedTo: string): string =>
    `SELECT id, coalesce(labels, ARRAY[${
      quoteLiteral(label.label)
    }]) AS labels, skerry.properties(v) AS properties,
    valid_from, valid_to, recorded_from, ${[
      `${recordedTo} AS recorded_to`,
      "metadata",
      ...listColumnsInKey(label).map(quoteColumn),
    ]} FROM ${table} v`;
  return `(${select(current, "'infinity'::timestamptz")} UNION ALL ${
    select(history, "recorded_to")
  })`;
}

/**
 * Tests that the version `o` has the key in a JSON object. An undeclared key is compared as text,
 * since a CSV file has nothing else. It is the property `id`, which Gephi and Salesforce spell `Id`.
 */
function sameKey(
  label: StoredLabel,
  given: string,
  read = (it: Column) => `o.${quoteColumn(it)}`,
): string {
  if (label.properties.length === 0) {
    return `coalesce(${
      ["id", "Id", "ID"].map((key) => `o.properties ->> '${key}'`)
    }) = ${given} ->> 'id'`;
  }
  return listColumnsInKey(label).map((it) => `${read(it)} = ${parseColumn(it, given)}`).join(
    " AND ",
  );
}

/** Says whether the store has a vertex with this key, which is given as a JSON object. */
export async function hasVertex(
  connection: Connection,
  label: StoredLabel,
  key: string,
): Promise<boolean> {
  const found = await connection.runOnce(
    `SELECT 1 FROM (SELECT ${quoteLiteral(key)}::jsonb AS key) s JOIN ${selectVersions(label)} o
    ON ${sameKey(label, "s.key")} AND o.recorded_to = 'infinity' LIMIT 1`,
    [],
  );
  return found.length > 0;
}

export interface LoadOptions {
  readonly upsert: boolean;
  /** When rows without a period of their own start to hold; by default now. */
  readonly validFrom: string | undefined;
}

export class Loader {
  readonly #table: "vertex" | "edge";
  #stamp = "";

  constructor(
    readonly connection: Connection,
    readonly rows: RowMaker,
    readonly options: LoadOptions,
  ) {
    this.#table = rows.target.kind;
  }

  async load(
    chunks: AsyncIterable<Uint8Array<ArrayBuffer>>,
  ): Promise<{ added: number; changed: number }> {
    const { connection, options } = this;
    await connection.script(STAGE);
    await present(connection.copy)("file", chunks);
    // Other writers wait, so that what is checked stays true. Readers do not.
    await connection.script(
      "ANALYZE file; LOCK skerry.vertex, skerry.edge IN SHARE ROW EXCLUSIVE MODE",
    );
    this.#stamp = `${
      quoteLiteral((await this.#first("SELECT skerry.stamp()"))?.[0] ?? "")
    }::timestamptz`;
    const from = options.validFrom === undefined ? this.#stamp : quoteLiteral(options.validFrom);
    await connection.script(
      `CREATE TEMPORARY VIEW dated AS SELECT line, id, id_given, labels, properties, metadata, source, target,
      from_key, to_key, coalesce(valid_from, ${from}) AS valid_from, coalesce(valid_to, 'infinity') AS valid_to FROM file`,
    );
    await this.#refuse(
      "SELECT line FROM dated WHERE valid_from >= valid_to",
      "$validTo",
      () => "The period must end after it starts",
    );
    const staged = this.#table === "edge" ? await this.#resolveEnds() : "dated";
    await this.#checkUnique(staged, "file");
    const changed = options.upsert ? await this.#upsert(staged) : 0;
    await this.#checkUnique(staged, "store");
    const own = this.#table === "edge" ? "labels[1], source, target" : "labels";
    const added = Number((await this.#first(`SELECT count(*) FROM ${staged}`))?.[0]);
    const { recorded } = await surveyStore(connection, this.rows.schema);
    await connection.script(printBulkInserts(
      this.#table,
      recorded.filter(({ kind, name }) => kind === this.#table && this.rows.labels.has(name)),
      `SELECT id, ${own}, properties, valid_from, valid_to, ${this.#stamp}, 'infinity'::timestamptz, metadata FROM ${staged}`,
    ));
    await connection.script("DROP VIEW dated");
    return { added, changed };
  }

  async #first(sql: string, ...params: string[]): Promise<TextRow | undefined> {
    return (await this.connection.runOnce(sql, params))[0];
  }

  /** Fails at the first line that the query finds. */
  async #refuse(
    sql: string,
    header: string,
    why: (detail: string | null) => string,
  ): Promise<void> {
    const [line, detail = null] =
      await this.#first(`SELECT * FROM (${sql} OFFSET 0) found ORDER BY 1 LIMIT 1`) ?? [];
    if (line !== undefined) this.rows.fail(Number(line), header, why(detail));
  }

  #keyedLabels(): StoredLabel[] {
    return this.#table === "edge"
      ? []
      : declaredLabels(this.rows.schema, [...this.rows.labels]).filter(({ key }) => key.length > 0);
  }

  /** Takes a fraction of the time of the join that finds the lines and compares their periods. */
  async #repeatsKey(staged: string, label: StoredLabel): Promise<boolean> {
    const key = listColumnsInKey(label).map((it) => parseColumn(it, "s.properties"));
    const [repeats] = await this.#first(
      `SELECT count(*) - count(DISTINCT (${key.join(", ")})) FROM ${staged} s WHERE ${
        labelled("s", label)
      }`,
    ) ?? [];
    return repeats !== "0";
  }

  async #checkUnique(staged: string, among: "file" | "store"): Promise<void> {
    const isInFile = among === "file";
    const clash = (test: string, stored: string): string =>
      `SELECT s.line, ${isInFile ? "o.line" : "NULL"} FROM ${staged} s JOIN ${
        isInFile ? staged : stored
      } o
      ON ${test} AND ${
        isInFile ? "o.line < s.line" : "o.recorded_to = 'infinity'"
      } AND ${OVERLAPS}`;
    const where = (line: string | null): string =>
      line === null
        ? "is already in the store. To update it, pass --upsert"
        : `is also on line ${line}`;
    if (await this.#first(`SELECT 1 FROM ${staged} WHERE id_given LIMIT 1`)) {
      await this.#refuse(
        clash("s.id_given AND o.id = s.id", `skerry.${this.#table}`),
        "$id",
        (line) => `Duplicate id: it ${where(line)}`,
      );
    }
    for (const label of this.#keyedLabels()) {
      if (isInFile && !await this.#repeatsKey(staged, label)) continue;
      const isSame = isInFile
        ? `${labelled("o", label)} AND ${
          sameKey(label, "s.properties", (it) => parseColumn(it, "o.properties"))
        }`
        : sameKey(label, "s.properties");
      const header = label.key.map((name) => this.rows.headers.get(name)).join(", ");
      await this.#refuse(
        clash(`${labelled("s", label)} AND ${isSame}`, selectVersions(label)),
        header,
        (line) => `Duplicate key: this ${label.label} ${where(line)}`,
      );
    }
  }

  /** Finds each edge's ends, which must hold for all of its period. Gives the table of the result. */
  async #resolveEnds(): Promise<string> {
    const { target, endHeaders } = this.rows;
    const ends = ([["from", "source"], ["to", "target"]] as const).map(([role, name]) => {
      const label = target.kind === "edge" ? target[role] : undefined;
      const byId = endHeaders[role][0] === `$${name}`;
      const test = [
        byId || !label ? `o.id = s.${name}` : sameKey(label, `s.${role}_key`),
        "o.recorded_to = 'infinity'",
      ].join(" AND ");
      const join = `LEFT JOIN ${
        label ? selectVersions(label) : "skerry.vertex"
      } o ON ${test} AND o.valid_from <= s.valid_from AND o.valid_to > s.valid_from`;
      return { role, name, label, join, header: endHeaders[role].join(", ") };
    });
    const resolved = ends.reduce(
      (rows, { role, join }) =>
        `(SELECT s.*, o.id AS ${role}_id, o.valid_to AS ${role}_until FROM ${rows} s ${join})`,
      "dated",
    );
    await this.connection.script(
      `CREATE TEMPORARY TABLE linked ON COMMIT DROP AS SELECT line, id, id_given, labels, properties, metadata,
      valid_from, valid_to, from_id AS source, to_id AS target, from_until, to_until,
      coalesce(from_key::text, source::text) AS from_key, coalesce(to_key::text, target::text) AS to_key FROM ${resolved} s; ANALYZE linked`,
    );
    for (const { role, name, label, header } of ends) {
      const what = label?.label ?? "vertex";
      await this.#refuse(
        `SELECT line, ${role}_key FROM linked WHERE ${name} IS NULL`,
        header,
        (key) => `There is no ${what} ${key} when the edge starts`,
      );
      await this.#refuse(
        `SELECT line, ${role}_key FROM linked s WHERE ${role}_until < valid_to AND NOT (
        SELECT range_agg(tstzrange(o.valid_from, o.valid_to)) FROM skerry.vertex o WHERE o.id = s.${name} AND o.recorded_to = 'infinity'
      ) @> tstzrange(valid_from, valid_to)`,
        header,
        (key) => `The edge would outlive ${what} ${key}`,
      );
    }
    if (ends.some(({ label }) => label?.properties.length === 0)) {
      await this.#refuse(
        "SELECT line FROM linked GROUP BY line HAVING count(*) > 1",
        ends[0]?.header ?? "",
        () => "Several vertices have this id. Declare a key in graph.jsonc",
      );
    }
    return "linked";
  }

  /** Gives new versions to the elements that the rows change, and takes all rows that match one off the stage. */
  async #upsert(staged: string): Promise<number> {
    const table = `skerry.${this.#table}`;
    // A vertex is found by the key of the first of its labels that has one.
    const labels = this.#keyedLabels();
    const naturalKeys = this.#table === "edge"
      ? [[table, "o.source = s.source AND o.target = s.target AND o.type = s.labels[1]"]]
      : labels.map((label, i) => [
        selectVersions(label),
        [
          ...labels.slice(0, i).map((earlier) => `NOT (${labelled("s", earlier)})`),
          labelled("s", label),
          sameKey(label, "s.properties"),
        ].join(" AND "),
      ]);
    const conditions = [
      [table, "s.id_given AND o.id = s.id"],
      ...naturalKeys.map(([versions, condition]) => [versions, `NOT s.id_given AND ${condition}`]),
    ];
    const own = this.#table === "edge" ? "type, source, target" : "labels";
    const columns = GENERIC_COLUMNS[this.#table].replace(/\w+/g, "o.$&");
    const match = ([versions, test]: readonly (string | undefined)[]): string =>
      `SELECT s.line, ${columns}, greatest(s.valid_from, o.valid_from) AS since, least(s.valid_to, o.valid_to) AS until,
      (o.properties - ${
        quoteLiteral(printArray([...this.rows.headers.keys()]))
      }::text[]) || s.properties AS changed, coalesce(s.metadata, o.metadata) AS noted
      FROM ${staged} s JOIN ${versions} o ON ${test} AND o.recorded_to = 'infinity' AND ${OVERLAPS}`;
    await this.connection.script(
      `CREATE TEMPORARY TABLE matched ON COMMIT DROP AS ${
        conditions.map(match).join(" UNION ALL ")
      };
      DELETE FROM ${staged === "dated" ? "file" : staged} WHERE line IN (SELECT line FROM matched);
      DELETE FROM matched WHERE changed::text = properties::text AND noted IS NOT DISTINCT FROM metadata`,
    );
    await this.#refuse(
      "SELECT max(line), min(line) FROM matched GROUP BY id, valid_to HAVING count(*) > 1",
      "$validFrom",
      (line) => `Line ${line} changes the same version. Import the two one after the other`,
    );
    await this.connection.script(
      `SELECT (skerry.close_${PLURAL[this.#table]}(
        jsonb_agg(jsonb_build_object('id', id, 'valid_to', valid_to, 'recorded_from', recorded_from)), NULL, ${this.#stamp}
      )).replaced FROM matched GROUP BY line / 50000`,
    );
    await loadVersions(
      this.connection,
      this.#table,
      `SELECT id, ${own}, piece.properties, starts, ends, ${this.#stamp}, 'infinity'::timestamptz, piece.metadata
      FROM matched, LATERAL (
        VALUES (properties, metadata, valid_from, since), (changed, noted, since, until), (properties, metadata, until, valid_to)
      ) AS piece(properties, metadata, starts, ends) WHERE piece.starts < piece.ends`,
    );
    return Number((await this.#first("SELECT count(DISTINCT line) FROM matched"))?.[0]);
  }
}
