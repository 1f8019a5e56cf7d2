/** The one walk over the nodes of a pipeline. It serves every IR, from the AST to the bundle. */

import type * as paths from "../../runtime/bundle/path_steps.ts";
import type * as physical from "../../runtime/bundle/steps.ts";
import type { Period, Probe, Repetition, TrailColumns } from "../../runtime/bundle/path_steps.ts";
import type { Aggregation, Portion, SortKey, Tail } from "../../runtime/bundle/steps.ts";
import type { Frame, FrameBound } from "../../sql/tree.ts";
import type {
  Axis,
  Branch,
  FetchStep,
  Hop,
  LogicalStep,
  Pattern,
  Pipeline,
  Route,
  Step,
  Time,
} from "./nodes.ts";
import { isTableWrite, mapTableWrite } from "./write_nodes.ts";

/** Its functions are called in the order of evaluation, so a column is bound before it is used. */
export interface Rewrite<C, E, D, G, F> {
  use(column: C): D;
  bind(column: C): D;
  body(logic: E): G;
  steps(steps: readonly Step<C, E>[]): readonly physical.Step<D, G, F>[];
}

type Columns<C, D> = Pick<Rewrite<C, never, D, never, never>, "use" | "bind">;

const FETCH_KINDS: ReadonlySet<string> = new Set([
  "scan",
  "entities",
  "expand",
  "endpoint",
  "refetch",
  "call",
]);

export function isFetch<C, E>(step: Step<C, E>): step is FetchStep<C> {
  return isFetchKind(step.kind);
}

export function isFetchKind(kind: string): boolean {
  return FETCH_KINDS.has(kind);
}

export function isSearch<S extends { kind: string }>(
  step: S,
): step is S & { kind: "traverse" | "shortest" | "resolve" } {
  return step.kind === "traverse" || step.kind === "shortest" || step.kind === "resolve";
}

export function isWrite({ kind }: { kind: string }): boolean {
  return [
    "createVertex",
    "createEdge",
    "update",
    "delete",
    "alignPeriods",
    "merge",
    "flush",
    "oneStatement",
  ]
    .includes(kind);
}

function mapTime<C, D>({ valid, recorded }: Time<C>, use: (column: C) => D): Time<D> {
  const axis = (axis: Axis<C>): Axis<D> => {
    if (axis.kind === "at") return { kind: "at", at: use(axis.at) };
    if (axis.kind === "untilNow") return { kind: "untilNow", from: use(axis.from) };
    return axis.kind === "during"
      ? { kind: "during", from: use(axis.from), to: use(axis.to) }
      : axis;
  };
  return { valid: axis(valid), recorded: axis(recorded) };
}

function mapFetch<C, D>(step: FetchStep<C>, { use, bind }: Columns<C, D>): FetchStep<D> {
  if (step.kind === "call") {
    const args = step.args.map((arg) => use(arg));
    return { ...step, args, binds: step.binds.map((column) => bind(column)) };
  }
  const time = mapTime(step.time, use);
  switch (step.kind) {
    case "scan": {
      const near = maybe(step.near, (of) => ({ ...of, to: use(of.to), count: use(of.count) }));
      return { ...step, time, near, key: step.key?.map(use), bind: bind(step.bind) };
    }
    case "entities":
      return { ...step, time, bind: bind(step.bind) };
    case "expand":
      return {
        ...step,
        time,
        probe: mapProbe(step.probe, use),
        from: use(step.from),
        edge: bind(step.edge),
        to: bind(step.to),
      };
    case "refetch":
      return { ...step, time, vertex: use(step.vertex), bind: bind(step.bind) };
    case "endpoint":
      return { ...step, time, edge: use(step.edge), bind: bind(step.bind) };
  }
}

function mapProbe<C, D>(probe: Probe<C> | undefined, use: (column: C) => D): Probe<D> | undefined {
  return probe && { among: use(probe.among), one: use(probe.one) };
}

function maybe<C, D>(column: C | undefined, change: (column: C) => D): D | undefined {
  return column === undefined ? undefined : change(column);
}

function mapPeriod<C, D>({ from, to }: Period<C>, change: (column: C) => D): Period<D> {
  return { from: change(from), to: change(to) };
}

function mapPattern<C, E, D, G>(
  pattern: Pattern<C, E>,
  { use, bind, steps }: Rewrite<C, E, D, G, LogicalStep<D, G>>,
): Pattern<D, G> {
  const outer = maybe(pattern.period, (period) => ({
    outer: mapPeriod(period.outer, use),
    current: mapPeriod(period.current, bind),
    result: mapPeriod(period.result, bind),
  }));
  const route = (of: Route<C, E>): Route<D, G> => ({
    steps: steps(of.steps),
    to: use(of.to),
    labelTests: steps(of.labelTests),
    narrowing: steps(of.narrowing),
    period: maybe(of.period, (period) => mapPeriod(period, use)),
  });
  return {
    ...pattern,
    period: outer,
    vertices: pattern.vertices.map(({ column, choices, scan }) => ({
      column: scan ? bind(column) : use(column),
      choices,
      scan: maybe(scan, route),
    })),
    links: pattern.links.map((link) => ({
      ...link,
      left: use(link.left),
      right: use(link.right),
      forward: route(link.forward),
      backward: route(link.backward),
      between: maybe(link.between, route),
    })),
    paths: steps(pattern.paths),
    predicates: steps(pattern.predicates),
  };
}

