/** Finds how many adjacent steps fuse into one statement. */

import { present } from "../../../runtime/errors.ts";
import {
  type Body,
  isEffect,
  isRepeatable,
  type MirStep,
  sizeOf,
  type Statement,
  type ValueId,
  withAliases,
} from "../../mir/mir.ts";
import { originOf, withOrigin } from "../../plan/origins.ts";
import { isFetch, isWrite, looksAtAllRows, visitSteps } from "../../plan/walk.ts";
import { describe } from "../../types/describe.ts";
import type { Offer, Resume, Surroundings } from "../backend.ts";
import { Context } from "./context.ts";
import { splitFilter } from "./continuation.ts";
import { splitPays } from "./costs.ts";
import { factsOf } from "./expressions/facts.ts";
import { outsideValue } from "./expressions/fold.ts";
import { applyIntrinsic } from "./expressions/intrinsics.ts";
import { attempt, constant, isElement, Refusal, refuse, sqlIn } from "./expressions/symbolic.ts";
import { foldStep, foldVolatileStep } from "./relations/operators.ts";
import { type Relation, unit, withColumns } from "./relations/relation.ts";

export interface Stage {
  readonly cx: Context;
  readonly relation: Relation;
  /** How many steps it stands for, the deferred ones included. */
  readonly length: number;
  /** Filters and maps that the interpreter runs on the statement's rows, so that it can go on past them. */
  readonly deferred: readonly (MirStep | Resume)[];
  /** Why the first step that it left out could not join. */
  readonly reason: string | undefined;
}

/** Whether the steps need PostgreSQL: for its rows, or for an operation that it alone has. */
export function touchesData(steps: readonly MirStep[]): boolean {
  if (steps.some(isFetch)) return true;
  let found = false;
  visitSteps(steps, {
    step: (step) => found ||= isFetch(step),
    body: ({ blocks }) =>
      found ||= blocks.some(({ statements, terminator }) =>
        statements.some(({ op }) => op.kind === "database") ||
        (isEffect(terminator) && touchesData(terminator.pipeline.steps))
      ),
  });
  return found;
}

const AFTER_VOLATILE = ["map", "filter", "sort", "slice", "distinct", "aggregate", "window"];

function addsFailure(before: Relation, after: Relation): boolean {
  const columns = [...after.columns].filter(([value]) => !before.columns.has(value)).flatMap((
    [, sym],
  ) => sqlIn(sym));
  return [...after.where.slice(before.where.length), ...columns].some((expr) =>
    factsOf(expr).fails
  );
}

/**
 * Fuses steps from the first on. A statement runs once for each input row, so a step that looks at
 * all rows can join it only if there is just one of those: `alone`.
 */
export function growStage(
  around: Surroundings,
  { steps, alone, once }: Pick<Offer, "steps" | "alone" | "once">,
): Stage {
  const cx = new Context(around);
  const late = new Set<ValueId>();
  const deferred: (MirStep | Resume)[] = [];
  let relation = unit((value) =>
    late.has(value) ? refuse("it needs a value that the runtime computes") : outsideValue(cx, value)
  );
  let [length, reason]: [number, string | undefined] = [0, undefined];

  let volatile = false;

  function fold(step: MirStep): Relation {
    if (looksAtAllRows(step) && !alone) refuse("the rows come from the runtime");
    const filtered = deferred.some(({ kind }) => kind !== "map");
    if (filtered && !["filter", "map", "sort"].includes(step.kind)) {
      refuse("a filter in the runtime comes first");
    }
    if (
      deferred.length > 0 && looksAtAllRows(step) &&
      (step.kind === "aggregate" || step.kind === "join")
    ) refuse("the runtime computes a column first");
    // A join may compute the rows on one of its sides several times.
    if (volatile && !AFTER_VOLATILE.includes(step.kind)) {
      refuse("a volatile function must be called once for each row");
    }
    const calls = (step.kind === "map" || step.kind === "filter") &&
      !isRepeatable(step.kind === "map" ? step.value : step.test);
    const next = calls && alone && once && !filtered && relation.from.length > 0
      ? foldVolatileStep(cx, relation, step)
      : foldStep(cx, relation, step);
    volatile ||= calls;
    cx.volatile ||= step.kind === "call" && step.volatile && !(alone && once);
    return filtered && addsFailure(relation, next)
      ? refuse("a filter in the runtime guards it")
      : next;
  }

  /** Selects the properties that the body reads as columns, so that the runtime need build no vertex. */
  function withoutPropertyReads({ blocks }: Body): Body {
    const columns = new Map<ValueId, ValueId>();
    const isSelected = ({ target, op }: Statement): boolean => {
      if (op.kind !== "intrinsic" || op.name !== "field") return false;
      const [element, name] = [
        relation.columns.get(present(op.args[0])),
        around.definitions.get(present(op.args[1])),
      ];
      if (!element || !isElement(element) || name?.kind !== "const") return false;
      const type = describe(around.values.typeOf(target));
      const value = attempt(() =>
        applyIntrinsic(cx, "field", type, [element, constant(name.value)])
      );
      if (value instanceof Refusal || value.kind !== "scalar" || factsOf(value.sql).fails) {
        return false;
      }
      const column = around.values.add(
        around.values.typeOf(target),
        `${around.values.nameOf(present(op.args[0]))}.${name.value}`,
      );
      relation = withColumns(relation, [column], [value]);
      columns.set(target, column);
      return true;
    };
    const rest = blocks.map((block) => ({
      ...block,
      statements: block.statements.filter((each) => !isSelected(each)),
    }));
    return withAliases({ blocks: rest }, columns);
  }

  function defer(step: MirStep): boolean {
    if (step.kind === "map" && isRepeatable(step.value)) late.add(step.bind);
    else if (step.kind !== "filter") return false;
    const split = step.kind === "filter"
      ? attempt(() => splitFilter(cx, relation, step.test))
      : undefined;
    const worthIt = step.kind === "filter" && split && !(split instanceof Refusal) &&
      splitPays(sizeOf(step.test), split.left, split.rejects) &&
      (deferred.length === 0 || !addsFailure(relation, split.relation));
    if (worthIt) {
      relation = split.relation;
      deferred.push(withOrigin(split.resume, originOf(step)));
    } else if (step.kind === "map") {
      deferred.push({ ...step, value: withoutPropertyReads(step.value) });
    } else deferred.push({ ...step, test: withoutPropertyReads(step.test) });
    return true;
  }

  for (const step of steps) {
    if (isWrite(step)) break;
    const next = attempt(() => fold(step));
    if (next instanceof Refusal) {
      reason ??= next.reason;
      if (length === 0 || !defer(step)) break;
    } else relation = next;
    length++;
  }
  return { cx, relation, length, deferred, reason };
}
