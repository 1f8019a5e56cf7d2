/**
 * Symbolic values: what the backend knows of a MIR value. Data that is built and taken apart again
 * never reaches SQL, and only the leaves of what is left become columns.
 */

import type { Value } from "../../../../runtime/values/value.ts";
import {
  acceptsNull,
  orNull,
  type ValueType,
  withoutNull,
} from "../../../../runtime/values/value_type.ts";
import type { WireType } from "../../../../runtime/values/wire.ts";
import type { SqlExpr } from "../../../../sql/tree.ts";
import { describe } from "../../../types/describe.ts";
import { DYNAMIC } from "../../../types/type.ts";
import { typeOfConstant } from "../../../types/value_types.ts";
import type { Constant, OutsideTerm } from "../../terms.ts";

export interface Outside {
  readonly kind: "outside";
  readonly term: OutsideTerm;
  readonly type: ValueType;
  /** Whether the type says all: no struct has further fields, and `Any` holds no newtype or tuple. */
  readonly exact: boolean;
}

/** One SQL expression. Null is always SQL's null, never JSON's. */
export interface Scalar {
  readonly kind: "scalar";
  readonly type: ValueType;
  readonly wire: WireType;
  readonly sql: SqlExpr;
  /** The stored form, where it is at hand. It keeps what SQL's own types lose, such as a zone. */
  readonly stored?: SqlExpr | undefined;
  /** Set if `stored` is null wherever `sql` says all, as it nearly always does for a column of the store. */
  readonly isSparse?: boolean | undefined;
  /** For a Boolean: a simpler condition that is true exactly when it is. */
  readonly holds?: SqlExpr | undefined;
  /** For a Boolean that is never null: a faster way to compute its negation. */
  readonly opposite?: SqlExpr | undefined;
  /** For a collected list: its items in ascending order, in which one is found by bisection. */
  readonly sorted?: SqlExpr | undefined;
}

/** The result of the intrinsic of that name, still in pieces. */
export interface Built {
  readonly kind: "built";
  readonly name: "list" | "tuple" | "struct" | "tag" | "path";
  readonly args: readonly Sym[];
}

/** One of two values that no single SQL type can hold. */
export interface Choice {
  readonly kind: "choice";
  readonly test: SqlExpr;
  readonly then: Sym;
  readonly otherwise: Sym;
}

export interface Element {
  readonly kind: "vertex" | "edge";
  readonly nullable: boolean;
  readonly id: SqlExpr;
  /** Of the id, and of an edge's ends. Only those of the store are UUIDs. */
  readonly idWire: "uuid" | "text";
  /** A vertex's labels, or an edge's type. */
  readonly labels: SqlExpr;
  /** The labels that it is known to have. */
  readonly known: readonly string[];
  /** An edge's source and target. */
  readonly ends: readonly SqlExpr[];
  /** The four ends of its periods; none for a row of the user's. */
  readonly version: readonly SqlExpr[];
  readonly properties: SqlExpr | TableRow;
  /** For an element of the store: the properties that typed columns give faster than the JSON does. */
  readonly typed?: ReadonlyMap<string, Scalar> | undefined;
}

export interface TableRow {
  readonly kind: "row";
  /** Rows with the same origin have the same columns, and are the same if their keys are. */
  readonly origin: string;
  /** The alias of the table from which it was read, which may since have gone into a subquery. */
  readonly alias: string;
  /** Set while that alias is in scope, so that further columns of the row can be read from it. */
  readonly isInScope?: boolean | undefined;
  readonly key: readonly SqlExpr[];
  readonly columns: ReadonlyMap<string, Scalar>;
}

export type Sym = Constant | Outside | Scalar | Built | Choice | Element;

/** Thrown when PostgreSQL cannot give exactly the interpreter's answer. */
export class Refusal {
  constructor(
    readonly reason: string,
    /** The answer for those rows on which SQL can be exact after all. */
    readonly partial?: { readonly when: SqlExpr; readonly value: Sym },
  ) {}
}

export function refuse(reason: string): never {
  throw new Refusal(reason);
}

