/** PostgreSQL as a target of placement. */

import { present } from "../../runtime/errors.ts";
import { literal } from "../../sql/build.ts";
import { isFetch, isWrite } from "../hir/steps.ts";
import type { Backend, Offer, Site } from "../backend/backend.ts";
import { WHOLE } from "../backend/demand.ts";
import { enclosed } from "./relation.ts";
import { growStage, type Stage, touchesData } from "./stages.ts";
import { finishStatement } from "./statement.ts";

/** The statement that starts with the first of these steps, if one should. */
function stageFor(
  { steps, alone }: Offer,
  { around, automatic }: Site,
): Stage | string | undefined {
  const first = present(steps[0]);
  if (!automatic) {
    return isFetch(first) ? growStage(around, [first], alone) : 'The placement is "interpreter"';
  }
  const startsWithData = touchesData([first]);
  if (isWrite(first) || (!startsWithData && !(alone && touchesData(steps)))) return undefined;
  const stage = growStage(around, steps, alone);
  // Work that needs no data is worth sending only if nothing comes back unfinished for it.
  const worthIt = touchesData(steps.slice(0, stage.length)) &&
    (startsWithData || stage.reason === undefined);
  return worthIt ? stage : stage.reason;
}

export const POSTGRES: Backend = {
  claim(offer, site): ReturnType<Backend["claim"]> {
    const stage = stageFor(offer, site);
    if (typeof stage !== "object") return stage;
    const { cx, relation: rows, length, deferred, reason } = stage;
    const { query, demands, writes, register } = site;
    const oneRowWillDo = site.automatic && length === offer.steps.length && deferred.length === 0 &&
      (offer.tail?.kind === "exists" || offer.tail?.kind === "first");
    const relation = oneRowWillDo
      ? enclosed(cx, rows, [], { orderBy: rows.order, limit: literal(1) }).relation
      : rows;
    if (cx.usesStore) site.noteStore();
    return {
      length,
      left: deferred,
      reason,
      provides: [...relation.columns.keys()],
      generate: () => () => ({
        backend: "postgres",
        ...finishStatement(cx, relation, {
          query,
          register,
          demandOf: (value) => demands.of(value) && (writes ? WHOLE : demands.of(value)),
          require: (term, demand) => demands.addTerm(term, demand),
        }),
      }),
    };
  },
};
