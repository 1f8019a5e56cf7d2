/** Finds the stored vertices and edges that a changed declaration no longer allows. */

import { quoteLiteral } from "../../../../sql/quote.ts";
import type { Properties, StoredEdgeType, StoredLabel } from "../../../bundle/schema.ts";
import { browseAll } from "../../../drivers/cursor.ts";
import type { Connection } from "../../../drivers/driver.ts";
import { fail } from "../../../errors.ts";
import { decodeProperties, encodeValue } from "../../../values/stored.ts";
import { misfitIn } from "../declarations.ts";
import type { TableChange } from "../layout/changes.ts";
import { listEdits } from "../layout/conversions.ts";
import { GENERIC_COLUMNS, testOwner } from "../layout/routines.ts";
import { recordNameOf } from "../layout/tables.ts";
import { listFinalTables, type Survey } from "./survey.ts";

/** History keeps what was right when it was written, so only what holds now or later must fit. */
const CURRENT = (alias: string): string =>
  `${alias}.recorded_to = 'infinity' AND ${alias}.valid_to > now()`;
const SHOWN = 5;

/** Selects the versions of a label or an edge type that hold now or later, as the migration will leave them. */
function selectConverted(survey: Survey, change: TableChange): string {
  const { kind, name } = change.after;
  const tests = [name, change.renamedFrom ?? name].map((each) => testOwner({ kind, name: each }));
  return listEdits(change, listFinalTables(survey)).reduce((rows, { test, column, value }) => {
    const items = GENERIC_COLUMNS[kind].split(", ").map((each) =>
      each === column ? `CASE WHEN ${test} THEN ${value} ELSE ${column} END AS ${column}` : each
    );
    return `(SELECT ${items.join(", ")} FROM ${rows} v OFFSET 0)`;
  }, `(SELECT * FROM skerry.${kind} v WHERE (${tests.join(" OR ")}) AND ${CURRENT("v")})`);
}

class Misfits {
  readonly #shown: string[] = [];
  #count = 0;

  constructor(private readonly connection: Connection, private readonly survey: Survey) {}

  async checkLabel({ label, properties, key }: StoredLabel, rows: string): Promise<void> {
    await this.#scan(`SELECT id, properties FROM ${rows} v`, label, properties, key);
    if (key.length === 0) return;
    const parts = key.map((name) => `properties -> ${quoteLiteral(name)}`);
    const clashes = await this.connection.runOnce(`SELECT DISTINCT id, key FROM (
      SELECT id, valid_from, valid_to, concat_ws(', ', ${parts}) AS key,
        max(valid_to) OVER (same ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS taken_until,
        lead(valid_from) OVER same AS taken_from
      FROM ${rows} v WHERE (${parts}) IS NOT NULL
      WINDOW same AS (PARTITION BY ${parts} ORDER BY valid_from)
    ) versions WHERE taken_until > valid_from OR taken_from < valid_to ORDER BY key, id`);
    for (const [id, value] of clashes) {
      this.#note(`${label} ${id} shares its key (${key.join(", ")}) = (${value}) with another`);
    }
  }

  async checkEdgeType(type: string, pairs: readonly StoredEdgeType[], rows: string): Promise<void> {
    await this.#scan(`SELECT id, properties FROM ${rows} e`, type, pairs[0]?.properties ?? [], []);
    const has = (end: string, label: string): string => {
      const former = this.survey.tables.find(({ after }) =>
        after.kind === "vertex" && after.name === label
      )?.renamedFrom;
      const labels = `ARRAY[${[label, former ?? label].map(quoteLiteral)}]`;
      return `EXISTS (SELECT FROM skerry.vertex v WHERE v.id = e.${end} AND ${
        CURRENT("v")
      } AND labels && ${labels} OFFSET 0)`;
    };
    const allowed = pairs.map(({ from, to }) => `${has("source", from)} AND ${has("target", to)}`)
      .join(" OR ");
    for (
      const [id, source, target] of await this.connection.runOnce(
        `SELECT id, source, target FROM ${rows} e WHERE NOT (${allowed})`,
      )
    ) {
      this.#note(
        `${type} ${id} joins vertices ${source} and ${target}, whose labels it is not declared for`,
      );
    }
  }

  throwAny(): void {
    if (this.#count === 0) return;
    const more = this.#count > SHOWN ? [`and ${this.#count - SHOWN} more`] : [];
    fail(
      "install/store",
      `The stored data does not fit graph.jsonc, and nothing was changed:\n  ${
        [...this.#shown, ...more].join("\n  ")
      }\n` +
        "Mend them under a schema that allows both forms, such as one with the new property optional, and then install this one",
    );
  }

  #note(misfit: string): void {
    if (this.#count++ < SHOWN) this.#shown.push(misfit);
  }

  async #scan(
    text: string,
    owner: string,
    declared: Properties,
    key: readonly string[],
  ): Promise<void> {
    if (declared.length === 0) return;
    for await (
      const batch of browseAll(this.connection, text)
    ) {
      for (const [id, json] of batch) {
        const properties = decodeProperties(json ?? "{}");
        const why = misfitIn({ owner, declared, open: true }, properties);
        if (why === undefined) continue;
        const known = key.filter((name) => properties.has(name)).map((name) =>
          `${name}: ${encodeValue(properties.get(name) ?? null)}`
        );
        this.#note(`${owner} ${known.length > 0 ? `{${known.join(", ")}} ` : ""}${id} ${why}`);
      }
    }
  }
}

/** Fails if the stored data contradicts a declaration that it has not been checked against. */
export async function checkData(connection: Connection, survey: Survey): Promise<void> {
  const misfits = new Misfits(connection, survey);
  for (const change of survey.version > 0 ? survey.tables : []) {
    const declared = survey.unchecked.get(recordNameOf(change.after));
    if (declared === undefined) continue;
    const rows = selectConverted(survey, change);
    await (Array.isArray(declared)
      ? misfits.checkEdgeType(change.after.name, declared, rows)
      : misfits.checkLabel(declared, rows));
  }
  misfits.throwAny();
}
