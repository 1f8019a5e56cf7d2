/** Which parts of each value the runtime reads. Only those are fetched. */

import { present } from "../../runtime/errors.ts";
import type { Op, ValueId, Values } from "../mir/mir.ts";
import { nonNull } from "../types/algebra.ts";
import type { OutsideTerm } from "./terms.ts";

export interface Demand {
  readonly whole: boolean;
  /** Fields of a struct, or properties of an element. */
  readonly fields: ReadonlyMap<string, Demand>;
  /** The other parts of an element. Its id always comes along. */
  readonly parts: ReadonlySet<string>;
}

export const WHOLE: Demand = { whole: true, fields: new Map(), parts: new Set() };
/** Whether it is null, which newtype it is, and for an element its id. */
export const SHELL: Demand = { ...WHOLE, whole: false };
export const NOTHING: Demand = { ...SHELL };

const ELEMENT_PARTS: Readonly<Record<string, string>> = {
  labels: "labels",
  type: "labels",
  hasLabel: "labels",
  sourceId: "ends",
  targetId: "ends",
  validFrom: "version",
  validTo: "version",
  recordedFrom: "version",
  recordedTo: "version",
};

export function readsVersion(intrinsic: string): boolean {
  return ELEMENT_PARTS[intrinsic] === "version";
}

export function merged(a: Demand, b: Demand): Demand {
  if (a.whole || b.whole) return WHOLE;
  const fields = new Map(a.fields);
  for (const [name, demand] of b.fields) {
    fields.set(name, merged(fields.get(name) ?? SHELL, demand));
  }
  return { whole: false, fields, parts: a.parts.union(b.parts) };
}

export function pathsOf(name: string, { whole, fields, parts }: Demand): string[] {
  if (whole || fields.size + parts.size === 0) return [whole ? name : `${name}.@id`];
  return [
    ...[...parts].map((part) => `${name}.@${part}`),
    ...[...fields].flatMap(([field, demand]) => pathsOf(`${name}.${field}`, demand)),
  ];
}

/** What an intrinsic reads of its first operand, if not all of it. */
function demandThrough(name: string, key: unknown, result: Demand): Demand | undefined {
  if (name === "field" && typeof key === "string") {
    return { ...SHELL, fields: new Map([[key, result]]) };
  }
  if (name === "untag" || name === "asVertex" || name === "asEdge") return result;
  if (name === "id" || name === "isNull" || name === "hasTag") return SHELL;
  const part = ELEMENT_PARTS[name];
  return part === undefined ? undefined : { ...SHELL, parts: new Set([part]) };
}

export class Demands {
  readonly #demands = new Map<ValueId, Demand>();
  /** Values that hand on another: what is demanded of them is demanded of it. */
  readonly #heirs = new Map<ValueId, ValueId[]>();

  /** `note` hears of each demand on a value that is no mere part of another. */
  constructor(
    readonly values: Values,
    readonly definitions: ReadonlyMap<ValueId, Op>,
    readonly note: (value: ValueId, demand: Demand) => void,
  ) {}

  of(value: ValueId): Demand | undefined {
    const all = [
      this.#demands.get(value),
      ...this.#heirs.get(value)?.map((heir) => this.of(heir)) ?? [],
    ].filter((demand) => demand !== undefined);
    return all.length === 0 ? undefined : all.reduce(merged);
  }

  inherit(value: ValueId, heir: ValueId): void {
    this.#heirs.set(value, [...this.#heirs.get(value) ?? [], heir]);
  }

  add(value: ValueId, demand: Demand): void {
    const op = this.definitions.get(value);
    const through = op?.kind === "intrinsic" ? this.#through(op, demand) : undefined;
    if (through && op?.kind === "intrinsic") return this.add(present(op.args[0]), through);
    this.#demands.set(value, merged(this.#demands.get(value) ?? SHELL, demand));
    this.note(value, demand);
  }

  /** Enough to tell the value from others. */
  addIdentity(value: ValueId): void {
    const { kind } = nonNull(this.values.typeOf(value));
    this.add(value, kind === "Vertex" || kind === "Edge" ? SHELL : WHOLE);
  }

  /** The interpreter runs this operation. */
  addOperands(op: Op): void {
    if (!("args" in op)) return;
    const first = op.kind === "intrinsic" ? this.#through(op, SHELL) : undefined;
    const compares = op.kind === "intrinsic" && ["eq", "ne", "same"].includes(op.name);
    op.args.forEach((arg, i) =>
      compares ? this.addIdentity(arg) : this.add(arg, i === 0 && first ? first : WHOLE)
    );
  }

  addTerm(term: OutsideTerm, demand: Demand): void {
    if (term.kind === "value") return this.add(term.value, demand);
    if (!("args" in term)) return;
    const [, key] = term.args;
    const first = term.kind === "intrinsic"
      ? demandThrough(term.name, key?.kind === "constant" && key.value, demand)
      : undefined;
    term.args.forEach((arg, i) => this.addTerm(arg, i === 0 && first ? first : WHOLE));
  }

  #through(
    { name, args: [, key] }: Op & { kind: "intrinsic" },
    demand: Demand,
  ): Demand | undefined {
    const keyOp = key === undefined ? undefined : this.definitions.get(key);
    return demandThrough(name, keyOp?.kind === "const" && keyOp.value, demand);
  }
}
