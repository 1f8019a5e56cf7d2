/**
 * Finds the queries whose whole work is to send their parameters to one statement. A call of such a
 * query needs neither the interpreter nor the orchestrator.
 *
 *     MATCH (i:Item {id: $id}) SET i.stock = $stock       sends $stock and $id
 *     UNWIND $rows AS r CREATE (:Item {id: r.id})         sends the field `id` of all $rows, as an array
 *
 * `SET i.stock = $a + $b` does not qualify, since the interpreter computes that sum.
 */

import { isDeepStrictEqual } from "node:util";
import type { PostgresIsland, Query, Register, Term } from "../../../bundle/format.ts";
import type { Statement } from "../../../bundle/statement.ts";
import { statementOn } from "../../../execution/backends/postgres.ts";
import type { LiveCatalog } from "../../../storage/tables/catalog.ts";
import { decodeValue } from "../../../values/stored.ts";
import type { Value } from "../../../values/value.ts";
import type { ParameterWire } from "../../../values/wire.ts";

/** Where the value of one of a statement's parameters comes from. */
export type Source =
  | { readonly kind: "constant"; readonly value: Value }
  | { readonly kind: "input"; readonly name: string; readonly refusesNull?: boolean }
  /** Each item of the list `name`, or one field of each. */
  | {
    readonly kind: "item";
    readonly name: string;
    readonly field?: string;
    readonly refusesNull?: boolean;
  };

export interface ShortcutPlan {
  readonly statement: Statement;
  readonly parameters: readonly { readonly source: Source; readonly wire: ParameterWire }[];
  /** The positions of the arrays in which no item may occur twice. */
  readonly distinct: readonly number[];
  /** The result column that says how many rows were written, if the command tag does not. */
  readonly count: number | undefined;
}

type Sources = ReadonlyMap<Register, Source | undefined>;

function applyIntrinsic(name: string, [first, second]: (Source | undefined)[]): Source | undefined {
  if (first === undefined || first.kind === "constant") return undefined;
  if (name === "requireValue") return { ...first, refusesNull: true };
  const isField = name === "field" && first.kind === "item" && first.field === undefined;
  return isField && second?.kind === "constant" && typeof second.value === "string"
    ? { ...first, field: second.value }
    : undefined;
}

function findSource(term: Term, sources: Sources): Source | undefined {
  if (term.kind === "register") return sources.get(term.register);
  if (term.kind === "const") return { kind: "constant", value: decodeValue(term.value) };
  if (term.kind !== "intrinsic") return undefined;
  return applyIntrinsic(term.name, term.args.map((arg) => findSource(arg, sources)));
}

/** Gives a compiled query's only statement, and what its registers hold when that is sent. */
function findOnlyStatement({ functions, islands }: Query): [PostgresIsland, Sources] | undefined {
  const [entry, exit, another] = functions[0]?.body.blocks ?? [];
  if (!entry || !("pipeline" in entry.terminator) || another || exit?.statements.length !== 0) {
    return;
  }
  const sources = new Map<Register, Source | undefined>();
  for (const { target, op } of entry.statements) {
    if (op.kind === "const") {
      sources.set(target, { kind: "constant", value: decodeValue(op.value) });
    } else if (op.kind === "input") sources.set(target, { kind: "input", name: op.name });
    else if (op.kind !== "intrinsic") return;
    // A struct cannot fail, and is built only for a write's fallback.
    else if (op.name !== "struct") {
      const source = applyIntrinsic(op.name, op.args.map((arg) => sources.get(arg)));
      if (source === undefined) return;
      sources.set(target, source);
    }
  }
  const used = entry.terminator.pipeline.steps.map((step) =>
    step.kind === "island" ? islands[step.island] : undefined
  );
  const island = used.at(-1);
  if (island?.backend !== "postgres" || used.length > 2) return;
  if (used.length === 1) return [island, sources];

  const [unwind, other] = used[0]?.backend === "interpreter" ? used[0].steps : [];
  if (unwind?.kind !== "unwind" || other || !island.write) return;
  const [block, next] = unwind.list.blocks;
  if (next || block?.terminator.kind !== "return" || block.statements.length > 0) return;
  const list = sources.get(block.terminator.value);
  if (list?.kind !== "input" || !island.parameters.some(({ perRow }) => perRow)) return;
  return [island, sources.set(unwind.bind, { kind: "item", name: list.name })];
}

function findNativeStatement(
  { islands: [island], parameters }: Query,
): [PostgresIsland, Sources] | undefined {
  if (island?.backend !== "postgres") return undefined;
  return [island, new Map(parameters.map(({ name }, i) => [i, { kind: "input", name }]))];
}

export function planShortcut(query: Query, catalog: LiveCatalog): ShortcutPlan | undefined {
  const found = query.native ? findNativeStatement(query) : findOnlyStatement(query);
  if (found === undefined) return undefined;
  const [island, sources] = found;
  const { write } = island;
  if (island.known || island.needs || island.inputs) return undefined;
  if (!query.native && !write && query.access !== "single") return undefined;
  if (write) {
    const isUnconditional = write.assumptions.length + write.switches.length === 0;
    if (!isUnconditional || write.givesRows || !write.isLast) return undefined;
    if (query.usesStore && write.writtenIds === undefined) return undefined;
    if (!write.requirements.every((each) => catalog.meets(each))) return undefined;
  }
  const parameters = island.parameters.flatMap(({ value, wire, perRow, chooses }) => {
    const source = findSource(value, sources);
    return source && !chooses && perRow === (source.kind === "item") ? { source, wire } : [];
  });
  const findPosition = (source: Source | undefined): number =>
    parameters.findIndex((each) => isDeepStrictEqual(each.source, source));
  const distinct = (write?.distinct ?? []).map(([term, another]) => {
    const source = term && !another ? findSource(term, sources) : undefined;
    return source?.kind === "item" ? findPosition(source) : -1;
  });
  // The call must fail on a required value that is null, even if the statement does not take it.
  const isChecked = sources.values().every((source) =>
    source?.kind !== "input" || !source.refusesNull || findPosition(source) >= 0
  );
  if (parameters.length < island.parameters.length || distinct.includes(-1) || !isChecked) return;
  return {
    statement: catalog.fit(statementOn(catalog, island)),
    parameters,
    distinct,
    count: write?.count,
  };
}
