/**
 * Reads the structure of a JavaScript regular expression that has the flag `u`. The pattern must
 * already have been accepted by `RegExp`, so nothing is checked here. Characters, classes and
 * anchors are not taken apart: `RegExp` still says what each of them matches.
 */

import { present } from "../../errors.ts";

export type RegexNode =
  /** One code point, or the position that `^`, `$`, `\b` or `\B` asks for. */
  | { readonly kind: "character" | "anchor"; readonly source: string; readonly flags: string }
  | { readonly kind: "sequence" | "choice"; readonly parts: readonly RegexNode[] }
  | { readonly kind: "capture"; readonly group: number; readonly body: RegexNode }
  | Repeat
  | LookAround
  | { readonly kind: "reference"; readonly to: number | string; readonly ignoresCase: boolean };

export interface Repeat {
  readonly kind: "repeat";
  readonly body: RegexNode;
  readonly min: number;
  readonly max: number;
  readonly greedy: boolean;
  /** The numbers of the groups inside it. The end is exclusive. */
  readonly groups: readonly [first: number, end: number];
}

export interface LookAround {
  readonly kind: "look";
  readonly body: RegexNode;
  readonly behind: boolean;
  readonly negated: boolean;
}

export interface RegexTree {
  readonly root: RegexNode;
  /** The name of each group by its number, if it has one. Group 0 is the whole match. */
  readonly groupNames: readonly (string | undefined)[];
}

const ANCHOR = /[$^]|\\[bB]/y;
const REFERENCE = /\\(?:([1-9]\d*)|k<([^>]+)>)/y;
const LOOK_OPENING = /\(\?(<?)([=!])/y;
const PLAIN_OPENING = /\(\?([ims]*)(?:-([ims]*))?:/y;
const CAPTURE_OPENING = /\((?:\?<([^>]+)>)?/y;
const QUANTIFIER = /(?:([*+?])|\{(\d+)(,?)(\d*)\})(\??)/y;
const CHARACTER = new RegExp(
  [
    String.raw`\[(?:\\[^]|[^\]\\])*\]`,
    String.raw`\\[pPu]\{[^}]*\}`,
    String.raw`\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w`,
    String.raw`\\u\w{4}|\\x\w\w|\\c\w|\\?[^]`,
  ].join("|"),
  "uy",
);

/** A group's name may spell its letters as escapes, such as `\u0061`. */
function decodeName(name: string): string {
  return name.replace(
    /\\u(?:\{(\w+)\}|(\w{4}))/g,
    (_, long?: string, short?: string) => String.fromCodePoint(parseInt(long ?? short ?? "", 16)),
  );
}

export function parseRegex({ source, flags: allFlags }: RegExp): RegexTree {
  const groupNames: (string | undefined)[] = [undefined];
  let at = 0;

  function take(token: RegExp): RegExpExecArray | null {
    token.lastIndex = at;
    const match = token.exec(source);
    if (match) at = token.lastIndex;
    return match;
  }

  /** Reads alternatives up to the end of their group, and its closing parenthesis. */
  function parseChoice(flags: string): RegexNode {
    const alternatives: RegexNode[] = [];
    do {
      const parts: RegexNode[] = [];
      while (at < source.length && source[at] !== "|" && source[at] !== ")") {
        parts.push(parseRepeat(flags));
      }
      alternatives.push(parts.length === 1 ? present(parts[0]) : { kind: "sequence", parts });
    } while (source[at++] === "|");
    return alternatives.length === 1
      ? present(alternatives[0])
      : { kind: "choice", parts: alternatives };
  }

  function parseRepeat(flags: string): RegexNode {
    const firstGroup = groupNames.length;
    const body = parseAtom(flags);
    const quantifier = take(QUANTIFIER);
    if (quantifier === null) return body;
    const [, sign, least, comma, most, lazy] = quantifier;
    const min = sign ? Number(sign === "+") : Number(least);
    const max = sign === "?" ? 1 : sign || comma ? Number(most || Infinity) : min;
    const groups = [firstGroup, groupNames.length] as const;
    return { kind: "repeat", body, min, max, greedy: !lazy, groups };
  }

  function parseAtom(flags: string): RegexNode {
    const anchor = take(ANCHOR);
    if (anchor) return { kind: "anchor", source: anchor[0], flags };
    const reference = take(REFERENCE);
    if (reference) {
      const [, number, name] = reference;
      const to = name === undefined ? Number(number) : decodeName(name);
      return { kind: "reference", to, ignoresCase: flags.includes("i") };
    }
    const look = take(LOOK_OPENING);
    if (look) {
      const body = parseChoice(flags);
      return { kind: "look", body, behind: look[1] === "<", negated: look[2] === "!" };
    }
    const plain = take(PLAIN_OPENING);
    if (plain) {
      const [, added = "", removed = ""] = plain;
      const kept = [...new Set(flags + added)].filter((flag) => !removed.includes(flag));
      return parseChoice(kept.join(""));
    }
    const capture = take(CAPTURE_OPENING);
    if (capture) {
      const group = groupNames.push(capture[1] && decodeName(capture[1])) - 1;
      return { kind: "capture", group, body: parseChoice(flags) };
    }
    return { kind: "character", source: present(take(CHARACTER)?.[0]), flags };
  }

  return { root: parseChoice(allFlags.replace(/[^ims]/g, "")), groupNames };
}

/** Whether the expression can match only at the start of a text: it opens with `^` or `(?<![^])`. */
export function isAnchored(node: RegexNode): boolean {
  switch (node.kind) {
    case "anchor":
      return node.source === "^" && !node.flags.includes("m");
    case "look":
      return node.behind && node.negated && node.body.kind === "character" &&
        node.body.source === "[^]";
    case "sequence":
      return node.parts[0] !== undefined && isAnchored(node.parts[0]);
    case "choice":
      return node.parts.every(isAnchored);
    case "capture":
      return isAnchored(node.body);
    default:
      return false;
  }
}
