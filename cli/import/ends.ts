/** Finds the columns of an edge file that hold the keys of the edge's two ends. */

import type { StoredLabel } from "../../runtime/bundle/schema.ts";
import { type FileRecord, folded, looksLikeDate } from "../files/records.ts";
import { parseAnnotation } from "./annotations.ts";

export interface End {
  readonly role: "from" | "to";
  readonly label: StoredLabel;
}

/** The positions of each end's columns, in the order of its label's key. */
type Placement = readonly (readonly number[])[];

type Words = Readonly<Record<End["role"], readonly string[]>>;

/** Words that name the ends wherever they stand. */
const CLEAR_WORDS: readonly Words[] = [
  { from: ["from"], to: ["to"] },
  { from: ["source"], to: ["target"] },
  { from: ["from", "source", "src"], to: ["to", "target", "tgt", "dst", "dest", "destination"] },
  { from: ["startid", "startnode", "outv"], to: ["endid", "endnode", "inv"] },
];

/** Words that may just as well name properties, as in `person,company,start,end`. */
const VAGUE_WORDS: readonly Words[] = [
  { from: ["start"], to: ["end"] },
  { from: ["origin"], to: ["destination", "dest"] },
  { from: ["subject"], to: ["object"] },
  { from: ["node1", "vertex1", "id1", "u"], to: ["node2", "vertex2", "id2", "v"] },
];

/** The columns that graph tools write before the ends. */
const EDGE_ATTRIBUTE = /^(id|edgeid|type|label|weight|)$/;

const NEUTRAL_SUFFIXES = ["", "id", "key", "name", "node", "nodeid", "vertex", "vertexid"];

/** Lists the folded headers by which a word names one part of an end's key: `from`, `from_id` and so on. */
function listSpellings(word: string, { label, key }: StoredLabel, part: string): string[] {
  const suffixes = [part, label + part, ...key.length === 1 ? [label, ...NEUTRAL_SUFFIXES] : []];
  return suffixes.flatMap((suffix) => [word + folded(suffix), folded(suffix) + word]);
}

/** Counts the ends that plain words name in a row, for a reader that is looking for the header. */
export function countNamedEnds(names: readonly string[]): number {
  const has = (words: readonly string[]): boolean =>
    names.some((name) =>
      words.some((word) => NEUTRAL_SUFFIXES.some((suffix) => folded(name) === word + suffix))
    );
  return CLEAR_WORDS.some(({ from, to }) => has(from) && has(to)) ? 2 : 0;
}

export class EndFinder {
  readonly #names: readonly string[];
  /** The columns that hold the ends if no header says otherwise. */
  readonly #leading: readonly number[];

  /**
   * `candidates` are the positions of the columns that are not special. `isProperty` says whether
   * the schema declares a column as a property of the edge.
   */
  constructor(
    readonly record: FileRecord,
    readonly ends: readonly End[],
    readonly candidates: readonly number[],
    readonly isProperty: (position: number) => boolean,
    readonly fail: (why: string) => never,
  ) {
    this.#names = record.names.map(folded);
    this.#leading = candidates.slice(0, ends.flatMap(({ label }) => label.key).length);
  }

  /** `isNamed` is false if the ends were taken by their position alone. */
  findEnds(isOrdered: boolean): { placement: Placement; isNamed: boolean } {
    const named = this.#findByAnnotation() ?? this.#findByWords(isOrdered);
    return { placement: named ?? this.#findByPosition(), isNamed: named !== undefined };
  }

  #findByAnnotation(): Placement | undefined {
    const roles = this.record.names.map((name) => parseAnnotation(name)?.role);
    const placement = this.ends.map(({ role }) => this.candidates.filter((i) => roles[i] === role));
    if (placement.flat().length === 0) return undefined;
    this.ends.forEach(({ role, label }, i) => {
      if (placement[i]?.length === label.key.length) return;
      this.fail(
        `The key of ${label.label} is (${label.key.join(", ")}). Give the file one column ${
          role === "from" ? ":START_ID" : ":END_ID"
        } for each part of it`,
      );
    });
    return placement;
  }

