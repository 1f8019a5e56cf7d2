/** Translates what a row write assigns and compares into SQL, and reads the written row back. */

import { present } from "../../../../runtime/errors.ts";
import { type Mapping, originOfRows } from "../../../../runtime/storage/tables/foreign_keys.ts";
import { fitColumn, rowId } from "../../../../runtime/storage/tables/layout.ts";
import { acceptsNull, type ValueType, withoutNull } from "../../../../runtime/values/value_type.ts";
import {
  binary,
  call,
  cast,
  column,
  isNull,
  literal,
  or,
  raiseError,
  when,
} from "../../../../sql/build.ts";
import type { FromItem, QualifiedName, SelectItem, SqlExpr } from "../../../../sql/tree.ts";
import { findColumnType, findMapping } from "../../../catalog/tables.ts";
import type { Body, ValueId } from "../../../mir/mir.ts";
import type { Assignment, Update } from "../../../plan/write_nodes.ts";
import { nonNull, nullable } from "../../../types/algebra.ts";
import { describe, describeFully } from "../../../types/describe.ts";
import type { Type } from "../../../types/type.ts";
import type { OutsideTerm } from "../../terms.ts";
import type { Context } from "../context.ts";
import { toDatabaseValue } from "../expressions/database_values.ts";
import { factsOf } from "../expressions/facts.ts";
import { foldBody } from "../expressions/fold.ts";
import { scalar } from "../expressions/lower.ts";
import {
  constant,
  type Element,
  kindOf,
  refuse,
  type Scalar,
  type Sym,
  typeOf,
} from "../expressions/symbolic.ts";
import { foldOptions } from "../relations/operators.ts";
import type { Relation } from "../relations/relation.ts";
import { readTableColumn, rowAsVertex } from "../relations/tables.ts";

export type MirAssignment = Assignment<Body>;

/** Gives the term by which the runtime can compute a value, if it needs nothing from the database. */
export function asTerm(sym: Sym): OutsideTerm | undefined {
  if (sym.kind === "constant") return sym;
  if (sym.kind === "outside") return sym.term;
  if (sym.kind !== "built") return undefined;
  const args = sym.args.flatMap((arg) => asTerm(arg) ?? []);
  return args.length === sym.args.length ? { kind: "intrinsic", name: sym.name, args } : undefined;
}

/** Whether each value of the first type is one of the second as it is. */
export function needsNoConversion(given: ValueType, wanted: ValueType): boolean {
  const own = withoutNull(given);
  if (own.kind === "List" && wanted.kind === "List") {
    return (!acceptsNull(own.element) || acceptsNull(wanted.element)) &&
      needsNoConversion(own.element, withoutNull(wanted.element));
  }
  return own.kind === wanted.kind && !("database" in wanted && wanted.database?.labels) &&
    wanted.kind !== "Json";
}

/** Has the runtime give a value the type of a property, or fail with an error that names `place`. */
export function convertInRuntime(term: OutsideTerm, type: Type, place: string): Sym {
  const args = [term, constant(JSON.stringify(describeFully(nonNull(type)))), constant(place)];
  const converted = { kind: "intrinsic", name: "assign", args } as const;
  return { kind: "outside", term: converted, type: describe(nullable(type)), exact: true };
}

/** Gives a value the kind of its column. The runtime converts what it sends, as it does in memory. */
function convertForColumn(sym: Sym, type: Type, place: string): Sym {
  const wanted = describeFully(nonNull(type));
  if (kindOf(sym) === "Null" || needsNoConversion(typeOf(sym), wanted)) return sym;
  const term = asTerm(sym);
  if (term) return convertInRuntime(term, type, place);
  const itemKindOf = (of: ValueType): string =>
    of.kind === "List" ? `${withoutNull(of.element).kind}[]` : of.kind;
  const change = `${itemKindOf(withoutNull(typeOf(sym)))} ${itemKindOf(wanted)}`;
  if (/^(\S+) \1$|^Integer (Float|Decimal)$|^Decimal Float$/.test(change)) return sym;
  if (change === "Float Decimal" && sym.kind === "scalar") {
    // A direct cast would keep only 15 digits.
    return scalar(describe(type), "numeric", cast(cast(sym.sql, "text"), "numeric"));
  }
  if (/^(Float|Decimal) Integer$/.test(change) && sym.kind === "scalar") {
    const failure = raiseError(
      "write/schema",
      `${place} must be of type Integer; this number does not fit`,
    );
    const isFraction = binary(sym.sql, "<>", call("trunc", sym.sql));
    const whole = when(isFraction, cast(failure, "int4"), cast(sym.sql, "int8"));
    return scalar(describe(type), "int8", whole);
  }
  return refuse(`the runtime converts the value of ${place}`);
}

/** One table that a statement writes to, under one alias. */
export class WrittenTable {
  readonly table: QualifiedName;

  constructor(readonly cx: Context, readonly mapped: Mapping, readonly alias: string) {
    this.table = mapped.table;
  }

  get item(): FromItem {
    return { join: "inner", source: { kind: "table", name: this.table }, alias: this.alias };
  }

