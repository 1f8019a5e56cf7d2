/**
 * Finds what a `.sql` statement holds besides PostgreSQL's SQL: parameters in their several
 * spellings, `sqlc.embed`, and `GRAPH_TABLE`. It works on tokens, so a string or a comment holds none.
 */

import type { Token } from "../../sql/tokens.ts";
import type { Report, Span } from "../diagnostics/diagnostic.ts";
import { didYouMean } from "../diagnostics/suggest.ts";

export interface ParameterMacro extends Span {
  readonly kind: "parameter";
  readonly name: string;
  /** Whether it is written as `sqlc.narg`. */
  readonly isNullable: boolean;
  /** Set for `IN (sqlc.slice(ids))`, which the span then covers. It is the SQL that goes before the array. */
  readonly membership?: "= ANY" | "<> ALL";
}

export interface EmbedMacro extends Span {
  readonly kind: "embed";
  /** The table as it is written. */
  readonly table: string;
  /** The key of its object in a row. */
  readonly name: string;
}

export interface GraphTableMacro extends Span {
  readonly kind: "graphTable";
  /** What stands between its parentheses. */
  readonly tokens: readonly Token[];
  readonly isLateral: boolean;
  readonly hasAlias: boolean;
}

export type Macro = ParameterMacro | EmbedMacro | GraphTableMacro;

