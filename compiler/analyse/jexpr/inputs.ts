/** Works out the types of a J-Expr program's inputs from their declarations and their uses. */

import type { Report, Span } from "../../diagnostics/diagnostic.ts";
import type { Input } from "../../plan/hir.ts";
import { mapType, membersOf, partsOf, unionOf } from "../../types/algebra.ts";
import { type Hole, hole, listOf, structOf, type Type, UNKNOWN } from "../../types/type.ts";
import { conflictingInput, functionAsInput } from "../problems.ts";
import { meet, type Solver } from "./solver.ts";

interface Declared {
  readonly type: Hole;
  readonly span: Span;
  optional: boolean;
}

/** A caller's `number` says nothing of whether it is whole, so a Number comes in as a Float. */
function asReceived(type: Type): Type {
  const members = type.kind === "Union" ? membersOf(type) : [];
  if (members.some(({ kind }) => kind === "Float")) {
    return unionOf(members.filter(({ kind }) => kind !== "Integer").map(asReceived));
  }
  return mapType(type, asReceived);
}

export class Inputs {
  readonly #declared = new Map<string, Declared>();
  /** What was read out of a value while its type was still open. */
  readonly #accesses: { readonly of: Type; readonly field: string | undefined }[] = [];

  constructor(readonly solver: Solver, readonly report: Report) {}

  /** Gives the hole that stands for the caller's value. */
  declare(name: string, optional: boolean, span: Span): Hole {
    const declared = this.#declared.get(name) ?? { type: hole(), span, optional };
    declared.optional &&= optional;
    this.#declared.set(name, declared);
    return declared.type;
  }

  /** `field` is undefined for an index. */
  noteAccess(of: Type, field: string | undefined): void {
    if (of.kind === "Hole") this.#accesses.push({ of, field });
  }

  /** Nothing flows into an input, so each gets the widest type that its uses accept. */
  settle(): Input[] {
    return [...this.#declared].map(([name, { type, span, optional }]) => {
      this.#fill(type, name, span, new Set());
      return { name, optional, type: asReceived(this.solver.resolve(type)) };
    });
  }

  #fill(open: Hole, name: string, span: Span, seen: Set<Hole>): void {
    seen.add(open);
    const reached: ReadonlySet<Type> = this.solver.downstream(open);
    const shapes = this.#accesses.filter(({ of }) => reached.has(of))
      .map(({ field }) => field === undefined ? listOf(hole()) : structOf([[field, hole()]]));
    const demanded = this.solver.demanded(open);
    const shaped = demanded.kind === "Unknown" ? shapes.reduce(meet, UNKNOWN) : demanded;
    if (shaped.kind === "Function") this.report(functionAsInput(span));
    if (shaped.kind === "Never") this.report(conflictingInput(span, name));
    this.solver.require(shaped, open, () => {});
    const visit = (type: Type): void => {
      if (type.kind !== "Hole") partsOf(type).forEach(visit);
      else if (!seen.has(type) && !this.solver.isFilled(type)) this.#fill(type, name, span, seen);
    };
    visit(shaped);
  }
}
