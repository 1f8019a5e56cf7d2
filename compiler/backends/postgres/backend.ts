/** PostgreSQL as a target of placement. */

import type { PostgresIsland } from "../../../runtime/bundle/format.ts";
import { present } from "../../../runtime/errors.ts";
import { literal } from "../../../sql/build.ts";
import type { ValueId } from "../../mir/mir.ts";
import type { DatabaseCall } from "../../plan/database_operation.ts";
import { isFetch, isWrite } from "../../plan/walk.ts";
import type { Backend, Claim, Offer, Site } from "../backend.ts";
import { Context } from "./context.ts";
import { outsideValue } from "./expressions/fold.ts";
import { applyDatabaseOperation } from "./expressions/intrinsics.ts";
import type { Sym } from "./expressions/symbolic.ts";
import { type Relation, unit, withColumns, wrapInSubquery } from "./relations/relation.ts";
import { growStage, type Stage, touchesData } from "./stages.ts";
import { finishStatement, linksOf } from "./statement.ts";
import { claimWrites } from "./writes/claim.ts";

/** The statement that starts with the first of these steps, if one should. */
function stageFor(
  offer: Offer,
  { around, automatic }: Site,
): Stage | string | undefined {
  const { steps, alone } = offer;
  const first = present(steps[0]);
  if (!automatic) {
    return isFetch(first)
      ? growStage(around, { ...offer, steps: [first] })
      : 'The placement is "interpreter"';
  }
  const startsWithData = touchesData([first]);
  if (isWrite(first) || (!startsWithData && !(alone && touchesData(steps)))) return undefined;
  const stage = growStage(around, offer);
  // Work that needs no data is worth sending only if nothing comes back unfinished for it.
  const worthIt = touchesData(steps.slice(0, stage.length)) &&
    (startsWithData || stage.reason === undefined);
  return worthIt ? stage : stage.reason;
}

export const POSTGRES: Backend = {
  claim(offer, site): ReturnType<Backend["claim"]> {
    const [first] = offer.steps;
    if (first?.kind === "oneStatement") return claimWrites(first, offer, site);
    const stage = stageFor(offer, site);
    if (typeof stage !== "object") return stage;
    const { cx, relation: rows, length, deferred, reason } = stage;

    const oneRowWillDo = site.automatic && length === offer.steps.length && deferred.length === 0 &&
      (offer.tail?.kind === "exists" || offer.tail?.kind === "first");
    const relation = oneRowWillDo
      ? wrapInSubquery(cx, rows, [], { orderBy: rows.order, limit: literal(1) }).relation
      : rows;
    if (cx.usesStore) site.noteStore();
    return {
      ...claimStatement(cx, relation, site, cx.volatile ? "volatile" : undefined),
      length,
      left: deferred,
      reason,
    };
  },
};

function claimStatement(
  cx: Context,
  relation: Relation,
  site: Site,
  inputs?: PostgresIsland["inputs"],
): Claim {
  return {
    length: 0,
    left: [],
    reason: undefined,
    provides: [...relation.columns.keys()],
    generate: () => () => ({
      backend: "postgres",
      inputs,
      ...finishStatement(cx, relation, linksOf(site)),
    }),
  };
}

/**
 * A statement that applies one operation to each of the interpreter's rows. With `ranked`, the
 * operation is a window function, which sees all of those rows.
 *
 *     SELECT slugify(input.p1), input.ordinal FROM unnest($1) WITH ORDINALITY AS input(p1, ordinal)
 */
export function claimOperation(
  target: ValueId,
  { operation, args }: DatabaseCall<ValueId>,
  site: Site,
  ranked = false,
): Claim {
  const cx = new Context(site.around);
  cx.everyRow = operation.volatile === true;
  const lookUp = (value: ValueId): Sym => outsideValue(cx, value);
  const value = applyDatabaseOperation(cx, operation, args.map(lookUp));
  const inputs = ranked ? "ranked" : operation.volatile ? "volatile" : undefined;
  return claimStatement(cx, withColumns(unit(lookUp), [target], [value]), site, inputs);
}