/** Whether the interpreter has an operator for the node. */
export function isLocal<C, E>(step: Step<C, E>): step is Exclude<Step<C, E>, LogicalStep<C, E>> {
  return !isFetch(step) && !isTableWrite(step) && step.kind !== "pattern";
}

/** Rewrites any node. Its nested lists of nodes are left to `rewrite.steps`. */
export function mapStep<C, E, D, G>(
  step: Step<C, E>,
  rewrite: Rewrite<C, E, D, G, LogicalStep<D, G>>,
): Step<D, G> {
  if (isFetch(step)) return mapFetch(step, rewrite);
  if (isTableWrite(step)) return mapTableWrite(step, rewrite);
  return step.kind === "pattern" ? mapPattern(step, rewrite) : mapLocalStep(step, rewrite);
}

/** Rewrites a node that the interpreter can run. */
export function mapLocalStep<C, E, D, G, F>(
  step: Exclude<Step<C, E>, LogicalStep<C, E>>,
  rewrite: Rewrite<C, E, D, G, F>,
): physical.Step<D, G, F> {
  const { use, bind, body, steps } = rewrite;
  // Most nodes are of these kinds, and need none of the closures below.
  if (step.kind === "filter") return { ...step, test: body(step.test) };
  if (step.kind === "map") return { ...step, value: body(step.value), bind: bind(step.bind) };
  const uses = (columns: readonly C[]): D[] => columns.map((column) => use(column));
  const binds = (columns: readonly C[]): D[] => columns.map((column) => bind(column));
  const keys = (keys: readonly SortKey<C>[]): SortKey<D>[] =>
    keys.map((key) => ({ ...key, column: use(key.column) }));
  const branch = (of: Branch<C, E>): physical.Branch<D, G, F> => ({
    steps: steps(of.steps),
    columns: uses(of.columns),
  });
  const portion = ({ from, to, dated }: Portion<C>): Portion<D> => ({
    from: use(from),
    to: use(to),
    dated,
  });
  const bound = (of: FrameBound<C>): FrameBound<D> =>
    "offset" in of ? { kind: of.kind, offset: use(of.offset) } : of;
  const frame = ({ unit, start, end }: Frame<C>): Frame<D> => ({
    unit,
    start: bound(start),
    end: bound(end),
  });
  const aggregation = (of: Aggregation<C>): Aggregation<D> => ({
    ...of,
    args: uses(of.args),
    distinctBy: of.distinctBy && uses(of.distinctBy),
    filter: maybe(of.filter, use),
    orderBy: keys(of.orderBy),
    bind: bind(of.bind),
  });
  const trail = (of: TrailColumns<C>): TrailColumns<D> =>
    Object.fromEntries(Object.entries(of).map(([name, column]) => [name, maybe(column, bind)]));
  const hop = (of: Hop<C, E>): paths.Hop<D, G, F> & { probe: Probe<D> | undefined } => ({
    probe: mapProbe(of.probe, use),
    cursor: bind(of.cursor),
    hop: steps(of.hop),
    edge: use(of.edge),
    next: use(of.next),
  });
  const repetition = (
    of: Repetition<C>,
  ): Pick<Repetition<D>, "from" | "to" | "trail"> & { cap: D | undefined } => ({
    from: use(of.from),
    cap: maybe(of.cap, use),
    to: bind(of.to),
    trail: trail(of.trail),
  });

  switch (step.kind) {
    case "unwind":
      return { ...step, list: body(step.list), bind: bind(step.bind) };
    case "apply":
      return { ...step, steps: steps(step.steps) };
    case "union":
      return { ...step, branches: step.branches.map(branch), binds: binds(step.binds) };
    case "recurse":
      return {
        ...step,
        seed: branch(step.seed),
        binds: binds(step.binds),
        next: branch(step.next),
      };
    case "traverse":
      return { ...step, ...hop(step), ...repetition(step) };
    case "shortest":
      return {
        ...step,
        target: maybe(step.target, use),
        period: maybe(step.period, (of) => mapPeriod(of, use)),
        forward: hop(step.forward),
        backward: maybe(step.backward, hop),
        detail: maybe(step.detail, hop),
        ...repetition(step),
        accept: steps(step.accept),
      };
    case "resolve":
      return {
        ...step,
        from: use(step.from),
        graph: steps(step.graph),
        vertex: use(step.vertex),
        end: use(step.end),
        key: maybe(step.key, use),
        move: use(step.move),
        edge: use(step.edge),
        next: use(step.next),
        trail: maybe(step.trail, trail),
        period: maybe(
          step.period,
          ({ within, held }) => ({ within: mapPeriod(within, use), held: mapPeriod(held, bind) }),
        ),
      };
    case "join":
      return {
        ...step,
        steps: steps(step.steps),
        on: body(step.on),
        keys: step.keys.map(([left, right]) => [body(left), body(right)] as const),
      };
    case "aggregate":
      return { ...step, keys: uses(step.keys), aggregations: step.aggregations.map(aggregation) };
    case "window":
      return {
        ...step,
        partitionBy: uses(step.partitionBy),
        orderBy: keys(step.orderBy),
        frame: maybe(step.frame, frame),
        aggregation: aggregation(step.aggregation),
      };
    case "distinct":
      return { ...step, keys: uses(step.keys) };
    case "sort":
      return { ...step, keys: keys(step.keys) };
    case "slice":
      return { ...step, skip: maybe(step.skip, use), limit: maybe(step.limit, use) };
    case "createVertex":
      return {
        ...step,
        properties: body(step.properties),
        portion: portion(step.portion),
        bind: bind(step.bind),
      };
    case "createEdge":
      return {
        ...step,
        source: use(step.source),
        target: use(step.target),
        properties: body(step.properties),
        portion: portion(step.portion),
        bind: bind(step.bind),
      };
    case "update":
      return {
        ...step,
        portion: portion(step.portion),
        changes: step.changes.map((change) =>
          change.kind === "labels"
            ? { ...change, target: body(change.target) }
            : { ...change, target: body(change.target), value: body(change.value) }
        ),
      };
    case "delete":
      return { ...step, targets: uses(step.targets), portion: portion(step.portion) };
    case "alignPeriods":
      return { ...step, keys: uses(step.keys), portion: portion(step.portion) };
    case "flush":
      return { ...step, written: maybe(step.written, uses) };
    case "merge":
      return {
        ...step,
        key: use(step.key),
        portion: maybe(step.portion, portion),
        match: branch(step.match),
        create: branch(step.create),
        binds: binds(step.binds),
        onCreate: steps(step.onCreate),
        onMatch: steps(step.onMatch),
      };
  }
}

