/** Generates Boolean expressions from the grammar's tests and connectives. */

import { getSamples, SAMPLES } from "../samples.ts";
import { type Expression, joinParts, markOptional, type Node, sql, withType } from "../tree.ts";
import { LIKE_PATTERNS } from "./arguments.ts";
import { generateCall } from "./calls.ts";
import { type Context, enterSubquery, type Scope } from "./context.ts";
import { generateExpression, generateOperands, generatePartner } from "./expressions.ts";
import {
  generateLeaf,
  generateUntyped,
  makeParameter,
  pickSortableColumn,
  pickSortableType,
  pickType,
} from "./leaves.ts";
import { generateQuery } from "./queries.ts";

const COMPARISONS = ["=", "=", "=", "<>", "<", "<=", ">", ">="];

function makeTest(label: string, node: Node): Expression {
  return withType("bool", node, { label, operator: true });
}

function pickNegation(cx: Context): string {
  return cx.random.chance(35) ? "NOT " : "";
}

/** Generates the left side of a comparison. Equal values compare alike, so it may have leeway. */
function generateSubject(cx: Context, scope: Scope, depth: number): Expression {
  const column = cx.random.chance(scope.ungrouped ? 25 : 65) && pickSortableColumn(cx, scope);
  return column || generateExpression(cx, scope, pickSortableType(cx, scope), depth);
}

function generateComparison(cx: Context, scope: Scope, depth: number): Expression {
  const subject = generateSubject(cx, scope, depth);
  const sides = [subject, generatePartner(cx, scope, subject.type, depth)];
  if (cx.random.chance(15)) sides.reverse();
  const symbol = cx.random.pick(COMPARISONS);
  return makeTest(symbol, sql`${sides[0]} ${symbol} ${sides[1]}`);
}

function generateIsTest(cx: Context, scope: Scope, depth: number): Expression {
  const { random } = cx;
  const not = pickNegation(cx);
  const generateNullableParameter = (type: string) =>
    makeParameter(type, random.chance(50) ? null : random.pick(getSamples(type)));
  const test = random.choose(
    [4, () => sql`${generateExpression(cx, scope, pickType(cx, scope), depth)} IS ${not}NULL`],
    [2, () => {
      const word = random.pick(["TRUE", "FALSE", "UNKNOWN"]);
      return sql`${generateExpression(cx, scope, "bool", depth)} IS ${not}${word}`;
    }],
    [3, () => {
      const subject = generateSubject(cx, scope, depth);
      const other = random.chance(20)
        ? generateNullableParameter(subject.type)
        : generatePartner(cx, scope, subject.type, depth);
      return sql`${subject} IS ${not}DISTINCT FROM ${other}`;
    }],
  );
  return makeTest("IS", test);
}

function generateBetween(cx: Context, scope: Scope, depth: number): Expression {
  const subject = generateSubject(cx, scope, depth);
  const [low, high] = cx.random.repeat(2, 2, () => generatePartner(cx, scope, subject.type, 0));
  const symmetric = cx.random.chance(4) ? "SYMMETRIC " : "";
  const test = sql`${subject} ${pickNegation(cx)}BETWEEN ${symmetric}${low} AND ${high}`;
  return makeTest("BETWEEN", test);
}

function generateInList(cx: Context, scope: Scope, depth: number): Expression {
  const subject = generateSubject(cx, scope, depth);
  const items = cx.random.repeat(
    1,
    3,
    () => markOptional(generatePartner(cx, scope, subject.type, 0)),
  );
  return makeTest("IN", sql`${subject} ${pickNegation(cx)}IN (${joinParts(items)})`);
}

function generateArrayTest(cx: Context, scope: Scope, depth: number): Expression | undefined {
  const subject = generateSubject(cx, scope, depth);
  const type = `_${subject.type}`;
  if (subject.type.startsWith("_")) return undefined;
  const array = type in SAMPLES
    ? generatePartner(cx, scope, type, depth)
    : sql`ARRAY[${joinParts(generateOperands(cx, scope, subject.type, 2, 0))}]`;
  // A bare subquery in the brackets would be read as a set of rows, and not as one array.
  if (array.label === "subquery") return undefined;
  const word = cx.random.pick(["ANY", "ANY", "ALL", "SOME"]);
  return makeTest(word, sql`${subject} ${cx.random.pick(COMPARISONS)} ${word} (${array})`);
}