const OPERATOR_CHARACTER = /^[-+*/<>=~!@#%^&|?]$/;

/** The operators that end in `@`. Directly before a name they stay operators, as in `tags<@allowed`. */
const ENDS_IN_AT = /^(<@|@@|@@@|\^@|@-@|\?<@|\^<@)$/;

const FOLLOWS_TABLE =
  /^(WHERE|JOIN|INNER|LEFT|RIGHT|FULL|CROSS|NATURAL|ON|USING|GROUP|HAVING|WINDOW|ORDER|LIMIT|OFFSET|FETCH|FOR|UNION|INTERSECT|EXCEPT|RETURNING|WHEN|WITH)$/;

const SQLC_MACROS = ["arg", "narg", "slice", "embed"];

/** Gives the position of the bracket that closes the one at `opening`, or -1. */
export function findCloser(tokens: readonly Token[], opening: number): number {
  let depth = 0;
  for (let at = opening; at < tokens.length; at++) {
    const { text = "" } = tokens[at] ?? {};
    if (text === "(" || text === "[") depth++;
    else if ((text === ")" || text === "]") && --depth === 0) return at;
  }
  return -1;
}

/** Gives a word as it is written, or a quoted name without its quotes. */
export function readName(source: string, { start, end, kind }: Token): string {
  return kind === "quoted" ? source.slice(start + 1, end - 1) : source.slice(start, end);
}

class MacroFinder {
  constructor(
    private readonly source: string,
    private readonly tokens: readonly Token[],
    private readonly report: Report,
  ) {}

  /** Gives the macro that starts at a token. */
  findAt(at: number): Macro | undefined {
    const { text } = this.#get(at);
    if (text === "$" || text === "@") return this.#readSigil(at);
    if (text === "NOT" || text === "IN") return this.#readMembership(at);
    if (this.#get(at - 1).text === ".") return undefined;
    if (text === "GRAPH_TABLE" && this.#get(at + 1).text === "(") return this.#readGraphTable(at);
    return this.#isSqlcCall(at) ? this.#readSqlcCall(at) : undefined;
  }

  #get(at: number): Token {
    return this.tokens[at] ?? { start: -1, end: -1, kind: "symbol", text: "" };
  }

  #spanOf(first: number, last: number): Span {
    return { start: this.#get(first).start, end: this.#get(last).end };
  }

  #touchesNext(at: number): boolean {
    return this.#get(at).end === this.#get(at + 1).start;
  }

  #readSigil(at: number): ParameterMacro | undefined {
    const name = this.#get(at + 1);
    const isName = name.kind === "word" || /["`]/.test(this.source[name.start] ?? "");
    if (!isName || !this.#touchesNext(at)) return undefined;
    if (this.#get(at).text === "@") {
      let operator = "@";
      for (
        let i = at - 1;
        this.#touchesNext(i) && OPERATOR_CHARACTER.test(this.#get(i).text);
        i--
      ) {
        operator = this.#get(i).text + operator;
      }
      // Before a number, `@` is the absolute value.
      if (ENDS_IN_AT.test(operator) || /^\d/.test(name.text)) return undefined;
    }
    const written = readName(this.source, name).replace(/^0+(?=\d+$)/, "");
    return { kind: "parameter", name: written, isNullable: false, ...this.#spanOf(at, at + 1) };
  }

  #isSqlcCall(at: number): boolean {
    return this.#get(at).text === "SQLC" && this.#get(at + 1).text === "." &&
      this.#get(at + 3).text === "(";
  }

  #readSqlcCall(at: number): Macro | undefined {
    const macro = this.#get(at + 2).text.toLowerCase();
    const closer = findCloser(this.tokens, at + 3);
    const span = this.#spanOf(at, Math.max(closer, at + 3));
    const argument = this.tokens.slice(at + 4, Math.max(closer, 0));
    const last = argument.at(-1);
    const isName = last && last.kind !== "symbol" &&
      (argument.length === 1 || (macro === "embed" && argument.at(-2)?.text === "."));
    if (!SQLC_MACROS.includes(macro) || !isName) {
      const isKnown = SQLC_MACROS.includes(macro);
      this.report({
        code: "sql/macro",
        span,
        message: isKnown ? `sqlc.${macro} takes one name` : `Unknown macro sqlc.${macro}`,
        help: isKnown
          ? `Write sqlc.${macro}(name)`
          : didYouMean(macro, SQLC_MACROS, "Use sqlc.arg, sqlc.narg, sqlc.slice or sqlc.embed"),
      });
      return undefined;
    }
    const name = readName(this.source, last);
    if (macro !== "embed") {
      return { kind: "parameter", name, isNullable: macro === "narg", ...span };
    }
    const table = this.source.slice(this.#get(at + 4).start, last.end);
    if (this.#get(closer + 1).text !== "AS") return { kind: "embed", table, name, ...span };
    const alias = readName(this.source, this.#get(closer + 2));
    return { kind: "embed", table, name: alias, ...this.#spanOf(at, closer + 2) };
  }

  #readMembership(at: number): ParameterMacro | undefined {
    const isNegated = this.#get(at).text === "NOT";
    const keyword = isNegated ? at + 1 : at;
    const texts = this.tokens.slice(keyword, keyword + 9).map(({ text }) => text).toSpliced(6, 1);
    if (texts.join(" ") !== "IN ( SQLC . SLICE ( ) )") return undefined;
    return {
      kind: "parameter",
      name: readName(this.source, this.#get(keyword + 6)),
      isNullable: false,
      membership: isNegated ? "<> ALL" : "= ANY",
      ...this.#spanOf(at, keyword + 8),
    };
  }

  #readGraphTable(at: number): GraphTableMacro | undefined {
    const closer = findCloser(this.tokens, at + 1);
    if (closer < 0) {
      this.report({
        code: "syntax/unterminated",
        span: this.#spanOf(at, at + 1),
        message: "This GRAPH_TABLE is never closed",
        help: "Close it with )",
      });
      return undefined;
    }
    const next = this.#get(closer + 1);
    return {
      kind: "graphTable",
      tokens: this.tokens.slice(at + 2, closer),
      isLateral: this.#get(at - 1).text === "LATERAL",
      hasAlias: next.kind !== "symbol" && !FOLLOWS_TABLE.test(next.text),
      ...this.#spanOf(at, closer),
    };
  }
}

/** Gives the macros in the order in which they stand, without those inside a `GRAPH_TABLE`. */
export function findMacros(source: string, tokens: readonly Token[], report: Report): Macro[] {
  const finder = new MacroFinder(source, tokens, report);
  const macros: Macro[] = [];
  tokens.forEach(({ start }, at) => {
    const macro = start >= (macros.at(-1)?.end ?? 0) ? finder.findAt(at) : undefined;
    if (macro) macros.push(macro);
  });
  return macros;
}
