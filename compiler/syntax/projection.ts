/** What `SELECT`, `RETURN` and `WITH` share, and the time clauses that may stand among them. */

import { present } from "../../runtime/errors.ts";
import { literal, parseExpression } from "./expression.ts";
import { parseOrderBy } from "./order.ts";
import type { Parser } from "./parser.ts";
import type { Item, Name, Paging, ProjectionSyntax, Query, Syntax, TimeClause } from "./syntax.ts";

const NOT_AN_ALIAS = new RegExp(
  "^(FROM|WHERE|GROUP|HAVING|WINDOW|ORDER|LIMIT|OFFSET|SKIP|FETCH|UNION|INTERSECT|EXCEPT|JOIN|INNER|LEFT|RIGHT|FULL|CROSS|NATURAL|" +
    "ON|USING|SET|VALUES|SELECT|DEFAULT|RETURNING|RETURN|MATCH|OPTIONAL|UNWIND|WITH|FOR|INTO|AS)$",
);

function timeKind(p: Parser): TimeClause["kind"] | undefined {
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
  for (let kind; (kind = timeKind(p));) {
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

export function parseWhere(p: Parser): Syntax | undefined {
  parseTimeClauses(p);
  const where = p.take("WHERE") ? parseExpression(p) : undefined;
  parseTimeClauses(p);
  return where;
}

/** In SQL, `AS` may be left out. */
export function parseAlias(p: Parser): Name | undefined {
  if (p.sql && p.at("VALID", "FROM") && p.writes) return undefined;
  if (timeKind(p) !== undefined && !(p.sql && p.at("VALID"))) return undefined;
  return p.take("AS") || (p.sql && p.atName() && !NOT_AN_ALIAS.test(p.peek().key))
    ? p.name("an alias")
    : undefined;
}

/** What a column is called that an expression of this form gives, unless something inside it has a better name. */
function formName(value: Syntax): string {
  if (value.kind === "cast") return value.to.name;
  if (value.kind === "parameter" && value.stated) return value.stated.name;
  if (value.kind === "let") return formName(value.body);
  if (value.kind === "operator" && value.shown === "[]") return formName(present(value.args[0]));
  return value.kind === "case" ? "case" : "?column?";
}

/** The name of the column or function that an expression takes its name from, if there is one. */
function ownName(value: Syntax): string | undefined {
  switch (value.kind) {
    case "name":
      return value.name;
    case "call":
      return /^localtime$/i.test(value.spelled ?? "")
        ? value.spelled?.toLowerCase()
        : value.name.replace(/.*\./, "");
    case "property":
      return value.name.text;
    case "cast":
      return ownName(value.value);
    case "let":
      return ownName(value.body);
    case "case":
      return ownName(value.otherwise);
    case "operator":
      return value.shown === "[]"
        ? ownName(present(value.args[0]))
        : value.name === "sql.timezone"
        ? "timezone"
        : undefined;
    case "list":
      return "array";
    case "row":
      return "row";
    case "subquery":
      return value.form === "value"
        ? firstColumnName(value.query)
        : value.form === "list"
        ? "array"
        : value.form;
    default:
      return undefined;
  }
}

function firstColumnName(query: Query): string {
  if (query.kind === "combined") return firstColumnName(present(query.parts[0]));
  if (query.kind === "paged" || query.kind === "with") {
    return firstColumnName("body" in query ? query.body : query.query);
  }
  const [item] = query.kind === "select" ? query.projection.items : [];
  return item?.kind === "value" ? item.name : query.kind === "values" ? "column1" : "?column?";
}

/** The name that PostgreSQL gives to a column without an alias. */
function sqlName(value: Syntax): string {
  return ownName(value) ?? formName(value);
}

function item(p: Parser): Item {
  const first = p.peek();
  if (p.take("*")) return { kind: "star", table: undefined, span: first };
  if (p.atName() && p.peek(1).key === "." && p.peek(2).key === "*") {
    const table = p.name();
    p.take(".", "*");
    return { kind: "star", table, span: p.spanFrom(first) };
  }
  const value = parseExpression(p);
  const written = value.kind === "name" ? value.name : p.source.slice(first.start, p.end);
  const alias = parseAlias(p);
  return {
    kind: "value",
    value,
    name: alias?.text ?? (p.sql ? sqlName(value) : written),
    aliased: alias !== undefined,
  };
}

const NO_PAGING: Paging = { orderBy: [], skip: undefined, limit: undefined };

export function parseItems(p: Parser): ProjectionSyntax {
  let distinct: ProjectionSyntax["distinct"] = p.peek(1).key !== "." && p.take("DISTINCT");
  if (distinct && p.at("ON", "(")) {
    distinct = (p.next(), p.between("(", ")", () => p.list(() => parseExpression(p))));
  } else if (p.sql && p.peek(1).key !== "(") p.take("ALL");
  return {
    ...NO_PAGING,
    items: p.list(() => item(p)),
    distinct,
    groupBy: undefined,
    having: undefined,
    windows: new Map(),
  };
}

export function parsePaging(p: Parser): Paging {
  parseTimeClauses(p);
  const orderBy = parseOrderBy(p);
  let skip: Syntax | undefined;
  let limit: Syntax | undefined;
  for (parseTimeClauses(p);; parseTimeClauses(p)) {
    if (!skip && p.takeAny("SKIP", "OFFSET")) skip = parseExpression(p);
    else if (!limit && p.take("LIMIT")) {
      limit = p.take("ALL") ? literal(null, p.peek()) : parseExpression(p);
    } else if (!limit && (p.take("FETCH", "FIRST") || p.take("FETCH", "NEXT"))) {
      limit = p.at("ROW") || p.at("ROWS") ? literal(1n, p.peek()) : parseExpression(p);
      p.takeAny("ROW", "ROWS");
      p.expect("ONLY");
    } else return { orderBy, skip, limit };
    if (p.sql) p.takeAny("ROW", "ROWS");
  }
}
