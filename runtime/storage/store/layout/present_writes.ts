/**
 * What the database adds to a compiled write. Such a statement inserts, updates or deletes rows of a
 * current table as it would those of a user's table. The trigger and the functions here keep the
 * history, and check what a statement cannot see in its own snapshot.
 *
 * They handle the common case alone: a vertex with one label, and versions that have begun and have no
 * end. On anything else they raise `SK005`, and the runtime repeats the call through `skerry.write`.
 */

import { quoteName } from "../../../../sql/quote.ts";
import { quoteColumn } from "./codecs.ts";
import {
  claimKeys,
  defineFunction,
  listContentColumns,
  listKeyColumns,
  watchGrowth,
} from "./routines.ts";
import { fitName, quoteTables, type TableLayout } from "./tables.ts";

const GIVE_UP = "RAISE 'The write needs more than one statement' USING ERRCODE = 'SK005';";
const CONFLICT = "RAISE 'Another transaction changed the same data' USING ERRCODE = '40001';";
const STAMP = "stamp timestamptz := skerry.stamp();";

/** A plan that is made while a table is tiny must still suit it when it has grown. */
const BY_INDEX = "SET enable_seqscan = off SET plan_cache_mode = force_generic_plan";

function testUnusual({ kind }: TableLayout, row: string): string {
  const hasLabels = kind === "vertex" ? ` OR ${row}.labels IS NOT NULL` : "";
  return `${row}.schedule IS NOT NULL OR ${row}.valid_from > stamp${hasLabels}`;
}

/**
 * A version that is replaced now leaves two rows of history: itself, which goes off the record, and
 * its part up to now. Either is left out if it would be empty, as after a write of the same transaction.
 */
function keepHistory(table: TableLayout, row: string, source = ""): string {
  const columns = listContentColumns(table);
  return `INSERT INTO ${quoteTables(table).history} (${
    columns.join(", ")
  }, valid_from, valid_to, recorded_from, recorded_to)
SELECT ${columns.map((name) => `${row}.${name}`).join(", ")}, ${row}.valid_from, piece.*
FROM ${source}LATERAL (VALUES ('infinity', ${row}.recorded_from, stamp), (stamp, stamp, 'infinity')) AS piece(ends, recorded, closed)
WHERE ${row}.valid_from < piece.ends AND piece.recorded < piece.closed;`;
}

function nameTrigger({ kind, name }: TableLayout): string {
  return quoteName(fitName(name, `$${kind}_update`));
}

function listKey(table: TableLayout, row: string): string[] {
  return listKeyColumns(table).map((column) => `${row}.${quoteColumn(column)}`);
}

/** Every compiled update assigns `extra`, and nothing else does. An update that changes nothing makes no version. */
function defineUpdateTrigger(table: TableLayout): string {
  const isRekeyed = table.key.length === 0
    ? ""
    : ` OR (${listKey(table, "NEW")}) IS DISTINCT FROM (${listKey(table, "OLD")})`;
  const body = `IF OLD.recorded_from > stamp THEN ${CONFLICT} END IF;
IF ${testUnusual(table, "OLD")}${isRekeyed} THEN ${GIVE_UP} END IF;
IF NEW *= OLD THEN RETURN NEW; END IF;
${keepHistory(table, "OLD")}
NEW.valid_from := stamp;
NEW.recorded_from := stamp;
RETURN NEW;`;
  return `${defineFunction(`${nameTrigger(table)}() RETURNS trigger`, body, STAMP)}
CREATE OR REPLACE TRIGGER keep_history BEFORE UPDATE OF extra ON ${quoteTables(table).current}
  FOR EACH ROW EXECUTE FUNCTION skerry.${nameTrigger(table)}();`;
}

/** Tests that a new row `a` has a rival, which passes `test` and has not ended by the time that `a` begins. */
function testRivals(table: TableLayout, test: string, ifCurrent: string): string {
  const { current, history } = quoteTables(table);
  const overlaps = `${test} AND b.valid_to > a.valid_from`;
  return `EXISTS (SELECT FROM unnest(versions) a
  WHERE EXISTS (SELECT FROM ${current} b WHERE ${overlaps} AND ${ifCurrent} OFFSET 0)
    OR EXISTS (SELECT FROM ${history} b WHERE ${overlaps} AND b.recorded_to > a.valid_from OFFSET 0))`;
}

/**
 * The unique index has made the insert wait for any other writer of the same key. What that one
 * committed shows only in a new snapshot, which takes `READ COMMITTED`.
 */
function checkNewKeys(table: TableLayout): string {
  if (table.key.length === 0) return "";
  const { current, history } = quoteTables(table);
  const [own, another] = listKey(table, "b");
  const hasSameKey = `(${listKey(table, "b")}) = (${listKey(table, "a")})`;
  // One scan of the index for all the keys takes half as long as a lookup for each.
  const isAmong = `${own} = ANY (ARRAY(SELECT ${
    listKey(table, "a")
  } FROM unnest(versions) a)) AND b.valid_to > stamp`;
  const hasRivals = another
    ? testRivals(table, hasSameKey, "b.valid_to < 'infinity'")
    : `EXISTS (SELECT FROM ${current} b WHERE ${isAmong} AND b.valid_to < 'infinity')
  OR EXISTS (SELECT FROM ${history} b WHERE ${isAmong} AND b.recorded_to > stamp)`;
  return `stamp := versions[1].recorded_from;
IF current_setting('transaction_isolation') <> 'read committed' OR ${hasRivals} THEN ${GIVE_UP} END IF;`;
}

