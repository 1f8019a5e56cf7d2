/**
 * Which columns of the current row are known not to be null.
 *
 * An outer join makes one side optional: either all its columns are null, or all that was known of
 * it holds. So in `a LEFT JOIN b ON … WHERE b.note = 'x'`, knowing `b.note` brings back `b.id`.
 */

import type { Proof } from "./facts.ts";

/** A column, a whole row, or the key of an expression such as `settings ->> 'theme'`. */
export type Subject = object | string;

interface OptionalSide {
  readonly members: readonly Subject[];
  readonly whenMatched: Knowledge;
}

export class Knowledge {
  static readonly NONE: Knowledge = new Knowledge(new Map(), []);

  private constructor(
    private readonly proofs: ReadonlyMap<Subject, Proof>,
    private readonly sides: readonly OptionalSide[],
  ) {}

  /** A subject without a proof is left out. */
  static of(entries: readonly (readonly [Subject, Proof | undefined])[]): Knowledge {
    const proved = entries.flatMap(([subject, proof]) => proof ? [[subject, proof] as const] : []);
    return new Knowledge(new Map(proved), []);
  }

  findProof(subject: Subject): Proof | undefined {
    return this.proofs.get(subject);
  }

  /** Gives what is left of this knowledge once an outer join may set all the `members` to null. */
  makeOptional(members: readonly Subject[]): Knowledge {
    return new Knowledge(new Map(), [{ members, whenMatched: this }]);
  }

  /** Adds that a condition has found these not to be null. */
  assume(subjects: readonly Subject[]): Knowledge {
    return subjects.length === 0
      ? this
      : this.and(Knowledge.of(subjects.map((subject) => [subject, []])));
  }

  and(other: Knowledge): Knowledge {
    const proofs = new Map(this.proofs);
    for (const [subject, proof] of other.proofs) {
      if (proof.length < (proofs.get(subject)?.length ?? Infinity)) proofs.set(subject, proof);
    }
    const sides = [...new Set([...this.sides, ...other.sides])];
    for (const side of sides) {
      const witness = side.members.map((member) => proofs.get(member)).find((proof) => proof);
      if (witness === undefined) continue;
      const rest = new Knowledge(proofs, sides.filter((each) => each !== side));
      return rest.and(side.whenMatched.#restOn(witness));
    }
    return new Knowledge(proofs, sides);
  }

  #restOn(proof: Proof): Knowledge {
    const proofs = Array.from(
      this.proofs,
      ([subject, own]) => [subject, [...own, ...proof]] as const,
    );
    return new Knowledge(new Map(proofs), this.sides);
  }
}
