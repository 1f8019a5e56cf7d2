/** Matching text against `LIKE` patterns and regular expressions. */

import { fail } from "../../errors.ts";
import { STEPS_PER_YIELD, type Task } from "../../limits/pacer.ts";
import type { Value } from "../../values/value.ts";
import { findSafeLength } from "../regex/cost.ts";
import { type Match, Matcher } from "../regex/matcher.ts";
import { parseRegex, type RegexTree } from "../regex/syntax.ts";
import { TextBuilder, widthAt } from "./long_text.ts";
import { startTask } from "./tasks.ts";

const ANY_RUN = -1;
const ANY_ONE = -2;

/** Gives the pattern as code points, with `ANY_RUN` for `%` and `ANY_ONE` for `_`. */
function* readLikePattern(pattern: string, escape: string): Task<number[]> {
  const tokens: number[] = [];
  let isEscaped = false;
  for (const char of pattern) {
    if (char === escape && !isEscaped) {
      isEscaped = true;
      continue;
    }
    const wildcard = isEscaped ? 0 : char === "%" ? ANY_RUN : char === "_" ? ANY_ONE : 0;
    isEscaped = false;
    tokens.push(wildcard || char.codePointAt(0) as number);
    if (tokens.length % STEPS_PER_YIELD === 0) yield STEPS_PER_YIELD;
  }
  if (isEscaped) fail("value/argument", "A LIKE pattern must not end with its escape character");
  return tokens;
}

/** Goes back only to the last `%`, so the time is at worst quadratic. */
export function* matchLike(text: string, pattern: string, escape: string): Task<boolean> {
  const tokens = yield* readLikePattern(pattern, escape);
  let at = 0;
  let next = 0;
  let retryAt = 0;
  let retryNext = -1;
  for (let steps = 1; at < text.length; steps++) {
    if (tokens[next] === ANY_RUN) {
      retryAt = at;
      retryNext = ++next;
    } else if (tokens[next] === ANY_ONE || tokens[next] === text.codePointAt(at)) {
      at += widthAt(text, at);
      next++;
    } else if (retryNext < 0) return false;
    else {
      at = retryAt += widthAt(text, retryAt);
      next = retryNext;
    }
    if (steps % STEPS_PER_YIELD === 0) yield STEPS_PER_YIELD;
  }
  while (tokens[next] === ANY_RUN) next++;
  return next === tokens.length;
}

const POSIX_CLASSES: Readonly<Record<string, string>> = {
  alpha: "\\p{L}",
  digit: "0-9",
  alnum: "\\p{L}0-9",
  upper: "\\p{Lu}",
  lower: "\\p{Ll}",
  space: "\\s",
  punct: "\\p{P}",
};

/** Fills `$$`, `$&` and group numbers into a replacement, as `String.prototype.replace` does. */
function fillTemplate(template: string, groups: Match["groups"]): string {
  if (!template.includes("$")) return template;
  return template.replace(/\$(?:[$&]|\d\d?)/g, (token) => {
    if (token === "$$") return "$";
    if (token === "$&") return groups[0] ?? "";
    // The second digit is plain text if there is no group with a number so high.
    const end = Number(token.slice(1)) < groups.length ? token.length : 2;
    const group = Number(token.slice(1, end));
    return group > 0 && group < groups.length ? (groups[group] ?? "") + token.slice(end) : token;
  });
}

/** `RegExp` may replace if the lengths of the text and the template multiply to less than this. */
const MOST_NATIVE_OUTPUT = 1_000_000;

/**
 * A regular expression that cannot block the event loop. `RegExp` runs it on a text that is short
 * enough for that to be safe, and the slower `Matcher`, which can be paused, on any other.
 */
class Regex {
  readonly #tree: RegexTree;
  readonly #safeLength: number;
  #matcher: Matcher | undefined;

  constructor(private readonly native: RegExp) {
    this.#tree = parseRegex(native);
    this.#safeLength = findSafeLength(this.#tree.root);
  }

  /** Like `startTask`, this must be the last thing that a function does. So must the other methods. */
  test(text: string): boolean {
    if (text.length <= this.#safeLength) return this.native.test(text);
    return startTask(this.#findFirst(text, (groups) => groups !== null));
  }

  /** Gives what `read` makes of the groups of the first match, or of null if there is none. */
  find(text: string, read: (groups: Match["groups"] | null) => Value): Value {
    if (text.length <= this.#safeLength) return read(this.native.exec(text));
    return startTask(this.#findFirst(text, read));
  }

  /** Replaces the first match, or with the flag `g` all of them. */
  replace(text: string, template: string): string {
    if (text.length <= this.#safeLength && text.length * template.length < MOST_NATIVE_OUTPUT) {
      return text.replace(this.native, template);
    }
    return startTask(this.#replaceMatches(text, template));
  }

  #findMatches(text: string, take: (match: Match) => boolean): Task<void> {
    return (this.#matcher ??= new Matcher(this.#tree)).findMatches(text, take);
  }

  *#findFirst<T>(text: string, read: (groups: Match["groups"] | null) => T): Task<T> {
    let found: Match["groups"] | null = null;
    yield* this.#findMatches(text, ({ groups }) => {
      found = groups;
      return false;
    });
    return read(found);
  }

  *#replaceMatches(text: string, template: string): Task<string> {
    const result = new TextBuilder();
    let at = 0;
    yield* this.#findMatches(text, ({ start, end, groups }) => {
      result.append(text.slice(at, start) + fillTemplate(template, groups));
      at = end;
      return this.native.global;
    });
    return result.toString() + text.slice(at);
  }
}

const MAX_CACHED = 256;
const cache = new Map<string, Regex>();

/** JavaScript's syntax, and also leading flags such as `(?i)`, POSIX classes and any escaped sign. */
export function regexOf(pattern: string, flags: string, whole = false): Regex {
  const key = `${whole}/${flags}/${pattern}`;
  const known = cache.get(key);
  if (known !== undefined) return known;
  const [prefix = "", inline = ""] = /^\(\?([ims]+)\)/.exec(pattern) ?? [];
  const source = pattern.slice(prefix.length)
    .replace(/\[:(\w+):\]/g, (all, name: string) => POSIX_CLASSES[name] ?? all)
    .replace(/\\([ -/:-@[-`{-~])/g, (_, sign: string) => `\\x${sign.charCodeAt(0).toString(16)}`);
  let native: RegExp;
  try {
    native = new RegExp(
      whole ? `(?<![^])(?:${source})(?![^])` : source,
      [...new Set(`u${flags}${inline}`)].join(""),
    );
  } catch {
    return fail("value/argument", `${JSON.stringify(pattern)} is not a regular expression`);
  }
  const regex = new Regex(native);
  if (cache.size >= MAX_CACHED) cache.clear();
  cache.set(key, regex);
  return regex;
}
