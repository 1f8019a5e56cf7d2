/** Checks MIR's invariants, so that a broken one is blamed on the pass that broke it. */

import { blocksById, incomingJumps, inFlowOrder } from "../../compiler/mir/cfg.ts";
import {
  type Body,
  isEffect,
  jumpsOf,
  type Mir,
  operandsOf,
  type ValueId,
} from "../../compiler/mir/mir.ts";
import { printMir } from "../../compiler/mir/print.ts";
import { mapTail, visitSteps } from "../../compiler/plan/walk.ts";

export function verifyMir(mir: Mir, after: string): void {
  const defined = new Set<ValueId>();
  const broken = (what: string): never => {
    throw new Error(`Invalid MIR after ${after}: ${what}\n${printMir(mir)}`);
  };

  function verifyBody(body: Body, outer: ReadonlySet<ValueId>): void {
    const [blocks, order] = [blocksById(body), inFlowOrder(body)];
    const incoming = incomingJumps(order);
    const atExit = new Map<number, ReadonlySet<ValueId>>();
    for (const { id, params, statements, terminator } of order) {
      // A value is in scope if it is on every way in. A jump back from a loop only has more.
      const entering = (incoming.get(id) ?? []).flatMap(({ from }) => atExit.get(from.id) ?? []);
      const scope = new Set(entering.reduce((a, b) => a.intersection(b), entering[0] ?? outer));
      const use = (value: ValueId, within = scope): unknown =>
        within.has(value) || broken(`%${value} is used where it is not defined`);
      const bind = (value: ValueId, within = scope): void => {
        if (defined.size === defined.add(value).size) broken(`%${value} is defined twice`);
        within.add(value);
      };
      for (const param of params) bind(param);
      for (const { target, op } of statements) {
        for (const operand of operandsOf(op)) use(operand);
        if (op.kind === "closure" && mir.functions[op.code] === undefined) {
          broken(`f${op.code} does not exist`);
        }
        bind(target);
      }
      if (terminator.kind === "return") use(terminator.value);
      if (terminator.kind === "switch") use(terminator.test);
      if (isEffect(terminator)) {
        const row = new Set(scope);
        visitSteps(terminator.pipeline.steps, {
          use: (value) => use(value, row),
          bind: (value) => bind(value, row),
          body: (inner) => verifyBody(inner, row),
        });
        mapTail(terminator.pipeline.tail, (value) => use(value, row));
        bind(terminator.target);
      }
      for (const { block, args } of jumpsOf(terminator)) {
        if (blocks.get(block)?.params.length !== args.length) {
          broken(`a jump does not fit b${block}`);
        }
        for (const arg of args) use(arg);
      }
      atExit.set(id, scope);
    }
  }

  for (const { params, body } of mir.functions) verifyBody(body, new Set(params));
}
