/** Infers the facts of a call: of a function, an aggregate or a window function. */

import type { FuncCall, WindowDef } from "libpg-query";
import {
  COLLECTING_AGGREGATES,
  COUNTING_FUNCTIONS,
  FIRST_ARGUMENT_FUNCTIONS,
  FULL_ARRAY_FUNCTIONS,
  NEVER_NULL_FUNCTIONS,
  REDUCING_AGGREGATES,
  TOTAL_FUNCTIONS,
} from "./builtins.ts";
import { listIf } from "./conditions.ts";
import { inferExpression } from "./expressions.ts";
import {
  ANY_JSON,
  type Fact,
  isJsonType,
  type JsonShape,
  mergeFacts,
  NEVER_NULL,
  type Proof,
  proveByAll,
  UNKNOWN,
} from "./facts.ts";
import { Knowledge } from "./knowledge.ts";
import { assume, resolve, type Scope } from "./scope.ts";
import { findAll, matchEach, readInteger, readNames, readString } from "./tree.ts";

/** The bits of `WindowDef.frameOptions` by which a frame may leave out the current row. */
const FRAME_ENDS_BEFORE = 0x01000;
const FRAME_STARTS_AFTER = 0x02000;
const FRAME_EXCLUDES_ROW = 0x08000;
const FRAME_EXCLUDES_GROUP = 0x10000;

export function nameOfCall({ funcname }: FuncCall): string {
  return readNames(funcname).at(-1) ?? "";
}

function isAggregate(call: FuncCall, scope: Scope): boolean {
  return !call.over && scope.cx.catalog.findOverloads(call).some((each) => each.isAggregate);
}

/** Lists the calls of aggregates anywhere in a tree, also in its subqueries. */
export function listAggregates(root: unknown, scope: Scope): FuncCall[] {
  return findAll(root, "FuncCall").filter((call) => isAggregate(call, scope));
}

/** An aggregate that reads only columns of an enclosing query belongs to that query. */
export function isOwnAggregate(call: FuncCall, scope: Scope): boolean {
  const aggregated = call.agg_within_group ? call.agg_order : [call.args, call.agg_order];
  const references = findAll([aggregated, call.agg_filter], "ColumnRef");
  return references.length === 0 ||
    references.some((each) => resolve(scope, each)?.[1].rows === scope.rows);
}

function includesCurrentRow(over: WindowDef, windows: readonly WindowDef[]): boolean {
  const { frameOptions = 0 } =
    windows.find(({ name }) => name !== undefined && name === over.name) ?? over;
  return (frameOptions &
    (FRAME_ENDS_BEFORE | FRAME_STARTS_AFTER | FRAME_EXCLUDES_ROW | FRAME_EXCLUDES_GROUP)) === 0;
}

/** A call of a function that is built in, with the facts of its arguments. */
class BuiltInCall {
  readonly name: string;
  readonly args: readonly Fact[];

  /** `hasRow` says of an aggregate or a window function whether it sees at least one row. */
  constructor(readonly call: FuncCall, readonly scope: Scope, readonly hasRow: boolean) {
    this.name = nameOfCall(call);
    this.args = call.args?.map((arg) => inferExpression(arg, scope)) ?? [];
  }

