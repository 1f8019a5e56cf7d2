/**
 * Sends a jump straight to where an empty block would switch it, when the condition that it passes
 * is a constant. The bodies of steps are left alone: their diamonds fold into `AND` and `OR`.
 *
 *     b1: goto b3(false)    b3(%1): switch %1 ? b4 : b5    =>    b1: goto b5
 */

import { present } from "../../../runtime/errors.ts";
import { blocksById, hasLoop, inFlowOrder } from "../cfg.ts";
import { type Block, type Body, definitionsIn, type Mir } from "../mir.ts";
import { repairSsa } from "./repair_ssa.ts";

export function threadJumps(body: Body, { values }: Mir): Body {
  if (body.blocks.length < 4 || hasLoop(body)) return body;
  const [byId, definitions] = [blocksById(body), definitionsIn(body)];
  for (const from of body.blocks) {
    if (from.terminator.kind !== "goto") continue;
    const { args } = from.terminator.next;
    const { id, params, statements, terminator } = present(byId.get(from.terminator.next.block));
    if (statements.length > 0 || terminator.kind !== "switch") continue;
    const test = definitions.get(args[params.indexOf(terminator.test)] ?? terminator.test);
    if (test?.kind !== "const" || typeof test.value !== "boolean") continue;

    // The bypass is a copy of the skipped block, so it defines that block's parameters again.
    const copies = params.map((param) => values.copy(param));
    const bypass: Block = {
      id: values.newBlock(),
      params: copies,
      statements,
      terminator: { kind: "goto", next: test.value ? terminator.then : terminator.otherwise },
    };
    const redirected: Block = {
      ...from,
      terminator: { kind: "goto", next: { block: bypass.id, args } },
    };
    let blocks: readonly Block[] = inFlowOrder({
      blocks: [...body.blocks.map((block) => block === from ? redirected : block), bypass],
    });
    params.forEach((param, i) =>
      blocks = repairSsa(
        blocks,
        param,
        new Map([[id, param], [bypass.id, present(copies[i])]]),
        values,
      )
    );
    return { blocks };
  }
  return body;
}
