/** Runs benchmarks in several rounds, and reads what they print. */

import { fileURLToPath } from "node:url";
import type { Measured } from "./figures.ts";

const ROUNDS = 5;
const FOLDER = fileURLToPath(new URL("..", import.meta.url));

/** Thrown for a figure whose benchmark was not run. */
export class NotMeasured extends Error {}

interface Output {
  benches: { group: string; name: string; results: { ok?: { avg: number } }[] }[];
}

/** Each file has a process of its own, so that one's servers and garbage do not slow the next. */
export async function measure(files: readonly string[]): Promise<Measured> {
  const [times, notes] = [new Map<string, number | undefined>(), new Map<string, number>()];
  for (const file of files) {
    console.error(`Running ${file}`);
    const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
      args: ["bench", "-A", "--no-check", "--json", "--config", "deno.json", `${file}_bench.ts`],
      cwd: FOLDER,
      env: { SKERRY_BENCH_ROUNDS: String(ROUNDS), NO_COLOR: "1" },
    }).output();
    const [out = "", err = ""] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
    if (!success) throw new Error(`${file} failed:\n${err}${out}`);
    for (const [, name = "", value] of err.matchAll(/^note: (.*) = (.*)$/gm)) {
      notes.set(name, Number(value));
    }
    for (
      const { group, name, results }
        of (JSON.parse(out.slice(out.search(/^\{\n +"version"/m))) as Output).benches
    ) {
      times.set(`${group} ${name}`, results[0]?.ok?.avg);
    }
  }
  const known = (value: number | undefined): number => {
    if (value === undefined) throw new NotMeasured();
    return value;
  };
  return {
    noted: (name) => known(notes.get(name)),
    ratio: (group, side, over, itsGroup = group) =>
      Array.from(
        { length: ROUNDS },
        (_, i) =>
          known(times.get(`${group} #${i + 1} ${side}`)) /
          known(times.get(`${itsGroup} #${i + 1} ${over}`)),
      ).sort((a, b) => a - b)[ROUNDS >> 1]!,
  };
}
