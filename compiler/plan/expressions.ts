/** Walks over the expressions of a plan, and answers questions about them that the rules share. */

import type { Aggregation } from "../../runtime/bundle/steps.ts";
import { isNullable, nullable } from "../types/algebra.ts";
import { BOOLEAN, type Type } from "../types/type.ts";
import type { PlanContext } from "./context.ts";
import { type Hir, intrinsic, literal, type Plan, type PlanNode, type Variable } from "./hir.ts";
import { isVolatile, traitsOf } from "./intrinsics/table.ts";
import type { Pipeline } from "./nodes.ts";
import { isWrite, mapPipeline, mapSteps, mapTail, visitSteps } from "./walk.ts";

const same = <T>(part: T): T => part;

/** Rebuilds an expression from what `change` makes of its direct parts. */
export function mapChildren(hir: Hir, change: (child: Hir) => Hir): Hir {
  switch (hir.kind) {
    case "literal":
    case "variable":
    case "input":
    case "given":
    case "now":
      return hir;
    case "let":
      return { ...hir, value: change(hir.value), body: change(hir.body) };
    case "if":
      return {
        ...hir,
        test: change(hir.test),
        then: change(hir.then),
        otherwise: change(hir.otherwise),
      };
    case "function":
      return { ...hir, body: change(hir.body) };
    case "call":
      return { ...hir, callee: change(hir.callee), args: hir.args.map((arg) => change(arg)) };
    case "intrinsic":
    case "host":
    case "database":
      return { ...hir, args: hir.args.map((arg) => change(arg)) };
    case "fold":
      return {
        ...hir,
        list: change(hir.list),
        initial: change(hir.initial),
        body: change(hir.body),
      };
    case "pipeline":
      return {
        ...hir,
        pipeline: mapPipeline(hir.pipeline, { use: same, bind: same, body: change }),
      };
  }
}

function forEachChild(hir: Hir, visit: (child: Hir) => void): void {
  if (hir.kind === "intrinsic") { for (const arg of hir.args) visit(arg); }
  else if (hir.kind === "pipeline") visitSteps(hir.pipeline.steps, { body: visit });
  else mapChildren(hir, (child) => (visit(child), child));
}

/** Visits an expression and all those inside it, also in the nodes of its pipelines. */
export function visitExpressions(hir: Hir, visit: (hir: Hir) => void): void {
  visit(hir);
  forEachChild(hir, (child) => visitExpressions(child, visit));
}

/** Makes an expression of a list of nodes, so that one analysis serves both. */
export function asExpression(steps: readonly PlanNode[]): Hir {
  return { kind: "pipeline", pipeline: { steps, tail: { kind: "exists" } }, type: BOOLEAN };
}

export interface Facts {
  /** The variables that it reads and does not bind. */
  readonly freeVariables: ReadonlySet<Variable>;
  /** The kinds of all the plan nodes in it. */
  readonly nodeKinds: ReadonlySet<PlanNode["kind"]>;
  /** Whether it may give another answer each time. A call of an unknown function may. */
  readonly isVolatile: boolean;
  readonly callsHost: boolean;
}

const FACTS = new WeakMap<Hir, Facts>();

const NO_FACTS: Facts = {
  freeVariables: new Set(),
  nodeKinds: new Set(),
  isVolatile: false,
  callsHost: false,
};

/** Lists the variables that an expression binds for its own parts, apart from columns. */
export function listBoundVariables(hir: Hir): readonly Variable[] {
  if (hir.kind === "let") return [hir.variable];
  if (hir.kind === "fold") return [hir.total, hir.item];
  return hir.kind === "function" ? hir.params : [];
}

function isVolatileItself(hir: Hir): boolean {
  if (hir.kind === "call") return hir.callee.kind !== "function";
  if (hir.kind === "database") return hir.operation.volatile === true;
  return hir.kind === "intrinsic" && isVolatile(hir.name);
}

/** Gives one of the two sets if it holds the other, so that most expressions share their sets. */
function unite<T>(a: ReadonlySet<T>, b: ReadonlySet<T>): ReadonlySet<T> {
  if (a.size === 0) return b;
  return b.size === 0 || a === b ? a : a.union(b);
}

