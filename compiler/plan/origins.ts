/** Where in the source a step comes from. It travels with the step until placement, for `explain`. */

import type { Span } from "../diagnostics/diagnostic.ts";

export function originOf(step: object): Span | undefined {
  return (step as { origin?: Span }).origin;
}

/** A step that has an origin keeps it, since that is the more exact. */
export function withOrigin<S extends object>(step: S, origin: Span | undefined): S {
  return { ...step, origin: originOf(step) ?? origin };
}

/** Runs `append`, and gives the steps that it appends this origin. */
export function originating<T>(steps: object[], origin: Span, append: () => T): T {
  const before = steps.length;
  const result = append();
  for (let i = before; i < steps.length; i++) steps[i] = withOrigin(steps[i] as object, origin);
  return result;
}

export function withoutOrigin<S extends object>(step: S): S {
  const { origin: _, ...rest } = step as S & { origin?: Span };
  return rest as S;
}
