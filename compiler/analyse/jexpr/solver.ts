/**
 * Solves subtyping constraints. Each hole gathers lower and upper bounds, and every lower bound is
 * checked against every upper one as it arrives, so the bounds are always at their fixpoint.
 */

import { isAlias, mapType, membersOf, partsOf, sameType, unionOf } from "../../types/algebra.ts";
import { type Hole, NEVER, type Type, UNKNOWN } from "../../types/type.ts";

/** Called when a value of type `found` reaches a place that needs `expected`. */
export type Blame = (found: Type, expected: Type) => void;

interface Bounds {
  /** Never holes or unions: those are passed through. */
  readonly lower: Type[];
  readonly upper: { readonly type: Type; readonly blame: Blame }[];
  readonly watchers: ((lower: Type) => void)[];
}

type Pair = readonly [sub: Type, sup: Type];

/** Beyond these, a type is growing without end, and what is left is taken to hold. */
const MAX_UNFOLDINGS = 64;
const MAX_LOWER_BOUNDS = 500;

/** What must hold for `sub` to be a subtype of `sup`; undefined if it cannot be. */
function decompose(sub: Type, sup: Type): Pair[] | undefined {
  if (sup.kind === "Tuple" && sup.items.length === 0 && sub.kind === "Null") return [];
  if (sub.kind === "Struct" && sup.kind === "Struct") {
    const pairs = [...sup.fields].map(([name, field]) => [sub.fields.get(name), field] as const);
    return pairs.every((pair): pair is Pair => pair[0] !== undefined) ? pairs : undefined;
  }
  if (sub.kind === "Vertex" && sup.kind === "Vertex") {
    const fits = sub.choices.every((has) =>
      sup.choices.some((needs) => needs.every((label) => has.includes(label)))
    );
    return fits ? [] : undefined;
  }
  if (sub.kind !== sup.kind) return undefined;
  if (sub.kind === "Named" && sup.kind === "Named" && sub.definition !== sup.definition) {
    return undefined;
  }
  const [left, right] = [partsOf(sub), partsOf(sup)];
  if (left.length !== right.length || (left.length === 0 && !sameType(sub, sup))) return undefined;
  return left.flatMap((part, i): Pair[] => {
    const other = right[i] ?? NEVER;
    if (sub.kind === "Dict" && i === 0) return [[part, other], [other, part]];
    return sub.kind === "Function" && i < sub.params.length ? [[other, part]] : [[part, other]];
  });
}

/** The greatest type below both. */
export function meet(a: Type, b: Type): Type {
  const [left, right] = [membersOf(a), membersOf(b)];
  if (holds(a, b) && !hasHole(a)) return a;
  if (holds(b, a) && !hasHole(b)) return b;
  return unionOf(left.flatMap((x) => right.map((y) => meetMembers(flattened(x), flattened(y)))));
}

function meetMembers(a: Type, b: Type): Type {
  if (a.kind === "Unknown" || b.kind === "Unknown") return a.kind === "Unknown" ? b : a;
  if (a.kind === "Hole" || b.kind === "Hole") return a.kind === "Hole" ? b : a;
  if (a.kind === "Struct" && b.kind === "Struct") {
    const fields = new Map([...a.fields, ...b.fields]);
    for (const [name, field] of a.fields) {
      fields.set(name, meet(field, b.fields.get(name) ?? UNKNOWN));
    }
    return { kind: "Struct", fields };
  }
  if (decompose(a, b) === undefined) return holds(a, b) ? a : holds(b, a) ? b : NEVER;
  const others = partsOf(b);
  let position = 0;
  return mapType(a, (part) => meet(part, others[position++] ?? UNKNOWN));
}

/** An intersection, worked out. */
function flattened(type: Type): Type {
  return type.kind === "Intersection" ? type.members.map(flattened).reduce(meet, UNKNOWN) : type;
}

function hasHole(type: Type): boolean {
  return type.kind === "Hole" || partsOf(type).some(hasHole);
}

