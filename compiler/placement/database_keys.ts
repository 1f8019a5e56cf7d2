/**
 * Rewrites a step that the interpreter is about to run, so that it never compares or aggregates
 * values that only PostgreSQL understands.
 *
 * A key is replaced by its rank among all the rows, which PostgreSQL works out in one statement:
 *
 *     sort(priority)          →   r = rank(priority); sort(r)
 *
 * An aggregate collects its values instead, and PostgreSQL reduces each group's list:
 *
 *     aggregate(sum(amount))  →   aggregate(l = array_agg(amount)); map(database sum(l))
 */

import type { Aggregation, SortKey } from "../../runtime/bundle/steps.ts";
import { call, column, literal, notNull, scalarQuery, when } from "../../sql/build.ts";
import type { SqlExpr } from "../../sql/tree.ts";
import type { Surroundings } from "../backends/backend.ts";
import type { MirStep, Op, ValueId } from "../mir/mir.ts";
import type { DatabaseCall, DatabaseOperation } from "../plan/database_operation.ts";
import { databaseAggregate } from "../plan/intrinsics/database_aggregates.ts";
import { nonNull, nullable } from "../types/algebra.ts";
import { groupsInDatabase, sortsInDatabase } from "../types/database_types.ts";
import { INTEGER, listOf, type Type } from "../types/type.ts";

/** Binds a column to the dense rank of another among all rows, or to null where that is null. */
export interface Ranking {
  readonly bind: ValueId;
  readonly call: DatabaseCall<ValueId>;
}

export interface Delegated {
  /** To be run before the steps. */
  readonly rankings: readonly Ranking[];
  readonly steps: readonly MirStep[];
}

class Delegation {
  readonly rankings: Ranking[] = [];
  /** Steps that reduce the lists which the rewritten step collects. */
  readonly after: MirStep[] = [];

  constructor(readonly around: Surroundings) {}

  sortKeys(keys: readonly SortKey<ValueId>[]): SortKey<ValueId>[] {
    return keys.map((key) => ({ ...key, column: this.#key(key.column, sortsInDatabase) }));
  }

  groupKeys(keys: readonly ValueId[]): ValueId[] {
    return keys.map((key) => this.#key(key, groupsInDatabase));
  }

  aggregation(given: Aggregation<ValueId>): Aggregation<ValueId> {
    const { values, sql } = this.around;
    const aggregation = {
      ...given,
      orderBy: this.sortKeys(given.orderBy),
      distinctBy: given.distinct ? this.groupKeys(given.distinctBy ?? given.args) : undefined,
    };
    const [value, ...others] = given.args;
    if (value === undefined) return aggregation;
    const type = values.typeOf(value);
    const native = databaseAggregate(given.name, type, sql);
    if (native === undefined) return aggregation;
    // PostgreSQL has no array of arrays, so the least of several is picked by rank.
    if (nonNull(type).kind === "List") return this.#pickByRank(aggregation, value);
    const list = values.add(nullable(listOf(type)), "values");
    const operation: DatabaseOperation = {
      name: given.name,
      params: [listOf(type), ...others.map((other) => values.typeOf(other))],
      result: values.typeOf(given.bind),
      fails: true,
      sql([items = literal(null), fraction], alias): SqlExpr {
        const item = alias("item");
        const source = {
          kind: "function",
          call: call("unnest", items),
          columns: ["value"],
          ordinality: false,
        } as const;
        const reduced = native.sql((call) => call, column(item, "value"), fraction);
        return scalarQuery(reduced, { from: [{ join: "inner", source, alias: item }] });
      },
    };
    this.#compute(given.bind, { kind: "database", operation, args: [list, ...others] });
    return { ...aggregation, name: "array_agg", args: [value], bind: list };
  }

  #pickByRank(aggregation: Aggregation<ValueId>, value: ValueId): Aggregation<ValueId> {
    const { values } = this.around;
    const list = values.add(nullable(listOf(values.typeOf(value))), "values");
    const orderBy = this.sortKeys([{
      column: value,
      descending: aggregation.name === "max",
      nullsFirst: false,
    }]);
    this.#compute(aggregation.bind, { kind: "intrinsic", name: "head", args: [list] });
    return { ...aggregation, name: "array_agg", args: [value], orderBy, bind: list };
  }

  #compute(bind: ValueId, op: Op): void {
    const { values } = this.around;
    const target = values.copy(bind);
    const terminator = { kind: "return", value: target } as const;
    const block = { id: values.newBlock(), params: [], statements: [{ target, op }], terminator };
    this.after.push({ kind: "map", bind, value: { blocks: [block] } });
  }

  #key(key: ValueId, needsDatabase: (type: Type, sql: boolean) => boolean): ValueId {
    const { values, sql } = this.around;
    const type = values.typeOf(key);
    if (!needsDatabase(type, sql)) return key;
    const known = this.rankings.find(({ call }) => call.args[0] === key);
    if (known) return known.bind;
    const operation: DatabaseOperation = {
      name: "rank",
      params: [type],
      result: nullable(INTEGER),
      fails: false,
      sql([by = literal(null)]): SqlExpr {
        const over = { partitionBy: [], orderBy: [{ by, descending: false, nullsFirst: false }] };
        return when(notNull(by), { ...call("dense_rank"), over });
      },
    };
    const bind = values.add(operation.result, "rank");
    this.rankings.push({ bind, call: { kind: "database", operation, args: [key] } });
    return bind;
  }
}

function rewriteStep(step: MirStep, delegation: Delegation): MirStep {
  switch (step.kind) {
    case "sort":
      return { ...step, keys: delegation.sortKeys(step.keys) };
    case "distinct":
      return { ...step, keys: delegation.groupKeys(step.keys) };
    case "aggregate":
      return {
        ...step,
        keys: delegation.groupKeys(step.keys),
        aggregations: step.aggregations.map((each) => delegation.aggregation(each)),
      };
    case "window": {
      // An offset is added to the key itself, which a rank cannot stand for.
      const byValue = step.frame?.unit === "range" &&
        ("offset" in step.frame.start || "offset" in step.frame.end);
      return {
        ...step,
        partitionBy: delegation.groupKeys(step.partitionBy),
        orderBy: byValue ? step.orderBy : delegation.sortKeys(step.orderBy),
        aggregation: delegation.aggregation(step.aggregation),
      };
    }
    default:
      return step;
  }
}

export function delegateComparisons(step: MirStep, around: Surroundings): Delegated {
  const delegation = new Delegation(around);
  const rewritten = rewriteStep(step, delegation);
  const { rankings, after } = delegation;
  return { rankings, steps: rankings.length + after.length > 0 ? [rewritten, ...after] : [step] };
}
