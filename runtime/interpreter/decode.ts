/** Turns MIR into linked blocks of closures, once, so that nothing is looked up for each row. */

import type { BackendStep, Constant, PlanBody, Register } from "../bundle/format.ts";
import type { Jump, Op, Terminator } from "../bundle/mir.ts";
import type { Pipeline } from "../bundle/steps.ts";
import { present } from "../errors.ts";
import { decodeValue } from "../values/stored.ts";
import { Closure } from "../values/value.ts";
import { computeOnce, type Effect } from "./context.ts";
import { decodeIntrinsic, decodeLazyRange, type Instruction } from "./intrinsic_calls.ts";

export interface Link {
  readonly to: Segment;
  readonly args: readonly Register[];
}

export type Exit =
  | { readonly kind: "goto"; readonly next: Link }
  | {
    readonly kind: "switch";
    readonly test: Register;
    readonly then: Link;
    readonly otherwise: Link;
  }
  | { readonly kind: "return"; readonly value: Register }
  | {
    readonly kind: "apply";
    readonly args: readonly Register[];
    readonly target: Register;
    readonly next: Link;
  }
  | {
    readonly kind: "effect";
    readonly effect: Effect;
    readonly target: Register;
    readonly next: Link;
  };

/** A block, or the part of one between calls. */
export interface Segment {
  readonly params: readonly Register[];
  readonly instructions: Instruction[];
  exit: Exit;
}

/** Loads what a body suspends for. */
export interface Effects {
  pipeline(pipeline: Pipeline<Register, PlanBody, BackendStep>, lazy: boolean): Effect;
  hostCall(name: string, args: readonly Register[]): Effect;
  /** The operations that make a range which need not be built as a list. */
  readonly lazyRanges: ReadonlySet<object>;
}

function instruction(
  target: Register,
  op: Exclude<Op<Register, Constant>, { kind: "apply" | "host" }>,
  { lazyRanges }: Effects,
): Instruction {
  switch (op.kind) {
    case "const": {
      const value = decodeValue(op.value);
      return (r) => void (r[target] = value);
    }
    case "input":
      return (r, call) => void (r[target] = call.inputs.get(op.name) ?? null);
    case "given":
      return (r, call) => void (r[target] = call.inputs.has(op.name));
    case "now":
      return (r, call) => void (r[target] = call.now());
    case "intrinsic":
      return (lazyRanges.has(op) ? decodeLazyRange : decodeIntrinsic)(target, op.name, op.args);
    case "closure":
      return (r) => void (r[target] = new Closure(op.code, op.args.map((arg) => r[arg] ?? null)));
  }
}

function emptySegment(params: readonly Register[]): Segment {
  return { params, instructions: [], exit: { kind: "return", value: 0 } };
}

/** Gives each block's first segment by the block's id, the entry first. */
export function decodeBody(body: PlanBody, effects: Effects): ReadonlyMap<number, Segment> {
  const segments = new Map(body.blocks.map(({ id, params }) => [id, emptySegment(params)]));
  const link = ({ block, args }: Jump<Register>): Link => ({
    to: present(segments.get(block)),
    args,
  });

  function exit(terminator: Terminator<Register, Constant, BackendStep>): Exit {
    switch (terminator.kind) {
      case "goto":
        return { kind: "goto", next: link(terminator.next) };
      case "switch":
        return {
          ...terminator,
          then: link(terminator.then),
          otherwise: link(terminator.otherwise),
        };
      case "return":
        return terminator;
      case "read":
      case "write": {
        const { pipeline, target, next } = terminator;
        const each = effects.pipeline(pipeline, terminator.lazy ?? false);
        const once: Effect = async (frames, call) => {
          const [value = null] = await computeOnce(
            call,
            once,
            () => each(frames.slice(0, 1), call),
          );
          return frames.map(() => value);
        };
        return {
          kind: "effect",
          effect: terminator.uniform ? once : each,
          target,
          next: link(next),
        };
      }
    }
  }

  for (const block of body.blocks) {
    let segment = present(segments.get(block.id));
    for (const { target, op } of block.statements) {
      if (op.kind === "apply" || op.kind === "host") {
        const next = { to: emptySegment([]), args: [] };
        segment.exit = op.kind === "apply"
          ? { kind: "apply", args: op.args, target, next }
          : { kind: "effect", effect: effects.hostCall(op.name, op.args), target, next };
        segment = next.to;
      } else segment.instructions.push(instruction(target, op, effects));
    }
    segment.exit = exit(block.terminator);
  }
  return segments;
}