  /** Gives the fact of an argument with its type. That may cost one more question to the database. */
  #typeArgument(position: number): Fact {
    return this.scope.cx.typeArgument(this.call, position, this.args[position] ?? UNKNOWN);
  }

  /** Some overloads of these names give null for arguments that are not. */
  #isTotalOverload(): boolean {
    const { name, call: { args = [] } } = this;
    if (name === "to_char") return Boolean(readString(args[1]));
    if (name === "substring") {
      const isNumber = (i: number): boolean =>
        readInteger(args[i]) !== undefined || this.#typeArgument(i).type?.category === "N";
      return isNumber(1);
    }
    if (name !== "lower" && name !== "upper") return true;
    // The bound of a range is null if the range has none.
    return this.#typeArgument(0).type?.category === "S";
  }

  prove(): Proof | undefined {
    const { name, args, hasRow } = this;
    const [first = UNKNOWN, , third] = args;
    if (COUNTING_FUNCTIONS.has(name)) return [];
    if (COLLECTING_AGGREGATES.has(name)) return hasRow ? [] : undefined;
    if (REDUCING_AGGREGATES.has(name)) return hasRow ? first.proof : undefined;
    if (/^(mode|percentile_(cont|disc))$/.test(name)) {
      const sorted = matchEach(this.call.agg_order, "SortBy").map(({ node }) =>
        inferExpression(node, this.scope)
      );
      return hasRow ? proveByAll([...args, ...sorted]) : undefined;
    }
    if (name === "lag" || name === "lead") return third && proveByAll(args);
    if (name === "ntile") return first.proof;
    if (name === "current_setting") return args.length === 1 ? first.proof : undefined;
    if (this.call.func_variadic) return undefined;
    if (name === "unnest") return this.#findLeafOf(first).proof;
    if (FIRST_ARGUMENT_FUNCTIONS.has(name)) {
      return proveByAll(args.slice(0, name === "array_to_string" ? 2 : 1));
    }
    if (NEVER_NULL_FUNCTIONS.has(name) && (name !== "random" || args.length === 0)) return [];
    // For a null argument, a strict function that returns a set gives no row at all.
    const skipsNulls = this.scope.cx.catalog.findOverloads(this.call).every((each) =>
      each.returnsSet && each.isStrict
    );
    const proof = TOTAL_FUNCTIONS.has(name) ? proveByAll(skipsNulls ? [] : args) : undefined;
    return proof && this.#isTotalOverload() ? proof : undefined;
  }

  #findLeafOf({ item }: Fact): Fact {
    return item?.item ? this.#findLeafOf(item) : item ?? UNKNOWN;
  }

  inferItem(): Fact | undefined {
    const { name, args: [first = UNKNOWN, second = UNKNOWN] } = this;
    if (name === "array_agg") return first;
    if (FULL_ARRAY_FUNCTIONS.has(name) || (name === "string_to_array" && this.args.length === 2)) {
      return NEVER_NULL;
    }
    if (name === "array_remove") {
      return second.literal === null ? { ...first.item, proof: [] } : first.item;
    }
    if (name === "array_append") return mergeFacts([first.item ?? UNKNOWN, second]);
    if (name === "array_prepend") return mergeFacts([first, second.item ?? UNKNOWN]);
    return name === "array_cat"
      ? mergeFacts([first.item ?? UNKNOWN, second.item ?? UNKNOWN])
      : undefined;
  }

  inferJson(): JsonShape | undefined {
    const { call, args } = this;
    const name = this.name.replace("jsonb", "json");
    if (call.func_variadic) return undefined;
    if (name === "json_agg") return { kind: "array", items: [this.#typeArgument(0)] };
    if (name === "json_object_agg") return { kind: "dictionary", value: this.#typeArgument(1) };
    if (name === "json_build_array") {
      return {
        kind: "array",
        items: args.map((_, i) => this.#typeArgument(i)),
      };
    }
    if (/^(row_|array_)?to_json$/.test(name)) {
      return { kind: "converted", value: { ...this.#typeArgument(0), proof: [] } };
    }
    if (name !== "json_build_object") return undefined;
    const fields: [string, Fact][] = [];
    for (let i = 0; i < args.length; i += 2) {
      const key = readString(call.args?.[i]);
      if (key === undefined) return undefined;
      fields.push([key, this.#typeArgument(i + 1)]);
    }
    return { kind: "object", fields };
  }
}

/** A function in SQL gives the first row of its last statement, or null if there is none. */
function inferUserCall(call: FuncCall, scope: Scope): Fact {
  const { catalog } = scope.cx;
  const [overload] = catalog.findOverloads(call);
  const { columns: [only, another] = [], hasRow } = catalog.findBody(call) ?? {};
  if (!overload || !only || another) return UNKNOWN;
  const { isStrict, returnsSet, mostArguments } = overload;
  const args = call.args?.map((arg) => inferExpression(arg, scope)) ?? [];
  // A default may be null too.
  const needed = !isStrict || returnsSet ? [] : args.length === mostArguments ? args : [UNKNOWN];
  return {
    proof: hasRow || returnsSet ? proveByAll([only, ...needed]) : undefined,
    json: only.json,
  };
}

/** Gives the scope of a call's arguments, and whether the call sees at least one row. */
function findInput(call: FuncCall, scope: Scope): [Scope, boolean] {
  const { targets } = scope;
  const { over, agg_filter: filter } = call;
  if (!over && !isAggregate(call, scope)) return [scope, false];
  // What a `CASE` around the call has shown holds for this row, and not for the others.
  if (!targets || (!over && !isOwnAggregate(call, scope))) {
    return [{ ...scope, knowledge: Knowledge.NONE }, false];
  }
  const input = over ? { ...scope, knowledge: targets.output } : targets.input;
  const hasRow = over ? includesCurrentRow(over, targets.windows) : targets.hasFullGroups;
  return [assume(input, listIf(true, filter, input)), hasRow && !filter];
}

export function inferCall(call: FuncCall, scope: Scope): Fact {
  const { catalog } = scope.cx;
  const overloads = catalog.findOverloads(call);
  if (overloads.length === 0) return UNKNOWN;
  const types = overloads.map(({ returns }) => catalog.types.get(returns));
  const builtIn = overloads.every(({ isTrusted }) => isTrusted)
    ? new BuiltInCall(call, ...findInput(call, scope))
    : undefined;
  const { proof, item, json } = builtIn
    ? { proof: builtIn.prove(), item: builtIn.inferItem(), json: builtIn.inferJson() }
    : inferUserCall(call, scope);
  const isPadded = scope.targets?.padsSets && overloads.some(({ returnsSet }) => returnsSet);
  // A polymorphic function, such as `lag`, may hand on the JSON that it is given.
  const mayBeJson = types.some(isJsonType) ||
    (types.some(({ name }) => name.startsWith("any")) &&
      builtIn?.args.some((arg) => arg.json ?? arg.item?.json));
  return {
    proof: isPadded ? undefined : proof,
    item: item ?? (types.every(({ element }) => element) ? UNKNOWN : undefined),
    json: mayBeJson ? json ?? ANY_JSON : undefined,
  };
}
