/**
 * A backtracking matcher that gives the same results as `RegExp`, and that can be paused.
 *
 * The platform has no safe way to stop `RegExp`. Under Deno 2.9, a script of `node:vm` that ends just
 * as its `timeout` fires takes the process down, and a terminated worker goes on matching. Engines
 * that run in linear time, such as RE2, have no back-references.
 *
 * A pattern is compiled to states. Each state takes one step and returns the next state, or null to
 * go back to the last choice. The rules are those of "Pattern Semantics" in the ECMAScript standard.
 */

import { fail } from "../../errors.ts";
import { STEPS_PER_YIELD, type Task } from "../../limits/pacer.ts";
import {
  isAnchored,
  type LookAround,
  type RegexNode,
  type RegexTree,
  type Repeat,
} from "./syntax.ts";

export interface Match {
  readonly start: number;
  readonly end: number;
  /** The text of each group, the whole match first. */
  readonly groups: readonly (string | undefined)[];
}

type State = (search: Search) => State | null;

const UNSET = -1;
/** The most entries that the stacks of a search may have together, which is about 100 MB. */
const MOST_ENTRIES = 12_000_000;

const ACCEPT: State = () => null;

class Search {
  position = 0;
  steps = 0;
  /** The two ends of each group, and then what repeats and look-arounds have to remember. */
  readonly #slots: number[];
  /** Pairs of a slot and its earlier value, by which going back undoes what was written. */
  readonly #undoLog: number[] = [];
  /** Triples of a state, a position and a length of the undo log. */
  readonly choices: (State | number)[] = [];

  constructor(readonly text: string, slotCount: number) {
    this.#slots = new Array<number>(slotCount).fill(UNSET);
  }

  read(slot: number): number {
    return this.#slots[slot] as number;
  }

  write(slot: number, value: number): void {
    this.#undoLog.push(slot, this.read(slot));
    this.#slots[slot] = value;
  }

  /** Takes `first`, and remembers to try `second` from the same position if that fails. */
  choose(first: State, second: State): State {
    this.choices.push(second, this.position, this.#undoLog.length);
    return first;
  }

  /** Returns to the last choice. If there is none, it undoes everything and gives null. */
  backtrack(): State | null {
    const { choices } = this;
    const logLength = (choices.pop() ?? 0) as number;
    while (this.#undoLog.length > logLength) {
      const value = this.#undoLog.pop() as number;
      this.#slots[this.#undoLog.pop() as number] = value;
    }
    if (choices.length === 0) return null;
    this.position = choices.pop() as number;
    return choices.pop() as State;
  }

  /** Steps over one code point and gives it, or gives -1 at the end of the text. */
  advance(backwards: boolean): number {
    const { text, position } = this;
    if (position === (backwards ? 0 : text.length)) return -1;
    let code = text.codePointAt(backwards ? position - 1 : position) as number;
    if (backwards && code >= 0xdc00 && code <= 0xdfff) {
      const pair = text.codePointAt(position - 2) ?? 0;
      if (pair > 0xffff) code = pair;
    }
    this.position += (code > 0xffff ? 2 : 1) * (backwards ? -1 : 1);
    return code;
  }

  /** Runs until the pattern has matched, has failed (null), or has taken its share of steps. */
  proceed(state: State | null): State | null {
    while (state !== null && state !== ACCEPT && ++this.steps < STEPS_PER_YIELD) {
      state = state(this) ?? this.backtrack();
    }
    if (this.choices.length + this.#undoLog.length > MOST_ENTRIES) {
      fail("limit/exceeded", "A regular expression has too much to remember for so long a text");
    }
    return state;
  }

  textOf(group: number): string | undefined {
    const end = this.read(2 * group + 1);
    return end === UNSET ? undefined : this.text.slice(this.read(2 * group), end);
  }
}

/** Asks `RegExp` whether a code point fits. The answers for ASCII are remembered. */
function compileCharacter(source: string, flags: string): (code: number) => boolean {
  const regex = new RegExp(source, `u${flags}`);
  const known = new Array<boolean | undefined>(128);
  return (code) => {
    if (code >= known.length) return regex.test(String.fromCodePoint(code));
    return code >= 0 && (known[code] ??= regex.test(String.fromCharCode(code)));
  };
}

const SAME_LETTER_TWICE = /^([^])\1$/iu;

function equalsIgnoringCase(a: string, b: string): boolean {
  let at = 0;
  for (const letter of a) {
    const other = b.slice(at, at += letter.length);
    if (letter !== other && !SAME_LETTER_TWICE.test(letter + other)) return false;
  }
  return true;
}

export class Matcher {
  readonly #start: State;
  readonly #anchored: boolean;
  #slotCount: number;

  constructor(private readonly tree: RegexTree) {
    this.#slotCount = 2 * tree.groupNames.length;
    this.#anchored = isAnchored(tree.root);
    this.#start = this.#compile({ kind: "capture", group: 0, body: tree.root }, ACCEPT, false);
  }

