/** The one printer of SQL. */

import { quoteLiteral, quoteName, quoteQualified } from "./quote.ts";
import { assumeDeclared, type Piece, render, type Template } from "./template.ts";
import type {
  Call,
  CastTarget,
  Frame,
  FrameBound,
  FromItem,
  Ordering,
  Query,
  RowLock,
  Select,
  SelectItem,
  SqlExpr,
  SqlStatement,
  SqlType,
  Window,
  Write,
} from "./tree.ts";
import { mapExpr } from "./walk.ts";

export interface Printed {
  /** With every optional part, for tables that are as they are declared. */
  readonly text: string;
  /** Present if the runtime can send other forms of the statement. */
  readonly template: Template | undefined;
  /** What `$1`, `$2`, … stand for. */
  readonly params: readonly { readonly key: string; readonly type: SqlType }[];
}

/** Which form of a statement to print. */
export interface Form {
  /** Locks the rows of the tables that are marked as written. */
  readonly lock?: RowLock | undefined;
  /** Uses the subqueries that stand in for tables where an index exists. */
  readonly indexed?: boolean;
}

/** `numbered` are parameters that have their numbers already. */
export function printStatement(
  statement: SqlStatement,
  numbered: Printed["params"] = [],
  form: Form = {},
): Printed {
  const printer = new Printer(form);
  printer.params.push(...numbered);
  const template = printer.toTemplate(printer.statement(statement));
  const text = render(template, assumeDeclared(() => true));
  return { text, template: template.length > 1 ? template : undefined, params: printer.params };
}

/** An expression without parameters, as DDL needs. */
export function printExpr(expr: SqlExpr): string {
  return new Printer().operand(expr);
}

export function printType(type: CastTarget): string {
  if (typeof type === "string") return type;
  // Bare, some names of built-in types imply a length: `bit` is `bit(1)`.
  const name = /^(bit|char)$/.test(type.named.join()) ? ["pg_catalog", ...type.named] : type.named;
  const modifiers = type.modifiers?.length ? `(${type.modifiers.join(", ")})` : "";
  // Only the keyword `interval` takes a precision alone.
  return (name.join() === "interval" ? "interval" : quoteQualified(name)) + modifiers +
    (type.array ? "[]" : "");
}

function printFunctionName(name: Call["name"]): string {
  if (typeof name !== "string") return quoteQualified(name);
  if (!/^\w+(\.\w+)?$/.test(name)) throw new RangeError(`Bad function name ${name}`);
  return name.replace(/\.(\d\w*)$/, '."$1"');
}

function hasWindow(expr: SqlExpr): boolean {
  let found = expr.kind === "call" && expr.over !== undefined;
  mapExpr(expr, {
    expr(part): SqlExpr {
      found ||= hasWindow(part);
      return part;
    },
    query: (query) => query,
  });
  return found;
}

const OPERATORS = new Set(["binary", "logic", "unary", "is", "any", "in", "collate"]);

function needsParentheses(expr: SqlExpr): boolean {
  if (expr.kind === "literal") return typeof expr.value === "bigint" && expr.value < 0n;
  return OPERATORS.has(expr.kind);
}

class Printer {
  readonly params: { key: string; type: SqlType }[] = [];
  #newline = "\n";
  /** In the text, a piece is its position here between two NULs, which SQL cannot otherwise hold. */
  readonly #pieces: Piece[] = [];

  constructor(readonly form: Form = {}) {}

