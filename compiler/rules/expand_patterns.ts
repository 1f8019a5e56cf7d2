/**
 * Replaces each pattern by scans and hops, in the order in which they were written.
 *
 *     pattern (a)-[r]->(b) where b.id = 7   →   scan a; expand a -[r]-> b; filter b.id = 7
 *
 * No later stage knows patterns, so this rule is required. It finds only the patterns that
 * `orderPatternJoins` has left, which uses the same expansion with better choices.
 */

import type { Period } from "../../runtime/bundle/path_steps.ts";
import { present } from "../../runtime/errors.ts";
import type { PlanContext } from "../plan/context.ts";
import { factsOfNodes, renameVariables, rewriteLists } from "../plan/expressions.ts";
import { type Hir, intrinsic, type Plan, type PlanNode, type Variable } from "../plan/hir.ts";
import type { Pattern, PatternLink, PatternVertex, Route } from "../plan/nodes.ts";
import { originOf, withOrigin } from "../plan/origins.ts";
import { columnsBoundBy } from "../plan/walk.ts";
import { nullable } from "../types/algebra.ts";
import { BOOLEAN } from "../types/type.ts";

export type Vertex = PatternVertex<Variable, Hir>;
export type Link = PatternLink<Variable, Hir>;

/** Expands one pattern. A subclass can choose another order, and test predicates sooner. */
export class PatternExpansion {
  readonly #nodes: PlanNode[] = [];
  /** The columns of the pattern that no node has bound yet. */
  protected readonly unbound: Set<Variable>;
  protected readonly links: Set<Link>;
  protected waiting: readonly PlanNode[];
  #period: Period<Variable> | undefined;

  constructor(readonly cx: PlanContext, readonly pattern: Pattern<Variable, Hir>) {
    this.unbound = new Set(columnsBoundBy([pattern]));
    this.links = new Set(pattern.links);
    this.waiting = pattern.predicates;
    this.#period = pattern.period?.outer;
    for (const end of Object.values({ ...pattern.period?.current })) this.unbound.delete(end);
  }

  expand(): PlanNode[] {
    const { vertices, paths, period } = this.pattern;
    this.#append(this.takePredicates());
    for (;;) {
      const links = [...this.links].filter((link) => this.#canFollow(link));
      const open = links.length > 0 ? [] : vertices.filter((vertex) => this.needsScan(vertex));
      if (links.length > 0) this.#follow(this.chooseLink(links));
      else if (open.length > 0) {
        const { scan, column } = this.chooseVertex(open);
        this.#take(present(scan), column);
      } else break;
    }
    this.#append(paths);
    this.#append(this.takePredicates());
    // Only shortest paths are left. They come last, when all that can be known of their ends is.
    for (const link of [...this.links]) this.#follow(link);
    this.#append(this.waiting);
    for (const end of period ? ["from", "to"] as const : []) {
      const value = this.cx.read(present(this.#period)[end]);
      this.#nodes.push({ kind: "map", bind: present(period).result[end], value });
    }
    return this.#nodes;
  }

  protected needsScan({ column }: Vertex): boolean {
    return this.unbound.has(column);
  }

  protected chooseVertex(candidates: readonly Vertex[]): Vertex {
    return present(candidates[0]);
  }

  protected chooseLink(candidates: readonly Link[]): Link {
    return present(candidates[0]);
  }

  /** Removes and gives the waiting predicates that are to be tested now. */
  protected takePredicates(): readonly PlanNode[] {
    return [];
  }

  #append(nodes: readonly PlanNode[]): void {
    this.#nodes.push(...nodes);
    for (const column of columnsBoundBy(nodes)) this.unbound.delete(column);
  }

  #canFollow({ length, left, forward, backward }: Link): boolean {
    const { steps } = this.unbound.has(left) ? backward : forward;
    return length !== "shortest" && factsOfNodes(steps).freeVariables.isDisjointFrom(this.unbound);
  }

  #follow(link: Link): void {
    const { left, right, forward, backward, between } = link;
    this.links.delete(link);
    if (this.unbound.has(left)) this.#take(backward, left);
    else if (this.unbound.has(right)) this.#take(forward, right);
    else if (between) this.#take({ ...between, labelTests: [] }, between.to);
    else {
      const ends = [this.cx.read(forward.to), this.cx.read(right)];
      const test = intrinsic("eq", nullable(BOOLEAN), ...ends);
      this.#take({ ...forward, labelTests: [{ kind: "filter", test }] }, forward.to);
    }
  }

  /** Appends a route, and makes it bind `column`. */
  #take(route: Route<Variable, Hir>, column: Variable): void {
    const names = new Map([[route.to, column]]);
    const current = this.pattern.period?.current;
    if (current && this.#period) {
      names.set(current.from, this.#period.from).set(current.to, this.#period.to);
    }
    // Until its labels have been tested, the column has the type that the route gives it.
    this.cx.types.set(column, this.cx.typeOf(route.to));
    this.#append(renameVariables([...route.steps, ...route.labelTests], names));
    this.#append(this.takePredicates());
    this.#append(renameVariables(route.narrowing, names));
    this.#period = route.period ?? this.#period;
  }
}

export function expandPatterns(plan: Plan, cx: PlanContext): Plan {
  return rewriteLists(
    plan,
    (nodes) =>
      nodes.flatMap((node) =>
        node.kind === "pattern"
          ? new PatternExpansion(cx, node).expand().map((own) => withOrigin(own, originOf(node)))
          : node
      ),
  );
}