/** The subtype relation. A pair with a hole in it is left to `open`. */
function relate(
  sub: Type,
  sup: Type,
  open: (sub: Type, sup: Type) => void,
  assumed: readonly Pair[] = [],
): boolean {
  if (sub === sup || sup.kind === "Unknown" || sub.kind === "Never") return true;
  const next = (a: Type, b: Type, pairs = assumed): boolean => relate(a, b, open, pairs);
  if (sub.kind === "Union") return sub.members.every((member) => next(member, sup));
  if (sub.kind === "Hole" || sup.kind === "Hole") return (open(sub, sup), true);
  if (isAlias(sub) || isAlias(sup)) {
    // A recursive type fits if it does on the assumption that it does.
    if (
      assumed.length > MAX_UNFOLDINGS ||
      assumed.some(([a, b]) => sameType(a, sub) && sameType(b, sup))
    ) return true;
    const unfolded = (type: Type): Type => isAlias(type) ? unionOf(membersOf(type)) : type;
    return next(unfolded(sub), unfolded(sup), [...assumed, [sub, sup]]);
  }
  if (sup.kind === "Intersection") return sup.members.every((member) => next(sub, member));
  if (sub.kind === "Intersection") return next(flattened(sub), sup);
  if (sup.kind === "Union") {
    const fitting = membersOf(sup).filter((member) => relate(sub, member, () => {}, assumed));
    const chosen = fitting.find((member) => member.kind !== "Hole") ?? fitting[0];
    if (chosen !== undefined) return next(sub, chosen);
  } else {
    const pairs = decompose(sub, sup);
    if (pairs !== undefined) return pairs.every(([a, b]) => next(a, b));
  }
  return sub.kind === "Parameter" && sub.parameter.bound !== undefined &&
    next(sub.parameter.bound, sup);
}

/** Whether `sub` is a subtype of `sup`, if every hole were to suit. */
export function holds(sub: Type, sup: Type): boolean {
  return relate(sub, sup, () => {});
}

export class Solver {
  readonly #bounds = new Map<Hole, Bounds>();

  require(sub: Type, sup: Type, blame: Blame): void {
    if (!relate(sub, sup, (a, b) => this.#bound(a, b, blame))) blame(sub, sup);
  }

  /** Calls `watcher` with each alternative that a value of the type has, now or later. */
  watch(type: Type, watcher: (alternative: Type) => void): void {
    for (const member of membersOf(type)) {
      if (member.kind === "Hole") {
        const visit = (lower: Type): void => this.watch(lower, watcher);
        const { lower, watchers } = this.#boundsOf(member);
        watchers.push(visit);
        for (const known of [...lower]) visit(known);
      } else if (member.kind === "Intersection") this.watch(flattened(member), watcher);
      else if (member.kind === "Parameter" && member.parameter.bound) {
        this.watch(member.parameter.bound, watcher);
      } else watcher(member);
    }
  }

  /** The holes that a value in this one flows into, itself included. */
  downstream(hole: Hole): Set<Hole> {
    const reached = new Set([hole]);
    for (const from of reached) {
      for (const { type } of this.#boundsOf(from).upper) {
        if (type.kind === "Hole") reached.add(type);
      }
    }
    return reached;
  }

  /** The widest type that all uses of the hole accept. */
  demanded(hole: Hole): Type {
    const uppers = [...this.downstream(hole)].flatMap((reached) => this.#boundsOf(reached).upper);
    return uppers.map(({ type }) => type).filter(({ kind }) => kind !== "Hole").reduce(
      meet,
      UNKNOWN,
    );
  }

  isFilled(hole: Hole): boolean {
    return this.#boundsOf(hole).lower.length > 0;
  }

  /** The type with each hole replaced by the union of what flows into it. */
  resolve(type: Type, within: readonly Hole[] = []): Type {
    if (type.kind === "Hole") {
      if (within.includes(type)) return UNKNOWN;
      return unionOf(
        this.#boundsOf(type).lower.map((lower) => this.resolve(lower, [...within, type])),
      );
    }
    const resolved = mapType(type, (part) => this.resolve(part, within));
    return resolved.kind === "Union" ? unionOf(resolved.members) : flattened(resolved);
  }

  /** Like `resolve`, but a hole into which nothing has flowed yet stays a hole. */
  resolveSoFar(type: Type, within: readonly Hole[] = []): Type {
    if (type.kind !== "Hole") return mapType(type, (part) => this.resolveSoFar(part, within));
    if (!this.isFilled(type) || within.includes(type)) return type;
    return unionOf(
      this.#boundsOf(type).lower.map((lower) => this.resolveSoFar(lower, [...within, type])),
    );
  }

  #boundsOf(hole: Hole): Bounds {
    const bounds = this.#bounds.get(hole) ?? { lower: [], upper: [], watchers: [] };
    this.#bounds.set(hole, bounds);
    return bounds;
  }

  #bound(sub: Type, sup: Type, blame: Blame): void {
    if (sub.kind === "Hole") {
      const { lower, upper } = this.#boundsOf(sub);
      if (upper.some(({ type }) => sameType(type, sup))) return;
      upper.push({ type: sup, blame });
      for (const known of [...lower]) this.require(known, sup, blame);
    } else if (sup.kind === "Hole") {
      const { lower, upper, watchers } = this.#boundsOf(sup);
      if (lower.length > MAX_LOWER_BOUNDS || lower.some((type) => sameType(type, sub))) return;
      lower.push(sub);
      const waiting = [...watchers];
      for (const bound of [...upper]) this.require(sub, bound.type, bound.blame);
      for (const watcher of waiting) watcher(sub);
    }
  }
}