  toTemplate(text: string): Template {
    return text.split("\0").map((part, i) => i % 2 === 0 ? part : this.#pieces[Number(part)] ?? "");
  }

  statement(statement: SqlStatement): string {
    if (statement.kind !== "with") {
      return "rows" in statement ? this.#write(statement) : this.query(statement);
    }
    const ctes = statement.ctes.map(({ name, statement: own }) =>
      `${quoteName(name)} AS ${"rows" in own ? "" : "MATERIALIZED "}${this.#nested(own)}`
    );
    return `WITH ${ctes.join(", ")}${this.#newline}${this.#select(statement.body)}`;
  }

  query(query: Query): string {
    switch (query.kind) {
      case "select":
        return this.#select(query);
      case "compound":
        return [this.#arm(query.left), query.op, this.#arm(query.right)].join(" ");
      case "recursive": {
        const definition = `${quoteName(query.name)} AS ${this.#nested(query.definition)}`;
        return `WITH RECURSIVE ${definition}${this.#newline}${this.#select(query.body)}`;
      }
    }
  }

  expr(expr: SqlExpr): string {
    switch (expr.kind) {
      case "column":
        return expr.table === undefined
          ? quoteName(expr.name)
          : `${quoteName(expr.table)}.${quoteName(expr.name)}`;
      case "wholeRow":
        return `${quoteName(expr.table)}.*`;
      case "param": {
        const known = this.params.findIndex(({ key }) => key === expr.key);
        const position = known >= 0
          ? known + 1
          : this.params.push({ key: expr.key, type: expr.type });
        return `$${position}::${expr.type}`;
      }
      case "literal":
        return typeof expr.value === "string"
          ? quoteLiteral(expr.value)
          : String(expr.value).toUpperCase();
      case "binary":
        return `${this.operand(expr.left)} ${expr.op} ${this.operand(expr.right)}`;
      case "logic":
        return expr.operands.map((operand) => this.#condition(operand)).join(` ${expr.op} `);
      case "unary":
        return `${expr.op} ${this.operand(expr.operand)}`;
      case "is":
        return `${this.operand(expr.operand)} IS ${expr.test}`;
      case "any":
        return `${this.operand(expr.left)} = ANY (${this.expr(expr.array)})`;
      case "in":
        return `${this.operand(expr.left)} IN ${this.#nested(expr.query)}`;
      case "cast":
        return `${this.operand(expr.operand)}::${printType(expr.type)}`;
      case "collate":
        return `${this.operand(expr.operand)} COLLATE ${quoteQualified([expr.collation].flat())}`;
      case "output":
        return this.#output(expr);
      case "rowValue":
        return `ROW(${this.#list(expr.items)})`;
      case "case": {
        const branches = expr.branches.map(({ when, then }) =>
          `WHEN ${this.expr(when)} THEN ${this.expr(then)}`
        );
        const otherwise = expr.otherwise === undefined ? "" : ` ELSE ${this.expr(expr.otherwise)}`;
        return `CASE ${branches.join(" ")}${otherwise} END`;
      }
      case "array":
        return `ARRAY[${this.#list(expr.items)}]`;
      case "subscript":
        return `(${this.expr(expr.array)})[${this.expr(expr.index)}]`;
      case "subquery":
        return { scalar: "", exists: "EXISTS ", array: "ARRAY" }[expr.form] +
          this.#nested(expr.query);
      case "call":
        return this.#call(expr);
      case "default":
        return "DEFAULT";
      case "fit": {
        const { type, table, column } = expr;
        return this.operand(expr.operand) + this.#piece({ kind: "cast", type, table, column });
      }
      case "ifTable": {
        const then = this.toTemplate(this.operand(expr.then));
        const otherwise = this.toTemplate(this.operand(expr.otherwise));
        return this.#piece({ kind: "ifTable", table: expr.table, then, otherwise });
      }
    }
  }

  #piece(piece: Piece): string {
    return `\0${this.#pieces.push(piece) - 1}\0`;
  }

  /** Prints a list between `open` and `close`, or nothing if it is empty. */
  #itemList(
    open: string,
    items: readonly SelectItem[],
    print: (item: SelectItem) => string,
    close = "",
  ): string {
    if (items.every(({ optional }) => optional === undefined)) {
      return items.length === 0 ? "" : open + items.map(print).join(", ") + close;
    }
    const pieces = items.map((item) => ({
      optional: item.optional,
      text: this.toTemplate(print(item)),
    }));
    return this.#piece({ kind: "list", open, close, items: pieces });
  }

  #write(write: Write): string {
    const target = `${quoteQualified(write.table)} AS ${quoteName(write.alias)}`;
    const lines = write.kind === "insert"
      ? this.#insert(write, target)
      : this.#updateOrDelete(write, target);
    const returning = this.#itemList(`${this.#newline}RETURNING `, write.returning, this.#item);
    return lines.join(this.#newline) + returning;
  }

  #insert({ rows, onConflict }: Write, target: string): string[] {
    const columns = this.#itemList(" (", rows.items, ({ name }) => quoteName(name), ")");
    const lines = [
      `INSERT INTO ${target}${columns}`,
      this.#select(rows, ({ value }) => this.expr(value)),
    ];
    if (onConflict === undefined) return lines;
    const action = this.#itemList("UPDATE SET ", onConflict.update, this.#assignment) || "NOTHING";
    return [...lines, `ON CONFLICT (${onConflict.columns.map(quoteName).join(", ")}) DO ${action}`];
  }

