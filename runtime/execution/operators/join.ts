/**
 * A hash join. The keys only narrow the pairs; the condition decides. The right side is held in a
 * table, while the left side and the pairs pass through in batches.
 */

import { present } from "../../errors.ts";
import { type Call, computeOnce, type Registers } from "../../interpreter/context.ts";
import { isTrue } from "../../interpreter/interpreter.ts";
import { identityOf, isNumeric } from "../../values/compare.ts";
import { asFloat } from "../../values/operands.ts";
import { weigh } from "../../values/weight.ts";
import { expandLists, gatherRows, regroupFor, splitIntoBatches } from "./batches.ts";
import {
  type Batches,
  extended,
  framesOf,
  type Loader,
  type Operator,
  pick,
  type Row,
  type StepOf,
  streaming,
} from "./operator.ts";
import { runFromFrames } from "./sequence.ts";
import { sortItems } from "./sorting.ts";

interface RightSide {
  readonly rows: readonly Row[];
  readonly byHash: ReadonlyMap<string, readonly Row[]>;
}

export function join(step: StepOf<"join">, loader: Loader): Operator {
  const { shared } = step;
  const keepsLeft = step.keep === "left" || step.keep === "both";
  const keepsRight = step.keep === "right" || step.keep === "both";
  const right = loader.operator(step.steps);
  const on = loader.body(step.on);
  const sides = ([0, 1] as const).map((side) => step.keys.map((pair) => loader.body(pair[side])));

  async function hashRows(rows: readonly Row[], side: number, call: Call): Promise<string[]> {
    const texts: string[] = [];
    await call.pacer.forEach(rows, ({ origin }) => void texts.push(shared ? "" : String(origin)));
    for (const key of present(sides[side])) {
      await call.pacer.forEach(await key(framesOf(rows), call), (value, i) => {
        // A Decimal and a Float are equal if they are as Floats.
        texts[i] += `,${identityOf(isNumeric(value) ? asFloat(value) : value)}`;
        return 1 + weigh(value);
      });
    }
    return texts;
  }

  async function buildRightSide(seeds: readonly Registers[], call: Call): Promise<RightSide> {
    const rows = await gatherRows(runFromFrames(right, seeds, call), call);
    const byHash = new Map<string, Row[]>();
    await call.pacer.forEach(await hashRows(rows, 1, call), (hash, i) => {
      const row = present(rows[i]);
      if (!byHash.get(hash)?.push(row)) byHash.set(hash, [row]);
      return weigh(hash);
    });
    return { rows, byHash };
  }

  function readRightSide(seeds: readonly Registers[], call: Call): Promise<RightSide> {
    return shared
      ? computeOnce(call, step, () => buildRightSide(seeds.slice(0, 1), call))
      : buildRightSide(seeds, call);
  }

  /** Joins one batch of the left side, and notes in `matched` the right rows that found a partner. */
  async function* probe(
    rows: readonly Row[],
    { byHash }: RightSide,
    matched: Set<Row>,
    call: Call,
  ): AsyncGenerator<Row[]> {
    const candidates: (readonly Row[])[] = [];
    await call.pacer.forEach(await hashRows(rows, 0, call), (hash) => {
      candidates.push(byHash.get(hash) ?? []);
      return weigh(hash);
    });
    const pairs = expandLists(candidates, (other, position) => {
      const left = present(rows[position]).values;
      const values = shared
        ? extended(left, shared, pick(other.values, shared))
        : combined(left, other.values);
      return { position, other, values };
    }, call);
    // The left rows before this position have been given, joined or null-extended.
    let given = 0;
    for await (const batch of regroupFor(on.reach, pairs, call)) {
      const outcomes = await on(batch.map(({ values }) => values), call);
      const joined: Row[] = [];
      await call.pacer.forEach(batch, ({ position, other, values }, i) => {
        if (!isTrue(outcomes[i] ?? null)) return;
        while (keepsLeft && given < position) joined.push(present(rows[given++]));
        given = position + 1;
        joined.push({ origin: present(rows[position]).origin, values });
        if (keepsRight) matched.add(other);
      });
      yield joined;
    }
    if (keepsLeft) yield* splitIntoBatches(rows.slice(given), call);
  }

  async function* joinSides(
    input: Batches,
    call: Call,
    seeds: readonly Registers[],
  ): AsyncGenerator<Row[]> {
    let rightSide: RightSide | undefined;
    const matched = new Set<Row>();
    for await (const rows of input) {
      if (rows.length === 0) continue;
      yield* probe(rows, rightSide ??= await readRightSide(seeds, call), matched, call);
    }
    if (!keepsRight) return;
    rightSide ??= await readRightSide(seeds, call);
    for await (const others of splitIntoBatches(rightSide.rows, call)) {
      yield others.filter((other) => !matched.has(other));
    }
  }

  return streaming(async function* (input, call, seeds): AsyncGenerator<Row[]> {
    if (!keepsRight || seeds.length === 1) return yield* joinSides(input, call, seeds);
    // The null-extended right rows come last, so the order of the origins must be restored.
    const rows = await gatherRows(joinSides(input, call, seeds), call);
    const sorted = await call.pacer.run(sortItems(rows, (a, b) => a.origin - b.origin, () => 1));
    yield* splitIntoBatches(sorted, call);
  });
}

/** The sides descend from one frame and bind different registers, which are null on the other. */
function combined(left: Registers, right: Registers): Registers {
  return left.map((value, i) => value ?? right[i] ?? null);
}
