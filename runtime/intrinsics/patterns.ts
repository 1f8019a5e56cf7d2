/** Matching text against `LIKE` patterns and regular expressions. */

import { fail } from "../errors.ts";

const ANY_RUN = Symbol("%");
const ANY_ONE = Symbol("_");

/** Goes back only to the last `%`, so the time is at worst quadratic. */
export function likeMatches(
  text: readonly string[],
  pattern: readonly string[],
  escape: string,
): boolean {
  const tokens: (string | symbol | undefined)[] = [];
  for (let i = 0; i < pattern.length; i++) {
    const char = pattern[i];
    if (char !== escape) tokens.push(char === "%" ? ANY_RUN : char === "_" ? ANY_ONE : char);
    else {tokens.push(
        pattern[++i] ??
          fail("value/argument", "A LIKE pattern must not end with its escape character"),
      );}
  }
  let [at, next, retryAt, retryNext] = [0, 0, 0, -1];
  while (at < text.length) {
    if (tokens[next] === ANY_RUN) [retryAt, retryNext] = [at, ++next];
    else if (tokens[next] === ANY_ONE || tokens[next] === text[at]) [at, next] = [at + 1, next + 1];
    else if (retryNext < 0) return false;
    else [at, next] = [++retryAt, retryNext];
  }
  return tokens.slice(next).every((token) => token === ANY_RUN);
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

const MAX_CACHED = 256;
const cache = new Map<string, RegExp>();

/** JavaScript's syntax, and also leading flags such as `(?i)`, POSIX classes and any escaped sign. */
export function regexOf(pattern: string, flags: string, whole = false): RegExp {
  const key = `${whole}/${flags}/${pattern}`;
  const known = cache.get(key);
  if (known !== undefined) return known;
  const [prefix = "", inline = ""] = /^\(\?([ims]+)\)/.exec(pattern) ?? [];
  const source = pattern.slice(prefix.length)
    .replace(/\[:(\w+):\]/g, (all, name: string) => POSIX_CLASSES[name] ?? all)
    .replace(/\\([ -/:-@[-`{-~])/g, (_, sign: string) => `\\x${sign.charCodeAt(0).toString(16)}`);
  try {
    const regex = new RegExp(
      whole ? `(?<![^])(?:${source})(?![^])` : source,
      [...new Set(`u${flags}${inline}`)].join(""),
    );
    if (cache.size >= MAX_CACHED) cache.clear();
    cache.set(key, regex);
    return regex;
  } catch {
    return fail("value/argument", `${JSON.stringify(pattern)} is not a regular expression`);
  }
}
