import type { Value } from "../../runtime/values/value.ts";
import type { ValueId } from "../mir/mir.ts";

export interface Constant {
  readonly kind: "constant";
  readonly value: Value;
}

/** What the runtime can compute before it sends the statement. */
export type OutsideTerm =
  | Constant
  | { readonly kind: "value"; readonly value: ValueId }
  | { readonly kind: "budget" }
  | { readonly kind: "intrinsic"; readonly name: string; readonly args: readonly OutsideTerm[] }
  | { readonly kind: "if"; readonly args: readonly [OutsideTerm, OutsideTerm, OutsideTerm] };
