/** Finishes a relation as a statement that selects only what is demanded of it. */

import type {
  PostgresIsland,
  Register,
  StatementParameter,
  Term,
} from "../../../runtime/bundle/format.ts";
import type { ColumnUse } from "../../../runtime/bundle/schema.ts";
import { namedTemplate } from "../../../runtime/bundle/statement.ts";
import { present } from "../../../runtime/errors.ts";
import { encodeValue } from "../../../runtime/values/stored.ts";
import { sqlTypeOf, type WireType } from "../../../runtime/values/wire.ts";
import { column, select } from "../../../sql/build.ts";
import { type Printed, printStatement } from "../../../sql/print.ts";
import { prune } from "../../../sql/prune.ts";
import { storedProperty } from "../../../sql/store/layout.ts";
import type { FromItem, Query, RowLock, SelectItem, SqlExpr, SqlType } from "../../../sql/tree.ts";
import { listStoredProperties } from "../../catalog/catalog.ts";
import type { ValueId } from "../../mir/mir.ts";
import type { Site } from "../backend.ts";
import { type Demand, NOTHING, WHOLE } from "../demand.ts";
import type { OutsideTerm } from "../terms.ts";
import { type Context, INPUT } from "./context.ts";
import { collapses } from "./expressions/collapse.ts";
import { outsideValue } from "./expressions/fold.ts";
import { isLossy, losslessOf, scalarOf } from "./expressions/lower.ts";
import { constant, type Element, fieldsOf, isElement, type Sym } from "./expressions/symbolic.ts";
import { type Relation, selectFrom, subqueryItem } from "./relations/relation.ts";

/** How a statement ties in with the rest of its function. */
export interface Links {
  readonly query: string;
  readonly lock: RowLock;
  demandOf(value: ValueId): Demand | undefined;
  /** Takes note that the runtime will compute the term, and needs so much of it. */
  require(term: OutsideTerm, demand: Demand): void;
  register(value: ValueId): Register;
}

export function linksOf({ query, demands, writes, register, lock }: Site): Links {
  return {
    query,
    register,
    lock,
    // Each element of a query that writes is one object, which must serve all who read it.
    demandOf: (value) => demands.of(value) && (writes ? WHOLE : demands.of(value)),
    require: (term, demand) => demands.addTerm(term, demand),
  };
}

const NULL_TERM: Term = { kind: "const", value: "null" };

export function termOf(term: OutsideTerm, links: Links): Term {
  const inner = (arg: OutsideTerm): Term => termOf(arg, links);
  switch (term.kind) {
    case "constant":
      return { kind: "const", value: encodeValue(term.value) };
    case "budget":
      return term;
    case "value":
      return { kind: "register", register: links.register(term.value) };
    case "intrinsic":
      return { ...term, args: term.args.map(inner) };
    case "if":
      return { kind: "if", args: [inner(term.args[0]), inner(term.args[1]), inner(term.args[2])] };
  }
}

function structTerm(fields: readonly (readonly [string, Term])[]): Term {
  return {
    kind: "intrinsic",
    name: "struct",
    args: fields.flatMap((
      [name, value],
    ): Term[] => [{ kind: "const", value: encodeValue(name) }, value]),
  };
}

/** The columns that a statement returns, and the terms that make values of them. */
export class Outputs {
  readonly exprs: SqlExpr[] = [];
  readonly wires = new Map<SqlExpr, WireType | "properties">();

  constructor(readonly cx: Context, readonly links: Links) {}

  position(expr: SqlExpr): number {
    const known = this.exprs.indexOf(expr);
    return known >= 0 ? known : this.exprs.push(expr) - 1;
  }

  column(expr: SqlExpr, wire: WireType | "properties"): Term & { kind: "column" } {
    this.wires.set(expr, wire);
    return { kind: "column", position: this.position(expr), wire };
  }

