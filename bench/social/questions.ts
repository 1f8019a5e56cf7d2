/** The workload: each question in SQL as one would write it by hand, and as the natural pattern. */

import type { Arena } from "../support/arena.ts";
import { scattered, type Side } from "../support/compare.ts";
import { IN_STORE, IN_TABLES, install, type Size } from "./data.ts";

export interface Question {
  readonly sql: string;
  /** `~` stands for a friendship, which the tables hold both ways and the store once. */
  readonly pattern: string;
  readonly params: (turn: number, size: Size) => Record<string, unknown>;
}

const someone: Question["params"] = (turn, { people }) => ({ id: scattered(turn, people) });

export const READS = {
  "profile": {
    sql: "SELECT given, family FROM social.person WHERE id = $1",
    pattern: "MATCH (p:Person {id: $id}) RETURN p.given AS given, p.family AS family",
    params: someone,
  },
  "friends": {
    sql: `SELECT f.id, f.given, f.family FROM social.knows k JOIN social.person f ON f.id = k.b
      WHERE k.a = $1 ORDER BY f.id`,
    pattern: `MATCH (p:Person {id: $id})-[:KNOWS]~(f:Person)
      RETURN f.id AS id, f.given AS given, f.family AS family ORDER BY id`,
    params: someone,
  },
  "feed": {
    sql: `SELECT f.id, f.given, m.id AS message, m.content, m.created
      FROM social.knows k JOIN social.person f ON f.id = k.b JOIN social.message m ON m.creator = f.id
      WHERE k.a = $1 ORDER BY m.created DESC LIMIT 20`,
    pattern: `MATCH (p:Person {id: $id})-[:KNOWS]~(f:Person)-[:WROTE]->(m:Message)
      RETURN f.id AS id, f.given AS given, m.id AS message, m.content AS content, m.created AS created
      ORDER BY created DESC LIMIT 20`,
    params: someone,
  },
  "two hops": {
    sql: `SELECT count(*) FROM (
      SELECT b FROM social.knows WHERE a = $1
      UNION
      SELECT k2.b FROM social.knows k1 JOIN social.knows k2 ON k2.a = k1.b WHERE k1.a = $1 AND k2.b <> $1
    ) reached`,
    pattern: `MATCH (p:Person {id: $id})-[:KNOWS*1..2]~(f:Person) WHERE f <> p
      RETURN count(DISTINCT f) AS n`,
    params: someone,
  },
  "optional hop": {
    sql: `SELECT k.b, count(m.id) FROM social.knows k
      LEFT JOIN social.message m ON m.creator = k.b AND m.created > 990000000000
      WHERE k.a = $1 GROUP BY k.b ORDER BY k.b`,
    pattern: `MATCH (p:Person {id: $id})-[:KNOWS]~(f:Person)
      OPTIONAL MATCH (f)-[:WROTE]->(m:Message) WHERE m.created > 990000000000
      RETURN f.id AS id, count(m) AS n ORDER BY id`,
    params: someone,
  },
  "negated pattern": {
    sql: `SELECT count(DISTINCT k2.b) FROM social.knows k1 JOIN social.knows k2 ON k2.a = k1.b
      WHERE k1.a = $1 AND k2.b <> $1 AND NOT EXISTS (SELECT FROM social.knows WHERE a = $1 AND b = k2.b)`,
    pattern: `MATCH (p:Person {id: $id})-[:KNOWS]~(:Person)-[:KNOWS]~(s:Person)
      WHERE s <> p AND NOT EXISTS { MATCH (p)-[:KNOWS]~(s) } RETURN count(DISTINCT s) AS n`,
    params: someone,
  },
} satisfies Record<string, Question>;

export const SCAN: Question = {
  sql: "SELECT id, created, content FROM social.message",
  pattern: "MATCH (m:Message) RETURN m.id AS id, m.created AS created, m.content AS content",
  params: () => ({}),
};

/** Leaves out the lowest three tenths of the ids, whose many friends make for short searches. */
function pickOrdinary(turn: number, people: number): number {
  const hubs = people * 3 / 10;
  return hubs + scattered(turn, people - hubs);
}

export const SHORTEST_PATH: Question = {
  sql: `WITH RECURSIVE search(depth, frontier, seen) AS (
      SELECT 0, ARRAY[$1::bigint], ARRAY[$1::bigint]
      UNION ALL
      SELECT depth + 1, next.ids, seen || next.ids
      FROM search, LATERAL (
        SELECT array_agg(b) AS ids
        FROM (SELECT b FROM social.knows WHERE a = ANY (frontier) EXCEPT SELECT unnest(seen)) fresh
      ) next
      WHERE $2::bigint <> ALL (frontier) AND next.ids IS NOT NULL
    )
    SELECT depth FROM search WHERE $2::bigint = ANY (frontier)`,
  pattern: `MATCH p = shortestPath((a:Person {id: $a})-[:KNOWS*0..]~(b:Person {id: $b}))
    RETURN length(p) AS hops`,
  params: (turn, { people }) => ({
    a: pickOrdinary(turn, people),
    b: pickOrdinary(turn * 31 + 17, people),
  }),
};

/** Each side has its own ids, since they share a table. */
let notes = 0;

export const WRITES = {
  "single write": {
    sql: "INSERT INTO social.note VALUES ($1, $2)",
    pattern: "CREATE (:Note {id: $id, body: $body})",
    params: () => ({ id: ++notes, body: "A note" }),
  },
  "batch write": {
    sql: "INSERT INTO social.note SELECT id, $2::text FROM unnest($1::bigint[]) id",
    pattern: "UNWIND $ids AS id CREATE (:Note {id: id, body: $body})",
    params: () => ({ ids: Array.from({ length: 1000 }, () => ++notes), body: "A note" }),
  },
} satisfies Record<string, Question>;

export function byHand(on: Arena, { sql, params }: Question, size: Size): Side {
  return (turn) => on.byHand(sql, Object.values(params(turn, size)));
}

export async function onTables(on: Arena, question: Question, size: Size): Promise<Side> {
  const query = await install(on, IN_TABLES, question.pattern.replaceAll("~", "->"));
  return (turn) => query(question.params(turn, size));
}

export async function inStore(on: Arena, question: Question, size: Size, time = ""): Promise<Side> {
  const query = await install(on, IN_STORE, `${question.pattern.replaceAll("~", "-")} ${time}`);
  return (turn) => query(question.params(turn, size));
}