function combineFacts(a: Facts, b: Facts): Facts {
  if (a === NO_FACTS) return b;
  return b === NO_FACTS ? a : {
    freeVariables: unite(a.freeVariables, b.freeVariables),
    nodeKinds: unite(a.nodeKinds, b.nodeKinds),
    isVolatile: a.isVolatile || b.isVolatile,
    callsHost: a.callsHost || b.callsHost,
  };
}

function deriveFactsOfPipeline({ steps, tail }: Pipeline<Variable, Hir>): Facts {
  const freeVariables = new Set<Variable>();
  const nodeKinds = new Set<PlanNode["kind"]>();
  const facts = { freeVariables, nodeKinds, isVolatile: false, callsHost: false };
  const bound: Variable[] = [];
  const use = (variable: Variable): unknown => freeVariables.add(variable);
  visitSteps(steps, {
    use,
    bind: (column) => bound.push(column),
    body(body): void {
      const own = factsOf(body);
      for (const variable of own.freeVariables) freeVariables.add(variable);
      for (const kind of own.nodeKinds) nodeKinds.add(kind);
      facts.isVolatile ||= own.isVolatile;
      facts.callsHost ||= own.callsHost;
    },
    step(step): void {
      nodeKinds.add(step.kind);
      facts.isVolatile ||= step.kind === "call" && step.volatile;
    },
  });
  mapTail(tail, use);
  for (const column of bound) freeVariables.delete(column);
  return facts;
}

function deriveFacts(hir: Hir): Facts {
  if (hir.kind === "variable") return { ...NO_FACTS, freeVariables: new Set([hir.variable]) };
  if (hir.kind === "pipeline") return deriveFactsOfPipeline(hir.pipeline);
  const isVolatile = isVolatileItself(hir);
  const callsHost = hir.kind === "host";
  let facts = isVolatile || callsHost ? { ...NO_FACTS, isVolatile, callsHost } : NO_FACTS;
  forEachChild(hir, (child) => facts = combineFacts(facts, factsOf(child)));
  const bound = listBoundVariables(hir);
  if (bound.length === 0) return facts;
  return { ...facts, freeVariables: facts.freeVariables.difference(new Set(bound)) };
}

export function factsOf(hir: Hir): Facts {
  if (hir.kind === "literal" || hir.kind === "input") return NO_FACTS;
  let facts = FACTS.get(hir);
  if (facts === undefined) FACTS.set(hir, facts = deriveFacts(hir));
  return facts;
}

export function factsOfNodes(nodes: readonly PlanNode[]): Facts {
  return deriveFacts(asExpression(nodes));
}

export function freeVariablesOf(hir: Hir): ReadonlySet<Variable> {
  return factsOf(hir).freeVariables;
}

/** Whether the nodes change data, or call something that might. */
export function hasEffects(nodes: readonly PlanNode[]): boolean {
  const { nodeKinds, isVolatile } = factsOfNodes(nodes);
  return isVolatile || nodeKinds.values().some((kind) => isWrite({ kind }));
}

function failsItself(hir: Hir): boolean {
  switch (hir.kind) {
    case "intrinsic": {
      const operands = hir.args.map((arg) =>
        arg.kind === "literal" ? { type: arg.type, constant: arg.value } : { type: arg.type }
      );
      return traitsOf(hir.name, operands).fails;
    }
    case "database":
      return hir.operation.fails;
    case "pipeline":
      return hir.pipeline.tail.kind === "single";
    default:
      return hir.kind === "host" || hir.kind === "call" || hir.kind === "fold";
  }
}

/** Whether an expression can raise an error for some rows and not for others. */
export function valueMayFail(value: Hir): boolean {
  let fails = false;
  visitExpressions(value, (part) => {
    fails ||= freeVariablesOf(part).size > 0 && failsItself(part);
  });
  return fails;
}

/** The same for a predicate, which also fails if its value is no Boolean. */
export function mayFail(test: Hir): boolean {
  return traitsOf("isTrue", [test]).fails || valueMayFail(test);
}

export function renameInExpression(hir: Hir, names: ReadonlyMap<Variable, Variable>): Hir {
  const [node] = renameVariables([{ kind: "filter", test: hir }], names);
  return node?.kind === "filter" ? node.test : hir;
}

