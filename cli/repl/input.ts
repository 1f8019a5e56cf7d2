/** What is typed into the REPL: where a statement ends, and how a word may go on. */

import type { Schema } from "../../compiler/catalog/schema.ts";

/** Text in which a semicolon ends nothing. Each may be unfinished. */
const OPAQUE = [
  /'(?:[^'\\]|\\[^])*(?:'|$)/,
  /"(?:[^"\\]|\\[^])*(?:"|$)/,
  /`[^`]*(?:`|$)/,
  /\/\*[^]*?(?:\*\/|$)/,
  /\/\/.*/,
  /(?<!\)\s*<?)--.*/,
];
const IN_GRAPH = new RegExp(`${OPAQUE.map(({ source }) => source).join("|")}|;`, "g");
/** In SQL a backslash escapes only in `E'…'`, and there are dollar quotes. */
const IN_SQL = new RegExp(
  String
    .raw`\b[eE]'(?:[^'\\]|\\[^])*(?:'|$)|'[^']*(?:'|$)|(\$(?:[a-zA-Z_]\w*)?\$)[^]*?(?:\1|$)|${IN_GRAPH.source}`,
  "g",
);
const OPENS_AS_SQL =
  /^\s*(SELECT|INSERT|UPDATE|DELETE|VALUES|DO|ALTER|COMMENT|CALL|CREATE\s+\w+\s+[\w"]|WITH\s[^]*\bAS\s*\()/i;

/** Takes off the statements that have their semicolon. */
export function splitStatements(text: string): { statements: string[]; rest: string } {
  const tokens = OPENS_AS_SQL.test(text) ? IN_SQL : IN_GRAPH;
  const end = text.matchAll(tokens).find(([token]) => token === ";")?.index;
  if (end === undefined) return { statements: [], rest: text };
  const { statements, rest } = splitStatements(text.slice(end + 1));
  return { statements: [text.slice(0, end), ...statements], rest };
}

export function isBlank(text: string): boolean {
  return /^(\s|\/\/.*|--.*|\/\*[^]*?\*\/)*$/.test(text);
}

const KEYWORDS =
  `MATCH OPTIONAL WHERE RETURN WITH UNWIND CREATE MERGE SET DELETE DETACH ORDER LIMIT DISTINCT
  SELECT FROM JOIN GROUP HAVING RESOLVE PREFER SHADOW TIMELINE HISTORY VALID`.split(/\s+/);

/** Gives the completions of the last word of `text`, and that word. */
export function completions({ vertices, edges }: Schema, text: string): [string[], string] {
  const [, variable = "", mark = "", word = ""] = /(\w*?)([.:|]?)([\p{L}\d_]*)$/u.exec(text) ?? [];
  const [labels, types] = [[...vertices.keys()], edges.map(({ type }) => type)];
  function properties(): string[] {
    const [, named, aliased] =
      new RegExp(`\\b${variable}\\s*:\\s*(\\w+)|(\\w+)\\s+(?:AS\\s+)?${variable}\\b(?!\\.)`, "i")
        .exec(text) ?? [];
    const all = [...vertices.values(), ...edges];
    const own = all.filter((each) =>
      ("label" in each ? each.label : each.type) === (named ?? aliased ?? variable)
    );
    return (own.length > 0 ? own : all).flatMap(({ properties }) => [...properties.keys()]);
  }
  const inEdge = /\[[^\]()]*$/.test(text);
  const offered = mark === "."
    ? properties()
    : mark
    ? inEdge ? types : labels
    : [...KEYWORDS, ...labels];
  return [[...new Set(offered)].filter((name) => name.startsWith(word)), word];
}
