/** Facts about the control flow of one body. */

import { present } from "../../runtime/errors.ts";
import { type Block, type Body, type Jump, jumpsOf } from "./mir.ts";

export function blocksById({ blocks }: Body): Map<number, Block> {
  return new Map(blocks.map((block) => [block.id, block]));
}

/** The blocks that can be reached, each before its successors, loops apart. */
export function inFlowOrder(body: Body): readonly Block[] {
  if (body.blocks.length === 1) return body.blocks;
  const unseen = blocksById(body);
  const finished: Block[] = [];
  const stack: { block: Block; pending: Jump[] }[] = [];
  const enter = (id: number): void => {
    const block = unseen.get(id);
    if (block && unseen.delete(id)) stack.push({ block, pending: [...jumpsOf(block.terminator)] });
  };
  enter(present(body.blocks[0]).id);
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const next = top.pending.pop();
    if (next) enter(next.block);
    else finished.push(present(stack.pop()).block);
  }
  return finished.reverse();
}

export interface Incoming {
  readonly from: Block;
  readonly jump: Jump;
}

export function incomingJumps(blocks: readonly Block[]): Map<number, Incoming[]> {
  const edges: Incoming[] = [];
  for (const from of blocks) {
    for (const jump of jumpsOf(from.terminator)) edges.push({ from, jump });
  }
  return Map.groupBy(edges, ({ jump }) => jump.block);
}

/** The blocks that a loop jumps back to. */
export function loopHeads(body: Body): Set<number> {
  if (body.blocks.length === 1) return new Set();
  const seen = new Set<number>();
  return new Set(
    inFlowOrder(body).flatMap(({ id, terminator }) => {
      seen.add(id);
      return jumpsOf(terminator).map(({ block }) => block).filter((block) => seen.has(block));
    }),
  );
}

export function hasLoop(body: Body): boolean {
  return loopHeads(body).size > 0;
}

/** The first block that all paths from a block pass through, if any. A loop ends a path. */
export function joinPoints(body: Body): Map<number, number | undefined> {
  if (body.blocks.length === 1) return new Map();
  const order = inFlowOrder(body);
  const position = new Map(order.map(({ id }, i) => [id, i]));
  const [joins, heads] = [new Map<number, number | undefined>(), loopHeads(body)];
  for (const { id, terminator } of order.toReversed()) {
    if (heads.has(id)) continue;
    const targets = jumpsOf(terminator).map(({ block }): number | undefined => block);
    let [a, b] = [targets[0], targets.at(-1)];
    while (a !== b && a !== undefined && b !== undefined) {
      if (present(position.get(a)) < present(position.get(b))) a = joins.get(a);
      else b = joins.get(b);
    }
    joins.set(id, a === b ? a : undefined);
  }
  return joins;
}
