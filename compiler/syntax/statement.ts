/** A whole statement: which dialect it opens in, and SQL's writes. */

import { present } from "../../runtime/errors.ts";
import { parseClauses } from "./clauses.ts";
import { Parser } from "./parser.ts";
import { parseAlias, parseItems, parseTimeClauses, parseWhere } from "./projection.ts";
import {
  atSelect,
  parseAssignedValue,
  parseNames,
  parsePagedSelect,
  parseSelect,
  parseTables,
  withTables,
} from "./select.ts";
import type { Name, ProjectionSyntax, Query, Statement, Syntax } from "./syntax.ts";
import { refuseFeature } from "./unsupported.ts";

const GAP = String.raw`(?:\s|(?:\/\/|--).*[\r\n]|\/\*(?:[^*]|\*(?!\/))*\*\/)`;
const NAME = String.raw`(?:[\p{ID_Continue}$]+|"[^"]*")`;
/** A graph query's `WITH x AS` is followed by a name, never by a bracket. */
const OPENS_AS_SQL = new RegExp(
  String.raw`^(?:${GAP}|\()*(?:(?:SELECT|INSERT|UPDATE|VALUES|DELETE${GAP}+FROM)\b|` +
    String
      .raw`WITH${GAP}+(?:RECURSIVE${GAP}+)?${NAME}${GAP}*(?:\([^()]*\)${GAP}*)?AS${GAP}*(?:NOT\s+)?(?:MATERIALIZED\s*)?\()`,
  "iu",
);

function returning(p: Parser): ProjectionSyntax | undefined {
  parseTimeClauses(p);
  return p.take("RETURNING") ? { ...parseItems(p), groupBy: [] } : undefined;
}

/** `a = 1`, or `(a, b) = (1, 2)`. */
function assignments(p: Parser): [Name, Syntax][] {
  const several = p.at("(");
  const names = several ? parseNames(p) : [p.name("a property")];
  if (p.at("[")) refuseFeature(p.peek(), "Assigning to an item of an array");
  p.expect("=");
  if (several && atSelect(p, 1)) {
    refuseFeature(p.peek(1), "Assigning several columns from one subquery");
  }
  if (several) p.take("ROW");
  const values = several
    ? p.between("(", ")", () => p.list(() => parseAssignedValue(p)))
    : [parseAssignedValue(p)];
  if (values.length !== names.length) p.fail(`${names.length} values`);
  return names.map((name, i) => [name, present(values[i])]);
}

function sqlStatement(p: Parser): Query {
  const first = p.peek();
  const verb = p.takeAny("INSERT", "UPDATE", "DELETE");
  if (verb === undefined) return parsePagedSelect(p);
  p.writes = true;
  if (verb !== "UPDATE") p.expect(verb === "INSERT" ? "INTO" : "FROM");
  const [name, aliasName] = [p.name("a label"), parseAlias(p)];
  const alias = aliasName && { name: aliasName, columns: [] };
  if (verb === "INSERT") {
    return {
      kind: "insert",
      label: name,
      alias,
      columns: parseNames(p),
      source: p.take("DEFAULT", "VALUES") ? undefined : parseSelect(p),
      returning: returning(p),
      span: p.spanFrom(first),
    };
  }
  if (verb === "UPDATE") p.expect("SET");
  const changes = verb === "UPDATE" ? p.list(() => assignments(p)).flat() : undefined;
  const from = p.take(verb === "UPDATE" ? "FROM" : "USING") ? parseTables(p) : undefined;
  return {
    kind: "change",
    target: { kind: "named", name, alias },
    assignments: changes,
    from,
    where: parseWhere(p),
    returning: returning(p),
    span: p.spanFrom(first),
  };
}

/** Throws `Fatal` at the first mistake: after one, the rest of a statement is guesswork. */
export function parseStatement(source: string): Statement {
  const p = new Parser(source, OPENS_AS_SQL.test(source));
  const query = p.sql ? withTables(p, sqlStatement) : parseClauses(p, false);
  parseTimeClauses(p);
  p.take(";");
  if (p.peek().kind !== "end") p.fail("the end of the statement");
  return {
    dialect: p.sql ? "sql" : "graph",
    query,
    time: p.time,
    choices: p.choices,
    writes: p.writes,
  };
}
