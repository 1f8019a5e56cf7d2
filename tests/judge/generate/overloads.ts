/**
 * Predicts which overload PostgreSQL picks for a call, as its manual describes under "Type
 * Conversion". The generator uses it to mix types and untyped literals and still know the type of
 * the result. A wrong prediction only makes PostgreSQL reject the statement or pick another type.
 */

import { type Catalog, isPolymorphic, type Overload, type Signature } from "../catalog.ts";

/** The type of an untyped literal or parameter. */
export const UNKNOWN = "unknown";

export function castsImplicitly(catalog: Catalog, from: string, to: string): boolean {
  if (from === to || from === UNKNOWN || to === "any") return true;
  if (from.startsWith("_") && to.startsWith("_")) {
    return castsImplicitly(catalog, from.slice(1), to.slice(1));
  }
  return catalog.casts.get(`${from} ${to}`) === "i";
}

function acceptsArguments(catalog: Catalog, overload: Overload, given: readonly string[]): boolean {
  const { declared, signatures } = overload;
  const fitsAt = (type: string, i: number) => castsImplicitly(catalog, given[i]!, type);
  if (declared.every((type, i) => isPolymorphic(type) ? given[i] === UNKNOWN : fitsAt(type, i))) {
    return true;
  }
  return signatures.some(({ args }) =>
    args.every((type, i) =>
      /^any(?!compatible)./.test(declared[i]!)
        ? given[i] === type || given[i] === UNKNOWN
        : fitsAt(type, i)
    )
  );
}

function keepBest(overloads: Overload[], counts: (type: string, i: number) => boolean): Overload[] {
  const scores = overloads.map(({ declared }) => declared.filter(counts).length);
  return overloads.filter((_, i) => scores[i] === Math.max(...scores));
}

export function resolvesTo(catalog: Catalog, wanted: Signature, given: readonly string[]): boolean {
  const { name, declared } = wanted.overload;
  if (declared.some(isPolymorphic)) {
    const isFixed = declared.some((type, i) => isPolymorphic(type) && given[i] === wanted.args[i]);
    // An untyped fraction fits both the overload for one fraction and the one for an array.
    if (!isFixed || wanted.overload.kind === "ordered-set" && given[0] === UNKNOWN) return false;
  }
  const getInfo = (type: string) => catalog.types.get(type)!;
  let left = catalog.overloads.get(name)!.filter((overload) =>
    overload.declared.length === given.length && acceptsArguments(catalog, overload, given)
  );
  const known = given.filter((type) => type !== UNKNOWN);
  if (wanted.overload.kind === "operator" && known.length === 1) {
    const same = left.find((overload) => overload.declared.every((type) => type === known[0]));
    if (same) return same === wanted.overload;
  }
  left = keepBest(left, (type, i) => type === given[i]);
  left = keepBest(
    left,
    (type, i) =>
      type === given[i] ||
      getInfo(type).preferred && getInfo(type).category === getInfo(given[i]!).category,
  );
  for (const [i, type] of given.entries()) {
    if (type !== UNKNOWN || left.length < 2) continue;
    const categories = new Set(left.map((overload) => getInfo(overload.declared[i]!).category));
    if (!categories.has("S") && categories.size > 1) return false;
    left = keepBest(left, (type, at) => at === i && getInfo(type).category === "S");
    left = keepBest(left, (type, at) => at === i && getInfo(type).preferred);
  }
  return left.length === 1 && left[0] === wanted.overload;
}
