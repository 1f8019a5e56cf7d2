/** Parses a graph query: its clauses from `MATCH` to `RETURN`, and `UNION` between such queries. */

import type { Span } from "../diagnostics/diagnostic.ts";
import {
  parseExpression,
  parseExpressions,
  parsePostfix,
  parseRequired,
  unwrapExpression,
} from "./expression.ts";
import { syntaxProblem } from "./lexer.ts";
import type { Parser } from "./parser.ts";
import { parsePreferences } from "./path_expression.ts";
import { atShortest, parseLabels, parsePattern } from "./pattern.ts";
import { parsePaging, parseProjection, parseTimeClauses, parseWhere } from "./projection.ts";
import { READ_WORDS, WRITE_WORDS } from "./recovery.ts";
import type {
  Change,
  Clause,
  ClauseBody,
  ErrorNode,
  MergeAction,
  Query,
  SetOperationLink,
} from "./tree/mod.ts";

const NEXT_CLAUSE = "RETURN or another clause";
const RECOVERY_WORDS = [...READ_WORDS, ...WRITE_WORDS, "RETURN", "UNION"];

function placeClause(p: Parser, first: Span, body: ClauseBody, { start, end } = first): Clause {
  return { ...body, span: p.spanFrom(first), anchor: { start, end } };
}

function parseChange(p: Parser, removes: boolean): Change {
  const target = parsePostfix(p, false);
  const span = (): Span => p.spanFrom(target.span);
  if (p.at(":")) {
    const kind = removes ? "removeLabels" : "setLabels";
    return { kind, target, labels: parseLabels(p), span: span() };
  }
  const isProperty = unwrapExpression(p, target).kind === "property";
  if (removes) {
    if (!isProperty) p.fail("a property or a label");
    return { kind: "removeProperty", target, span: span() };
  }
  if (isProperty) {
    return { kind: "setProperty", target, value: parseRequired(p, "="), span: span() };
  }
  const operator = p.takeAny("=", "+=");
  const value = operator ? parseExpression(p) : p.fail('"=" or "+="');
  return { kind: "setProperties", target, operator: operator ?? "=", value, span: span() };
}

function parseMerge(p: Parser, isSubquery: boolean): ClauseBody {
  const pattern = parsePattern(p);
  // In a subquery, the write itself is the mistake to report.
  if (!isSubquery) p.endClause();
  const actions: MergeAction[] = [];
  for (p.synchronise("ON"); p.at("ON"); p.synchronise("ON")) {
    const first = p.next();
    const on = p.takeAny("CREATE", "MATCH");
    if (on === undefined) p.fail("CREATE or MATCH");
    if (!p.takeClause("SET")) p.fail("SET");
    const changes = p.list(() => parseChange(p, false));
    actions.push({ on: on ?? "MATCH", changes, span: p.spanFrom(first) });
    if (!isSubquery) p.endClause();
  }
  return { kind: "merge", pattern, actions };
}

function parseWriteBody(p: Parser, isSubquery: boolean): ClauseBody | undefined {
  if (p.take("CREATE")) return { kind: "create", patterns: p.list(() => parsePattern(p)) };
  if (p.take("MERGE")) return parseMerge(p, isSubquery);
  if (p.take("SET")) return { kind: "set", changes: p.list(() => parseChange(p, false)) };
  if (p.take("REMOVE")) return { kind: "remove", changes: p.list(() => parseChange(p, true)) };
  const detach = p.take("DETACH", "DELETE");
  if (!detach && !p.take("DELETE")) return undefined;
  return { kind: "delete", targets: parseExpressions(p), detach };
}

function parseWriteClause(p: Parser, isSubquery: boolean): Clause | undefined {
  const first = p.peek();
  const body = parseWriteBody(p, isSubquery);
  if (body === undefined) return undefined;
  if (isSubquery) {
    const help = "Move the write to the outer query";
    p.report(syntaxProblem(first, "A subquery cannot write", help, "syntax/write-in-subquery"));
  } else p.writes = true;
  return placeClause(p, first, body);
}

/** Parses what follows `MATCH`. The clause starts at `first`. */
function parseMatch(p: Parser, first: Span, optional: boolean): Clause {
  const anchor = p.peek();
  const patterns = p.list(() => parsePattern(p));
  p.endClause(NEXT_CLAUSE);
  return placeClause(p, first, { kind: "match", optional, patterns, where: parseWhere(p) }, anchor);
}

