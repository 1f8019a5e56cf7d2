/** Picks a question's parameters, and prepares the three ways to ask it. */

import assert from "node:assert/strict";
import { install } from "../social/data.ts";
import type { Arena } from "../support/arena.ts";
import type { Question } from "./questions.ts";
import { IN_STORE, IN_TABLES } from "./schema.ts";

export type Params = Readonly<Record<string, unknown>>;

/** The timeout is in milliseconds. Hand-written SQL ignores it. */
export type Ask = (params: Params, options?: { timeout: number }) => Promise<readonly object[]>;

const CASES = 8;

/** Gives the same scattered candidates in every run, leaving out those with an empty answer. */
export async function casesOf(on: Arena, { sql, candidates }: Question): Promise<Params[]> {
  const rows = await on.byHand(
    `SELECT to_json(c) AS params FROM (${candidates}) c ORDER BY md5(c::text) LIMIT 200`,
    [],
  ) as readonly { params: Params }[];
  const cases: Params[] = [];
  for (const { params } of rows) {
    if ((await on.byHand(sql, Object.values(params))).length > 0) cases.push(params);
    if (cases.length === CASES) break;
  }
  assert.ok(cases.length > 0, `No parameters give an answer to ${sql}`);
  return cases;
}

export async function threeWays(on: Arena, question: Question): Promise<Record<string, Ask>> {
  const { sql, pattern } = question;
  return {
    hand: (params) => on.byHand(sql, Object.values(params)),
    tables: await install(on, IN_TABLES, pattern.replaceAll("]~", "]->")),
    store: await install(on, IN_STORE, pattern.replaceAll("]~", "]-")),
  };
}
