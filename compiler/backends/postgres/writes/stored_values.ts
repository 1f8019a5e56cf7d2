/** Translates what a write assigns to a vertex or an edge of the store into the columns of its row. */

import { findColumnForm, nameColumn } from "../../../../runtime/storage/store/layout/tables.ts";
import { originOfRows } from "../../../../runtime/storage/tables/foreign_keys.ts";
import { acceptsNull, showValueType, withoutNull } from "../../../../runtime/values/value_type.ts";
import {
  array,
  binary,
  call,
  cast,
  column,
  isLiteral,
  isNull,
  literal,
  notNull,
  or,
  TRUE,
  when,
} from "../../../../sql/build.ts";
import { vectorFromStored } from "../../../../sql/store/layout.ts";
import type { SelectItem, SqlExpr } from "../../../../sql/tree.ts";
import type { StoredMapping } from "../../../catalog/store_mappings.ts";
import { findColumnType } from "../../../catalog/tables.ts";
import { describe } from "../../../types/describe.ts";
import type { Type } from "../../../types/type.ts";
import { toDatabaseValue } from "../expressions/database_values.ts";
import { factsOf } from "../expressions/facts.ts";
import { as, jsonObject, scalarOf, storedOf } from "../expressions/lower.ts";
import { member } from "../expressions/raise.ts";
import { kindOf, mayBeNull, refuse, type Sym, typeOf } from "../expressions/symbolic.ts";
import type { Relation } from "../relations/relation.ts";
import {
  asTerm,
  convertInRuntime,
  type MirAssignment,
  needsNoConversion,
  type WriteFolder,
} from "./values.ts";

/** The columns that an `INSERT` or an `UPDATE` assigns. */
export interface StoredAssignments {
  readonly items: readonly SelectItem[];
  /** Holds of the written row if a required property is null. */
  readonly isIncomplete: SqlExpr;
}

export class StoredValues {
  constructor(
    readonly folder: WriteFolder,
    readonly mapped: StoredMapping,
    readonly alias: string,
  ) {}

  /** Tests that the row's properties have these values. */
  match(rows: Relation, assignments: readonly MirAssignment[]): SqlExpr[] {
    return this.folder.foldValues(rows, assignments).map(([name, given]) =>
      binary(
        column(this.alias, this.#nameColumn(name)),
        "=",
        this.#toColumn(name, this.#convert(name, given)),
      )
    );
  }

  /**
   * An update takes each property that it assigns out of the row's `extra`. A time with a zone goes
   * in there, since its column holds only the instant.
   */
  assign(rows: Relation, assignments: readonly MirAssignment[], isNew: boolean): StoredAssignments {
    const { folder, alias, mapped } = this;
    const given = new Set(assignments.map(({ column: name }) => name));
    if (isNew && mapped.columns.some(({ name, type }) => !given.has(name) && !acceptsNull(type))) {
      refuse("a required property is missing");
    }
    const removed: SqlExpr[] = [];
    const zones: SqlExpr[] = [];
    const nulls: SqlExpr[] = [];
    const items = assignments.map(({ column: property, value, condition }): SelectItem => {
      const name = this.#nameColumn(property);
      const sym = this.#convert(
        property,
        folder.fold(rows, value ?? refuse("the store has no defaults")),
      );
      const isGiven = condition ? as(folder.cx, folder.fold(rows, condition), "boolean") : TRUE;
      const sql = this.#toColumn(property, sym);
      if (factsOf(sql).volatile.length > 0) refuse("a volatile function must not be called again");
      removed.push(when(isGiven, literal(property)));
      const stored = kindOf(sym) === "DateTime" ? scalarOf(folder.cx, sym).stored : undefined;
      if (stored) {
        const hasZone = when(isGiven, notNull(member(stored, "$zone")));
        zones.push(when(hasZone, jsonObject([[property, stored]]), cast(literal("{}"), "jsonb")));
      }
      const isRequired = !acceptsNull(describe(this.#typeOf(property)));
      if (isRequired && (mayBeNull(sym) || !isLiteral(isGiven, true))) {
        nulls.push(isNull(column(alias, name)));
      }
      return { name, value: isNew ? when(isGiven, sql) : when(isGiven, sql, column(alias, name)) };
    });
    const kept = binary(column(alias, "extra"), "-", cast(array(removed), "text[]"));
    const parts = isNew ? zones : [call("coalesce", kept, literal("{}")), ...zones];
    const extra = parts.length > 0
      ? [{
        name: "extra",
        value: call("nullif", parts.reduce((a, b) => binary(a, "||", b)), literal("{}")),
      }]
      : [];
    return { items: [...items, ...extra], isIncomplete: or(...nulls) };
  }

  #typeOf(property: string): Type {
    return findColumnType(this.folder.cx.around.declared, this.mapped, property);
  }

  #nameColumn(property: string): string {
    return nameColumn({ property, form: findColumnForm(describe(this.#typeOf(property))) });
  }

  /** The runtime converts what it sends, as it does in memory. It also cuts a time to microseconds. */
  #convert(property: string, sym: Sym): Sym {
    const type = this.#typeOf(property);
    const wanted = withoutNull(describe(type));
    const fits = kindOf(sym) === "Null" || needsNoConversion(typeOf(sym), wanted);
    const term = asTerm(sym);
    if (term) {
      return fits && !/Time|Vector|Uuid/.test(showValueType(wanted))
        ? sym
        : convertInRuntime(term, type, `${originOfRows(this.mapped)}.${property}`);
    }
    const isWidened = kindOf(sym) === "Integer" && /^(Float|Decimal)$/.test(wanted.kind);
    const isPlain = !/^(value|duration|vector\d+)$/.test(findColumnForm(wanted));
    return sym.kind !== "choice" && isPlain && (fits || isWidened)
      ? sym
      : refuse(`the runtime converts the value of ${property}`);
  }

  #toColumn(property: string, sym: Sym): SqlExpr {
    const { cx } = this.folder;
    const type = this.#typeOf(property);
    const form = findColumnForm(describe(type));
    if (form.startsWith("vector")) return vectorFromStored(storedOf(cx, sym));
    return /^(value|duration)$/.test(form) ? storedOf(cx, sym) : toDatabaseValue(cx, sym, type);
  }
}
