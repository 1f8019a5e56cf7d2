import type { Value } from "../../values/value.ts";

/**
 * The meaning of a function. Operands may be typed only at run time, so it checks them and fails
 * with `value/type`.
 */
export type Implementation = (...args: Value[]) => Value;

/** Implementations by the names that bundles call them by. A released name never changes. */
export type Implementations = Readonly<Record<string, Implementation>>;

/** Makes a function give null as soon as any operand is null. */
export function strict(implementation: Implementation): Implementation {
  return (...args) => args.includes(null) ? null : implementation(...args);
}

export function allStrict(implementations: Implementations): Implementations {
  return Object.fromEntries(
    Object.entries(implementations).map(([name, run]) => [name, strict(run)]),
  );
}
