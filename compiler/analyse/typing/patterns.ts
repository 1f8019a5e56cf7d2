/**
 * Checks a pattern. A vertex without a label gets the labels that its edges imply, whichever route
 * will later bind it:
 *
 *     (n)-[:HAS_MENTOR]->(m)   →   (n:Person)-[:HAS_MENTOR]->(m:Person)
 *
 * A scan of `n` then reads one label instead of all, and `n.name` has that label's type.
 */

import { present } from "../../../runtime/errors.ts";
import { isTable } from "../../catalog/catalog.ts";
import type { LabelChoices, Schema } from "../../catalog/schema.ts";
import { testLabels } from "../../plan/elements.ts";
import type { Hir, PlanNode, Variable } from "../../plan/hir.ts";
import type { Pattern, PatternLink, Route, Step } from "../../plan/nodes.ts";
import { nullable } from "../../types/algebra.ts";
import { DATE_TIME, type Type } from "../../types/type.ts";
import type { Expr } from "../ast.ts";
import type { TextChecker } from "./checker.ts";
import { choicesOf, vertexOf } from "./paths.ts";

type AstPattern = Pattern<Variable, Expr>;
type AstLink = PatternLink<Variable, Expr>;
type CheckSteps = (steps: readonly Step<Variable, Expr>[]) => PlanNode[];

const LENGTHS: readonly AstLink["length"][] = ["single", "repeated", "shortest"];

function isLabelled(choices: LabelChoices): boolean {
  return choices.every(({ length }) => length > 0);
}

/** Whether each vertex that fits the first choices fits the second. */
function implies(known: LabelChoices, wanted: LabelChoices): boolean {
  return known.every((has) => wanted.some((needs) => needs.every((label) => has.includes(label))));
}

/** Combines two things that are known of a vertex. Only a row of a table has just one label. */
function combineLabels(schema: Schema, known: LabelChoices, found: LabelChoices): LabelChoices {
  if (!isLabelled(found) || implies(known, found)) return known;
  if (implies(found, known)) return found;
  const areTables = [...known, ...found].flat().every((label) => isTable(schema, label));
  const shared = known.filter((labels) => implies([labels], found));
  return areTables && shared.length > 0 ? shared : known;
}

class PatternChecker {
  /** A link's hops may mention the edges of the simpler links, so those are checked first. */
  readonly #links: readonly AstLink[];

  constructor(
    readonly checker: TextChecker,
    readonly pattern: AstPattern,
    readonly checkSteps: CheckSteps,
  ) {
    this.#links = LENGTHS.flatMap((kind) => pattern.links.filter(({ length }) => length === kind));
  }

  check(): Pattern<Variable, Hir> {
    const { checker, pattern, checkSteps } = this;
    const { current, result } = pattern.period ?? {};
    for (const end of Object.values({ ...current })) checker.bind(end, nullable(DATE_TIME));
    for (const end of Object.values({ ...result })) checker.bind(end, nullable(DATE_TIME));
    for (const { column, choices, scan } of pattern.vertices) {
      if (scan) checker.bind(column, vertexOf(choices));
    }
    this.#inferLabels();
    const vertices = pattern.vertices.map((vertex) => ({
      ...vertex,
      scan: vertex.scan && this.#checkRoute(vertex.scan, vertex.column),
    }));
    const checked = new Map(this.#links.map((link) => [link, {
      ...link,
      backward: this.#checkRoute(link.backward, link.left),
      forward: this.#checkRoute(link.forward, link.right),
    }]));
    const paths = checkSteps(pattern.paths);
    const links = pattern.links.map((link) => ({
      ...present(checked.get(link)),
      between: link.between && this.#checkRoute(link.between, link.right),
    }));
    return { ...pattern, vertices, links, paths, predicates: checkSteps(pattern.predicates) };
  }

  #labelsOf(column: Variable): LabelChoices {
    return choicesOf(this.checker.typeOf(column));
  }

  /** Each round carries what is known across at least one more edge. */
  #inferLabels(): void {
    const { checker, pattern } = this;
    const open = new Set(
      pattern.vertices.flatMap(({ column, choices, scan }) =>
        scan && !isLabelled(choices) ? column : []
      ),
    );
    const reported = checker.problems.length;
    let changed = open.size > 0 && checker.schema.edges.length > 0;
    // A repeated hop may mention other edges, which only checking their routes binds.
    const areIndependent = this.#links.every(({ length }) => length === "single");
    const starts = new Map<object, Type>();
    while (changed) {
      changed = false;
      for (const { left, right, forward, backward } of this.#links) {
        for (
          const [route, start, end] of [[forward, left, right], [backward, right, left]] as const
        ) {
          const isSettled = !open.has(end) || starts.get(route) === checker.typeOf(start);
          if (areIndependent && isSettled) continue;
          starts.set(route, checker.typeOf(start));
          this.checkSteps(route.steps);
          const known = this.#labelsOf(end);
          const labels = combineLabels(checker.schema, known, this.#labelsOf(route.to));
          if (!open.has(end) || labels === known) continue;
          checker.bind(end, vertexOf(labels));
          changed = true;
        }
      }
    }
    // The routes are checked again, with the final labels.
    checker.problems.length = reported;
  }

  /** Checks a route, and makes it give only vertices that have the labels of `end`. */
  #checkRoute(route: Route<Variable, Expr>, end: Variable): Route<Variable, Hir> {
    const { checker, checkSteps } = this;
    const vertex = present(this.pattern.vertices.find(({ column }) => column === end));
    const wanted = vertex.scan ? this.#labelsOf(end) : vertex.choices;
    let steps = checkSteps(route.steps);
    let labelTests: PlanNode[] = [];
    const [fetch] = route.steps;
    const isImplied = implies(this.#labelsOf(route.to), wanted);
    if (fetch?.kind === "scan" || fetch?.kind === "expand") {
      if (!isImplied) steps = checkSteps([{ ...fetch, choices: wanted }]);
    } else if (!isImplied || isLabelled(vertex.choices)) {
      const to = { kind: "variable", variable: route.to, type: checker.typeOf(route.to) } as const;
      labelTests = [{ kind: "filter", test: testLabels(to, wanted) }];
    }
    return { ...route, steps, labelTests, narrowing: checkSteps(route.narrowing) };
  }
}

export function checkPattern(
  checker: TextChecker,
  pattern: AstPattern,
  checkSteps: CheckSteps,
): PlanNode {
  return new PatternChecker(checker, pattern, checkSteps).check();
}
