/**
 * Orders the joins of a pattern. It starts at the vertex that is likely to have the fewest rows,
 * grows outwards from there, and tests each predicate as soon as its columns are bound.
 *
 *     pattern (a)-[r]->(b) where b.id = 7   →   scan b; filter b.id = 7; expand b <-[r]- a
 *
 * A shortest path is searched from both ends, unless one end is so vague that the search should find
 * it. That is not allowed if a predicate on the path decides which paths count.
 */

import { present } from "../../runtime/errors.ts";
import type { PlanContext } from "../plan/context.ts";
import { asPropertyRead } from "../plan/equalities.ts";
import { factsOf, factsOfNodes, freeVariablesOf, rewriteLists } from "../plan/expressions.ts";
import type { Hir, Plan, PlanNode, Variable } from "../plan/hir.ts";
import type { Pattern } from "../plan/nodes.ts";
import { originOf, withOrigin } from "../plan/origins.ts";
import { RANK, rankVertex } from "../plan/selectivity.ts";
import { type Link, PatternExpansion, type Vertex } from "./expand_patterns.ts";

function findLeast<T>(items: readonly T[], cost: (item: T) => number): T {
  const costs = items.map(cost);
  return present(items[costs.indexOf(Math.min(...costs))]);
}

/** Finds the vertex by whose distance from a vector the nodes sort and then limit their rows. */
function findNearest(nodes: readonly PlanNode[]): Variable | undefined {
  const slice = nodes.findIndex((node) => node.kind === "slice" && node.limit);
  const sort = nodes.slice(0, Math.max(slice, 0)).findLast((node) => node.kind === "sort");
  const key = sort?.keys[0]?.column;
  const value = nodes.filter((node) => node.kind === "map").find(({ bind }) => bind === key)?.value;
  return value?.kind === "intrinsic" && value.name === "distance"
    ? value.args.map(asPropertyRead).find(Boolean)?.column
    : undefined;
}

class OrderedExpansion extends PatternExpansion {
  constructor(
    cx: PlanContext,
    pattern: Pattern<Variable, Hir>,
    readonly nearest: Variable | undefined,
  ) {
    super(cx, pattern);
  }

  protected override needsScan(vertex: Vertex): boolean {
    return super.needsScan(vertex) && !this.#isLeftToSearch(vertex);
  }

  protected override chooseVertex(candidates: readonly Vertex[]): Vertex {
    return findLeast(candidates, ({ column }) => this.#rank(column));
  }

  /** A link between two bound vertices only removes rows, and a repeated one adds the most. */
  protected override chooseLink(candidates: readonly Link[]): Link {
    return findLeast(candidates, ({ left, right, length }) => {
      const far = [left, right].find((end) => this.unbound.has(end));
      const growth = (far ? 2 : 0) + (length === "single" ? 0 : 2);
      return growth + (far ? this.#rank(far) : RANK.nothing) / 10;
    });
  }

  /** A call of the application waits until PostgreSQL has tested all that it can. */
  protected override takePredicates(): readonly PlanNode[] {
    const repeatable = this.#listTests().filter(({ test }) => !factsOf(test).isVolatile);
    const isReady = ({ test }: { test: Hir }): boolean =>
      freeVariablesOf(test).isDisjointFrom(this.unbound);
    const plain = repeatable.filter(({ test }) => !factsOf(test).callsHost);
    const candidates = plain.every(isReady) ? new Set([...plain, ...repeatable]) : plain;
    const ready: PlanNode[] = [...candidates].filter(isReady);
    this.waiting = this.waiting.filter((node) => !ready.includes(node));
    return ready;
  }

  #listTests(): (PlanNode & { kind: "filter" })[] {
    return this.waiting.filter((node) => node.kind === "filter");
  }

  #isLeftToSearch({ column }: Vertex): boolean {
    const [only, other] = [...this.links].filter(({ left, right, between, forward }) =>
      left === column || right === column ||
      factsOfNodes((between ?? forward).steps).freeVariables.has(column)
    );
    if (only?.length !== "shortest" || other || only.needsBothEnds) return false;
    const { steps } = only.left === column ? only.backward : only.forward;
    return [only.left, only.right].includes(column) &&
      factsOfNodes(steps).freeVariables.isDisjointFrom(this.unbound) &&
      this.#rank(column) >= RANK.predicate;
  }

  #rank(column: Variable): number {
    const vertex = present(this.pattern.vertices.find((each) => each.column === column));
    const tests = this.#listTests().map(({ test }) => test);
    const rank = rankVertex(this.cx, vertex, tests, this.unbound);
    const isDeclared = vertex.choices.flat().some((label) => this.cx.schema.vertices.has(label));
    return column === this.nearest && isDeclared ? Math.min(rank, RANK.nearest) : rank;
  }
}

export function orderPatternJoins(plan: Plan, cx: PlanContext): Plan {
  return rewriteLists(plan, (nodes) =>
    nodes.flatMap((node, i) => {
      if (node.kind !== "pattern") return node;
      const expansion = new OrderedExpansion(cx, node, findNearest(nodes.slice(i)));
      return expansion.expand().map((own) => withOrigin(own, originOf(node)));
    }));
}