/** Writers that merge an edge between the same two vertices take turns, as in `pair_claims.ts`. */
function checkMergedEdges(table: TableLayout): string {
  const pair = "least(source, target) || ' ' || greatest(source, target)";
  const hasSameEnds = "b.source = a.source AND b.target = a.target";
  return `IF is_merged THEN
INSERT INTO skerry.claim SELECT DISTINCT hashtextextended(${pair}, 0) FROM unnest(versions)
ORDER BY 1 ON CONFLICT (id) DO UPDATE SET id = excluded.id;
IF ${testRivals(table, hasSameEnds, "b.id <> a.id")} THEN ${GIVE_UP} END IF;
END IF;`;
}

/** Takes the edges with the vertices if `detach` is set, and otherwise fails if there are any. */
const CHECK_EDGES = `IF detach THEN
  SELECT total + count(DISTINCT e.id) INTO total FROM unnest(versions) v, LATERAL (
    SELECT id, valid_to FROM skerry.edge WHERE source = v.id AND recorded_to = 'infinity'
    UNION ALL SELECT id, valid_to FROM skerry.edge WHERE target = v.id AND recorded_to = 'infinity' OFFSET 0
  ) e WHERE e.valid_to > stamp;
END IF;
PERFORM skerry.write(jsonb_build_object(
  CASE WHEN detach THEN 'detached' ELSE 'deleted' END,
  jsonb_agg(jsonb_build_object('id', id, 'valid_from', stamp, 'valid_to', 'infinity'))
)) FROM unnest(versions);`;

function recordDeleted(table: TableLayout): string {
  return `stamp := skerry.stamp();
IF EXISTS (SELECT FROM unnest(versions) v WHERE ${
    testUnusual(table, "v")
  } OR v.recorded_from > stamp) THEN ${GIVE_UP} END IF;
${keepHistory(table, "v", "unnest(versions) v, ")}
${table.key.length > 0 ? claimKeys(table, listKey(table, "v"), "unnest(versions) v") : ""}
${table.kind === "vertex" ? CHECK_EDGES : ""}`;
}

/** So many writers can add edges to one vertex without waiting for each other. `skerry.write` agrees. */
const SLOTS = 16;

/** Keeps the ends of new edges from being deleted. The first argument only picks the label, by its type. */
function defineHoldEnds(table: TableLayout): string {
  const { current } = quoteTables(table);
  return defineFunction(
    `hold_ends(label ${current}, ids uuid[]) RETURNS boolean ${BY_INDEX}`,
    `IF cardinality(ids) = 0 THEN RETURN true; END IF;
stamp := skerry.stamp();
INSERT INTO skerry.claim SELECT DISTINCT hashtextextended(vertex::text || pg_backend_pid() % ${SLOTS}, 0)
FROM unnest(ids) vertex ORDER BY 1 ON CONFLICT (id) DO UPDATE SET id = excluded.id;
GET DIAGNOSTICS wanted := ROW_COUNT;
PERFORM FROM ${current} WHERE id = ANY (ids) AND valid_to = 'infinity' AND valid_from <= stamp AND recorded_from <= stamp
FOR KEY SHARE;
GET DIAGNOSTICS held := ROW_COUNT;
IF held <> wanted THEN ${GIVE_UP} END IF;
RETURN true;`,
    "stamp timestamptz; wanted int8; held int8;",
  );
}

/** The two `record_` functions take the rows that a statement has written, and count the elements. */
export function defineWriteFunctions(table: TableLayout): string {
  const { current } = quoteTables(table);
  const define = (name: string, flag: string, body: string): string =>
    defineFunction(
      `${name}(versions ${current}[], ${flag} boolean) RETURNS int8 ${BY_INDEX}`,
      `IF total = 0 THEN RETURN 0; END IF;\n${body}\nRETURN total;`,
      "total int8 := cardinality(versions); stamp timestamptz;",
    );
  const isEdge = table.kind === "edge";
  const check = isEdge ? checkMergedEdges : checkNewKeys;
  return [
    defineUpdateTrigger(table),
    define("record_created", "is_merged", `${check(table)}\n${watchGrowth(current, "total")}`),
    define("record_deleted", "detach", recordDeleted(table)),
    ...isEdge ? [] : [defineHoldEnds(table)],
  ].join("\n");
}

export function dropWriteFunctions(table: TableLayout): string {
  const { current } = quoteTables(table);
  return `DROP TRIGGER keep_history ON ${current};
DROP FUNCTION IF EXISTS skerry.${
    nameTrigger(table)
  }(), skerry.record_created(${current}[], boolean),
  skerry.record_deleted(${current}[], boolean), skerry.hold_ends(${current}, uuid[]);`;
}