/** Gives what `work` gives, or the refusal that it throws. */
export function attempt<T>(work: () => T): T | Refusal {
  try {
    return work();
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}

export function constant(value: Value): Constant {
  return { kind: "constant", value };
}

export function built(name: Built["name"], ...args: readonly Sym[]): Built {
  return { kind: "built", name, args };
}

export function isNullConstant(sym: Sym): boolean {
  return sym.kind === "constant" && sym.value === null;
}

export function isElement(sym: Sym): sym is Element {
  return sym.kind === "vertex" || sym.kind === "edge";
}

export function textOf(sym: Sym | undefined): string {
  return sym?.kind === "constant" ? String(sym.value) : refuse("a name is computed");
}

export function fieldsOf({ args }: Built): Map<string, Sym> {
  return new Map(
    args.flatMap((name, i) => i % 2 === 0 ? [[textOf(name), args[i + 1] ?? constant(null)]] : []),
  );
}

export function structOf(fields: Iterable<readonly [string, Sym]>): Built {
  return built("struct", ...[...fields].flatMap(([name, value]) => [constant(name), value]));
}

export function either(types: readonly ValueType[]): ValueType {
  const flat = types.flatMap((type) => type.kind === "Union" ? type.members : [type]);
  const members = [
    ...new Map(
      flat.map((type) => [Object.keys(type).length === 1 ? type.kind : JSON.stringify(type), type]),
    ).values(),
  ];
  return members.find(({ kind }) => kind === "Any") ??
    (members.length === 1 && members[0] ? members[0] : { kind: "Union", members });
}

export function typeOf(sym: Sym): ValueType {
  switch (sym.kind) {
    case "constant":
      return describe(typeOfConstant(sym.value) ?? DYNAMIC);
    case "outside":
    case "scalar":
      return sym.type;
    case "choice":
      return either([typeOf(sym.then), typeOf(sym.otherwise)]);
    case "vertex":
    case "edge":
      return orNull({ kind: sym.kind === "vertex" ? "Vertex" : "Edge" }, sym.nullable);
  }
  switch (sym.name) {
    case "list":
      return { kind: "List", element: either(sym.args.map(typeOf)) };
    case "tuple":
      return { kind: "Tuple", items: sym.args.map(typeOf) };
    case "struct":
      return {
        kind: "Struct",
        fields: [...fieldsOf(sym)].map(([name, field]) => [name, typeOf(field)]),
      };
    case "tag":
      return {
        kind: "Tagged",
        tag: textOf(sym.args[0]),
        content: typeOf(sym.args[1] ?? constant(null)),
      };
    case "path":
      return { kind: "Path" };
  }
}

/** The kind of the value when it is not null. */
export function kindOf(sym: Sym): ValueType["kind"] {
  return withoutNull(typeOf(sym)).kind;
}

export function mayBeNull(sym: Sym): boolean {
  return acceptsNull(typeOf(sym));
}

function mapScalar(
  { kind, type, wire, sql, stored, isSparse, sorted }: Scalar,
  change: (expr: SqlExpr) => SqlExpr,
): Scalar {
  return {
    kind,
    type,
    wire,
    sql: change(sql),
    stored: stored && change(stored),
    isSparse,
    sorted: sorted && change(sorted),
  };
}

function mapScalars(
  scalars: ReadonlyMap<string, Scalar>,
  change: (expr: SqlExpr) => SqlExpr,
): Map<string, Scalar> {
  return new Map([...scalars].map(([name, value]) => [name, mapScalar(value, change)]));
}

/** Replaces each SQL expression, in an order that depends on the shape alone. */
export function mapSql(sym: Sym, change: (expr: SqlExpr) => SqlExpr): Sym {
  const all = (exprs: readonly SqlExpr[]): SqlExpr[] => exprs.map((expr) => change(expr));
  switch (sym.kind) {
    case "constant":
    case "outside":
      return sym;
    case "scalar":
      return mapScalar(sym, change);
    case "built":
      return { ...sym, args: sym.args.map((arg) => mapSql(arg, change)) };
    case "choice":
      return {
        ...sym,
        test: change(sym.test),
        then: mapSql(sym.then, change),
        otherwise: mapSql(sym.otherwise, change),
      };
    case "vertex":
    case "edge": {
      const row = sym.properties;
      const properties = row.kind !== "row" ? change(row) : {
        ...row,
        isInScope: undefined,
        key: all(row.key),
        columns: mapScalars(row.columns, change),
      };
      return {
        ...sym,
        id: change(sym.id),
        labels: change(sym.labels),
        ends: all(sym.ends),
        version: all(sym.version),
        properties,
        typed: sym.typed && mapScalars(sym.typed, change),
      };
    }
  }
}

export function sqlIn(sym: Sym): SqlExpr[] {
  const exprs: SqlExpr[] = [];
  mapSql(sym, (expr) => (exprs.push(expr), expr));
  return exprs;
}

export function isBuilt(sym: Sym, name: Built["name"]): sym is Built & { readonly known?: never } {
  return sym.kind === "built" && sym.name === name;
}

/** An intrinsic's name as a query spells it, for the reason of a refusal. */
export function quoted(intrinsic: string): string {
  return `"${intrinsic.replace(/^(graph|sql|core)\./, "")}"`;
}

export function isNumberOfEitherKind(type: ValueType): boolean {
  const number = withoutNull(type);
  return number.kind === "Union" &&
    number.members.map(({ kind }) => kind).sort().join() === "Float,Integer";
}
