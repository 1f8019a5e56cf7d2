/** A small seeded random generator. Each case has its own, so a case can be replayed alone. */

/** An option and its weight. An option that does not apply gives undefined. */
export type Option<T> = readonly [weight: number, make: () => T | undefined];

export class Random {
  #state: number;

  constructor(seed: number, caseNumber: number) {
    this.#state = seed | 0;
    this.#state = this.#drawWord() ^ caseNumber;
    this.#state = this.#drawWord();
  }

  /** One step of SplitMix32. */
  #drawWord(): number {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    let word = Math.imul(this.#state ^ (this.#state >>> 16), 0x21f0aaad);
    word = Math.imul(word ^ (word >>> 15), 0x735a2d97);
    return (word ^ (word >>> 15)) >>> 0;
  }

  /** Both bounds are included. */
  int(min: number, max: number): number {
    return min + this.#drawWord() % (max - min + 1);
  }

  chance(percent: number): boolean {
    return this.int(1, 100) <= percent;
  }

  pick<T>(items: readonly T[]): T {
    if (items.length === 0) throw new Error("There is nothing to pick from");
    return items[this.int(0, items.length - 1)]!;
  }

  pickIfAny<T>(items: readonly T[]): T | undefined {
    return items.length > 0 ? this.pick(items) : undefined;
  }

  /** Picks up to `count` different items, in random order. */
  sample<T>(items: readonly T[], count: number): T[] {
    const rest = [...items];
    const length = Math.min(count, rest.length);
    return Array.from({ length }, () => rest.splice(this.int(0, rest.length - 1), 1)[0]!);
  }

  repeat<T>(min: number, max: number, make: (index: number) => T): T[] {
    return Array.from({ length: this.int(min, max) }, (_, index) => make(index));
  }

  /** Draws options by weight until one applies. */
  choose<T>(...options: Option<T>[]): T {
    const rest = options.filter(([weight]) => weight > 0);
    while (rest.length > 0) {
      let ticket = this.int(1, rest.reduce((sum, [weight]) => sum + weight, 0));
      const index = rest.findIndex(([weight]) => (ticket -= weight) <= 0);
      const made = rest.splice(index, 1)[0]![1]();
      if (made !== undefined) return made;
    }
    throw new Error("No option applies");
  }
}