/** Replaces variables wherever the nodes bind or use them. */
export function renameVariables(
  nodes: readonly PlanNode[],
  names: ReadonlyMap<Variable, Variable>,
): readonly PlanNode[] {
  const rename = (variable: Variable): Variable => names.get(variable) ?? variable;
  const renaming = { use: rename, bind: rename, body };
  function body(hir: Hir): Hir {
    if (freeVariablesOf(hir).isDisjointFrom(names)) return hir;
    if (hir.kind === "variable") return { ...hir, variable: rename(hir.variable) };
    return hir.kind === "pipeline"
      ? { ...hir, pipeline: mapPipeline(hir.pipeline, renaming) }
      : mapChildren(hir, body);
  }
  return names.size === 0 ? nodes : mapSteps(nodes, renaming);
}

export function splitConjunction(test: Hir): Hir[] {
  if (test.kind === "literal" && test.value === true) return [];
  return test.kind === "intrinsic" && test.name === "and"
    ? test.args.flatMap(splitConjunction)
    : [test];
}

export function buildConjunction(tests: readonly Hir[]): Hir {
  if (tests.length === 0) return literal(true);
  return tests.reduce((a, b) =>
    intrinsic("and", nullable(BOOLEAN, isNullable(a.type) || isNullable(b.type)), a, b)
  );
}

/** Gives the aggregation and its operand, if a node only collects one column, unfiltered and unsorted. */
export function findOnlyCollect(
  { aggregations: [collect, other] }: PlanNode & { readonly kind: "aggregate" },
): { collect: Aggregation<Variable>; item: Variable } | undefined {
  const [item] = collect?.name === "collect" && !other ? collect.args : [];
  return collect && item && !collect.filter && !collect.distinctBy && collect.orderBy.length === 0
    ? { collect, item }
    : undefined;
}

/** Builds a subquery whose value is one aggregate over the rows of the nodes. */
export function buildAggregateSubquery(
  nodes: readonly PlanNode[],
  name: string,
  args: readonly Variable[],
  type: Type,
  cx: PlanContext,
): Hir {
  const bind = cx.declare(name, type);
  const aggregations = [{ bind, name, args, distinct: false, filter: undefined, orderBy: [] }];
  const steps: PlanNode[] = [...nodes, { kind: "aggregate", keys: [], aggregations }];
  return { kind: "pipeline", pipeline: { steps, tail: { kind: "first", column: bind } }, type };
}

/** Orders two tests. PostgreSQL can begin only with those that call no host function. */
export function hostCallsLast(a: Hir, b: Hir): [Hir, Hir] {
  return factsOf(a).callsHost && !factsOf(b).callsHost ? [b, a] : [a, b];
}

/** Visits the nodes, with those nested in them and in their subqueries. */
export function visitNodes(nodes: readonly PlanNode[], visit: (node: PlanNode) => void): void {
  visitExpressions(asExpression(nodes), (hir) => {
    if (hir.kind === "pipeline") visitSteps(hir.pipeline.steps, { step: visit });
  });
}

/**
 * Rewrites every list of nodes in a plan, the innermost first. If `change` gives each list back as
 * it is, the plan itself is given back.
 */
export function rewriteLists(
  plan: Plan,
  change: (nodes: readonly PlanNode[]) => readonly PlanNode[],
): Plan {
  let changed = false;
  function after(nodes: readonly PlanNode[]): readonly PlanNode[] {
    const result = change(nodes);
    changed ||= result.length !== nodes.length || result.some((node, i) => node !== nodes[i]);
    return result;
  }
  function body(hir: Hir): Hir {
    if (factsOf(hir).nodeKinds.size === 0) return hir;
    if (hir.kind !== "pipeline") return mapChildren(hir, body);
    return { ...hir, pipeline: mapPipeline(hir.pipeline, { use: same, bind: same, body, after }) };
  }
  const rewritten = body(plan.body);
  return changed ? { ...plan, body: rewritten } : plan;
}

/** Rewrites every expression of a plan, the innermost first. */
export function rewriteExpressions(plan: Plan, change: (hir: Hir) => Hir): Plan {
  let changed = false;
  function rewrite(hir: Hir): Hir {
    const rebuilt = mapChildren(hir, rewrite);
    const result = change(rebuilt);
    changed ||= result !== rebuilt;
    return result;
  }
  const body = rewrite(plan.body);
  return changed ? { ...plan, body } : plan;
}