function generateLike(cx: Context, scope: Scope, depth: number): Expression {
  const { random } = cx;
  const type = random.pick(["text", "text", "text", "varchar", "bpchar", "citext"]);
  const subject = generateExpression(cx, scope, type, depth);
  const word = random.pick(["LIKE", "LIKE", "ILIKE"]);
  const pattern = random.choose<Node>(
    [80, () => generateUntyped(cx, "text", LIKE_PATTERNS)],
    [8, () => sql`${generateLeaf(cx, scope, "text")} || '%'`],
    [8, () => sql`${generateUntyped(cx, "text", ["%!%%", "a!_", "%\\"])} ESCAPE '!'`],
    [4, () => sql`ANY (ARRAY['a%', '%B'])`],
  );
  const test = makeTest(word, sql`${subject} ${pickNegation(cx)}${word} ${pattern}`);
  return { ...test, fallible: true };
}

function generateRowTest(cx: Context, scope: Scope, depth: number): Expression {
  const { random } = cx;
  const fields = random.repeat(2, 3, () => generateSubject(cx, scope, 0));
  const spellRow = (items: Node[]) => sql`${random.chance(12) ? "ROW" : ""}(${joinParts(items)})`;
  const generateOther = () =>
    spellRow(fields.map(({ type }) => generatePartner(cx, scope, type, 0)));
  const not = pickNegation(cx);
  const ending = random.choose(
    [10, () => sql`${random.pick(COMPARISONS)} ${generateOther()}`],
    [3, () => sql`IS ${not}NULL`],
    [2, () => sql`IS ${not}DISTINCT FROM ${generateOther()}`],
    [3, () => sql`${not}IN (${generateOther()}, ${generateOther()})`],
    [depth > 0 ? 5 : 0, () => {
      const types = fields.map(({ type }) => type);
      return sql`${not}IN (${generateQuery(cx, enterSubquery(scope), depth - 1, types)})`;
    }],
  );
  return makeTest("row value", sql`${spellRow(fields)} ${ending}`);
}

function generateSubqueryTest(cx: Context, scope: Scope, depth: number): Expression {
  const inner = enterSubquery(scope);
  const not = pickNegation(cx);
  if (cx.random.chance(35)) {
    return makeTest("EXISTS", sql`${not}EXISTS (${generateQuery(cx, inner, depth - 1)})`);
  }
  const subject = generateSubject(cx, scope, 0);
  const word = cx.random.chance(60)
    ? `${not}IN`
    : `${cx.random.pick(COMPARISONS)} ${cx.random.pick(["ANY", "ALL"])}`;
  const query = generateQuery(cx, inner, depth - 1, [subject.type]);
  return makeTest("IN subquery", sql`${subject} ${word} (${query})`);
}

function generateConnective(cx: Context, scope: Scope, depth: number): Expression {
  const generateOperand = () => generateCondition(cx, scope, depth - 1);
  const pickWord = () => cx.random.pick(["AND", "OR"]);
  return cx.random.choose(
    [2, () => makeTest("NOT", sql`NOT ${generateOperand()}`)],
    [6, () => makeTest("AND/OR", sql`${generateOperand()} ${pickWord()} ${generateOperand()}`)],
    [2, () => {
      // The inner node is no operator, so its operands get no brackets, and precedence decides.
      const [a, b, c] = cx.random.repeat(3, 3, generateOperand);
      const chain = sql`${pickNegation(cx)}${a} ${pickWord()} ${b} ${pickWord()} ${c}`;
      return makeTest("AND/OR", sql`${chain}`);
    }],
  );
}

export function generateCondition(cx: Context, scope: Scope, depth: number): Expression {
  const nested = depth > 0 ? 1 : 0;
  return cx.random.choose(
    [30, () => generateComparison(cx, scope, depth)],
    [12, () => generateIsTest(cx, scope, depth)],
    [5, () => generateBetween(cx, scope, depth)],
    [7, () => generateInList(cx, scope, depth)],
    [5, () => generateArrayTest(cx, scope, depth)],
    [6, () => generateLike(cx, scope, depth)],
    [7, () => generateRowTest(cx, scope, depth)],
    [12, () => generateCall(cx, scope, "operator", "bool", depth)],
    [3, () => generateLeaf(cx, scope, "bool")],
    [16 * nested, () => generateSubqueryTest(cx, scope, depth)],
    [20 * nested, () => generateConnective(cx, scope, depth)],
  );
}
