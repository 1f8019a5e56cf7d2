/** The clauses of a graph query. */

import { literal, parseExpression, parsePostfix } from "./expression.ts";
import { syntaxError } from "./lexer.ts";
import type { Parser } from "./parser.ts";
import { parsePreferences } from "./path_expression.ts";
import { atShortest, parseLabels, parsePattern } from "./pattern.ts";
import { parseItems, parsePaging, parseTimeClauses, parseWhere } from "./projection.ts";
import type { ChangeSyntax, Clause, Query, Syntax } from "./syntax.ts";

function change(p: Parser, remove: boolean): ChangeSyntax {
  const target = parsePostfix(p, false);
  if (p.at(":")) return { kind: "labels", target, labels: parseLabels(p).flat(), remove };
  if (target.kind === "property") {
    const value = remove ? literal(null, target.span) : (p.expect("="), parseExpression(p));
    const map: Syntax = {
      kind: "map",
      entries: [[target.name, value]],
      span: p.spanFrom(target.span),
    };
    return { kind: "properties", target: target.of, value: map, replace: false };
  }
  const sign = remove
    ? p.fail("a property or a label")
    : p.takeAny("=", "+=") ?? p.fail('"=" or "+="');
  return { kind: "properties", target, value: parseExpression(p), replace: sign === "=" };
}

function writeClause(p: Parser): Clause | undefined {
  const span = p.peek();
  const changes = (remove = false): ChangeSyntax[] => p.list(() => change(p, remove));
  switch (
    p.take("DETACH", "DELETE") ? "DETACH" : p.takeAny("CREATE", "MERGE", "SET", "REMOVE", "DELETE")
  ) {
    case undefined:
      return undefined;
    case "CREATE":
      return { kind: "create", patterns: p.list(() => parsePattern(p)), span };
    case "MERGE": {
      const [pattern, onCreate, onMatch] = [
        parsePattern(p),
        [] as ChangeSyntax[],
        [] as ChangeSyntax[],
      ];
      while (p.take("ON")) {
        const list = (p.takeAny("CREATE", "MATCH") ?? p.fail("CREATE or MATCH")) === "CREATE"
          ? onCreate
          : onMatch;
        p.expect("SET");
        list.push(...changes());
      }
      return { kind: "merge", pattern, onCreate, onMatch, span };
    }
    case "SET":
    case "REMOVE":
      return { kind: "set", changes: changes(span.key === "REMOVE"), span };
    default:
      return {
        kind: "delete",
        targets: p.list(() => parseExpression(p)),
        detach: span.key === "DETACH",
        span,
      };
  }
}

function match(p: Parser, optional: boolean): Clause {
  return {
    kind: "match",
    span: p.peek(),
    optional,
    patterns: p.list(() => parsePattern(p)),
    where: parseWhere(p),
  };
}

function resolve(p: Parser, optional: boolean): Clause {
  const [span, pattern, where] = [p.peek(), parsePattern(p), parseWhere(p)];
  const prefer = p.take("PREFER") ? parsePreferences(p) : [];
  const shadowBy = p.take("SHADOW", "BY") ? p.list(() => parseExpression(p)) : [];
  return { kind: "resolve", optional, pattern, where, prefer, shadowBy, span };
}

export function parseReadClause(p: Parser): Clause | undefined {
  const span = p.peek();
  if (p.take("MATCH") || p.take("OPTIONAL", "MATCH")) return match(p, span.key === "OPTIONAL");
  if (p.take("RESOLVE") || p.take("OPTIONAL", "RESOLVE")) {
    return resolve(p, span.key === "OPTIONAL");
  }
  if (p.take("UNWIND")) {
    return {
      kind: "unwind",
      list: parseExpression(p),
      name: (p.expect("AS"), p.name("a variable")),
      span,
    };
  }
  return p.take("WITH")
    ? {
      kind: "with",
      projection: { ...parseItems(p), ...parsePaging(p) },
      where: parseWhere(p),
      span,
    }
    : undefined;
}

function singleQuery(p: Parser, isSubquery: boolean): Query {
  const first = p.peek();
  const clauses = isSubquery && (p.at("(") || atShortest(p, 0) || p.peek(1).key === "=")
    ? [match(p, false)]
    : [];
  for (parseTimeClauses(p); !p.at("RETURN"); parseTimeClauses(p)) {
    const read = parseReadClause(p);
    const clause = read ?? writeClause(p);
    if (clause === undefined) break;
    if (read === undefined && isSubquery) {
      syntaxError(
        clause.span,
        "A subquery cannot write",
        "Move the write to the outer query",
        "syntax/write-in-subquery",
      );
    }
    p.writes ||= read === undefined;
    clauses.push(clause);
  }
  const span = p.peek();
  if (p.take("RETURN")) {
    clauses.push({
      kind: "return",
      projection: { ...parseItems(p), ...parsePaging(p) },
      where: undefined,
      span,
    });
  }
  const last = clauses.at(-1)?.kind;
  if (last === undefined) p.fail("MATCH, RETURN, SELECT or another opening clause");
  if (
    !isSubquery && (last === "match" || last === "resolve" || last === "unwind" || last === "with")
  ) {
    p.fail("RETURN or another clause");
  }
  return { kind: "clauses", clauses, span: p.spanFrom(first) };
}

export function parseClauses(p: Parser, isSubquery: boolean): Query {
  const first = singleQuery(p, isSubquery);
  const parts = [first];
  const all = p.at("UNION", "ALL");
  for (let union = p.peek(); p.take("UNION"); union = p.peek()) {
    if (p.take("ALL") !== all) {
      syntaxError(
        union,
        "UNION and UNION ALL cannot be mixed",
        "Use one of them throughout",
        "syntax/mixed-union",
      );
    }
    parts.push(singleQuery(p, isSubquery));
  }
  return parts.length === 1
    ? first
    : { kind: "combined", op: "UNION", all, parts, span: p.spanFrom(first.span) };
}
