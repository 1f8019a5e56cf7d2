/** A hash join. The keys only narrow the pairs; the condition decides. */

import { present } from "../errors.ts";
import type { Call, Registers } from "../interpreter/context.ts";
import { isTrue } from "../interpreter/interpreter.ts";
import { identityOf, isNumeric } from "../values/compare.ts";
import { asFloat } from "../values/operands.ts";
import {
  blocking,
  extended,
  framesOf,
  type Loader,
  type Operator,
  pick,
  type Row,
  type StepOf,
} from "./operator.ts";

export function join(step: StepOf<"join">, loader: Loader): Operator {
  const { shared } = step;
  const right = loader.steps(step.steps);
  const on = loader.body(step.on);
  const sides = ([0, 1] as const).map((side) => step.keys.map((pair) => loader.body(pair[side])));

  async function hashes(rows: readonly Row[], side: number, call: Call): Promise<string[]> {
    const texts = rows.map(({ origin }) => shared ? "" : String(origin));
    for (const key of present(sides[side])) {
      const values = await key(framesOf(rows), call);
      // A Decimal and a Float are equal if they are as Floats.
      values.forEach((value, i) =>
        texts[i] += `,${identityOf(isNumeric(value) ? asFloat(value) : value)}`
      );
    }
    return texts;
  }

  return blocking(async (rows, call, seeds) => {
    if (rows.length === 0 && (step.keep === "matches" || step.keep === "left")) return rows;
    const others = (await right(shared ? seeds.slice(0, 1) : seeds, call)).flatMap((
      frames,
      origin,
    ) => frames.map((values) => ({ origin, values })));
    const [leftHashes, rightHashes] = [await hashes(rows, 0, call), await hashes(others, 1, call)];
    const table = Map.groupBy(others, (_, i) => rightHashes[i]);
    const pairs = rows.flatMap((row, i) =>
      (table.get(leftHashes[i]) ?? []).map((other) => ({
        row,
        other,
        values: shared
          ? extended(row.values, shared, pick(other.values, shared))
          : combined(row.values, other.values),
      }))
    );
    const outcomes = await on(pairs.map(({ values }) => values), call);
    const matches = pairs.filter((_, i) => isTrue(outcomes[i] ?? null));
    const matchesOf = Map.groupBy(matches, ({ row }) => row);
    const keepsLeft = step.keep === "left" || step.keep === "both";
    const joined = rows.flatMap((row): Row[] =>
      matchesOf.get(row)?.map(({ values }) => ({ origin: row.origin, values })) ??
        (keepsLeft ? [row] : [])
    );
    if (step.keep === "matches" || step.keep === "left") return joined;
    const matched = new Set(matches.map(({ other }) => other));
    return joined.concat(others.filter((other) => !matched.has(other)));
  });
}

/** The sides descend from one frame and bind different registers, which are null on the other. */
function combined(left: Registers, right: Registers): Registers {
  return left.map((value, i) => value ?? right[i] ?? null);
}
