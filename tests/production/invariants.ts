/** What must be true of a store, at every point of both axes of time. Checked in plain SQL. */

import assert from "node:assert/strict";
import { sqlOn } from "../support/explain.ts";

export const SCHEMA = {
  vertices: {
    N: { key: "id", properties: { id: "Integer", n: "Integer", marks: "List<String>?" } },
  },
  edges: { R: { from: "N", to: "N" } },
};

const OVERLAP = `a.place < b.place AND a.valid_from < b.valid_to AND b.valid_from < a.valid_to
  AND a.recorded_from < b.recorded_to AND b.recorded_from < a.recorded_to`;

const numbered = (view: string) =>
  `(SELECT *, row_number() OVER (ORDER BY id, recorded_from, valid_from) AS place FROM skerry.${view})`;
const pairs = (view: string) => `${numbered(view)} a JOIN ${numbered(view)} b`;

const VIOLATIONS = {
  "backwards period":
    "SELECT FROM skerry.vertex WHERE valid_from >= valid_to OR recorded_from >= recorded_to",
  "overlapping versions of a vertex": `SELECT FROM ${
    pairs("vertex")
  } ON a.id = b.id AND ${OVERLAP}`,
  "overlapping versions of an edge": `SELECT FROM ${pairs("edge")} ON a.id = b.id AND ${OVERLAP}`,
  "duplicate key": `SELECT FROM ${
    pairs("vertex")
  } ON a.properties -> 'id' = b.properties -> 'id' AND ${OVERLAP}`,
  // What is known of an end changes only where one of its versions is recorded or closed.
  "dangling edge": `SELECT FROM skerry.edge e, unnest(ARRAY[source, target]) AS ends(id), LATERAL (
      SELECT e.recorded_from AS at UNION SELECT recorded_to FROM skerry.vertex v
      WHERE v.id = ends.id AND recorded_to > e.recorded_from AND recorded_to < e.recorded_to
    ) known WHERE (
      SELECT range_agg(tstzrange(valid_from, valid_to)) @> tstzrange(e.valid_from, e.valid_to) FROM skerry.vertex v
      WHERE v.id = ends.id AND recorded_from <= at AND recorded_to > at
    ) IS NOT TRUE`,
};

export async function assertInvariants(url: string): Promise<void> {
  for (const [name, query] of Object.entries(VIOLATIONS)) {
    assert.deepEqual(
      await sqlOn(url, "ANALYZE", `SELECT count(*) FROM (${query}) found`),
      [["0"]],
      name,
    );
  }
}
