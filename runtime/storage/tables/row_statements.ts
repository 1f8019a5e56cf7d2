/**
 * Generates the statements that write rows which the runtime has changed in memory. Each takes all
 * the rows of one table as arrays, and has a switch for each column that it can assign:
 *
 *     UPDATE task AS t SET [title = input.c1][, done = input.c2::boolean]
 *     FROM unnest($1, $2, $3) AS input(c1, c2, c3) WHERE t.id = input.c3::int8
 *
 * The compiler puts them into the bundle. Only bundles of formats 1 and 2 need them made at `install`.
 */

import {
  and,
  binary,
  call,
  cast,
  column,
  conjunctsOf,
  isNull,
  literal,
  NULL,
  or,
  select,
  when,
} from "../../../sql/build.ts";
import { printStatement } from "../../../sql/print.ts";
import type {
  FromItem,
  QualifiedName,
  Select,
  SelectItem,
  SqlExpr,
  SqlStatement,
  Write,
} from "../../../sql/tree.ts";
import type { TableColumn } from "../../bundle/schema.ts";
import { namedTemplate } from "../../bundle/statement.ts";
import {
  assignmentSwitch,
  RETURN_POSITION,
  RETURN_ROW,
  type RowState,
  type RowStatement,
  type RowStatements,
} from "../../bundle/writes.ts";
import { sqlTypeOf } from "../../values/wire.ts";
import { fitColumn, keylessRowId, readColumn, type Reading, rowId } from "./layout.ts";

const ROW = "t";
const INPUT = "input";

/** The rows of a table, as the vertices of a label or the edges of a type. */
export interface RowShape extends Pick<RowStatements, "origin" | "table" | "key" | "columns"> {
  /** Whether a row without a key is known by its address. */
  readonly byAddress: boolean;
}

/** The columns that a statement can assign. */
export interface Assignable {
  readonly columns: readonly TableColumn[];
  /** Those that the query names. The others come from a map whose keys are not known. */
  readonly named: ReadonlySet<string>;
  /** Those that it sets to `DEFAULT`. */
  readonly defaults?: readonly string[];
}

function readingOf(wanted: TableColumn): Reading {
  return readColumn(column(ROW, wanted.name), wanted);
}

/** Reads text as the column's type. A length limit is checked on assignment. */
function parseAs(text: SqlExpr, table: QualifiedName, declared: TableColumn): SqlExpr {
  const { sql, wire } = readingOf(declared);
  const type = sql.kind === "output" ? { named: sql.type, array: sql.array } : sqlTypeOf(wire);
  return fitColumn(type === "text" ? text : cast(text, type), table, declared);
}

/**
 * Tests that this transaction wrote the row's version: no other open transaction's is visible. `xmin`
 * has 32 bits, and is widened by taking its signed distance from the 64-bit id of this transaction.
 */
function isOwnVersion(): SqlExpr {
  const toInteger = (id: SqlExpr): SqlExpr => cast(cast(id, "text"), "int8");
  const own = toInteger(call("pg_catalog.pg_current_xact_id"));
  const difference = binary(toInteger(column(ROW, "xmin")), "-", own);
  const distance = binary(binary(difference, "<<", literal(32n)), ">>", literal(32n));
  const writer = cast(cast(binary(own, "+", distance), "text"), { named: ["pg_catalog", "xid8"] });
  return binary(call("pg_catalog.pg_xact_status", writer), "=", literal("in progress"));
}

export class RowStatementBuilder {
  #inputs: RowStatement["inputs"][number][] = [];

  constructor(readonly query: string, readonly shape: RowShape) {}

