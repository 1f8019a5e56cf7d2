/** Parses what `SELECT`, `RETURN` and `WITH` share, and the time clauses that may stand among them. */

import { parseExpression, parseExpressions } from "./expression.ts";
import { parseOrderBy } from "./order.ts";
import type { Parser } from "./parser.ts";
import type { Expression, Item, Limit, Name, Paging, Projection, TimeClause } from "./tree/mod.ts";

const NOT_AN_ALIAS = new RegExp(
  "^(FROM|WHERE|GROUP|HAVING|WINDOW|ORDER|LIMIT|OFFSET|SKIP|FETCH|UNION|INTERSECT|EXCEPT|JOIN|INNER|LEFT|RIGHT|FULL|CROSS|NATURAL|" +
    "ON|USING|SET|VALUES|SELECT|DEFAULT|RETURNING|RETURN|MATCH|OPTIONAL|UNWIND|WITH|FOR|INTO|AS)$",
);

function peekTimeClause(p: Parser): TimeClause["kind"] | undefined {
  const { key } = p.peek();
  if (key === "TIMELINE" || key === "HISTORY") {
    const next = p.peek(1);
    return next.kind === "end" || /^[,).;]$/.test(next.key) || NOT_AN_ALIAS.test(next.key)
      ? undefined
      : key;
  }
  return p.at("AT", "TIME")
    ? "AT TIME"
    : p.at("AS", "KNOWN", "AT")
    ? "AS KNOWN AT"
    : p.at("VALID", "FROM")
    ? "VALID FROM"
    : undefined;
}

export function parseTimeClauses(p: Parser): void {
  for (let kind; (kind = peekTimeClause(p));) {
    const first = p.peek();
    for (const _word of kind.split(" ")) p.next();
    const operands = [parseExpression(p)];
    if (kind === "TIMELINE") p.expect(",");
    if (kind === "TIMELINE" || (kind === "VALID FROM" && p.take("TO"))) {
      operands.push(parseExpression(p));
    }
    p.time.push({ kind, operands, span: p.spanFrom(first) });
  }
}

export function parseWhere(p: Parser): Expression | undefined {
  parseTimeClauses(p);
  const where = p.takeClause("WHERE") ? parseExpression(p) : undefined;
  parseTimeClauses(p);
  return where;
}

/** In SQL, `AS` may be left out. */
export function parseAlias(p: Parser): Name | undefined {
  if (p.sql && p.at("VALID", "FROM") && p.writes) return undefined;
  if (peekTimeClause(p) !== undefined && !(p.sql && p.at("VALID"))) return undefined;
  return p.take("AS") || (p.sql && p.atName() && !NOT_AN_ALIAS.test(p.peek().key))
    ? p.name("an alias")
    : undefined;
}

function parseItem(p: Parser): Item {
  const first = p.peek();
  if (p.take("*")) return { kind: "star", table: undefined, span: p.spanFrom(first) };
  if (p.atName() && p.peek(1).key === "." && p.peek(2).key === "*") {
    const table = p.name();
    p.take(".", "*");
    return { kind: "star", table, span: p.spanFrom(first) };
  }
  return {
    kind: "value",
    value: parseExpression(p),
    alias: parseAlias(p),
    span: p.spanFrom(first),
  };
}

export function parseProjection(p: Parser): Projection {
  const first = p.peek();
  let distinct: Projection["distinct"] = p.peek(1).key !== "." && p.take("DISTINCT");
  if (distinct && p.at("ON", "(")) {
    p.next();
    distinct = p.between("(", ")", () => parseExpressions(p));
  } else if (p.sql && p.peek(1).key !== "(") p.take("ALL");
  return { distinct, items: p.list(() => parseItem(p)), span: p.spanFrom(first) };
}

function parseLimit(p: Parser): Limit | undefined {
  const first = p.peek();
  if (p.take("LIMIT")) {
    if (p.take("ALL")) return { kind: "limitAll", span: p.spanFrom(first) };
    return { kind: "limit", count: parseExpression(p), span: p.spanFrom(first) };
  }
  if (!p.take("FETCH", "FIRST") && !p.take("FETCH", "NEXT")) return undefined;
  const count = p.at("ROW") || p.at("ROWS") ? undefined : parseExpression(p);
  p.takeAny("ROW", "ROWS");
  p.expect("ONLY");
  return { kind: "fetch", count, span: p.spanFrom(first) };
}

export function parsePaging(p: Parser): Paging {
  parseTimeClauses(p);
  p.synchronise("ORDER");
  const orderBy = parseOrderBy(p);
  let skip: Expression | undefined;
  let limit: Limit | undefined;
  for (parseTimeClauses(p);; parseTimeClauses(p)) {
    p.synchronise("SKIP", "OFFSET", "LIMIT");
    if (!skip && p.takeAny("SKIP", "OFFSET")) skip = parseExpression(p);
    else {
      const found: Limit | undefined = limit ? undefined : parseLimit(p);
      if (found === undefined) return { orderBy, skip, limit };
      limit = found;
    }
    if (p.sql) p.takeAny("ROW", "ROWS");
  }
}
