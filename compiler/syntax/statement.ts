/** Parses a whole statement: picks its dialect, and reads SQL's `INSERT`, `UPDATE` and `DELETE`. */

import type { Problem, Report } from "../diagnostics/diagnostic.ts";
import { parseGraphQuery } from "./clauses.ts";
import { Parser } from "./parser.ts";
import { parseAlias, parseProjection, parseTimeClauses, parseWhere } from "./projection.ts";
import {
  atSelect,
  parseAssignedValue,
  parseColumnNames,
  parsePagedSelect,
  parseSelect,
  parseTables,
  parseWithCtes,
} from "./select.ts";
import type { Assignment, Projection, Query, Statement } from "./tree/mod.ts";
import { unsupportedFeature } from "./unsupported.ts";

const GAP = String.raw`(?:\s|(?:\/\/|--).*[\r\n]|\/\*(?:[^*]|\*(?!\/))*\*\/)`;
const NAME = String.raw`(?:[\p{ID_Continue}$]+|"[^"]*")`;
/** A graph query's `WITH x AS` is followed by a name, never by a bracket. */
const OPENS_AS_SQL = new RegExp(
  String.raw`^(?:${GAP}|\()*(?:(?:SELECT|INSERT|UPDATE|VALUES|DELETE${GAP}+FROM)\b|` +
    String
      .raw`WITH${GAP}+(?:RECURSIVE${GAP}+)?${NAME}${GAP}*(?:\([^()]*\)${GAP}*)?AS${GAP}*(?:NOT\s+)?(?:MATERIALIZED\s*)?\()`,
  "iu",
);

function parseReturning(p: Parser): Projection | undefined {
  parseTimeClauses(p);
  p.endClause();
  return p.takeClause("RETURNING") ? parseProjection(p) : undefined;
}

function parseAssignment(p: Parser): Assignment {
  const first = p.peek();
  const several = p.at("(");
  const columns = several ? parseColumnNames(p) : [p.name("a property")];
  if (p.at("[")) p.failWith(unsupportedFeature(p.peek(), "Assigning to an item of an array"));
  p.expect("=");
  if (several && atSelect(p, 1)) {
    p.failWith(unsupportedFeature(p.peek(1), "Assigning several columns from one subquery"));
  }
  if (several) p.take("ROW");
  const values = several
    ? p.between("(", ")", () => p.list(() => parseAssignedValue(p)))
    : [parseAssignedValue(p)];
  if (values.length !== columns.length) p.fail(`${columns.length} values`);
  return { columns, values, span: p.spanFrom(first) };
}

function parseSqlStatement(p: Parser): Query {
  p.synchronise("INSERT", "UPDATE", "DELETE");
  const first = p.peek();
  const verb = p.takeAny("INSERT", "UPDATE", "DELETE");
  if (verb === undefined) return parsePagedSelect(p);
  p.writes = true;
  if (verb !== "UPDATE") p.expect(verb === "INSERT" ? "INTO" : "FROM");
  const target = { table: p.name("a label"), alias: parseAlias(p) };
  if (verb === "INSERT") {
    const columns = parseColumnNames(p);
    p.synchronise("VALUES", "SELECT", "DEFAULT");
    const source = p.take("DEFAULT", "VALUES") ? undefined : parseSelect(p);
    const returning = parseReturning(p);
    return { kind: "insert", ...target, columns, source, returning, span: p.spanFrom(first) };
  }
  if (verb === "DELETE") {
    const using = parseTables(p, "USING");
    const where = parseWhere(p);
    const returning = parseReturning(p);
    return { kind: "delete", ...target, using, where, returning, span: p.spanFrom(first) };
  }
  if (!p.expect("SET")) p.takeClause("SET");
  const assignments = p.list(() => parseAssignment(p));
  p.endClause();
  const from = parseTables(p, "FROM");
  const where = parseWhere(p);
  const returning = parseReturning(p);
  return {
    kind: "update",
    ...target,
    assignments,
    from,
    where,
    returning,
    span: p.spanFrom(first),
  };
}

function parseText(p: Parser): Omit<Statement, "hasErrors"> {
  const query = p.sql ? parseWithCtes(p, parseSqlStatement) : parseGraphQuery(p, false);
  parseTimeClauses(p);
  p.take(";");
  p.expectEnd("the end of the statement");
  const { source, time, writes, skipped } = p;
  return { source, dialect: p.sql ? "sql" : "graph", query, time, writes, skipped };
}

/**
 * Gives the tree of any text, and reports its syntax errors in the order of their positions. It
 * throws `Fatal` only if the text nests too deeply.
 *
 * No word is reserved after a dot, so `SELECT p. FROM Person p` reads as `p.FROM AS Person`, and
 * fails at the last `p`. The writer more likely stopped after the dot. Such a text is parsed again
 * with that assumption, which gives the tree and the errors after the first.
 */
export function parseStatement(source: string, report: Report): Statement {
  const sql = OPENS_AS_SQL.test(source);
  const problems: Problem[] = [];
  try {
    const p = new Parser(source, sql, (problem) => problems.push(problem));
    const statement = parseText(p);
    const [first] = problems;
    if (first === undefined || !p.sawClauseAfterDot) {
      return { ...statement, hasErrors: first !== undefined };
    }
    problems.length = 1;
    const again = new Parser(source, sql, (problem) => {
      if (problem.span.start > first.span.start) problems.push(problem);
    });
    again.prefersClauses = true;
    return { ...parseText(again), hasErrors: true };
  } finally {
    for (const problem of problems) report(problem);
  }
}
