/**
 * Moves each predicate to the earliest node at which its columns are bound.
 *
 *     scan a; join (scan b); filter a.x = 1 AND b.y = 2 AND a.id = b.a
 *       →   scan a; filter a.x = 1; join (scan b; filter b.y = 2) on a.id = b.a
 *
 * It never crosses a node that groups, limits, writes or null-extends the rows before it. A predicate
 * that can fail crosses only the joins of its own `FROM`: in `WHERE n.x <> 0 WITH n WHERE 1 / n.x > 0`
 * the first filter guards the second. A volatile predicate, or one that calls the application, stays
 * where it is, behind the others.
 */

import { present } from "../../runtime/errors.ts";
import {
  buildConjunction,
  factsOf,
  freeVariablesOf,
  hasEffects,
  mayFail,
  rewriteLists,
  splitConjunction,
} from "../plan/expressions.ts";
import { type Hir, literal, type Plan, type PlanNode } from "../plan/hir.ts";
import { originOf, withOrigin } from "../plan/origins.ts";
import { columnsBoundBy, looksAtAllRows } from "../plan/walk.ts";

type Filter = PlanNode & { readonly kind: "filter" };
type Join = PlanNode & { readonly kind: "join" };

/** Whether each row that the node gives is made from one row that it takes, and keeps its columns. */
function isRowWise(node: PlanNode): boolean {
  if (node.kind === "join") return !looksAtAllRows(node) && !hasEffects([node]);
  return ["map", "filter", "apply", "unwind", "expand", "sort"].includes(node.kind) &&
    !hasEffects([node]);
}

function mayCross(node: PlanNode, canFail: boolean): boolean {
  return isRowWise(node) && (!canFail || node.kind === "join" || node.kind === "apply");
}

function isMovable(test: Hir): boolean {
  const { isVolatile, callsHost } = factsOf(test);
  return !isVolatile && !callsHost;
}

/** Adds a predicate to a join: to its right side if it reads only that, or else to its condition. */
export function addToJoin(join: Join, filter: Filter): Join {
  const used = freeVariablesOf(filter.test);
  const isOwn = used.size > 0 && used.isSubsetOf(new Set(columnsBoundBy(join.steps)));
  if (isOwn && isMovable(filter.test) && !looksAtAllRows(join)) {
    const steps = [...join.steps];
    placeFilter(steps, filter);
    return { ...join, steps };
  }
  return { ...join, on: buildConjunction([...splitConjunction(join.on), filter.test]) };
}

function pushJoinCondition(join: Join): Join {
  const pushed = splitConjunction(join.on).reduce(
    (rest, test) => addToJoin(rest, withOrigin({ kind: "filter", test }, originOf(join))),
    { ...join, on: literal(true) },
  );
  return pushed.steps === join.steps ? join : pushed;
}

/** Puts a filter among the nodes, as early as it may stand. */
function placeFilter(nodes: PlanNode[], filter: Filter): void {
  const used = freeVariablesOf(filter.test);
  let position = nodes.length;
  if (isMovable(filter.test) && nodes.some(({ kind }) => kind !== "filter" && kind !== "scan")) {
    const canFail = mayFail(filter.test);
    for (let at = nodes.length - 1; at >= 0; at--) {
      const node = present(nodes[at]);
      if (node.kind === "pattern" && !canFail) {
        nodes[at] = { ...node, predicates: [...node.predicates, filter] };
        return;
      }
      const isNeeded = columnsBoundBy([node]).some((column) => used.has(column));
      if (isNeeded && node.kind === "join" && node.keep === "matches") {
        nodes[at] = addToJoin(node, filter);
        return;
      }
      if (isNeeded || at === 0 || !mayCross(node, canFail)) break;
      // Passing filters and maps alone would gain nothing, and would change the order of the tests.
      if (node.kind !== "filter" && node.kind !== "map") position = at;
    }
  }
  nodes.splice(position, 0, filter);
}

function splitFilter(filter: Filter): Filter[] {
  const tests = splitConjunction(filter.test);
  return tests.length > 1 ? tests.map((test) => ({ ...filter, test })) : [filter];
}

function pushDownInList(nodes: readonly PlanNode[]): PlanNode[] {
  const result: PlanNode[] = [];
  const waiting: Filter[] = [];
  for (const node of nodes) {
    if (node.kind !== "filter") {
      result.push(...waiting.splice(0), node.kind === "join" ? pushJoinCondition(node) : node);
      continue;
    }
    for (const filter of splitFilter(node)) {
      if (isMovable(filter.test)) placeFilter(result, filter);
      else waiting.push(filter);
    }
  }
  return [...result, ...waiting];
}

export function pushDownPredicates(plan: Plan): Plan {
  return rewriteLists(plan, pushDownInList);
}