  term(sym: Sym, demand: Demand): Term {
    if (this.cx.around.isSubquery && !isElement(sym)) {
      const { sql, wire } = scalarOf(this.cx, sym);
      return this.column(sql, wire);
    }
    switch (sym.kind) {
      case "constant":
        return termOf(sym, this.links);
      case "outside":
        this.links.require(sym.term, demand);
        return termOf(sym.term, this.links);
      case "scalar": {
        if (sym.isSparse && sym.stored) {
          const both = [this.column(sym.sql, sym.wire), this.column(sym.stored, "jsonb")];
          return {
            kind: "intrinsic",
            name: "coalesce",
            args: isLossy(sym.wire) ? both.reverse() : both,
          };
        }
        const { sql, wire, type } = losslessOf(this.cx, sym);
        return {
          ...this.column(sql, wire),
          collapsed: wire === "jsonb" && collapses(type) ? type : undefined,
        };
      }
      case "choice":
        return {
          kind: "if",
          args: [
            this.column(sym.test, "boolean"),
            this.term(sym.then, demand),
            this.term(sym.otherwise, demand),
          ],
        };
      case "vertex":
      case "edge":
        return this.#element(sym, demand);
      case "built":
        if (sym.name === "struct" && !demand.whole) {
          return structTerm(this.#fields(fieldsOf(sym), demand));
        }
        return {
          kind: "intrinsic",
          name: sym.name,
          args: sym.args.map((arg) => this.term(arg, sym.name === "tag" ? demand : WHOLE)),
        };
    }
  }

  #fields(fields: ReadonlyMap<string, Sym>, demand: Demand): [string, Term][] {
    return [...fields].flatMap(([name, value]) => {
      const part = demand.whole ? WHOLE : demand.fields.get(name);
      return part ? [[name, this.term(value, part)]] : [];
    });
  }

  #element(element: Element, demand: Demand): Term {
    const { kind, properties, idWire } = element;
    const wants = (part: string): boolean => demand.whole || demand.parts.has(part);
    const read = (part: string, expr: SqlExpr, wire: WireType): Term =>
      wants(part) ? this.column(expr, wire) : NULL_TERM;
    // In a union of labels, a column that only some of them declare is a cast that may fail.
    const isDeclared = (property: string): boolean =>
      element.known.some((name) =>
        listStoredProperties(this.cx.around.schema, { kind, name })?.some(([it]) => it === property)
      );
    const id = this.column(element.id, idWire);
    const map = properties.kind === "row"
      ? structTerm(this.#fields(properties.columns, wants("properties") ? WHOLE : demand))
      : wants("properties")
      ? this.column(properties, "properties")
      : structTerm(
        [...demand.fields.keys()].map((name) => {
          const typed = isDeclared(name) ? element.typed?.get(name) : undefined;
          const stored = storedProperty(properties, name);
          return [name, typed ? this.term(typed, WHOLE) : this.column(stored, "jsonb")];
        }),
      );
    const args = [
      id,
      map,
      properties.kind === "row"
        ? termOf(constant(kind === "edge" ? present(element.known[0]) : element.known), this.links)
        : read("labels", element.labels, kind === "edge" ? "text" : "text[]"),
      ...element.ends.map((end) => read("ends", end, idWire)),
    ];
    const dated = this.cx.around.versions && wants("version") && element.version.length > 0;
    return {
      kind,
      args,
      version: dated ? element.version.map((end) => this.position(end)) : undefined,
    };
  }
}

export function arrayParameter(key: string, wire: WireType): SqlExpr & { kind: "param" } {
  return { kind: "param", key, type: `${sqlTypeOf(wire)}[]` as SqlType };
}

export function listParameters(
  cx: Context,
  { params }: Printed,
  perRow: readonly string[],
  links: Links,
): StatementParameter[] {
  return params.map(({ key }) => {
    const { term, wire } = present(cx.parameters.get(key));
    links.require(term, WHOLE);
    // A Boolean that is passed as it is may well be data; one that is computed is a condition.
    const computed = term.kind !== "value" ||
      cx.around.definitions.get(term.value)?.kind !== "input";
    const chooses = wire === "boolean" && computed && !perRow.includes(key);
    return {
      value: termOf(term, links),
      wire,
      perRow: perRow.includes(key),
      chooses: chooses || undefined,
    };
  });
}

