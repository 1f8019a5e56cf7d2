/** Lets a search from both ends ask whether its sides meet, before it fetches a whole level. */

import type { Site } from "../backends/backend.ts";
import type { MirStep } from "../mir/mir.ts";
import { nullable } from "../types/algebra.ts";
import { BOOLEAN, listOf, STRING } from "../types/type.ts";
import type { MirHop } from "./light_uses.ts";

type Shortest = MirStep & { readonly kind: "shortest" };

export function withProbes(step: Shortest, site: Site): Shortest {
  if (step.target === undefined || !site.automatic) return step;
  const probe = {
    among: site.setting("among", nullable(listOf(STRING))),
    one: site.setting("one", BOOLEAN),
  };
  const probing = (given: MirHop): MirHop => {
    const [first, ...rest] = given.hop;
    return first?.kind === "expand" && first.to === given.next
      ? { ...given, probe, hop: [{ ...first, probe }, ...rest] }
      : given;
  };
  return {
    ...step,
    forward: probing(step.forward),
    backward: step.backward && probing(step.backward),
  };
}