  insert({ columns, named }: Assignable, isCertain: boolean): RowStatement {
    const items = columns.map((each) => this.#assignment(each));
    const orderBy = [{ by: column(INPUT, "ordinal"), descending: false, nullsFirst: false }];
    const rows = select({ items, from: [this.#source()], orderBy });
    const on = [...named].map((name) => assignmentSwitch(name));
    return this.#finish(this.#write("insert", rows, this.#returnedRow()), on, isCertain);
  }

  /** A row is changed only if it still holds what was read. A locked row always does. */
  update({ columns, named, defaults = [] }: Assignable, isCertain: boolean): RowStatement {
    const items: SelectItem[] = [
      ...columns.map((each) => this.#assignment(each)),
      ...defaults.map((name) => ({
        name,
        value: { kind: "default" } as const,
        optional: assignmentSwitch(name, true),
      })),
    ];
    const rows = this.#findRows(items, [...this.#matchKey(), this.#isUnchanged()]);
    const on = [...new Set([...named, ...defaults])].map((name) =>
      assignmentSwitch(name, !named.has(name))
    );
    const write = this.#write("update", rows, [this.#returnedPosition(), ...this.#returnedRow()]);
    return this.#finish(write, on, isCertain && on.length > 0);
  }

  delete(isCertain: boolean): RowStatement {
    const rows = this.#findRows([], [...this.#matchKey(), this.#isUnchanged()]);
    return this.#finish(this.#write("delete", rows, [this.#returnedPosition()]), [], isCertain);
  }

  /** Gives the position of each row that still exists, its `RowState`, and what it holds now. */
  reread(): RowStatement {
    const { table } = this.shape;
    const isOwn: SqlExpr = {
      kind: "ifTable",
      table,
      then: isOwnVersion(),
      otherwise: literal(false),
    };
    const toSql = (state: RowState): SqlExpr => literal(state);
    const changed = when(isOwn, toSql("own"), toSql("rival"));
    const state = { name: "state", value: when(this.#isUnchanged(), toSql("unchanged"), changed) };
    const items = [this.#returnedPosition(), state, ...this.#returnedRow()];
    return this.#finish(
      this.#findRows(items.map(({ name, value }) => ({ name, value })), this.#matchKey()),
    );
  }

  /** Deletes the rows that have these values, or with `cleared` sets those columns of them to null. */
  detach(columns: readonly TableColumn[], cleared: readonly string[] | undefined): RowStatement {
    const items = cleared?.map((name) => ({ name, value: NULL })) ?? [];
    const rows = this.#findRows(items, this.#match(columns));
    return this.#finish(
      cleared ? this.#write("update", rows, this.#returnedRow()) : this.#write("delete", rows, []),
    );
  }

  find(columns: readonly TableColumn[]): RowStatement {
    return this.#finish(this.#findRows([], this.#match(columns)));
  }

  #input(role: RowStatement["inputs"][number]["role"], name = ""): SqlExpr {
    return column(INPUT, `c${this.#inputs.push({ role, column: name })}`);
  }

  #source(): FromItem {
    // One array must say how many rows there are.
    if (this.#inputs.length === 0) this.#input("guarded");
    const arrays = new Map(this.#inputs.map((_, i): [string, SqlExpr] => {
      const key = `c${i + 1}`;
      return [key, { kind: "param", key, type: "text[]" }];
    }));
    return { join: "inner", source: { kind: "arrays", arrays }, alias: INPUT };
  }

  #assignment(declared: TableColumn): SelectItem {
    const { name } = declared;
    const value = parseAs(this.#input("new", name), this.shape.table, declared);
    return { name, value, optional: assignmentSwitch(name) };
  }

  #id(): SqlExpr {
    const { origin, table, key, columns, byAddress } = this.shape;
    if (key.length > 0) return rowId(origin, key.map(readingOf));
    const address = byAddress ? { table, alias: ROW } : undefined;
    return keylessRowId(origin, columns.map(readingOf), address);
  }

  #match(columns: readonly TableColumn[]): SqlExpr[] {
    return columns.map((each) => {
      const value = parseAs(this.#input("key", each.name), this.shape.table, each);
      return binary(column(ROW, each.name), "=", value);
    });
  }

  #matchKey(): SqlExpr[] {
    const { table, key, byAddress } = this.shape;
    if (key.length > 0) return this.#match(key);
    const id = this.#input("id");
    const address = cast(call("pg_catalog.substring", id, literal("[(][0-9,]+[)]$")), "tid");
    const then = binary(column(ROW, "ctid"), "=", address);
    const hasAddress: SqlExpr = { kind: "ifTable", table, then, otherwise: literal(true) };
    return [binary(this.#id(), "=", id), ...byAddress ? [hasAddress] : []];
  }

  #isUnchanged(): SqlExpr {
    const { key, columns } = this.shape;
    const others = columns.filter(({ name }) => !key.some((part) => part.name === name));
    const tests = others.map((each) => {
      const { sql, wire } = readingOf(each);
      const old = cast(this.#input("old", each.name), sqlTypeOf(wire));
      return binary(sql, "IS NOT DISTINCT FROM", old);
    });
    return tests.length > 0 ? or(isNull(this.#input("guarded")), and(...tests)) : literal(true);
  }

  #findRows(items: readonly SelectItem[], tests: readonly SqlExpr[]): Select {
    const source = { kind: "table", name: this.shape.table } as const;
    const from: FromItem[] = [{ join: "inner", source, alias: ROW }, this.#source()];
    return select({ items, from, where: tests.flatMap(conjunctsOf) });
  }

  #returnedPosition(): SelectItem {
    return { name: "ordinal", value: column(INPUT, "ordinal"), optional: RETURN_POSITION };
  }

  #returnedRow(): SelectItem[] {
    return [this.#id(), ...this.shape.columns.map((each) => readingOf(each).sql)]
      .map((value, i) => ({ name: `c${i + 1}`, value, optional: RETURN_ROW }));
  }

  #write(kind: Write["kind"], rows: Select, returning: readonly SelectItem[]): Write {
    return { kind, table: this.shape.table, alias: ROW, rows, returning };
  }

  #finish(sql: SqlStatement, on: readonly string[] = [], isCertain = false): RowStatement {
    const inputs = this.#inputs;
    this.#inputs = [];
    const numbered = inputs.map((_, i) => ({ key: `c${i + 1}`, type: "text[]" } as const));
    const statement = namedTemplate(this.query, printStatement(sql, numbered));
    return { statement, inputs, named: isCertain ? on : undefined };
  }
}
