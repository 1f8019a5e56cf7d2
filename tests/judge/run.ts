/** Generates and judges a range of cases. */

import { type Case, createGenerator } from "./generate/statement.ts";
import type { Judge, Verdict } from "./judge.ts";

export const DEFAULT_SEED = 1;

const CASES_PER_BATCH = 100;

export async function* judgeRange(
  judge: Judge,
  seed: number,
  from: number,
  count: number,
): AsyncIterable<[Case, Verdict]> {
  const generateCase = createGenerator(judge.oracle.catalog);
  for (let done = 0; done < count; done += CASES_PER_BATCH) {
    const length = Math.min(CASES_PER_BATCH, count - done);
    const cases = Array.from({ length }, (_, i) => generateCase(seed, from + done + i));
    const verdicts = await judge.judgeCases(cases);
    for (const [i, each] of cases.entries()) yield [each, verdicts[i]!];
  }
}
