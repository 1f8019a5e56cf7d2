/** Settles what a single value leaves in doubt: by a flag, or by what the rest of the file shows. */

import { type Habit, HABITS, type Habits } from "./spellings.ts";

/** Thrown for a value in doubt: first to have the file surveyed, and then if that did not help. */
export class Doubt extends Error {
  constructor(habit: Habit, text: string) {
    const what = {
      "date-order": "could have its day or its month first",
      decimal: "could have a decimal mark or a thousands separator",
      epoch: "could count seconds or milliseconds",
    };
    const serial = habit === "epoch" && /^\d{5}$/.test(text)
      ? ". If it is a spreadsheet's number for a day, format the column as dates and save it again"
      : "";
    super(
      `"${text}" ${what[habit]}. Say which with ${
        HABITS[habit].map((way) => `--${habit} ${way}`).join(" or ")
      }${serial}`,
    );
  }
}

export class FileHabits {
  /** The ways that values have shown, by habit and column. */
  readonly #shown = new Map<string, Set<string>>();
  state: "unsurveyed" | "surveying" | "surveyed" = "unsurveyed";

  /** `usual` holds the ways to assume where nothing in the file says otherwise. */
  constructor(
    readonly flag: (habit: Habit) => string | undefined,
    readonly usual: Partial<Record<Habit, string>>,
  ) {}

  of(column: string): Habits {
    // One column may count seconds and the next milliseconds; the other habits are the file's.
    const shown = (habit: Habit): Set<string> => {
      const key = habit === "epoch" ? `${habit} ${column}` : habit;
      return this.#shown.get(key) ?? this.#shown.set(key, new Set()).get(key) ?? new Set();
    };
    return {
      note: (habit, way) => void shown(habit).add(way),
      ask: (habit, text) => {
        const flagged = this.flag(habit) ??
          (this.state === "surveying" ? HABITS[habit][0] : undefined);
        if (flagged !== undefined) return flagged;
        const [
          way = habit === "decimal" && text.includes(",") ? undefined : this.usual[habit],
          rival,
        ] = shown(habit);
        if (this.state === "unsurveyed" || way === undefined || rival !== undefined) {
          throw new Doubt(habit, text);
        }
        return way;
      },
    };
  }
}
