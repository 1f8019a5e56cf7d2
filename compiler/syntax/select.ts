/** Parses SQL's queries and their tables, and the hybrid form in which `MATCH` supplies the rows. */

import { parseCall, parseWindow } from "./call.ts";
import { parseReadClause } from "./clauses.ts";
import { parseExpression, parseExpressions, parseRequired } from "./expression.ts";
import type { Parser } from "./parser.ts";
import {
  parseAlias,
  parsePaging,
  parseProjection,
  parseTimeClauses,
  parseWhere,
} from "./projection.ts";
import { READ_WORDS } from "./recovery.ts";
import type {
  Alias,
  Clause,
  Cte,
  Expression,
  Grouping,
  Name,
  Query,
  SetOperationLink,
  Table,
  Window,
} from "./tree/mod.ts";

const JOIN_TYPES = ["INNER", "CROSS", "LEFT", "RIGHT", "FULL"] as const;

/** Whether a query opens that far ahead. */
export function atSelect(p: Parser, distance: number): boolean {
  const { key } = p.peek(distance);
  if (key === "VALUES") return p.peek(distance + 1).key === "(";
  return (key === "SELECT" || key === "WITH") && !/^[.,):]$/.test(p.peek(distance + 1).key);
}

/** Parses `(a, b)`, if it comes next. */
export function parseColumnNames(p: Parser): Name[] {
  return p.at("(") && !atSelect(p, 1)
    ? p.between("(", ")", () => p.list(() => p.name("a column")))
    : [];
}

function parseTableAlias(p: Parser): Alias | undefined {
  const name = parseAlias(p);
  return name && { name, columns: parseColumnNames(p), span: p.spanFrom(name.span) };
}

function parsePrimaryTable(p: Parser): Table {
  const first = p.peek();
  const lateral = p.take("LATERAL");
  let depth = 0;
  while (p.peek(depth).key === "(") depth++;
  if (depth > 0 && atSelect(p, depth)) {
    const query = p.between("(", ")", () => parseSelect(p));
    return { kind: "derived", lateral, query, alias: parseTableAlias(p), span: p.spanFrom(first) };
  }
  if (depth > 0) {
    const inner = p.between("(", ")", () => parseJoinedTable(p));
    return { kind: "parenthesised", inner, span: p.spanFrom(first) };
  }
  if (p.atName() && p.peek(1).key === "(") {
    const call = parseCall(p);
    return { kind: "function", call, alias: parseTableAlias(p), span: p.spanFrom(first) };
  }
  const name = p.name("a label");
  return { kind: "named", name, alias: parseTableAlias(p), span: p.spanFrom(first) };
}

function parseJoinedTable(p: Parser): Table {
  const isOwnError = !p.panicking;
  for (let left = parsePrimaryTable(p);;) {
    parseTimeClauses(p);
    // `LEFT` and `RIGHT` are also functions, so recovery waits for `JOIN` itself.
    if (isOwnError) p.synchronise("JOIN", "CROSS", "NATURAL", ",");
    const natural = p.take("NATURAL");
    const type = p.takeAny(...JOIN_TYPES);
    if (!natural && type === undefined && !p.at("JOIN")) return left;
    p.take("OUTER");
    p.expect("JOIN");
    const right = parsePrimaryTable(p);
    const conditional = type !== "CROSS" && !natural;
    const using = conditional && p.take("USING") ? parseColumnNames(p) : [];
    const on = conditional && using.length === 0 ? parseRequired(p, "ON") : undefined;
    left = { kind: "join", natural, type, left, right, using, on, span: p.spanFrom(left.span) };
  }
}

/** Parses `keyword` and the tables after it, if `keyword` comes next. */
export function parseTables(p: Parser, keyword: "FROM" | "USING"): Table[] {
  if (!p.takeClause(keyword)) return [];
  const tables = p.list(() => parseJoinedTable(p));
  p.endClause();
  return tables;
}

function parseNamedWindow(p: Parser): [Name, Window] {
  const name = p.name("a window");
  p.expect("AS");
  return [name, parseWindow(p)];
}

