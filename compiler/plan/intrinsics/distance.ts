/** `distance`, for both front ends: it takes its metric and its length from a declared vector. */

import { isNullable, nonNull, nullable } from "../../types/algebra.ts";
import { FLOAT, type Type } from "../../types/type.ts";
import { type Hir, intrinsic, literal } from "../hir.ts";

export function vectorTypeAmong(values: readonly Hir[]): Type & { kind: "Vector" } | undefined {
  const types = values.map(({ type }) => nonNull(type)).filter((type) => type.kind === "Vector");
  return types.find(({ metric }) => metric !== undefined) ?? types[0];
}

export function distanceBetween(...pair: readonly [Hir, Hir]): Hir {
  const type = vectorTypeAmong(pair);
  const operands = pair.map((value) =>
    type === undefined || nonNull(value.type).kind === "Vector" ? value : intrinsic(
      "vector",
      nullable(type, isNullable(value.type)),
      value,
      literal(BigInt(type.dimensions)),
      literal(value.kind === "input" ? `Parameter "${value.name}"` : "An operand of distance"),
    )
  );
  const result = nullable(FLOAT, pair.some(({ type }) => isNullable(type)));
  return intrinsic("distance", result, ...operands, literal(type?.metric ?? "cosine"));
}