/** Lists the columns of the user's tables that are among those `read`, by alias. */
export function listColumnUses(
  cx: Context,
  read: ReadonlyMap<string | undefined, ReadonlySet<string>>,
): ColumnUse[] {
  const uses = cx.tableColumns.filter(({ alias, use }) => read.get(alias)?.has(use.name));
  return [...new Map(uses.map(({ use }) => [JSON.stringify(use), use])).values()];
}

/** Runs the query once for each of the rows that the runtime sends as arrays. */
function forEachInput(
  cx: Context,
  query: Query,
  items: readonly SelectItem[],
  keys: readonly string[],
): Query {
  const arrays = new Map(
    keys.map((key) => [key, arrayParameter(key, present(cx.parameters.get(key)).wire)]),
  );
  const input: FromItem = { join: "inner", source: { kind: "arrays", arrays }, alias: INPUT };
  const ordinal = { name: "ordinal", value: column(INPUT, "ordinal") };
  if (query.kind === "select" && query.from.length === 0 && !cx.limit) {
    return { ...query, items: [...query.items, ordinal], from: [input] };
  }
  return select({
    items: [...items.map(({ name }) => ({ name, value: column("result", name) })), ordinal],
    from: [input, subqueryItem(query, "result", true)],
    limit: cx.limit,
  });
}

export type Finished = Pick<
  PostgresIsland,
  | "statement"
  | "ifIndexed"
  | "ifLockable"
  | "parameters"
  | "ordinal"
  | "outputs"
  | "columns"
  | "needs"
  | "known"
>;

export function finishStatement(cx: Context, relation: Relation, links: Links): Finished {
  const selected = new Outputs(cx, links);
  const outputs = [...relation.columns].flatMap(([value, sym]) => {
    const demand = links.demandOf(value) ?? NOTHING;
    return demand === NOTHING
      ? []
      : [{ register: links.register(value), value: selected.term(sym, demand) }];
  });
  const items = selected.exprs.map((value, i) => ({ name: `c${i + 1}`, value }));
  const { query, read } = prune(selectFrom(relation, items, { orderBy: relation.order }));
  const perRow = [...read.get(INPUT) ?? []];
  // Even a call without operands is made for each input row, so something must be sent for each.
  if (cx.everyRow && perRow.length === 0) {
    cx.parameter(constant(true), "boolean");
    perRow.push(present([...cx.parameters.keys()].at(-1)));
  }
  const whole = perRow.length > 0 ? forEachInput(cx, query, items, perRow) : query;
  const printed = printStatement(whole);
  const { params } = printed;
  const parameters = listParameters(cx, printed, perRow, links);
  const budget = parameters.findIndex(({ value }) => value.kind === "budget");
  const statement = {
    ...namedTemplate(links.query, printed),
    budget: budget < 0 ? undefined : budget,
  };
  const ifLockable = cx.written.length === 0 ? undefined : {
    tables: cx.written,
    lock: links.lock,
    statement: {
      ...statement,
      ...namedTemplate(links.query, printStatement(whole, params, { lock: links.lock })),
    },
  };
  const ifIndexed = cx.topRows && perRow.length === 0 && budget < 0 && !ifLockable
    ? {
      ...cx.topRows,
      statement: namedTemplate(links.query, printStatement(query, params, { indexed: true })),
    }
    : undefined;
  const known = [...cx.known].map((value): OutsideTerm => {
    const sym = outsideValue(cx, value);
    return sym.kind === "constant" ? sym : { kind: "value", value };
  });
  for (const term of known) links.require(term, WHOLE);
  return {
    statement,
    ifIndexed,
    ifLockable,
    parameters,
    columns: listColumnUses(cx, read),
    needs: cx.needs,
    known: known.length > 0 ? known.map((term) => termOf(term, links)) : undefined,
    ordinal: perRow.length > 0 ? items.length : undefined,
    outputs,
  };
}
