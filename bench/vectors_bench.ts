/** The nearest ten of 20,000 clustered vectors, by pgvector's index and exactly, in PGlite. */

import assert from "node:assert/strict";
import { compile } from "../compiler/mod.ts";
import { connect } from "../mod.ts";
import type { Loose } from "../tests/support/queries.ts";
import { compare, median, note, seeded } from "./support/compare.ts";

const [COUNT, DIMENSIONS, CLUSTERS, QUESTIONS] = [20_000, 128, 100, 100];

const random = seeded(6);
const near = (centre: readonly number[], spread: number): number[] =>
  centre.map((x) => x + (random() - 0.5) * spread);
const centres = Array.from({ length: CLUSTERS }, () => near(new Array(DIMENSIONS).fill(0), 2));
const drawn = (count: number): number[][] =>
  Array.from({ length: count }, (_, i) => near(centres[i % CLUSTERS]!, 1.5));

const db = await connect(":memory:");
const search = "MATCH (d:Doc) RETURN d.id AS id ORDER BY distance(d.embedding, $v)";
const q = await db.install<Loose>(compile({
  "add.bql": "UNWIND $docs AS d CREATE (:Doc {id: d.id, embedding: d.v})",
  "indexed.bql": `${search} LIMIT 10`,
  // What is known at a given time is always searched in full.
  "exact.bql": `${search} LIMIT 10 AS KNOWN AT $now`,
}, {
  schema: {
    vertices: {
      Doc: { key: "id", properties: { id: "Integer", embedding: `Vector<${DIMENSIONS}>` } },
    },
  },
}));

const docs = drawn(COUNT).map((v, id) => ({ id, v }));
for (let i = 0; i < COUNT; i += 1000) await q.add({ docs: docs.slice(i, i + 1000) });

const [questions, now] = [drawn(QUESTIONS), new Date()];
const sides = {
  exact: (turn: number) => q.exact({ v: questions[turn % QUESTIONS], now }),
  indexed: (turn: number) => q.indexed({ v: questions[turn % QUESTIONS] }),
};
const dot = (a: number[], b: number[]): number => a.reduce((sum, x, i) => sum + x * b[i]!, 0);
const nearestTo = (to: number[]): number[] =>
  docs.map(({ id, v }) => ({ id, near: dot(v, to) / Math.sqrt(dot(v, v)) })).sort((a, b) =>
    b.near - a.near
  ).slice(0, 10).map(({ id }) => id);
const ids = (rows: Loose[]): number[] => rows.map(({ id }) => id);

assert.deepEqual(ids(await sides.exact(0)), nearestTo(questions[0]!));
let found = 0;
for (const [turn, question] of questions.entries()) {
  found += new Set(nearestTo(question)).intersection(new Set(ids(await sides.indexed(turn)))).size;
}
const times: number[] = [];
for (let turn = 0; turn < 9; turn++) {
  const began = performance.now();
  await sides.exact(turn);
  times.push(performance.now() - began);
}
note("exact search", median(times));
note("recall", found / QUESTIONS / 10);
await compare("nearest vectors", sides, { checks: 0, runs: 2 });
