/** Runs the passes over MIR until they change nothing. */

import type { Mir } from "./mir.ts";
import { inline } from "./passes/inline.ts";
import type { Pass } from "./passes/pass.ts";
import { propagateConstants } from "./passes/propagate_constants.ts";
import { reachEnds } from "./passes/reach_ends.ts";
import { removeDeadStores } from "./passes/remove_dead_stores.ts";
import { simplifyCfg } from "./passes/simplify_cfg.ts";
import { threadJumps } from "./passes/thread_jumps.ts";

const MAX_ROUNDS = 24;
const CLEAN_UP: readonly Pass[] = [propagateConstants, removeDeadStores, simplifyCfg];

/** `observe` sees the result of each pass that changed something. */
export function optimise(initial: Mir, observe: (pass: string, mir: Mir) => void): Mir {
  let mir = initial;

  function settle(passes: readonly Pass[]): void {
    // It is done once every pass in turn has changed nothing.
    for (
      let turn = 0, quiet = 0;
      quiet < passes.length && turn < MAX_ROUNDS * passes.length;
      turn++, quiet++
    ) {
      const pass = passes[turn % passes.length] as Pass;
      const functions = mir.functions.map((code) => ({ ...code, body: pass(code.body, mir) }));
      if (functions.every(({ body }, i) => body === mir.functions[i]?.body)) continue;
      mir = { ...mir, functions };
      quiet = -1;
      observe(pass.name, mir);
    }
  }

  settle(CLEAN_UP);
  // Inlining exposes constants; folding them leaves dead code.
  if (mir.functions.length > 1) settle([inline, ...CLEAN_UP]);
  // Threading comes last, so that nothing threaded is inlined into a step.
  if (mir.functions.some(({ body }) => threadJumps(body, mir) !== body)) {
    settle([threadJumps, ...CLEAN_UP]);
  }
  settle([reachEnds]);
  return mir;
}
