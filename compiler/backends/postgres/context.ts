/** What the parts of one statement share while it is being built. */

import type { ColumnUse } from "../../../runtime/bundle/schema.ts";
import { encodeValue } from "../../../runtime/values/stored.ts";
import { sqlTypeOf, type WireType } from "../../../runtime/values/wire.ts";
import { column } from "../../../sql/build.ts";
import type { QualifiedName, SqlExpr } from "../../../sql/tree.ts";
import type { ValueId } from "../../mir/mir.ts";
import type { TopRows } from "../../plan/nodes.ts";
import type { Surroundings } from "../backend.ts";
import type { OutsideTerm } from "../terms.ts";

export interface Parameter {
  readonly term: OutsideTerm;
  readonly wire: WireType;
  readonly sql: SqlExpr;
}

/** The alias of the rows that the runtime sends. */
export const INPUT = "input";

export class Context {
  /** By key, which for one that differs from row to row is its column of `INPUT`. */
  readonly parameters = new Map<string, Parameter>();
  readonly #keys = new Map<string, string>();
  readonly #aliases = new Map<string, number>();
  /** Every column of the user's that may be read. */
  readonly tableColumns: { readonly alias: string; readonly use: ColumnUse }[] = [];
  /** The tables of which it reads rows that the query goes on to change. */
  readonly written: QualifiedName[] = [];
  /** The index with which the statement's alternative form applies a limit inside a join. */
  topRows: TopRows | undefined;
  usesStore = false;
  /** The most rows to give for all input rows together. */
  limit: SqlExpr | undefined;
  /** A vector index that the statement searches. */
  needs: string | undefined;
  /** The points in transaction time that it reads at. */
  readonly known = new Set<ValueId>();

  /** Whether each input row gets an answer of its own, even from parameters that all rows share. */
  everyRow = false;
  /** Whether it reads from a volatile function, so that input rows cannot share a result. */
  volatile = false;

  /** Whether the runtime has just one input row, so that nothing need be sent as an array. */
  isOneInput = false;

  constructor(readonly around: Surroundings) {}

  alias(hint: string): string {
    const stem = /^[a-z][a-z_]{0,19}/.exec(hint.toLowerCase())?.[0] ?? "t";
    const count = (this.#aliases.get(stem) ?? 0) + 1;
    this.#aliases.set(stem, count);
    return `${stem}${count}`;
  }

  isPerRow(term: OutsideTerm): boolean {
    if (this.everyRow || this.isOneInput) return this.everyRow;
    if (term.kind === "value") return !this.around.invariant.has(term.value);
    return "args" in term && term.args.some((arg) => this.isPerRow(arg));
  }

  /** Sends a value once for each input row, even if it is the same for all. */
  inputParameter(term: OutsideTerm, wire: WireType): SqlExpr {
    return this.parameter(term, wire, true);
  }

  parameter(term: OutsideTerm, wire: WireType, isPerRow = this.isPerRow(term)): SqlExpr {
    const identity = wire + isPerRow + keyOf(term);
    const key = this.#keys.get(identity) ?? `p${this.#keys.size + 1}`;
    this.#keys.set(identity, key);
    const sql: SqlExpr = this.parameters.get(key)?.sql ??
      (isPerRow ? column(INPUT, key) : { kind: "param", key, type: sqlTypeOf(wire) });
    this.parameters.set(key, { term, wire, sql });
    return sql;
  }
}

function keyOf(term: OutsideTerm): string {
  if (term.kind === "constant") return encodeValue(term.value);
  if (term.kind === "value") return `%${term.value}`;
  if (term.kind === "budget") return term.kind;
  return `${term.kind === "if" ? "if" : term.name}(${term.args.map(keyOf)})`;
}
