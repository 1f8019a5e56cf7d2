/** Finds the name that a misspelt one was probably meant to be. */

/** Edits from one text to the other; swapping two neighbours counts as one. */
function editDistance(from: string, to: string): number {
  let twoBack: number[] = [];
  let oneBack = Array.from({ length: to.length + 1 }, (_, column) => column);
  for (let i = 0; i < from.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < to.length; j++) {
      const swapped = from[i] === to[j - 1] && from[i - 1] === to[j];
      row.push(Math.min(
        (oneBack[j] ?? Infinity) + (from[i] === to[j] ? 0 : 1),
        (oneBack[j + 1] ?? Infinity) + 1,
        (row[j] ?? Infinity) + 1,
        swapped ? (twoBack[j - 1] ?? Infinity) + 1 : Infinity,
      ));
    }
    [twoBack, oneBack] = [oneBack, row];
  }
  return oneBack[to.length] ?? 0;
}

/** `firstName` and `first_name` are one name in two habits of spelling. */
function fold(name: string): string {
  return name.toLowerCase().replaceAll("_", "");
}

/** The nearest candidate, if any is near enough to be a slip. The first wins a tie. */
export function closest(name: string, candidates: Iterable<string>): string | undefined {
  const wanted = fold(name);
  let best: string | undefined;
  // One edit in three letters, but never so many that nothing of the name is left.
  let allowed = Math.min(Math.max(1, Math.floor(wanted.length / 3)), wanted.length - 1, 4);
  for (const candidate of candidates) {
    const offered = fold(candidate);
    if (candidate === name || Math.abs(offered.length - wanted.length) > allowed) continue;
    const distance = editDistance(wanted, offered);
    if (distance > allowed) continue;
    best = candidate;
    allowed = distance - 1;
  }
  return best;
}

/** A `help` text that offers the nearest candidate, or else `fallback`. */
export function didYouMean(name: string, candidates: Iterable<string>, fallback: string): string {
  const suggestion = closest(name, candidates);
  return suggestion === undefined ? fallback : `Did you mean "${suggestion}"?`;
}
