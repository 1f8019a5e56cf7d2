/** Infers the types of a text query's parameters from where they are used. */

import type { Input } from "../hir/hir.ts";
import { isNullable, isOpen, membersOf, nonNull, nullable } from "../types/algebra.ts";
import { DYNAMIC, isScalar, listOf, type Type } from "../types/type.ts";

interface Uses {
  stated?: Type;
  inferred?: Type;
  /** Whether it is tested for null, and so may be left out. */
  optional: boolean;
  /** Whether every use takes null. */
  takesNull: boolean;
}

/** A type that a caller can pass, if this one suggests any. */
function passable(given: Type): Type | undefined {
  const type = nonNull(given);
  if (type.kind === "List") {
    return listOf(
      nullable(
        passable(type.element) ?? DYNAMIC,
        isNullable(type.element) && type.element.kind !== "Null",
      ),
    );
  }
  if (type.kind === "Union") {
    return membersOf(type).every(({ kind }) => kind === "Integer" || kind === "Float")
      ? { kind: "Float" }
      : undefined;
  }
  return isScalar(type) || type.kind === "Vector" || type.kind === "Map" ? type : undefined;
}

/** A query is checked twice: first with open parameters, to gather their uses, then with their types. */
export class Parameters {
  readonly #uses = new Map<string, Uses>();
  #settled: ReadonlyMap<string, Type> | undefined;

  get isEmpty(): boolean {
    return this.#uses.size === 0;
  }

  typeOf(name: string, stated: Type): Type {
    const uses = this.#uses.get(name) ?? { optional: false, takesNull: true };
    this.#uses.set(name, uses);
    if (stated.kind !== "Hole") uses.stated ??= stated;
    return this.#settled?.get(name) ?? uses.stated ?? DYNAMIC;
  }

  suggest(name: string, expected: Type, takesNull = false): void {
    const [uses, type] = [this.#uses.get(name), passable(expected)];
    if (uses === undefined || type === undefined) return;
    uses.takesNull &&= takesNull;
    const { inferred } = uses;
    const sharper = inferred === undefined ||
      (inferred.kind === "Float" && type.kind === "Integer") ||
      (inferred.kind === "List" && type.kind === "List" && isOpen(inferred.element));
    if (sharper) uses.inferred = type;
  }

  makeOptional(name: string): void {
    const uses = this.#uses.get(name);
    if (uses) uses.optional = true;
  }

  settle(): Input[] {
    const inputs = [...this.#uses].map(([name, { stated, inferred, optional, takesNull }]) => ({
      name,
      optional: optional || (stated !== undefined && !isOpen(stated) && isNullable(stated)),
      type: nullable(
        stated ?? inferred ?? DYNAMIC,
        optional || (stated === undefined && takesNull),
      ),
    }));
    this.#settled = new Map(inputs.map(({ name, type }) => [name, type]));
    return inputs;
  }
}
