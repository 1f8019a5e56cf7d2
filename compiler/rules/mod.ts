/** The rules that rewrite a logical plan, in the order in which they are applied. */

import type { PlanContext } from "../plan/context.ts";
import { factsOf } from "../plan/expressions.ts";
import type { Plan, PlanNode } from "../plan/hir.ts";
import { cancelCollectAndUnwind } from "./cancel_collect_and_unwind.ts";
import { collectIdentities } from "./collect_identities.ts";
import { compareIdentities } from "./compare_identities.ts";
import { countInsteadOfCollecting } from "./count_instead_of_collecting.ts";
import { deleteByKeyList } from "./delete_by_key_list.ts";
import { dropRepeatsFromSearchedList } from "./drop_repeats_from_searched_list.ts";
import { eliminateEndJoins } from "./eliminate_end_joins.ts";
import { expandPatterns } from "./expand_patterns.ts";
import { extractJoinKeys } from "./extract_join_keys.ts";
import { fetchVerticesLate } from "./fetch_vertices_late.ts";
import { groupByVertex } from "./group_by_vertex.ts";
import { inlineAliases } from "./inline_aliases.ts";
import { insertBeforeReadingDefaults } from "./insert_before_reading_defaults.ts";
import { joinScanOnEquality } from "./join_scan_on_equality.ts";
import { markLookups } from "./mark_lookups.ts";
import { mergePatterns } from "./merge_patterns.ts";
import { orderPatternJoins } from "./order_pattern_joins.ts";
import { pruneColumns } from "./prune_columns.ts";
import { pushDownPredicates } from "./push_down_predicates.ts";
import { pushLimitIntoJoin } from "./push_limit_into_join.ts";
import { readPropertiesAfterLimit } from "./read_properties_after_limit.ts";
import { skipStartRow } from "./skip_start_row.ts";
import { sortBeforeLastHops } from "./sort_before_last_hops.ts";
import { splitDisjunctionIntoUnion } from "./split_disjunction_into_union.ts";
import { takeEndsFromPattern } from "./take_ends_from_pattern.ts";
import { turnEdgeTestIntoSemiJoin } from "./turn_edge_test_into_semi_join.ts";
import { turnFoldIntoSum } from "./turn_fold_into_sum.ts";
import { writeInOneStatement } from "./write_in_one_statement.ts";

export interface Rule {
  /** Gives back the same plan if there is nothing to rewrite. The function's name is the rule's. */
  readonly apply: (plan: Plan, cx: PlanContext) => Plan;
  /** The rule is tried only on plans that have a node of one of these kinds. */
  readonly on: readonly PlanNode["kind"][];
  /** A plan gives the same answers without any of the rules that are not required. */
  readonly required?: true;
}

export const RULES: readonly Rule[] = [
  // Lists go first, since predicates cannot cross the nodes that make them.
  { apply: countInsteadOfCollecting, on: ["pattern"] },
  { apply: turnFoldIntoSum, on: ["pattern", "scan"] },
  { apply: cancelCollectAndUnwind, on: ["unwind"] },
  { apply: collectIdentities, on: ["aggregate"] },
  { apply: dropRepeatsFromSearchedList, on: ["aggregate"] },
  { apply: inlineAliases, on: ["pattern"] },
  { apply: takeEndsFromPattern, on: ["endpoint"] },
  // Predicates decide where a pattern starts.
  { apply: pushDownPredicates, on: ["filter", "join"] },
  { apply: compareIdentities, on: ["pattern"] },
  { apply: mergePatterns, on: ["pattern"] },
  { apply: splitDisjunctionIntoUnion, on: ["pattern"] },
  { apply: orderPatternJoins, on: ["pattern"] },
  { apply: expandPatterns, on: ["pattern"], required: true },
  // From here on, the order of the joins is fixed.
  { apply: joinScanOnEquality, on: ["scan"] },
  { apply: extractJoinKeys, on: ["join"] },
  { apply: markLookups, on: ["scan"] },
  { apply: turnEdgeTestIntoSemiJoin, on: ["expand"] },
  // The rules that follow ask which columns are read, and where.
  { apply: pruneColumns, on: ["map"] },
  { apply: groupByVertex, on: ["aggregate"] },
  { apply: readPropertiesAfterLimit, on: ["slice"] },
  { apply: fetchVerticesLate, on: ["distinct", "aggregate", "slice"] },
  { apply: sortBeforeLastHops, on: ["slice"] },
  { apply: eliminateEndJoins, on: ["expand"] },
  { apply: pushLimitIntoJoin, on: ["slice"] },
  { apply: skipStartRow, on: ["expand"] },
  // Writes come last, since the first rule copies the reads that feed them.
  { apply: writeInOneStatement, on: ["createVertex", "createEdge", "update", "delete"] },
  { apply: deleteByKeyList, on: ["deleteRow"] },
  { apply: insertBeforeReadingDefaults, on: ["createVertex", "createEdge"], required: true },
];

/** `observe` sees the plan after each rule that has changed it. */
export function applyRules(
  initial: Plan,
  cx: PlanContext,
  disabled: ReadonlySet<string>,
  observe: (rule: string, plan: Plan) => void,
): Plan {
  let plan: Plan = { ...initial, types: cx.types };
  for (const { apply, on, required } of RULES) {
    const { nodeKinds } = factsOf(plan.body);
    if (!on.some((kind) => nodeKinds.has(kind))) continue;
    if (!required && disabled.has(apply.name)) continue;
    const rewritten = apply(plan, cx);
    if (rewritten !== plan) observe(apply.name, rewritten);
    plan = rewritten;
  }
  return plan;
}
