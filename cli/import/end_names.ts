/** Reads what the words of a compound header, such as `toPersonId`, say about the ends of an edge. */

import { folded } from "../files/records.ts";

export type Role = "from" | "to";

export const DIRECTION_WORDS: Readonly<Record<Role, readonly string[]>> = {
  from: ["from", "source", "src"],
  to: ["to", "target", "tgt", "dst", "dest", "destination"],
};

/** With one of these words, a header such as `valid_from` or `source_type` names a property. */
const PROPERTY_WORD = /^(valid|effective|date|time|timestamp|year|month|day|type|kind|label)$/;

/** The two parties to a relationship. Which of them is the source depends on the edge's type. */
const PARTIES = [
  "sender receiver",
  "sender recipient",
  "follower followee",
  "follower followed",
  "follower following",
  "parent child",
  "caller callee",
  "payer payee",
  "buyer seller",
  "left right",
  "head tail",
];

/** Splits `toPersonID`, `to_person_id` and `To Person Id` into the same three words. */
function splitWords(header: string): string[] {
  return header.normalize("NFKC")
    .split(/[^\p{L}\p{N}]+|(?<=[\p{Ll}\p{N}])(?=\p{Lu})|(?<=\p{L})(?=\p{N}|\p{Lu}\p{Ll})/u)
    .filter((word) => word !== "").map(folded);
}

/** Says whether a header has a label among its words, as `from_bank_account` has `BankAccount`. */
export function mentionsLabel(header: string, label: string): boolean {
  return ` ${splitWords(header).join(" ")} `.includes(` ${splitWords(label).join(" ")} `);
}

/** Says whether a header starts with a word for this end. `toPerson` does, and `topic` does not. */
export function startsWithRole(header: string, role: Role): boolean {
  const words = splitWords(header);
  return DIRECTION_WORDS[role].includes(words[0] ?? "") &&
    !words.some((word) => PROPERTY_WORD.test(word));
}

/** Lists what may remain of a header without its word for an end: `person|id` for `personToId`. */
function listStems(header: string, role: Role): string[] {
  const words = splitWords(header);
  if (words.some((word) => PROPERTY_WORD.test(word))) return [];
  const whole = words.join("");
  return DIRECTION_WORDS[role].flatMap((word) => {
    const at = words.indexOf(word);
    if (at >= 0) return [`${words.slice(0, at).join("")}|${words.slice(at + 1).join("")}`];
    // A database may have folded the case of a name, as in `topersonid`.
    if (whole.startsWith(word)) return [`|${whole.slice(word.length)}`];
    return whole.endsWith(word) ? [`${whole.slice(0, -word.length)}|`] : [];
  });
}

/** Says whether two headers differ only in their words for the ends, as `userFrom` and `userTo` do. */
export function differInDirection(from: string, to: string): boolean {
  return listStems(from, "from").some((stem) => listStems(to, "to").includes(stem));
}

export function endsWithId(header: string): boolean {
  return /^(id|key|uuid)$/.test(splitWords(header).at(-1) ?? "");
}

/** Says whether two headers belong together, as `person1` and `person2` or `payer` and `payee` do. */
export function areCounterparts(first: string, second: string): boolean {
  const firstWords = splitWords(first);
  const secondWords = splitWords(second);
  const differences = firstWords.map((word, i) => `${word} ${secondWords[i]}`)
    .filter((_, i) => firstWords[i] !== secondWords[i]);
  const [pair = "", ...others] = differences;
  if (firstWords.length !== secondWords.length || others.length > 0) return false;
  const parties = [...PARTIES, "1 2", "0 1", "a b"];
  return pair === "" || parties.includes(pair) ||
    parties.includes(pair.split(" ").reverse().join(" "));
}