function parseGrouping(p: Parser): Grouping {
  p.endClause();
  const groupBy = p.takeClause("GROUP", "BY") ? parseExpressions(p) : undefined;
  p.endClause();
  const having = p.takeClause("HAVING") ? parseExpression(p) : undefined;
  p.endClause();
  const windows = p.takeClause("WINDOW") ? p.list(() => parseNamedWindow(p)) : [];
  parseTimeClauses(p);
  return { groupBy, having, windows };
}

/** Parses a value to insert or assign, which may be `DEFAULT`. */
export function parseAssignedValue(p: Parser): Expression {
  const first = p.peek();
  return p.take("DEFAULT") ? { kind: "default", span: p.spanFrom(first) } : parseExpression(p);
}

function parseReadClauses(p: Parser): Clause[] {
  const clauses: Clause[] = [];
  for (;;) {
    p.synchronise(...READ_WORDS);
    const clause = parseReadClause(p);
    if (clause === undefined) return clauses;
    clauses.push(clause);
  }
}

function parseSimpleSelect(p: Parser): Query {
  const first = p.peek();
  if (p.at("(")) {
    const inner = p.between("(", ")", () => parseSelect(p));
    return { kind: "parenthesised", inner, span: p.spanFrom(first) };
  }
  if (p.take("VALUES")) {
    const rows = p.list(() => p.between("(", ")", () => p.list(() => parseAssignedValue(p))));
    return { kind: "values", rows, span: p.spanFrom(first) };
  }
  if (!p.expect("SELECT")) p.takeClause("SELECT");
  const projection = parseProjection(p);
  p.endClause();
  const clauses = parseReadClauses(p);
  if (clauses.length > 0) {
    const grouping = parseGrouping(p);
    const returned = p.takeClause("RETURN") ? parseProjection(p) : undefined;
    return { kind: "hybrid", projection, clauses, ...grouping, returned, span: p.spanFrom(first) };
  }
  const from = parseTables(p, "FROM");
  const where = parseWhere(p);
  return { kind: "select", projection, from, where, ...parseGrouping(p), span: p.spanFrom(first) };
}

function parseSetOperations(
  p: Parser,
  operators: readonly SetOperationLink["operator"][],
  parseOperand: () => Query,
): Query {
  const left = parseOperand();
  const links: SetOperationLink[] = [];
  for (;;) {
    p.synchronise(...operators);
    const operator = p.takeAny(...operators);
    if (operator === undefined) break;
    links.push({ operator, all: p.takeAny("ALL", "DISTINCT") === "ALL", right: parseOperand() });
  }
  if (links.length === 0) return left;
  return { kind: "setOperation", left, links, span: p.spanFrom(left.span) };
}

function parseCte(p: Parser): Cte {
  const name = p.name();
  const columns = parseColumnNames(p);
  p.expect("AS");
  const negated = p.take("NOT");
  const materialized = p.take("MATERIALIZED") ? !negated : undefined;
  const query = p.between("(", ")", () => parseSelect(p));
  return { name, columns, materialized, query, span: p.spanFrom(name.span) };
}

/** Parses `WITH … AS (…)` if it comes next, and then whatever `parseBody` reads. */
export function parseWithCtes(p: Parser, parseBody: (p: Parser) => Query): Query {
  const first = p.peek();
  if (!p.take("WITH")) return parseBody(p);
  const recursive = p.take("RECURSIVE");
  const ctes = p.list(() => parseCte(p));
  return { kind: "with", recursive, ctes, body: parseBody(p), span: p.spanFrom(first) };
}

export function parsePagedSelect(p: Parser): Query {
  const parseIntersection = (): Query =>
    parseSetOperations(p, ["INTERSECT"], () => parseSimpleSelect(p));
  const query = parseSetOperations(p, ["UNION", "EXCEPT"], parseIntersection);
  const paging = parsePaging(p);
  if (paging.orderBy.length === 0 && !paging.skip && !paging.limit) return query;
  return { kind: "paged", query, paging, span: p.spanFrom(query.span) };
}

export function parseSelect(p: Parser): Query {
  // Without its opening bracket, a subquery must not take the clauses of the query around it.
  if (p.panicking) return p.fail("SELECT");
  return parseWithCtes(p, parsePagedSelect);
}
