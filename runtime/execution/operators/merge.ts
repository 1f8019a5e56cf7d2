/** `MERGE`, worked out in memory. */

import type { Register } from "../../bundle/format.ts";
import { present } from "../../errors.ts";
import type { Call, Registers } from "../../interpreter/context.ts";
import { findGaps } from "../../storage/store/timeline.ts";
import { identityOf } from "../../values/compare.ts";
import { Element, PathValue, type Value } from "../../values/value.ts";
import {
  extended,
  framesOf,
  loadBranch,
  type Loader,
  type Operator,
  pick,
  type Row,
  spread,
  type StepOf,
} from "./operator.ts";
import { copyForPeriod, readWhen, refreshRows } from "./row_periods.ts";

/**
 * Remembers the rows of tables that a round has created, so that later rows of the same key match
 * them without a flush. In `MERGE (c {email: r.email}) SET c.name = r.name`, the new row may not be
 * valid until the `SET` has run.
 */
class Creations {
  readonly #byKey = new Map<string, { bound: Value[]; isIntact(): boolean }>();

  constructor(readonly key: Register, readonly binds: readonly Register[], rows: readonly Row[]) {
    for (const { values } of rows) {
      const bound = pick(values, binds);
      // A path has the direction of the row that made it.
      if (bound.some((value) => value instanceof PathValue)) continue;
      const given = bound.filter((value) => value instanceof Element)
        .map((element) => ({ element, properties: [...element.properties] }));
      const isIntact = (): boolean =>
        given.every(({ element, properties }) =>
          properties.every(([name, value]) => element.properties.get(name) === value)
        );
      this.#byKey.set(identityOf(values[key] ?? null), { bound, isIntact });
    }
  }

  /** Gives the row with what was created for its key, unless that has been changed since. */
  match({ origin, values }: Row): Row | undefined {
    const creation = this.#byKey.get(identityOf(values[this.key] ?? null));
    if (creation === undefined || !creation.isIntact()) return undefined;
    return { origin, values: extended(values, this.binds, creation.bound) };
  }
}

/**
 * Runs in rounds, each of which matches all the open rows at once. The first row of a key whose
 * matches leave gaps in its period fills them. Later rows of that key wait for the next round, in
 * which they find what it has created.
 */
export function merge(step: StepOf<"merge">, loader: Loader): Operator {
  const match = loadBranch(step.match, step.binds, loader);
  const make = loadBranch(step.create, step.binds, loader);
  const onCreate = loader.operator(step.onCreate);
  const onMatch = loader.operator(step.onMatch);
  const { portion } = step;
  const merged = portion &&
    { from: present(step.binds[0]), to: present(step.binds[1]), dated: portion.dated };

  /** Gives a copy of the row for each gap. A table has no history, so any match leaves no gap. */
  function findMissing(frame: Registers, matches: readonly Registers[], call: Call): Registers[] {
    const stored = call.changes?.stored;
    if (matches.length === 0) return [frame];
    if (!stored || !portion || !merged) return [];
    const covered = matches.map((found) => stored.period(readWhen(merged, found)));
    return findGaps(stored.period(readWhen(portion, frame)), covered)
      .map((gap) => copyForPeriod(frame, portion, gap));
  }

  return async (rows, call) => {
    const seeds = framesOf(rows);
    const results: Row[][] = [];
    let open = seeds.map((values, origin) => ({ origin, values }));
    while (open.length > 0) {
      // The match reads the keys of bound vertices, which the database may have yet to generate.
      await present(call.changes).flush();
      const found = await match(framesOf(open), call);
      const filling = new Set<string>();
      const waiting: Row[] = [];
      const missing: Row[] = [];
      const partlyMatched: Value[] = [];
      open.forEach(({ origin, values }, i) => {
        const key = identityOf(values[step.key] ?? null);
        if (filling.has(key)) {
          waiting.push({ origin, values });
          found[i] = [];
          return;
        }
        for (const gap of findMissing(values, present(found[i]), call)) {
          filling.add(key);
          missing.push({ origin, values: gap });
          if (found[i]?.length) partlyMatched.push(values[step.key] ?? null);
        }
      });
      // Another writer may have made the same edge while this one waited for its ends.
      const keys = missing.map(({ values }) => values[step.key] ?? null);
      if (await call.changes?.stored?.claimEnds(keys, partlyMatched)) {
        call.uncorrelated = undefined;
        continue;
      }
      results.push(await onMatch(spread(open, found), call, seeds));
      const created = spread(missing, await make(framesOf(missing), call));
      const mayRepeat = waiting.length > 0 && !call.changes?.stored;
      const creations = new Creations(step.key, step.binds, mayRepeat ? created : []);
      results.push(await onCreate(created, call, seeds));
      const repeats = waiting.map((row) => creations.match(row));
      if (repeats.some(Boolean)) {
        results.push(await onMatch(repeats.flatMap((row) => row ?? []), call, seeds));
      }
      open = waiting.filter((_, i) => repeats[i] === undefined);
    }
    const framesByRow = rows.map((): Registers[] => []);
    for (const { origin, values } of results.flat()) present(framesByRow[origin]).push(values);
    const output = spread(rows, framesByRow);
    return merged ? refreshRows(output, merged, call) : output;
  };
}
