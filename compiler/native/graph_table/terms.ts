/**
 * Turns what a compiled query computes before its statement into terms over the caller's parameters.
 * A native query has no MIR, so its runtime computes `now() - '30 days'` as a term.
 */

import { isDeepStrictEqual } from "node:util";
import type { PlanBody, Register, Term } from "../../../runtime/bundle/format.ts";
import type { Jump } from "../../../runtime/bundle/mir.ts";

/** A term whose leaves may name a parameter of the query. */
export type InputTerm =
  | Extract<Term, { kind: "const" | "budget" | "now" }>
  | { readonly kind: "input"; readonly name: string }
  | { readonly kind: "intrinsic"; readonly name: string; readonly args: readonly InputTerm[] }
  | { readonly kind: "if"; readonly args: readonly [InputTerm, InputTerm, InputTerm] };

/** A register is left out if its value is no term, as the result of a host function is not. */
export type Registers = ReadonlyMap<Register, InputTerm>;

function listDefined<T>(items: readonly (T | undefined)[]): T[] | undefined {
  const defined = items.filter((item) => item !== undefined);
  return defined.length === items.length ? defined : undefined;
}

function mergeBranches(test: InputTerm, then: Registers, otherwise: Registers): Registers {
  return new Map(
    then.entries().flatMap(([register, a]): [Register, InputTerm][] => {
      const b = otherwise.get(register);
      return b
        ? [[register, isDeepStrictEqual(a, b) ? a : { kind: "if", args: [test, a, b] }]]
        : [];
    }),
  );
}

/** Evaluates a body symbolically up to its first read. Gives undefined for a loop, or a branch on no term. */
export function evaluateUpToRead({ blocks }: PlanBody): Registers | undefined {
  let visitsLeft = 4096;
  function enter({ block: id, args }: Jump<Register>, before: Registers): Registers | undefined {
    const block = blocks.find((each) => each.id === id);
    if (block === undefined || visitsLeft-- <= 0) return undefined;
    const registers = new Map(before);
    function assign(register: Register, term: InputTerm | undefined): void {
      if (term) registers.set(register, term);
      else registers.delete(register);
    }
    block.params.forEach((register, i) => assign(register, before.get(args[i] ?? -1)));
    for (const { target, op } of block.statements) {
      if (op.kind === "intrinsic") {
        const operands = listDefined(op.args.map((arg) => registers.get(arg)));
        assign(target, operands && { ...op, args: operands });
      } else if (op.kind === "input") assign(target, { kind: "input", name: op.name });
      else assign(target, op.kind === "const" || op.kind === "now" ? op : undefined);
    }
    const { terminator } = block;
    if (terminator.kind === "goto") return enter(terminator.next, registers);
    if (terminator.kind !== "switch") return terminator.kind === "read" ? registers : undefined;
    const test = registers.get(terminator.test);
    const then = test && enter(terminator.then, registers);
    const otherwise = then && enter(terminator.otherwise, registers);
    return test && then && otherwise && mergeBranches(test, then, otherwise);
  }
  return enter({ block: blocks[0]?.id ?? 0, args: [] }, new Map());
}

/** Replaces the registers of a term. Gives undefined if one of them, or a column, has no term. */
export function inlineRegisters(term: Term, registers: Registers): InputTerm | undefined {
  if (term.kind === "register") return registers.get(term.register);
  if (term.kind === "const" || term.kind === "budget" || term.kind === "now") return term;
  if (term.kind !== "intrinsic" && term.kind !== "if") return undefined;
  const args = listDefined(term.args.map((arg) => inlineRegisters(arg, registers)));
  if (term.kind === "intrinsic") return args && { ...term, args };
  const [test, then, otherwise] = args ?? [];
  return test && then && otherwise && { kind: "if", args: [test, then, otherwise] };
}

export function listInputs(term: InputTerm): string[] {
  return term.kind === "input" ? [term.name] : "args" in term ? term.args.flatMap(listInputs) : [];
}

/** Gives the bundle's form of a term, in which a register is a position among the parameters' `names`. */
export function numberInputs(term: InputTerm, names: readonly string[]): Term {
  const number = (arg: InputTerm): Term => numberInputs(arg, names);
  if (term.kind === "input") return { kind: "register", register: names.indexOf(term.name) };
  if (term.kind === "intrinsic") return { ...term, args: term.args.map(number) };
  if (term.kind !== "if") return term;
  return { kind: "if", args: [number(term.args[0]), number(term.args[1]), number(term.args[2])] };
}