  /** Finds a column for each part of an end's key, or gives undefined. */
  #findColumns(
    { label }: End,
    words: readonly string[],
    among: readonly number[],
  ): number[] | undefined {
    const positions = label.key.map((part) => {
      const spellings = words.flatMap((word) => listSpellings(word, label, part));
      return among.find((i) => spellings.includes(this.#names[i] ?? "")) ?? -1;
    });
    return positions.includes(-1) ? undefined : positions;
  }

  #findPlacement(
    wordsFor: (end: End) => readonly string[],
    among: readonly number[],
  ): Placement | undefined {
    const placement: number[][] = [];
    for (const end of this.ends) {
      const free = among.filter((i) => !placement.flat().includes(i));
      const positions = this.#findColumns(end, wordsFor(end), free);
      if (positions === undefined) return undefined;
      placement.push(positions);
    }
    return placement;
  }

  #holdsDate(position: number): boolean {
    const value = this.record.values[position];
    return typeof value === "string" && looksLikeDate(value);
  }

  /** Of several pairs of names, the leftmost holds the ends: `person,company,from,to` is a period of work. */
  #findByWords(isOrdered: boolean): Placement | undefined {
    const leading = this.#leading;
    // Further right, a declared property or a date is not an end, whatever it is called.
    const among = this.candidates.filter((i) =>
      leading.includes(i)
        ? !(this.isProperty(i) && this.#holdsDate(i))
        : !this.isProperty(i) && !this.#holdsDate(i)
    );
    const find = (words: Words, among: readonly number[]) =>
      this.#findPlacement(({ role }) => words[role], among);
    const clear = CLEAR_WORDS.map((words) => find(words, among)).find(Boolean) ??
      CLEAR_WORDS.map((words) => isOrdered ? undefined : find(words, this.candidates)).find(
        Boolean,
      );
    if (clear && !isOrdered) return clear;
    const startsWithOther = leading.some((i) =>
      this.isProperty(i) || this.#holdsDate(i) || EDGE_ATTRIBUTE.test(this.#names[i] ?? "")
    );
    const vague = [
      this.#findPlacement(({ label }) => [folded(label.label)], among),
      this.#findPlacement(
        ({ role, label }) => [folded(label.label) + (role === "from" ? 1 : 2)],
        among,
      ),
      ...VAGUE_WORDS.map((words) => find(words, among)),
    ].filter((placement) =>
      placement !== undefined &&
      (startsWithOther || placement.flat().some((i) => leading.includes(i)))
    );
    const rightmost = (placement: Placement): number => Math.max(...placement.flat());
    const [first, second] = this.ends.map(({ label }) => label.label);
    // Between two vertices of one label, a column named after that label says nothing of direction.
    if (clear && first === second && clear.flat().some((i) => leading.includes(i))) return clear;
    return [clear, ...vague].filter((placement) => placement !== undefined)
      .sort((a, b) => rightmost(a) - rightmost(b))[0];
  }

  /** Says whether a column is a property, a weight, a row number without a name, or a date that no key could be. */
  #cannotBeEnd(position: number): boolean {
    const keysAreNumbers = this.ends.every(({ label }) =>
      label.key.every((part) =>
        label.properties.some(([name, type]) => name === part && type.kind === "Integer")
      )
    );
    return this.isProperty(position) || /^(weight|edgeid)$/.test(this.#names[position] ?? "") ||
      (position === 0 && this.record.names[0] === "") ||
      (keysAreNumbers && this.#holdsDate(position));
  }

  /** Takes the first columns that could be ends, or simply the first if too few could. */
  #findByPosition(): Placement {
    const count = this.ends.flatMap(({ label }) => label.key).length;
    const others = this.candidates.filter((i) => !this.#cannotBeEnd(i));
    const positions = others.length >= count ? others : [...this.#leading];
    if (positions.length < count) {
      this.fail(`An edge file needs ${count} columns for the keys of its ends`);
    }
    const placement = this.ends.map(({ label }) => positions.splice(0, label.key.length));
    this.#checkDirection(placement);
    return placement;
  }

  /** Refuses a header such as `target,who`, in which one name contradicts its position. */
  #checkDirection(placement: Placement): void {
    const names = (end: End, at: number): boolean => {
      const words = [...CLEAR_WORDS.flatMap((words) => words[end.role]), folded(end.label.label)];
      return this.#findColumns(end, words, placement[at] ?? []) !== undefined;
    };
    if (this.ends.some((end, i) => names(end, i))) return;
    const misplaced = this.ends.findIndex((end, i) => names(end, 1 - i));
    const header = this.record.names[placement[1 - misplaced]?.[0] ?? -1];
    if (misplaced < 0 || header === undefined) return;
    this.fail(
      `The name of column "${header}" and its position disagree on which end of the edge it holds. Call the two ends "from" and "to" in the header`,
    );
  }
}
