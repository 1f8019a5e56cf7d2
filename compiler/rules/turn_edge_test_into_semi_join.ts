/**
 * Turns a test for an edge between two stored vertices into a semi-join. `WHERE NOT (a)-[:KNOWS]->(b)`
 * then reads the neighbours of `a` once, instead of once for each `b`.
 *
 *     scan a; expand … b; filter NOT EXISTS (expand a -> n; filter n = b)
 *       →   scan a; apply (expand a -> n; ids = collect(id(n))); expand … b; filter NOT id(b) IN ids
 *
 * Only a single hop qualifies: a longer pattern may cost far more in full than when it stops at its
 * first match. The rule also needs a lookup at the start, or PostgreSQL makes the semi-join itself.
 */

import type { PlanContext } from "../plan/context.ts";
import { type Expand, listMappedHops } from "../plan/elements.ts";
import { freeVariablesOf, hasEffects, mayFail, rewriteLists } from "../plan/expressions.ts";
import { type Hir, intrinsic, type Plan, type PlanNode, type Variable } from "../plan/hir.ts";
import { columnsBoundBy } from "../plan/walk.ts";
import { isNullable } from "../types/algebra.ts";
import { ANY_VERTEX, BOOLEAN, listOf, STRING } from "../types/type.ts";

const REVERSED = { out: "in", in: "out", both: "both" } as const;

/** The nodes through which a new column reaches the filter unchanged. */
const ROW_WISE: readonly PlanNode["kind"][] = ["scan", "expand", "traverse", "filter", "map"];

interface EdgeTest {
  readonly expand: Expand;
  /** The vertex at which the hop must end. */
  readonly end: Variable;
  /** The filters on the edge's properties. */
  readonly filters: readonly PlanNode[];
}

/** Whether a filter only repeats what the type of a vertex says: that it is not null. */
function isRedundant(node: PlanNode): boolean {
  const test = node.kind === "filter" ? node.test : undefined;
  const inner = test?.kind === "intrinsic" && test.name === "not" ? test.args[0] : undefined;
  return inner?.kind === "intrinsic" && inner.name === "isNull" &&
    inner.args.every(({ type }) => !isNullable(type));
}

function asEdgeTest(hir: Hir): EdgeTest | undefined {
  if (hir.kind !== "pipeline" || hir.pipeline.tail.kind !== "exists") return undefined;
  const [expand, closing, ...filters] = hir.pipeline.steps.filter((node) => !isRedundant(node));
  if (expand?.kind !== "expand" || closing?.kind !== "filter") return undefined;
  const { test } = closing;
  const [reached, end] = test.kind === "intrinsic" && test.name === "eq" ? test.args : [];
  if (reached?.kind !== "variable" || reached.variable !== expand.to) return undefined;
  const areOnEdge = filters.every((node) =>
    node.kind === "filter" && !mayFail(node.test) && !hasEffects([node]) &&
    freeVariablesOf(node.test).isSubsetOf(new Set([expand.edge]))
  );
  return end?.kind === "variable" && areOnEdge ? { expand, end: end.variable, filters } : undefined;
}

/** Gives the node that lists the neighbours of `from`, and the test that replaces the subquery. */
function listNeighbours(cx: PlanContext, edgeTest: EdgeTest, from: Variable): [PlanNode, Hir] {
  const { expand, end, filters } = edgeTest;
  const isForward = from === expand.from;
  const other = isForward ? end : expand.from;
  const to = cx.declare("neighbour", ANY_VERTEX);
  const id = cx.declare("id", STRING);
  const ids = cx.declare("neighbours", listOf(STRING));
  const direction = isForward ? expand.direction : REVERSED[expand.direction];
  const collect = { name: "collect", distinct: false, filter: undefined, orderBy: [] };
  const steps: PlanNode[] = [
    { ...expand, from, to, direction, choices: [[]] },
    ...filters,
    { kind: "map", bind: id, value: intrinsic("id", STRING, cx.read(to)) },
    { kind: "aggregate", keys: [], aggregations: [{ ...collect, args: [id], bind: ids }] },
  ];
  const test = intrinsic("in", BOOLEAN, intrinsic("id", STRING, cx.read(other)), cx.read(ids));
  return [{ kind: "apply", optional: false, steps }, test];
}

function rewriteList(given: readonly PlanNode[], cx: PlanContext): readonly PlanNode[] {
  const nodes: PlanNode[] = [];
  const positionOf = (column: Variable): number =>
    nodes.findIndex((node) => columnsBoundBy([node]).includes(column));

  function rewriteTest(test: Hir): Hir {
    if (test.kind === "intrinsic" && ["not", "and", "or"].includes(test.name)) {
      const args = test.args.map(rewriteTest);
      return args.every((arg, i) => arg === test.args[i]) ? test : { ...test, args };
    }
    const edgeTest = asEdgeTest(test);
    if (!edgeTest || listMappedHops(cx.schema, edgeTest.expand, ANY_VERTEX).length > 0) return test;
    const [early, late] = [edgeTest.expand.from, edgeTest.end]
      .sort((a, b) => positionOf(a) - positionOf(b)) as [Variable, Variable];
    const start = positionOf(early);
    const rest = nodes.slice(start + 1);
    if (start < 0 || start === positionOf(late)) return test;
    if (!rest.every(({ kind }) => ROW_WISE.includes(kind))) return test;
    const [listing, membership] = listNeighbours(cx, edgeTest, early);
    nodes.splice(start + 1 + rest.findIndex(({ kind }) => kind !== "filter"), 0, listing);
    return membership;
  }

  for (const node of given) {
    const isAnchored = nodes.findLast((each) => each.kind === "scan")?.isLookup;
    const test = node.kind === "filter" && isAnchored ? rewriteTest(node.test) : undefined;
    nodes.push(node.kind === "filter" && test && test !== node.test ? { ...node, test } : node);
  }
  return nodes;
}

export function turnEdgeTestIntoSemiJoin(plan: Plan, cx: PlanContext): Plan {
  const isAnchored = (node: PlanNode): boolean => node.kind === "scan" && node.isLookup === true;
  return rewriteLists(plan, (nodes) => nodes.some(isAnchored) ? rewriteList(nodes, cx) : nodes);
}