  readonly #assignment = ({ name, value }: SelectItem): string =>
    `${quoteName(name)} = ${this.expr(value)}`;

  /** The target cannot be joined with `ON`, so the conditions of all inner joins go into `WHERE`. */
  #updateOrDelete({ kind, alias, rows }: Write, target: string): string[] {
    const opening = kind === "update"
      ? [`UPDATE ${target}`, this.#itemList("SET ", rows.items, this.#assignment)]
      : [`DELETE FROM ${target}`];
    const others = rows.from.filter((item) => item.alias !== alias).map((item, position) =>
      position === 0
        ? `${kind === "update" ? "FROM" : "USING"} ${this.#source(item)}`
        : this.#join(item.join === "inner" ? { ...item, on: undefined } : item)
    );
    const joins = rows.from.flatMap(({ join, on }) => join === "inner" && on ? on : []);
    const where = [...joins, ...rows.where];
    return [...opening, ...others, ...where.length > 0 ? [this.#where(where)] : []];
  }

  operand(expr: SqlExpr): string {
    return needsParentheses(expr) ? `(${this.expr(expr)})` : this.expr(expr);
  }

  /** A cast to text would drop the padding of a `char(n)`, and add `/32` to a host's address. */
  #output({ operand, type, array, collated }: SqlExpr & { kind: "output" }): string {
    const name = type.join(".");
    let text = `${this.operand(operand)}::text`;
    if (name === "float4") return `${text}::float8${array ? "[]" : ""}`;
    if (array) text += "::text[]";
    else if (name === "bpchar") text = `textin(bpcharout(${this.expr(operand)}))`;
    else if (name === "inet") text = `abbrev(${this.expr(operand)})`;
    return collated ? `(${text} COLLATE "default")` : text;
  }

  #condition(expr: SqlExpr): string {
    return expr.kind === "logic" ? this.operand(expr) : this.expr(expr);
  }