/** Parses what follows `RESOLVE`. The clause starts at `first`. */
function parseResolve(p: Parser, first: Span, optional: boolean): Clause {
  const anchor = p.peek();
  const pattern = parsePattern(p);
  const where = parseWhere(p);
  const prefer = p.takeClause("PREFER") ? parsePreferences(p) : [];
  const shadowBy = p.takeClause("SHADOW", "BY") ? parseExpressions(p) : [];
  const body: ClauseBody = { kind: "resolve", optional, pattern, where, prefer, shadowBy };
  return placeClause(p, first, body, anchor);
}

function parseProjectionClause(p: Parser, kind: "with" | "return"): Clause {
  const first = p.next();
  const projection = parseProjection(p);
  p.endClause(kind === "with" ? NEXT_CLAUSE : undefined);
  const paging = parsePaging(p);
  const where = kind === "with" ? parseWhere(p) : undefined;
  return placeClause(p, first, { kind, projection, paging, where });
}

export function parseReadClause(p: Parser): Clause | undefined {
  const first = p.peek();
  const optional = first.key === "OPTIONAL";
  if (p.take("MATCH") || p.take("OPTIONAL", "MATCH")) return parseMatch(p, first, optional);
  if (p.take("RESOLVE") || p.take("OPTIONAL", "RESOLVE")) return parseResolve(p, first, optional);
  if (p.at("WITH")) return parseProjectionClause(p, "with");
  if (!p.take("UNWIND")) return undefined;
  const list = parseExpression(p);
  p.expect("AS");
  return placeClause(p, first, { kind: "unwind", list, name: p.name("a variable") });
}

/** Says what is expected where no clause opens, or gives undefined if the query can end there. */
function describeMissingClause(
  p: Parser,
  last: Clause | ErrorNode | undefined,
  isSubquery: boolean,
): string | undefined {
  if (last === undefined) return "MATCH, RETURN, SELECT or another opening clause";
  if (!isSubquery && /^(match|resolve|unwind|with)$/.test(last.kind)) return NEXT_CLAUSE;
  if (p.peek().kind === "end" || p.at("UNION") || p.at(isSubquery ? "}" : ";")) return undefined;
  return isSubquery ? '"}"' : "the end of the statement";
}

function parseSingleQuery(p: Parser, isSubquery: boolean): Query {
  const first = p.peek();
  const opensWithPattern = isSubquery && (p.at("(") || atShortest(p, 0) || p.peek(1).key === "=");
  const clauses: (Clause | ErrorNode)[] = opensWithPattern ? [parseMatch(p, first, false)] : [];
  for (p.skipToClause(RECOVERY_WORDS); !p.panicking; p.skipToClause(RECOVERY_WORDS)) {
    parseTimeClauses(p);
    if (p.at("RETURN")) {
      clauses.push(parseProjectionClause(p, "return"));
      break;
    }
    const clause = parseReadClause(p) ?? parseWriteClause(p, isSubquery);
    if (clause !== undefined) {
      clauses.push(clause);
      continue;
    }
    const expected = describeMissingClause(p, clauses.at(-1), isSubquery);
    if (expected === undefined) break;
    // Recovery would stop again at a word that opens no clause by itself, such as `OPTIONAL`.
    const isStuck = RECOVERY_WORDS.includes(p.peek().key) && !p.at("UNION");
    clauses.push(p.fail(expected));
    if (isStuck) p.skipToken();
    // The text may be SQL with its first word misspelt, whose `SET` is not a graph query's.
    if (clauses.length === 1) p.skipToClause([...READ_WORDS, "RETURN"]);
  }
  return { kind: "clauses", clauses, span: p.spanFrom(first) };
}

export function parseGraphQuery(p: Parser, isSubquery: boolean): Query {
  const left = parseSingleQuery(p, isSubquery);
  const links: SetOperationLink[] = [];
  for (p.synchronise("UNION"); p.at("UNION"); p.synchronise("UNION")) {
    const union = p.next();
    const all = p.take("ALL");
    if (links[0] && links[0].all !== all) {
      const message = "UNION and UNION ALL cannot be mixed";
      p.report(syntaxProblem(union, message, "Use one of them throughout", "syntax/mixed-union"));
    }
    links.push({ operator: "UNION", all, right: parseSingleQuery(p, isSubquery) });
  }
  if (links.length === 0) return left;
  return { kind: "setOperation", left, links, span: p.spanFrom(left.span) };
}