  /** Hands each match in turn to `take`, for as long as that returns true. */
  *findMatches(text: string, take: (match: Match) => boolean): Task<void> {
    const search = new Search(text, this.#slotCount);
    for (let from = 0; from <= (this.#anchored ? 0 : text.length);) {
      search.position = from;
      let state = search.proceed(this.#start);
      for (; state !== null && state !== ACCEPT; state = search.proceed(state)) {
        yield search.steps;
        search.steps = 0;
      }
      const end = state === ACCEPT ? search.position : from;
      if (state === ACCEPT) {
        const groups = this.tree.groupNames.map((_, group) => search.textOf(group));
        if (!take({ start: from, end, groups })) return;
        search.choices.length = 0;
        search.backtrack();
      }
      from = end > from ? end : from + ((text.codePointAt(from) ?? 0) > 0xffff ? 2 : 1);
    }
  }

  /** Gives the state that matches `node` and goes on to `next`. A look-behind reads backwards. */
  #compile(node: RegexNode, next: State, backwards: boolean): State {
    switch (node.kind) {
      case "character": {
        const fits = compileCharacter(node.source, node.flags);
        return (search) => fits(search.advance(backwards)) ? next : null;
      }
      case "anchor": {
        const regex = new RegExp(node.source, `uy${node.flags}`);
        return ({ text, position }) => {
          regex.lastIndex = position;
          return regex.test(text) ? next : null;
        };
      }
      case "sequence":
        return (backwards ? node.parts : node.parts.toReversed()).reduce(
          (rest, part) => this.#compile(part, rest, backwards),
          next,
        );
      case "choice":
        return node.parts.map((part) => this.#compile(part, next, backwards)).reduceRight(
          (others, first) => (search) => search.choose(first, others),
        );
      case "capture":
        return this.#compileCapture(node.group, node.body, next, backwards);
      case "reference":
        return this.#compileReference(node.to, node.ignoresCase, next, backwards);
      case "look":
        return this.#compileLookAround(node, next);
      case "repeat":
        return node.body.kind === "character" && node.greedy
          ? this.#compileRun(
            node,
            compileCharacter(node.body.source, node.body.flags),
            next,
            backwards,
          )
          : this.#compileRepeat(node, next, backwards);
    }
  }

  #compileCapture(group: number, body: RegexNode, next: State, backwards: boolean): State {
    const opened = this.#slotCount++;
    const inside = this.#compile(body, (search) => {
      search.write(2 * group, Math.min(search.read(opened), search.position));
      search.write(2 * group + 1, Math.max(search.read(opened), search.position));
      return next;
    }, backwards);
    return (search) => {
      search.write(opened, search.position);
      return inside;
    };
  }

  #compileReference(
    to: number | string,
    ignoresCase: boolean,
    next: State,
    backwards: boolean,
  ): State {
    // Groups in different alternatives may share a name, and at most one of them has matched.
    const groups = this.tree.groupNames.flatMap((name, i) => name === to || i === to ? [i] : []);
    return (search) => {
      const wanted = groups.map((group) => search.textOf(group) ?? "").join("");
      const start = backwards ? search.position - wanted.length : search.position;
      if (start < 0 || start + wanted.length > search.text.length) return null;
      const found = search.text.slice(start, start + wanted.length);
      search.steps += wanted.length;
      search.position = backwards ? start : start + wanted.length;
      return found === wanted || (ignoresCase && equalsIgnoringCase(wanted, found)) ? next : null;
    };
  }

  #compileLookAround({ body, behind, negated }: LookAround, next: State): State {
    const position = this.#slotCount++;
    const choiceCount = this.#slotCount++;
    const inside = this.#compile(body, (search) => {
      // Once the body has matched, its other ways to match are never tried.
      search.choices.length = search.read(choiceCount);
      search.position = search.read(position);
      return negated ? null : next;
    }, behind);
    return (search) => {
      search.write(position, search.position);
      search.write(choiceCount, search.choices.length);
      return negated ? search.choose(inside, next) : inside;
    };
  }

  #compileRepeat(
    { body, min, max, greedy, groups }: Repeat,
    next: State,
    backwards: boolean,
  ): State {
    const rounds = this.#slotCount++;
    const roundStart = this.#slotCount++;
    const decide: State = (search) => {
      if (search.read(rounds) < min) return beginRound;
      if (search.read(rounds) >= max) return next;
      return greedy ? search.choose(beginRound, next) : search.choose(next, beginRound);
    };
    const inside = this.#compile(body, (search) => {
      // An optional round that consumes nothing fails, or the repeat would never end.
      if (search.read(rounds) >= min && search.position === search.read(roundStart)) return null;
      search.write(rounds, search.read(rounds) + 1);
      return decide;
    }, backwards);
    const beginRound: State = (search) => {
      search.write(roundStart, search.position);
      for (let group = groups[0]; group < groups[1]; group++) search.write(2 * group + 1, UNSET);
      return inside;
    };
    return (search) => {
      search.write(rounds, 0);
      return decide;
    };
  }

  /** A greedy repeat of one character, such as `\w+`, needs one choice however far it runs. */
  #compileRun(
    { min, max }: Repeat,
    fits: (code: number) => boolean,
    next: State,
    backwards: boolean,
  ): State {
    const taken = this.#slotCount++;
    const shortestEnd = this.#slotCount++;
    const consume: State = (search) => {
      let count = search.read(taken);
      for (; count < max; count++) {
        if (count === min) search.write(shortestEnd, search.position);
        const { position } = search;
        if (!fits(search.advance(backwards))) {
          search.position = position;
          break;
        }
        if (++search.steps < STEPS_PER_YIELD) continue;
        search.write(taken, count + 1);
        return consume;
      }
      return count < min ? null : count === min ? next : offer;
    };
    const offer: State = (search) =>
      search.position === search.read(shortestEnd) ? next : search.choose(next, giveBack);
    const giveBack: State = (search) => {
      search.advance(!backwards);
      return offer;
    };
    return (search) => {
      search.write(taken, 0);
      return consume;
    };
  }
}
