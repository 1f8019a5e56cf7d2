/**
 * Drops unreachable blocks, skips empty ones, and joins a block to its only predecessor.
 *
 *     b0: goto b1(%1)    b1(%2): return %2    =>    b0: return %1
 */

import { present } from "../../../runtime/errors.ts";
import { blocksById, incomingJumps, inFlowOrder } from "../cfg.ts";
import {
  type Block,
  type Body,
  type Jump,
  mapBodies,
  mapJumps,
  type Terminator,
  type ValueId,
  withAliases,
} from "../mir.ts";

function sameJump(a: Jump, b: Jump): boolean {
  return a.block === b.block && a.args.every((arg, i) => arg === b.args[i]);
}

export function simplifyCfg(whole: Body): Body {
  const aliases = new Map<ValueId, ValueId>();
  let changed = false;

  function skipEmptyBlocks(body: Body): Block[] {
    const byId = blocksById(body);
    const skip = (jump: Jump): Jump => {
      const { params, statements, terminator } = present(byId.get(jump.block));
      if (params.length + statements.length > 0 || terminator.kind !== "goto") return jump;
      changed = true;
      return skip(terminator.next);
    };
    return body.blocks.map((block) => {
      let terminator: Terminator = mapJumps(block.terminator, skip);
      if (terminator.kind === "switch" && sameJump(terminator.then, terminator.otherwise)) {
        [terminator, changed] = [{ kind: "goto", next: terminator.then }, true];
      }
      return { ...block, terminator };
    });
  }

  function joinChains(blocks: readonly Block[]): Block[] {
    const [remaining, incoming] = [blocksById({ blocks }), incomingJumps(blocks)];
    return blocks.flatMap((block) => {
      if (!remaining.has(block.id)) return [];
      const statements = [...block.statements];
      let { terminator } = block;
      while (terminator.kind === "goto" && incoming.get(terminator.next.block)?.length === 1) {
        const { block: id, args } = terminator.next;
        const next = present(remaining.get(id));
        remaining.delete(id);
        next.params.forEach((param, i) => aliases.set(param, present(args[i])));
        statements.push(...next.statements);
        terminator = next.terminator;
      }
      return [{ ...block, statements, terminator }];
    });
  }

  const simplified = mapBodies(whole, (body) => {
    if (body.blocks.length === 1) return body;
    const blocks = joinChains(inFlowOrder({ blocks: skipEmptyBlocks(body) }));
    changed ||= blocks.length < body.blocks.length;
    return { blocks };
  });
  return changed ? withAliases(simplified, aliases) : whole;
}
