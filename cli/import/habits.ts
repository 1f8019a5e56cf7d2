/** Settles what a single value leaves in doubt: by a flag, or by what the rest of the file shows. */

/** What one value may leave in doubt, by the flag that settles it. */
export const HABITS = {
  "date-order": ["dmy", "mdy"],
  decimal: ["point", "comma"],
  digits: ["date", "epoch"],
  epoch: ["s", "ms", "excel", "excel-1904"],
} as const;
export type Habit = keyof typeof HABITS;

/** How the values of one column are written. */
export interface Habits {
  /** Whether `\;` in a list is a semicolon inside an item, as in Neptune's files. */
  readonly escapesSemicolons: boolean;
  /** Gives the way that the user named with a flag. */
  flag(habit: Habit): string | undefined;
  /** Records that a value shows which way the file is written. */
  note(habit: Habit, way: string): void;
  /** Records a value's currency. Only amounts are stored, so a second currency is an error. */
  noteCurrency(currency: string): void;
  /**
   * Says which way an ambiguous value is meant. It may throw, so that the rest of the file is
   * looked at first. `mayAssume` allows the usual way where the file shows none.
   */
  ask(habit: Habit, text: string, mayAssume?: boolean): string;
}

function describeDoubt(habit: Habit, text: string): string {
  if (habit === "epoch" && /^\d{1,5}([.,]\d+)?$/.test(text)) {
    return "may be a spreadsheet's number for a day. If so, pass --epoch excel, or --epoch excel-1904 for a workbook that counts from 1904";
  }
  const what = {
    "date-order": "could have its day or its month first",
    decimal: "could have a decimal mark or a thousands separator",
    digits: "could be a date and time without separators, or a count since 1970",
    epoch: "could count seconds or milliseconds",
  };
  const [first, second] = HABITS[habit];
  return `${what[habit]}. Say which with --${habit} ${first} or --${habit} ${second}`;
}

/** Thrown for a value in doubt: first to have the file surveyed, and then if that did not help. */
export class Doubt extends Error {
  constructor(habit: Habit, text: string) {
    super(`"${text}" ${describeDoubt(habit, text)}`);
  }
}

export class FileHabits {
  /** The ways that values have shown, by habit and column. */
  readonly #shown = new Map<string, Set<string>>();
  /** The first currency of each column. */
  readonly #currencies = new Map<string, string>();
  state: "unsurveyed" | "surveying" | "surveyed" = "unsurveyed";

  /** `usual` holds the ways to assume where nothing in the file says otherwise. */
  constructor(
    readonly flag: (habit: Habit) => string | undefined,
    readonly usual: Partial<Record<Habit, string>>,
    readonly escapesSemicolons: boolean,
  ) {}

  of(column: string): Habits {
    // One column may count seconds and the next milliseconds; the other habits are the file's.
    const shown = (habit: Habit): Set<string> => {
      const key = habit === "epoch" || habit === "digits" ? `${habit} ${column}` : habit;
      return this.#shown.get(key) ?? this.#shown.set(key, new Set()).get(key) ?? new Set();
    };
    return {
      escapesSemicolons: this.escapesSemicolons,
      flag: this.flag,
      note: (habit, way) => void shown(habit).add(way),
      noteCurrency: (currency) => {
        const first = this.#currencies.get(column) ?? currency;
        this.#currencies.set(column, first);
        if (first === currency) return;
        throw new RangeError(
          `This amount is in ${currency}, and an earlier one in ${first}. Give the currency a column of its own`,
        );
      },
      ask: (habit, text, mayAssume = false) => {
        const flagged = this.flag(habit) ??
          (this.state === "surveying" ? HABITS[habit][0] : undefined);
        if (flagged !== undefined) return flagged;
        const [way = mayAssume ? this.usual[habit] : undefined, rival] = shown(habit);
        if (this.state === "unsurveyed" || way === undefined || rival !== undefined) {
          throw new Doubt(habit, text);
        }
        return way;
      },
    };
  }
}