  #list(exprs: readonly SqlExpr[]): string {
    return exprs.map((expr) => this.expr(expr)).join(", ");
  }

  #nested(query: SqlStatement): string {
    const outer = this.#newline;
    this.#newline += "  ";
    const text = `(${this.#newline}${this.statement(query)}${outer})`;
    this.#newline = outer;
    return text;
  }

  readonly #item = ({ name, value }: SelectItem): string =>
    value.kind === "column" && value.name === name
      ? this.expr(value)
      : `${this.expr(value)} AS ${quoteName(name)}`;

  #where(conditions: readonly SqlExpr[]): string {
    return `WHERE ${
      conditions.map((part) => this.#condition(part)).join(`${this.#newline}  AND `)
    }`;
  }

  /** PostgreSQL can hash for a plain `DISTINCT`, but always sorts for `DISTINCT ON`. */
  #distinct({ distinctOn, items, orderBy }: Select): string {
    if (!distinctOn) return "";
    const keys = this.#keys(distinctOn);
    const isPlain = !orderBy?.length && keys === this.#keys(items.map(({ value }) => value));
    return isPlain ? "DISTINCT " : `DISTINCT ON (${keys}) `;
  }

  #select(select: Select, printItem = this.#item): string {
    const distinct = this.#distinct(select);
    // A select may have no items, but not after DISTINCT.
    const items = this.#itemList("", select.items, printItem) || (distinct && "TRUE");
    const lines = [`SELECT ${distinct}${items}`.trimEnd()];
    select.from.forEach((item, position) => {
      lines.push(position === 0 ? `FROM ${this.#source(item)}` : this.#join(item));
    });
    if (select.where.length > 0) lines.push(this.#where(select.where));
    if (select.groupBy !== undefined) {
      const dependents = select.items.filter((item) => item.dependent).map(({ value }) => value);
      const keys = [...select.groupBy, ...dependents];
      if (keys.length > 0) lines.push(`GROUP BY ${this.#keys(keys)}`);
      else if (select.items.length === 0) lines.push("GROUP BY ()");
    }
    if (select.orderBy?.length) lines.push(`ORDER BY ${this.#orderings(select.orderBy)}`);
    if (select.limit !== undefined) lines.push(`LIMIT ${this.expr(select.limit)}`);
    if (select.offset !== undefined) lines.push(`OFFSET ${this.expr(select.offset)}`);
    const locked = this.#lockedIn(select).map(quoteName);
    if (locked.length > 0) lines.push(`FOR ${this.form.lock} OF ${locked.join(", ")}`);
    return lines.join(this.#newline);
  }

  /** PostgreSQL cannot lock the rows that a select groups, or computes a window over. */
  #lockedIn(query: Query): string[] {
    if (this.form.lock === undefined || query.kind !== "select") return [];
    if (query.groupBy || query.distinctOn || query.items.some(({ value }) => hasWindow(value))) {
      return [];
    }
    return query.from.filter(({ written }) => written).map(({ alias }) => alias);
  }

  /** An arm of a set operation cannot lock rows, but a subquery in it can. */
  #arm(query: Query): string {
    const text = this.#nested(query);
    return this.#lockedIn(query).length > 0 ? `(SELECT * FROM ${text} AS locked)` : text;
  }

  #join(item: FromItem): string {
    const source = this.#source(item);
    if (item.join === "inner" && item.on === undefined) return `CROSS JOIN ${source}`;
    const keyword = { inner: "JOIN", left: "LEFT JOIN", full: "FULL JOIN" }[item.join];
    return `${keyword} ${source} ON ${item.on === undefined ? "TRUE" : this.expr(item.on)}`;
  }

  #source({ source, alias, ifIndexed }: FromItem): string {
    const name = quoteName(alias);
    if (ifIndexed && this.form.indexed) return `LATERAL ${this.#nested(ifIndexed)} AS ${name}`;
    switch (source.kind) {
      case "table":
        return `${quoteQualified(source.name)} AS ${name}`;
      case "query":
        return `${source.lateral ? "LATERAL " : ""}${this.#nested(source.query)} AS ${name}`;
      case "arrays": {
        // Were it to see how short the arrays are, PostgreSQL would go on planning every call anew.
        const arrays = [...source.arrays.values()].map((array) => `(SELECT ${this.expr(array)})`);
        const columns = [...source.arrays.keys(), "ordinal"].map(quoteName).join(", ");
        return `unnest(${arrays.join(", ")}) WITH ORDINALITY AS ${name}(${columns})`;
      }
      case "function": {
        const ordinality = source.ordinality ? " WITH ORDINALITY" : "";
        const columns = source.columns.map(quoteName).join(", ");
        return `${this.#call(source.call)}${ordinality} AS ${name}${columns && `(${columns})`}`;
      }
    }
  }

  /** A bare literal as a key would be read as a column's position, or refused. */
  #key(expr: SqlExpr): string {
    return expr.kind === "literal" ? `coalesce(${this.expr(expr)})` : this.expr(expr);
  }

  #keys(keys: readonly SqlExpr[]): string {
    return [...new Set(keys.map((key) => this.#key(key)))].join(", ");
  }

  #orderings(orderings: readonly Ordering[]): string {
    return orderings.map(({ by, descending, nullsFirst }) => {
      const nulls = nullsFirst === descending ? "" : nullsFirst ? " NULLS FIRST" : " NULLS LAST";
      return `${this.#key(by)}${descending ? " DESC" : ""}${nulls}`;
    }).join(", ");
  }

  #call(call: Call): string {
    const name = printFunctionName(call.name);
    const args = call.args === "*" ? "*" : this.#list(call.args);
    const order = call.orderBy?.length ? `ORDER BY ${this.#orderings(call.orderBy)}` : "";
    let text = call.withinGroup
      ? `${name}(${args}) WITHIN GROUP (${order})`
      : `${name}(${call.distinct ? "DISTINCT " : ""}${args}${order && ` ${order}`})`;
    if (call.filter) text += ` FILTER (WHERE ${this.expr(call.filter)})`;
    return call.over ? `${text} OVER (${this.#window(call.over)})` : text;
  }

  #window({ partitionBy, orderBy, frame }: Window): string {
    return [
      ...partitionBy.length > 0 ? [`PARTITION BY ${this.#keys(partitionBy)}`] : [],
      ...orderBy.length > 0 ? [`ORDER BY ${this.#orderings(orderBy)}`] : [],
      ...frame === undefined ? [] : [this.#frame(frame)],
    ].join(" ");
  }

  #frame({ unit, start, end }: Frame<SqlExpr>): string {
    const bound = (bound: FrameBound<SqlExpr>, side: string): string => {
      if ("offset" in bound) return `${this.operand(bound.offset)} ${bound.kind.toUpperCase()}`;
      return bound.kind === "current" ? "CURRENT ROW" : `UNBOUNDED ${side}`;
    };
    return `${unit.toUpperCase()} BETWEEN ${bound(start, "PRECEDING")} AND ${
      bound(end, "FOLLOWING")
    }`;
  }
}