  /** Converts a value to the type of a column. */
  toColumn(name: string, sym: Sym): SqlExpr {
    const { cx, table } = this;
    if (sym.kind === "choice") {
      return when(sym.test, this.toColumn(name, sym.then), this.toColumn(name, sym.otherwise));
    }
    const type = findColumnType(cx.around.declared, this.mapped, name);
    const converted = convertForColumn(sym, type, `${originOfRows(this.mapped)}.${name}`);
    const value = toDatabaseValue(cx, converted, type);
    return fitColumn(value, table, { name, type: describeFully(type) });
  }

  /** Tests that the columns hold these values. */
  match(values: readonly (readonly [name: string, value: Sym])[]): SqlExpr[] {
    return values.map(([name, value]) =>
      binary(column(this.alias, name), "=", this.toColumn(name, value))
    );
  }

  /** Tests that the row is the one that an element stands for. */
  matchKey({ properties }: Element): SqlExpr[] {
    const { key } = this.mapped;
    if (properties.kind !== "row" || key.length === 0 || properties.key.length !== key.length) {
      return refuse("a row without a key cannot be found again in the same statement");
    }
    return this.match(key.map((name, i) => {
      const own = this.#read(name);
      return [name, { ...own, sql: present(properties.key[i]) }];
    }));
  }

  /** The row as a vertex, or as an edge whose ends have these ids. */
  readElement(ends: readonly SqlExpr[]): Element {
    const { cx, mapped, alias } = this;
    const { schema } = cx.around;
    const origin = originOfRows(mapped);
    const columns = new Map(
      findMapping(schema, origin).columns.map(({ name }) => [name, this.#read(name)]),
    );
    if ("label" in mapped) {
      return rowAsVertex(cx, present(schema.vertices.get(origin)), alias, columns);
    }
    const key = mapped.key.map((name) => this.#read(name));
    return {
      kind: "edge",
      nullable: false,
      id: rowId(origin, key),
      idWire: "text",
      labels: cast(literal(mapped.type), "text"),
      known: [mapped.type],
      ends,
      version: [],
      properties: { kind: "row", origin, alias, key: key.map(({ sql }) => sql), columns },
    };
  }

  #read(name: string): Scalar {
    const type = describeFully(findColumnType(this.cx.around.declared, this.mapped, name));
    return readTableColumn(this.cx, this.table, this.alias, { name, type });
  }
}

/** What a statement takes for granted about its input rows, and which of its parts they switch on. */
export class InputChecks {
  readonly assumptions: OutsideTerm[] = [];
  readonly distinct: OutsideTerm[][] = [];
  readonly switches: { readonly name: string; readonly test: OutsideTerm }[] = [];
  readonly anyOf: string[][] = [];

  get isEmpty(): boolean {
    return this.assumptions.length + this.distinct.length + this.switches.length === 0;
  }
}

/** Folds the expressions of a write. The runtime computes all that it can, even what may fail. */
export class WriteFolder {
  constructor(readonly cx: Context, readonly checks: InputChecks) {}

  fold(rows: Relation, body: Body): Sym {
    const options = { ...foldOptions(this.cx, rows, true), volatile: true };
    return present(foldBody(this.cx, body, options));
  }

  foldToTerm(rows: Relation, body: Body): OutsideTerm {
    return asTerm(this.fold(rows, body)) ?? refuse("the columns to write depend on data");
  }

  foldValues(rows: Relation, assignments: readonly MirAssignment[]): [string, Sym][] {
    return assignments.map(({ column: name, value }) => [name, this.fold(rows, present(value))]);
  }

  foldAssignments(
    rows: Relation,
    table: WrittenTable,
    assignments: readonly MirAssignment[],
  ): SelectItem[] {
    const { switches } = this.checks;
    const items = assignments.map(({ column: name, value, condition }): SelectItem => {
      const optional = condition && `${table.alias}.${name}.${switches.length}`;
      if (optional) switches.push({ name: optional, test: this.foldToTerm(rows, condition) });
      const sql = value && table.toColumn(name, this.fold(rows, value));
      return { name, value: sql ?? { kind: "default" }, optional };
    });
    const calls = items.flatMap(({ value }) => factsOf(value).volatile);
    if (new Set(calls).size < calls.length) refuse("SQL would call a volatile function twice");
    return items;
  }

  /** The same for an `UPDATE`, which must assign something. */
  foldUpdate(
    rows: Relation,
    table: WrittenTable,
    { assignments, vacant = [] }:
      & Pick<Update<ValueId, Body>, "assignments">
      & Partial<Pick<Update<ValueId, Body>, "vacant">>,
  ): SelectItem[] {
    const items = this.foldAssignments(rows, table, assignments);
    const optional = items.flatMap((item) => item.optional ?? []);
    if (optional.length === items.length) this.checks.anyOf.push(optional);
    return items.map((item) => {
      const edge = vacant.find(({ columns }) => columns[0] === item.name);
      if (edge === undefined) return item;
      const isVacant = edge.columns.map((name) => isNull(column(table.alias, name)));
      const message = `A ${originOfRows(table.mapped)} has a ${edge.type} edge already, ` +
        "and its row can hold only one. Delete that one first";
      return {
        ...item,
        value: when(or(...isVacant, raiseError("write/constraint", message)), item.value),
      };
    });
  }
}
