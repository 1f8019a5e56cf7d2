/**
 * Decides where each binding goes. What does not depend on the row moves out of the row's logic,
 * and so runs once. What can fail never moves out of a branch, so a condition still guards it.
 */

import { present } from "../../../runtime/errors.ts";
import type { Type } from "../../types/type.ts";
import type { Anf, Atom, Binding, Computation, Name } from "./anf.ts";

export interface Traits {
  readonly fails: boolean;
  /** Reads the database, or gives another answer each time. */
  readonly pinned: boolean;
}

export class Region {
  readonly bindings: Binding[] = [];
  readonly known = new Map<string, Name>();
  /** The depth of the innermost region around it whose names it mentions. */
  reach = 0;
  fails = false;
  pinned = false;

  /** A `columns` region holds a pipeline's columns, and never a binding. */
  constructor(readonly kind: "once" | "repeated" | "columns", public conditional: boolean) {}
}

export class Regions {
  readonly #stack = [new Region("once", false)];
  readonly #depths = new Map<Atom, number>();
  readonly #numbers = new Map<Atom, number>();

  get current(): Region {
    return present(this.#stack.at(-1));
  }

  get depth(): number {
    return this.#stack.length - 1;
  }

  within<T>(region: Region, work: () => T): T {
    this.#stack.push(region);
    const result = work();
    this.#stack.pop();
    return result;
  }

  block(region: Region, result: () => Atom): Anf {
    return this.within(region, () => {
      const atom = result();
      this.mention(atom);
      return { bindings: region.bindings, result: atom };
    });
  }

  declare(name: string, type: Type, depth = this.depth): Name {
    const declared = { name, type };
    this.#depths.set(declared, depth);
    this.#numbers.set(declared, this.#numbers.size);
    return declared;
  }

  numberOf(name: Name): number {
    return present(this.#numbers.get(name));
  }

  /** Gives the depth at which the atom is bound. */
  mention(atom: Atom): number {
    const depth = this.#depths.get(atom) ?? 0;
    for (const region of this.#stack.slice(depth + 1)) region.reach = Math.max(region.reach, depth);
    return depth;
  }

  /** Moves the bindings of a finished region into the current one. */
  absorb(region: Region): void {
    for (const binding of region.bindings) {
      this.current.bindings.push(binding);
      this.#depths.set(binding.name, this.depth);
    }
    this.current.pinned ||= region.pinned;
  }

  /** `reach` is the depth of its innermost operand. Equal keys in scope share one binding. */
  bind(
    hint: string,
    type: Type,
    value: Computation,
    reach: number,
    traits: Traits,
    key?: string,
  ): Name {
    const known = key === undefined
      ? undefined
      : this.#stack.findLast((region) => region.known.has(key))?.known.get(key);
    if (known !== undefined) return known;
    const depth = this.#place(reach, traits);
    const region = present(this.#stack[depth]);
    const name = this.declare(hint, type, depth);
    region.bindings.push({ name, value });
    region.fails ||= traits.fails;
    region.pinned ||= traits.pinned;
    if (key !== undefined && !traits.pinned) region.known.set(key, name);
    return name;
  }

  /** Just outside the outermost repetition that it is free to leave. */
  #place(reach: number, { fails, pinned }: Traits): number {
    if (pinned) return this.depth;
    const floor = fails
      ? Math.max(reach, this.#stack.findLastIndex(({ conditional }) => conditional))
      : reach;
    const left = this.#stack.findIndex(({ kind }, depth) => depth > floor && kind !== "once");
    return left < 0 ? this.depth : left - 1;
  }
}
