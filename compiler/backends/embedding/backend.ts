/**
 * The nearest-neighbour target of placement. It takes a scan that is sorted by a distance and then
 * cut, and places those steps twice: on the candidates that an index offers, and on all vertices.
 */

import { present } from "../../../runtime/errors.ts";
import { nameColumnSearch } from "../../../runtime/storage/tables/catalog.ts";
import { quoteQualified } from "../../../sql/quote.ts";
import type { MirStep, ValueId } from "../../mir/mir.ts";
import { isWrite } from "../../plan/walk.ts";
import { nonNull } from "../../types/algebra.ts";
import { INTEGER } from "../../types/type.ts";
import type { Backend, Surroundings } from "../backend.ts";
import { WHOLE } from "../demand.ts";

type Scan = MirStep & { readonly kind: "scan" };

/** What the `map` steps among these compute each value as, where that is one expression. */
function meanings(steps: readonly MirStep[]): (value: ValueId) => ValueId {
  const results = new Map(steps.flatMap((step) => {
    const [block, another] = step.kind === "map" ? step.value.blocks : [];
    return step.kind === "map" && block?.terminator.kind === "return" && !another
      ? [[step.bind, block.terminator.value]]
      : [];
  }));
  const meaning = (value: ValueId): ValueId =>
    results.has(value) ? meaning(results.get(value) as ValueId) : value;
  return meaning;
}

/** Whether the step's rows for one vertex are the same whatever other vertices were scanned. */
function isPerVertex(step: MirStep, isOwn: (column: ValueId) => boolean): boolean {
  if (step.kind === "aggregate" || step.kind === "distinct") return step.keys.some(isOwn);
  if (step.kind === "join") return step.keep === "matches" || step.keep === "left";
  return !isWrite(step) && !["window", "slice", "sort"].includes(step.kind);
}

/** Reads `distance(vertex.property, to)`, either way round. */
function distanceIn(
  value: ValueId,
  scan: Scan,
  meaning: (value: ValueId) => ValueId,
  { definitions, invariant }: Surroundings,
): { property: unknown; to: ValueId; metric: unknown } | undefined {
  const operands = (of: ValueId | undefined, name: string): readonly ValueId[] => {
    const op = of === undefined ? undefined : definitions.get(meaning(of));
    return op?.kind === "intrinsic" && op.name === name ? op.args : [];
  };
  const constant = (of: ValueId | undefined): unknown => {
    const op = of === undefined ? undefined : definitions.get(of);
    return op?.kind === "const" ? op.value : undefined;
  };
  const [a, b, metric] = operands(value, "distance");
  for (const [own, to] of [[a, b], [b, a]]) {
    const [owner, name] = operands(own, "field");
    if (
      owner !== undefined && meaning(owner) === scan.bind && to !== undefined && invariant.has(to)
    ) {
      return { property: constant(name), to, metric: constant(metric) };
    }
  }
}

export const EMBEDDING: Backend = {
  claim({ steps, alone }, site): ReturnType<Backend["claim"]> {
    const [scan] = steps;
    const sorted = steps.findIndex(({ kind }) => kind === "sort");
    const cut = steps.findIndex(({ kind }, i) => i > sorted && kind !== "map");
    const [sort, slice] = [steps[sorted], steps[cut]];
    if (!alone || !site.automatic || scan?.kind !== "scan") return;
    if (scan.time.recorded.kind !== "now" && scan.time.recorded.kind !== "at") return;
    if (sort?.kind !== "sort" || slice?.kind !== "slice" || slice.limit === undefined) return;

    const { around } = site;
    const [key] = sort.keys;
    const meaning = meanings(steps.slice(0, sorted));
    const distance = key && !key.descending && !key.nullsFirst &&
      distanceIn(key.column, scan, meaning, around);
    const isOwn = (column: ValueId): boolean => meaning(column) === scan.bind;
    if (!distance || !steps.slice(1, sorted).every((step) => isPerVertex(step, isOwn))) return;
    const property = String(distance.property);
    const owner = around.schema.vertices.values().find(({ label, properties }) =>
      scan.choices.every((labels) => labels.includes(label)) && properties.has(property)
    );
    const type = owner && nonNull(present(owner.properties.get(property)).type);
    if (!owner || type?.kind !== "Vector" || around.written.has(scan.bind)) return;
    const { metric = "cosine" } = type;
    if (metric !== distance.metric) return;

    const { skip, limit } = slice;
    return {
      length: cut + 1,
      left: [],
      reason: undefined,
      provides: [],
      generate() {
        const count = site.setting("candidates", INTEGER);
        const near = { label: owner.label, property, metric, to: distance.to, count };
        const indexed = site.place([{ ...scan, near }, ...steps.slice(1, cut + 1)], EMBEDDING);
        const exact = site.place(steps.slice(0, cut + 1), EMBEDDING);
        for (const value of [skip, limit]) if (value !== undefined) site.demands.add(value, WHOLE);
        return () => ({
          backend: "embedding",
          index: owner.table && nameColumnSearch(quoteQualified(owner.table), property),
          candidates: site.register(count),
          skip: skip === undefined ? undefined : site.register(skip),
          limit: site.register(limit),
          indexed,
          exact,
        });
      },
    };
  },
};