export function mapTail<C, D>(tail: Tail<C>, use: (column: C) => D): Tail<D> {
  if (tail.kind === "rows") {
    return {
      kind: "rows",
      columns: tail.columns.map((column) => use(column)),
    };
  }
  return tail.kind === "exists" ? tail : { kind: tail.kind, column: use(tail.column) };
}

export interface PipelineRewrite<C, E, D, G> extends Columns<C, D> {
  body(logic: E): G;
  /** Sees each list of steps, nested ones first, once it has been rewritten. */
  after?(steps: readonly Step<D, G>[]): readonly Step<D, G>[];
}

export function mapSteps<C, E, D, G>(
  steps: readonly Step<C, E>[],
  rewrite: PipelineRewrite<C, E, D, G>,
): readonly Step<D, G>[] {
  const whole: Rewrite<C, E, D, G, LogicalStep<D, G>> = {
    use: rewrite.use,
    bind: rewrite.bind,
    body: rewrite.body,
    steps(list): readonly Step<D, G>[] {
      const mapped = list.map((step) => mapStep(step, whole));
      return rewrite.after?.(mapped) ?? mapped;
    },
  };
  return whole.steps(steps);
}

export function mapPipeline<C, E, D, G>(
  { steps, tail }: Pipeline<C, E>,
  rewrite: PipelineRewrite<C, E, D, G>,
): Pipeline<D, G> {
  return { steps: mapSteps(steps, rewrite), tail: mapTail(tail, rewrite.use) };
}

export interface Visitor<C, E> {
  use?(column: C): void;
  bind?(column: C): void;
  body?(logic: E): void;
  step?(step: Step<C, E>): void;
}

/** `step` sees the nodes of each list once all their parts have been visited. */
export function visitSteps<C, E>(steps: readonly Step<C, E>[], visitor: Visitor<C, E>): void {
  const walk: Rewrite<C, E, C, E, LogicalStep<C, E>> = {
    use: (column) => (visitor.use?.(column), column),
    bind: (column) => (visitor.bind?.(column), column),
    body: (logic) => (visitor.body?.(logic), logic),
    steps(list): readonly Step<C, E>[] {
      for (const step of list) {
        // The commonest nodes are visited without making a copy.
        if (step.kind === "filter") visitor.body?.(step.test);
        else if (step.kind === "map") {
          visitor.body?.(step.value);
          visitor.bind?.(step.bind);
        } else mapStep(step, walk);
      }
      if (visitor.step) { for (const step of list) visitor.step(step); }
      return list;
    },
  };
  walk.steps(steps);
}

export function columnsBoundBy<C, E>(steps: readonly Step<C, E>[]): C[] {
  const columns: C[] = [];
  visitSteps(steps, { bind: (column) => columns.push(column) });
  return columns;
}

export function looksAtAllRows<C, E>(step: Step<C, E>): boolean {
  if (step.kind === "join") return step.keep === "right" || step.keep === "both";
  return ["aggregate", "window", "distinct", "sort", "slice"].includes(step.kind);
}
