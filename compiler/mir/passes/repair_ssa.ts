/**
 * Restores SSA once a value has been given a second definition, by adding block parameters where
 * the two meet. It assumes that the body has no loop, and that its blocks are in flow order.
 */

import { present } from "../../../runtime/errors.ts";
import { incomingJumps } from "../cfg.ts";
import { type Block, mapJumps, renameBlock, type ValueId, type Values } from "../mir.ts";

/** `definitions` says, by block, which value stands for `value` from that block on. */
export function repairSsa(
  blocks: readonly Block[],
  value: ValueId,
  definitions: ReadonlyMap<number, ValueId>,
  values: Values,
): Block[] {
  const incoming = incomingJumps(blocks);
  const current = new Map(definitions);
  const added = new Map<number, ValueId>();
  for (const { id } of blocks) {
    const reaching = (incoming.get(id) ?? []).map(({ from }) => current.get(from.id));
    if (current.has(id) || reaching.length === 0 || reaching.includes(undefined)) continue;
    if (new Set(reaching).size > 1) added.set(id, values.copy(value));
    current.set(id, added.get(id) ?? present(reaching[0]));
  }
  return blocks.map((block) => {
    const here = current.get(block.id);
    if (here === undefined) return block;
    const renamed = renameBlock(block, { use: (used) => used === value ? here : used });
    const param = added.get(block.id);
    return {
      ...renamed,
      params: param === undefined ? block.params : [...block.params, param],
      terminator: mapJumps(
        renamed.terminator,
        (jump) => added.has(jump.block) ? { ...jump, args: [...jump.args, here] } : jump,
      ),
    };
  });
}
