/**
 * Asks PostgreSQL whether an error comes from an expression whose value no row needs. Each side may
 * evaluate such an expression or skip it, depending on its plan.
 */

import type { Answer, Oracle } from "./oracle.ts";
import { type Override, printParts } from "./print.ts";
import { getSamples, quoteText } from "./samples.ts";
import {
  type Expression,
  getChildren,
  isCaseless,
  joinParts,
  listNodes,
  type Node,
  sql,
} from "./tree.ts";

/** Evaluates an expression, and gives `fallback` if that fails. Only the reference calls it. */
export const ATTEMPT_FUNCTION = `
  CREATE FUNCTION pg_temp.attempt(expression text, fallback anyelement) RETURNS anyelement
  LANGUAGE plpgsql STABLE AS $$
  DECLARE result ALIAS FOR $0;
  BEGIN
    EXECUTE 'SELECT ' || expression INTO result;
    RETURN result;
  EXCEPTION WHEN data_exception OR feature_not_supported OR program_limit_exceeded THEN
    RETURN fallback;
  END $$`;

function spellCollation(value: Expression): string {
  return isCaseless(value) ? " COLLATE caseless" : "";
}

/** Prints each call and cast so that, where it fails, it gives a sample of its type. */
function catchErrors(sample: number): Override {
  return (node, print) => {
    if (!node.fallible) return undefined;
    const operands: string[] = [];
    const printOperand = (child: Node): string => {
      if (child.type === undefined) return printParts(child, printOperand);
      operands.push(`CAST(${print(child)} AS ${child.type})`);
      return `(\0::${child.type}${spellCollation(child as Expression)})`;
    };
    const template = printParts(node, printOperand).replaceAll("%", "%%").replaceAll("\0", "%L");
    const samples = getSamples(node.type!);
    const fallback = quoteText(samples[sample % samples.length]!);
    const expression = `format(${[quoteText(template), ...operands].join(", ")})`;
    return `pg_temp.attempt(${expression}, ${fallback}::${node.type}${
      spellCollation(node as Expression)
    })`;
  };
}

/**
 * Runs a statement that failed several times, with other values in place of the failures. If all
 * the answers are the same, no row needed those values. Gives no answers if it still fails.
 */
export async function listAnswersWithoutErrors(oracle: Oracle, statement: Node): Promise<Answer[]> {
  if (statement.target) {
    // A write that changes no row needs none of the values that it would store.
    const blank = await oracle.run(statement, (node) => node.assigned ? "NULL" : undefined);
    if (blank.kind === "answer" && blank.count === 0) return [blank];
  }
  const answers: Answer[] = [];
  for (const sample of [0, 1, 2, 3, 4]) {
    const outcome = await oracle.run(statement, catchErrors(sample));
    if (outcome.kind !== "answer") return [];
    answers.push(outcome);
  }
  return answers;
}

/** A column without an alias is named after `attempt` in those answers, so it takes the other side's name. */
export function nameAttempts(answer: Answer, names: readonly string[] = []): Answer {
  const columns = answer.columns.map((column, i) =>
    column.name === "attempt" ? { ...column, name: names[i] ?? column.name } : column
  );
  return { ...answer, columns };
}

function listColumns(node: Node): Node[] {
  return listNodes(node).filter(({ name }) => name !== undefined);
}

/**
 * Lists the calls and casts that Skerry may evaluate early. `CASE` and `coalesce` "guard what
 * follows them", except for an expression "that depends on no row". `AND` and `OR` do not count
 * as guards here, since PostgreSQL skips the operand after a null in `WHERE` and Skerry need not.
 */
function listUnguarded(node: Node, isGuarded = false): Node[] {
  const inner = getChildren(node).flatMap((child) =>
    listUnguarded(child, isGuarded || node.conditional)
  );
  const isExposed = node.fallible && (!isGuarded || listColumns(node).length === 0);
  return isExposed ? [...inner, node] : inner;
}

/** Builds a query that evaluates an expression for all rows of the tables that it reads. */
function buildProbe(expression: Node): Node {
  const sources = new Set(listColumns(expression).flatMap(({ source }) => source ?? []));
  for (const { item } of sources) {
    for (const { source } of listColumns(item)) if (source) sources.add(source);
  }
  const joins = [...sources].sort((a, b) => a.number - b.number)
    .map(({ item }) => sql` LEFT JOIN ${item} ON true`);
  return sql`SELECT count(${expression}) FROM (SELECT) one${joinParts(joins, "")}`;
}

/** PostgreSQL folds `x * NULL` without evaluating `x`, so a probe also tries a value in place of the null. */
const replaceNulls: Override = ({ parts: [first], type }) =>
  type && typeof first === "string" && /^NULL(::|$)/.test(first)
    ? `${quoteText(getSamples(type)[0]!)}::${type}`
    : undefined;

/** Whether a part of the statement raises one of these errors on a row that the answer leaves out. */
export async function failsOnSomeRow(
  oracle: Oracle,
  statement: Node,
  states: RegExp,
): Promise<boolean> {
  for (const expression of new Set(listUnguarded(statement))) {
    for (const override of [undefined, replaceNulls]) {
      const outcome = await oracle.run(buildProbe(expression), override);
      if (outcome.kind === "error" && states.test(outcome.state)) return true;
    }
  }
  // A subquery that uses the row around it cannot run alone, and is merely rejected.
  for (const query of listNodes(statement).filter(({ outputs }) => outputs)) {
    const outcome = await oracle.run(query, (node) => node.dropsRows ? "" : undefined);
    if (outcome.kind === "error" && states.test(outcome.state)) return true;
  }
  return false;
}
