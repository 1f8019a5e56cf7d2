/** Finds the columns of an edge file that hold the keys of the edge's two ends. */

import type { StoredLabel } from "../../runtime/bundle/schema.ts";
import { type FileRecord, folded, looksLikeDate } from "../files/records.ts";
import { parseAnnotation } from "./annotations.ts";
import {
  areCounterparts,
  differInDirection,
  DIRECTION_WORDS,
  endsWithId,
  mentionsLabel,
  startsWithRole,
} from "./end_names.ts";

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
  DIRECTION_WORDS,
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

  /** `isNamed` is false if no header names the ends. `note` tells the user what position decided. */
  findEnds(isOrdered: boolean): { placement: Placement; isNamed: boolean; note?: string } {
    const named = this.#findByAnnotation() ?? this.#findByNames(isOrdered);
    const placement = named ?? this.#findByPosition();
    const isNamed = named !== undefined;
    return isNamed && !this.#namesLabelTwice(placement)
      ? { placement, isNamed }
      : { placement, isNamed, note: this.#describePlacement(placement) };
  }

  #getHeader(position: number | undefined): string {
    return this.record.names[position ?? -1] ?? "";
  }

  /** A header such as `Person.id,Person.id` names both ends, but leaves their order to position. */
  #namesLabelTwice(placement: Placement): boolean {
    const [from, to] = this.ends;
    if (from === undefined || from.label.label !== to?.label.label) return false;
    return placement.every((positions) =>
      this.#findColumns(from, [folded(from.label.label)], positions) !== undefined
    );
  }

  #describePlacement(placement: Placement): string {
    const parts = this.ends.map(({ role }, i) => {
      const columns = (placement[i] ?? []).map((at) => `column ${at + 1} "${this.#getHeader(at)}"`);
      return `${columns.join(" with ")} as the ${role === "from" ? "source" : "target"}`;
    });
    const possible = this.#listPossibleEnds();
    const doubt = this.#startsWithSpareId(possible) && placement[0]?.[0] === possible[0]
      ? `If "${this.#getHeader(possible[0])}" is the edge's own id, that is wrong: call`
      : "To choose otherwise, call";
    return `Took ${
      parts.join(" and ")
    }, by position. ${doubt} the two ends "from" and "to" in the header`;
  }

  /** Plain names go before compound ones, except in a header such as `toUserId,fromUserId,from,to`. */
  #findByNames(isOrdered: boolean): Placement | undefined {
    const plain = this.#findByWords(isOrdered);
    const compound = this.#findByCompounds();
    const firstPlain = Math.min(...plain?.flat() ?? []);
    const overrules = isOrdered &&
      compound?.flat().every((i) => i < firstPlain && endsWithId(this.#getHeader(i)));
    return overrules ? compound : plain ?? compound;
  }

  /** Says whether a column names the label of one end, and not that of the other. */
  #mentionsOnly(position: number, end: End): boolean {
    return this.ends.every((each) =>
      mentionsLabel(this.#getHeader(position), each.label.label) === (each === end)
    );
  }

  /**
   * Finds ends with names such as `toPersonId` and `fromPersonId`. After two other columns that could
   * be the ends, as in `a,b,from_city,to_city`, such names are properties.
   */
  #findByCompounds(): Placement | undefined {
    const [from, to] = this.ends;
    if (from === undefined || to === undefined) return undefined;
    const possible = this.#listPossibleEnds().filter((i) =>
      this.#leading.includes(i) || !this.#holdsDate(i)
    );
    const isAttribute = (i: number): boolean => EDGE_ATTRIBUTE.test(this.#names[i] ?? "");
    const isPair = (a: number, b: number): boolean => {
      if (a === b || this.#mentionsOnly(a, to) || this.#mentionsOnly(b, from)) return false;
      const source = this.#getHeader(a);
      const target = this.#getHeader(b);
      if (differInDirection(source, target)) {
        const before = possible.filter((i) => i < Math.min(a, b));
        // In `employee,from_team,to_team`, the first column names the source by its label.
        if (before.some((i) => this.#mentionsOnly(i, from))) return false;
        return before.length < this.#leading.length || before.every(isAttribute);
      }
      // Unlike names are weaker evidence: in `id,to_user,source_system`, the source is `id`.
      const first =
        (possible.length > 2 && endsWithId(source) && endsWithId(target)
          ? possible.filter((i) => !isAttribute(i))
          : possible).slice(0, this.#leading.length);
      return startsWithRole(source, "from") && startsWithRole(target, "to") &&
        first.includes(a) && first.includes(b);
    };
    const listMentions = ({ role }: End): number[] =>
      possible.filter((i) => DIRECTION_WORDS[role].some((word) => this.#names[i]?.includes(word)));
    const targets = listMentions(to);
    const pairs = listMentions(from).flatMap((a) =>
      targets.filter((b) => isPair(a, b)).map((b) => [a, b])
    );
    const findKey = ({ label }: End, side: number): number[] =>
      label.key.map((part) =>
        pairs.map((pair) => pair[side] ?? -1).find((i) => this.#names[i]?.endsWith(folded(part))) ??
          -1
      );
    const byKey = [findKey(from, 0), findKey(to, 1)];
    const isWhole = !byKey.flat().includes(-1) &&
      new Set(byKey.flat()).size === byKey.flat().length;
    if (from.label.key.length > 1 || to.label.key.length > 1) return isWhole ? byKey : undefined;
    const leadingPair = pairs.find((pair) => pair.every((i) => this.#leading.includes(i)));
    return (leadingPair ?? (isWhole ? byKey.flat() : pairs[0]))?.map((i) => [i]);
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

  #listPossibleEnds(): number[] {
    return this.candidates.filter((i) => !this.#cannotBeEnd(i));
  }

  /** Says whether the first of these columns is called `id`, and the others could hold both ends. */
  #startsWithSpareId([first = -1, ...others]: readonly number[]): boolean {
    return /^(id|uuid|rowid)$/.test(this.#names[first] ?? "") &&
      others.filter((i) => !this.#holdsDate(i)).length >= this.#leading.length;
  }

  /**
   * Says whether a leading `id` is the edge's own, as in `id,person1,person2` or, for edges that leave
   * a User, `id,user_id,friend_id`. In `id,friend,note` it is the source's.
   */
  #startsWithOwnId(possible: readonly number[]): boolean {
    const [from, to] = this.ends;
    if (from === undefined || to === undefined || !this.#startsWithSpareId(possible)) return false;
    const source = this.#getHeader(possible[1]);
    const target = this.#getHeader(possible[1 + from.label.key.length]);
    return areCounterparts(source, target) ||
      (mentionsLabel(source, from.label.label) && endsWithId(source) && endsWithId(target));
  }

  /** Takes the first columns that could be ends, or simply the first if too few could. */
  #findByPosition(): Placement {
    const count = this.ends.flatMap(({ label }) => label.key).length;
    const possible = this.#listPossibleEnds();
    const others = this.#startsWithOwnId(possible) ? possible.slice(1) : possible;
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
      const positions = placement[at] ?? [];
      const words = [...CLEAR_WORDS.flatMap((words) => words[end.role]), folded(end.label.label)];
      return this.#findColumns(end, words, positions) !== undefined ||
        positions.some((i) => startsWithRole(this.#getHeader(i), end.role));
    };
    // In `name,from_city`, the label shows that the second column is in its place.
    const isInPlace = (end: End, at: number): boolean =>
      names(end, at) || (placement[at] ?? []).some((i) => this.#mentionsOnly(i, end));
    if (this.ends.some(isInPlace)) return;
    const misplaced = this.ends.findIndex((end, i) => names(end, 1 - i));
    const header = this.record.names[placement[1 - misplaced]?.[0] ?? -1];
    if (misplaced < 0 || header === undefined) return;
    this.fail(
      `The name of column "${header}" and its position disagree on which end of the edge it holds. Call the two ends "from" and "to" in the header`,
    );
  }
}
