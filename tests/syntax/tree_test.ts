/** The parser keeps each form as it was written. */

import assert from "node:assert/strict";
import { parseText } from "./nodes.ts";

/** A kind of node, and a statement in which the one node of that kind stands between « and ». */
const FORMS: readonly (readonly [kind: string, marked: string])[] = [
  ["simpleCase", "SELECT «CASE f(x) WHEN 1 THEN 2 END»"],
  ["searchedCase", "SELECT «CASE WHEN x THEN 2 ELSE 3 END»"],
  ["between", "SELECT «x NOT BETWEEN 1 AND 2» AND y"],
  ["in", "SELECT «x NOT IN (1, 2)»"],
  ["valueList", "SELECT x IN «(1, 2)»"],
  ["queryList", "SELECT x IN «(SELECT 1)»"],
  ["quantifiedOperand", "SELECT x = «ANY ($xs)»"],
  ["comparison", "RETURN «1 < x <= 3» AS inside"],
  ["is", "SELECT «(a, b) IS NOT NULL»"],
  ["isDistinct", "SELECT «a IS NOT DISTINCT FROM b»"],
  ["like", "SELECT «a NOT ILIKE 'x' ESCAPE '!'»"],
  ["binary", "SELECT «a !~ 'x'»"],
  ["unary", "RETURN «+x»"],
  ["parenthesised", "SELECT «(a + b)» * c"],
  ["row", "SELECT «ROW(a, b)» = c"],
  ["default", "UPDATE T SET a = «DEFAULT»"],
  ["array", "SELECT «ARRAY[1, 2]»"],
  ["slice", "RETURN «xs[1..]»"],
  ["cast", "SELECT «CAST($x AS int)»"],
  ["nullable", "RETURN $x::«List<String>?»"],
  ["typedLiteral", "SELECT «INTERVAL '3' DAY»"],
  ["clock", "SELECT «LOCALTIME»"],
  ["mapProjection", "MATCH (n) RETURN «n {.name, .*}»"],
  ["keyChoice", "MATCH (n) RETURN n ORDER BY «$key OF (n.a, n.b)» $way"],
  ["setProperty", "MATCH (n) SET «n.x = 1», n:A"],
  ["removeProperty", "MATCH (n) REMOVE «n.x», n:A"],
  ["join", "SELECT 1 FROM «A LEFT JOIN B USING (id)», C"],
  ["limitAll", "SELECT 1 «LIMIT ALL»"],
  ["fetch", "SELECT 1 «FETCH FIRST ROW ONLY»"],
  ["with", "«WITH t AS MATERIALIZED (SELECT 1) SELECT * FROM t»"],
  ["match", "«OPTIONAL MATCH (n) WHERE n.x» RETURN n"],
  ["repeat", "MATCH (a)-/ A «(B | C)+» /->(b) RETURN b"],
];

Deno.test("Each form has a node of its own, whose span is its text", () => {
  for (const [kind, marked] of FORMS) {
    const { problems, textsOf } = parseText(marked.replace(/[«»]/g, ""));
    assert.deepEqual(problems, [], marked);
    assert.deepEqual(textsOf(kind), [/«(.*)»/.exec(marked)![1]], marked);
  }
});

Deno.test("An operand that is compared twice is in the tree once", () => {
  for (const form of ["x BETWEEN 1 AND 2", "1 < x < 2", "CASE x WHEN 1 THEN 2 WHEN 3 THEN 4 END"]) {
    assert.deepEqual(parseText(`SELECT ${form}`).textsOf("name"), ["x"], form);
  }
});
