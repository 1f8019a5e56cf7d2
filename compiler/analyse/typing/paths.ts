/** Gives the columns of the steps that search for paths their types. */

import type { TrailColumns } from "../../../runtime/bundle/path_steps.ts";
import type { Hir, PlanNode, Variable } from "../../plan/hir.ts";
import type { Hop, Step } from "../../plan/nodes.ts";
import type { LabelChoices } from "../../catalog/schema.ts";
import { membersOf, nonNull, nullable } from "../../types/algebra.ts";
import {
  ANY_VERTEX,
  DATE_TIME,
  INTEGER,
  listOf,
  STRING,
  type Type,
  type VertexType,
} from "../../types/type.ts";
import type { Expr } from "../ast.ts";
import type { TextChecker } from "./checker.ts";

type AstStep = Step<Variable, Expr>;
type PathStep = AstStep & { readonly kind: "traverse" | "shortest" | "resolve" };

export function choicesOf(type: Type): LabelChoices {
  return membersOf(nonNull(type)).flatMap((member) =>
    member.kind === "Vertex" ? member.choices : [[]]
  );
}

export function vertexOf(choices: LabelChoices): VertexType {
  return {
    kind: "Vertex",
    choices: [...new Map(choices.map((labels) => [JSON.stringify(labels), labels])).values()],
  };
}

function bindTrail(
  checker: TextChecker,
  trail: TrailColumns<Variable>,
  edge: Type,
  vertex: Type,
): void {
  const types = {
    length: INTEGER,
    edgeIds: listOf(STRING),
    edges: listOf(edge),
    vertices: listOf(vertex),
  };
  for (const part of ["length", "edgeIds", "edges", "vertices"] as const) {
    if (trail[part]) checker.bind(trail[part], types[part]);
  }
}

export function checkPathStep(
  checker: TextChecker,
  step: PathStep,
  nested: (steps: readonly AstStep[]) => PlanNode[],
): PlanNode {
  if (step.kind === "resolve") {
    const graph = nested(step.graph);
    checker.current.set(step.end, nonNull(checker.typeOf(step.end)));
    bindTrail(
      checker,
      step.trail ?? {},
      nonNull(checker.typeOf(step.edge)),
      checker.typeOf(step.vertex),
    );
    for (const end of Object.values(step.period?.held ?? {})) {
      checker.bind(end, nullable(DATE_TIME));
    }
    return { ...step, graph };
  }

  function hopFrom(
    start: Variable,
    given: Hop<Variable, Expr>,
  ): Hop<Variable, Hir> {
    const { cursor, edge, next } = given;
    checker.bind(cursor, ANY_VERTEX);
    const hop = nested(given.hop);
    checker.bind(
      cursor,
      vertexOf([start, next].flatMap((vertex) => choicesOf(checker.typeOf(vertex)))),
    );
    return { cursor, hop, edge, next };
  }

  const forward = hopFrom(step.from, step.kind === "traverse" ? step : step.forward);
  const reached = checker.typeOf(forward.cursor);
  checker.bind(step.to, step.min === 0 ? reached : checker.typeOf(forward.next));
  bindTrail(checker, step.trail, checker.typeOf(forward.edge), reached);
  if (step.kind === "traverse") return { ...step, ...forward };
  return {
    ...step,
    forward,
    backward: step.backward && hopFrom(step.target ?? step.from, step.backward),
    detail: step.detail && hopFrom(step.from, step.detail),
    accept: nested(step.accept),
  };
}
