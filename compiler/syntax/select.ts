/** SQL's queries, and the hybrid form in which `MATCH` supplies the rows. */

import { parseCall, parseWindow } from "./call.ts";
import { parseReadClause } from "./clauses.ts";
import { parseExpression } from "./expression.ts";
import type { Parser } from "./parser.ts";
import { parseAlias, parseItems, parsePaging, parseTimeClauses, parseWhere } from "./projection.ts";
import type {
  Alias,
  Clause,
  CommonTable,
  Name,
  ProjectionSyntax,
  Query,
  Syntax,
  TableSyntax,
} from "./syntax.ts";

export function atSelect(p: Parser, distance: number): boolean {
  const { key } = p.peek(distance);
  if (key === "VALUES") return p.peek(distance + 1).key === "(";
  return (key === "SELECT" || key === "WITH") && !/^[.,):]$/.test(p.peek(distance + 1).key);
}

export function parseNames(p: Parser): Name[] {
  return p.at("(") && !atSelect(p, 1)
    ? p.between("(", ")", () => p.list(() => p.name("a column")))
    : [];
}

function parseTableAlias(p: Parser): Alias | undefined {
  const name = parseAlias(p);
  return name && { name, columns: parseNames(p) };
}

function primaryTable(p: Parser): TableSyntax {
  const lateral = p.take("LATERAL");
  let depth = 0;
  while (p.peek(depth).key === "(") depth++;
  if (depth > 0 && atSelect(p, depth)) {
    return {
      kind: "derived",
      query: p.between("(", ")", () => parseSelect(p)),
      lateral,
      alias: parseTableAlias(p),
    };
  }
  if (depth > 0) return p.between("(", ")", () => joinedTable(p));
  if (p.atName() && p.peek(1).key === "(") {
    return { kind: "function", call: parseCall(p), alias: parseTableAlias(p) };
  }
  return { kind: "named", name: p.name("a label"), alias: parseTableAlias(p) };
}

const KEPT = {
  INNER: "matches",
  CROSS: "matches",
  LEFT: "left",
  RIGHT: "right",
  FULL: "both",
} as const;

function joinedTable(p: Parser): TableSyntax {
  for (let left = primaryTable(p);;) {
    parseTimeClauses(p);
    const natural = p.take("NATURAL");
    const word = p.takeAny("INNER", "CROSS", "LEFT", "RIGHT", "FULL");
    if (!natural && word === undefined && !p.at("JOIN")) return left;
    p.take("OUTER");
    p.expect("JOIN");
    const right = primaryTable(p);
    const conditional = word !== "CROSS" && !natural;
    const using = natural ? "natural" : conditional && p.take("USING") ? parseNames(p) : [];
    const on = conditional && using.length === 0 ? (p.expect("ON"), parseExpression(p)) : undefined;
    left = { kind: "join", keep: KEPT[word ?? "INNER"], left, right, on, using };
  }
}

export function parseTables(p: Parser): TableSyntax {
  return p.list(() => joinedTable(p)).reduce((left, right) => ({
    kind: "join",
    keep: "matches",
    left,
    right,
    on: undefined,
    using: [],
  }));
}

function grouping(p: Parser): Pick<ProjectionSyntax, "groupBy" | "having" | "windows"> {
  const groupBy = p.take("GROUP", "BY")
    ? p.list(() => parseExpression(p)).flatMap((key) => key.kind === "row" ? key.items : key)
    : undefined;
  const having = p.take("HAVING") ? parseExpression(p) : undefined;
  const windows = p.take("WINDOW")
    ? p.list(() =>
      [p.name("a window").text.toLowerCase(), (p.expect("AS"), parseWindow(p))] as const
    )
    : [];
  parseTimeClauses(p);
  return { groupBy, having, windows: new Map(windows) };
}

/** A value to insert or assign, which may be `DEFAULT`. */
export function parseAssignedValue(p: Parser): Syntax {
  const first = p.peek();
  return p.take("DEFAULT") ? { kind: "default", span: p.spanFrom(first) } : parseExpression(p);
}

function simpleSelect(p: Parser): Query {
  const first = p.peek();
  if (p.at("(")) return p.between("(", ")", () => parseSelect(p));
  if (p.take("VALUES")) {
    return {
      kind: "values",
      rows: p.list(() => p.between("(", ")", () => p.list(() => parseAssignedValue(p)))),
      span: p.spanFrom(first),
    };
  }
  p.expect("SELECT");
  const items = parseItems(p);
  const clauses: Clause[] = [];
  for (let clause; (clause = parseReadClause(p));) clauses.push(clause);
  if (clauses.length > 0) {
    const projections = [{ ...items, ...grouping(p) }, ...p.take("RETURN") ? [parseItems(p)] : []];
    return { kind: "hybrid", clauses, projections, span: p.spanFrom(first) };
  }
  const [from, where, groups] = [
    p.take("FROM") ? parseTables(p) : undefined,
    parseWhere(p),
    grouping(p),
  ];
  return {
    kind: "select",
    from,
    where,
    projection: { ...items, ...groups, groupBy: groups.groupBy ?? [] },
    span: p.spanFrom(first),
  };
}

function combined(
  p: Parser,
  ops: readonly ("UNION" | "INTERSECT" | "EXCEPT")[],
  operand: () => Query,
): Query {
  let left = operand();
  for (let op; (op = p.takeAny(...ops));) {
    const all = p.takeAny("ALL", "DISTINCT") === "ALL";
    const before = left.kind === "combined" && op === "UNION" && left.op === op && left.all === all
      ? left.parts
      : [left];
    left = {
      kind: "combined",
      op,
      all,
      parts: [...before, operand()],
      span: p.spanFrom(left.span),
    };
  }
  return left;
}

/** `WITH … AS (…)`, and then whatever `body` reads. */
export function withTables(p: Parser, body: (p: Parser) => Query): Query {
  const first = p.peek();
  if (!p.take("WITH")) return body(p);
  const recursive = p.take("RECURSIVE");
  const tables = p.list((): CommonTable => {
    const [name, columns] = [p.name(), parseNames(p)];
    p.expect("AS");
    p.take("NOT");
    p.take("MATERIALIZED");
    return { name, columns, query: p.between("(", ")", () => parseSelect(p)) };
  });
  return { kind: "with", recursive, tables, body: body(p), span: p.spanFrom(first) };
}

export function parsePagedSelect(p: Parser): Query {
  const bracketed = p.at("(");
  const query = combined(
    p,
    ["UNION", "EXCEPT"],
    () => combined(p, ["INTERSECT"], () => simpleSelect(p)),
  );
  const paging = parsePaging(p);
  if (paging.orderBy.length === 0 && !paging.skip && !paging.limit) return query;
  if (!bracketed && query.kind === "select") {
    return { ...query, projection: { ...query.projection, ...paging } };
  }
  if (!bracketed && query.kind === "hybrid") {
    return {
      ...query,
      projections: query.projections.map((projection, i, all) =>
        i === all.length - 1 ? { ...projection, ...paging } : projection
      ),
    };
  }
  return { kind: "paged", query, paging, span: p.spanFrom(query.span) };
}

export function parseSelect(p: Parser): Query {
  return withTables(p, parsePagedSelect);
}
