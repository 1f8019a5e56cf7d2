/** Cuts text into tokens, one at a time, since what `--` means depends on where the parser stands. */

import { Decimal } from "../../runtime/values/decimal.ts";
import type { Value } from "../../runtime/values/value.ts";
import { Fatal, type Span } from "../diagnostics/diagnostic.ts";
import { refuseUnsupported } from "./unsupported.ts";

export interface Token extends Span {
  readonly kind: "word" | "quoted" | "literal" | "parameter" | "sign" | "end";
  /** A name without its quotes, or else the token as written. */
  readonly text: string;
  /** What the parser matches on: a word in capitals, or a sign. */
  readonly key: string;
  readonly value: Value;
}

export function syntaxError(
  span: Span,
  message: string,
  help: string,
  code = "syntax/unexpected",
): never {
  throw new Fatal({ code, span: { start: span.start, end: span.end }, message, help });
}

const BLANK = /(?:\s+|\/\/.*|\/\*[^]*?\*\/)*/y;
const BLANK_WITH_DASHES = /(?:\s+|(?:\/\/|--).*|\/\*[^]*?\*\/)*/y;
const WORD = /[\p{ID_Start}_][\p{ID_Continue}$]*/uy;
const NUMBER = /0[xX][\da-fA-F]+|0o[0-7]+|(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][+-]?\d+)?/y;
const PARAMETER = /\$(?:\p{ID_Continue}+|`[^`\0]+`)/uy;
const SIGN = /<>|<@|@>|&&|<=|>=|!=|=~|\+=|\.\.|::|\|\||->>?|!?~\*?|[-+*/%^=<>()[\]{},.:;|&#?]/y;
const ESCAPE = /\\(?:u[\da-fA-F]{4}|U[\da-fA-F]{8}|[^])|''/g;
/** SQL also has bytes in hexadecimal and octal, of which these are the ASCII ones. */
const SQL_ESCAPE = new RegExp(
  `\\\\(?:x[0-7][\\da-fA-F]|[01][0-7]{2}|[0-7]{1,2}(?![0-7]))|${ESCAPE.source}`,
  "g",
);
const ESCAPED: Readonly<Record<string, string>> = {
  n: "\n",
  t: "\t",
  r: "\r",
  b: "\b",
  f: "\f",
  "\\": "\\",
  "'": "'",
  '"': '"',
  "`": "`",
};

export class Lexer {
  constructor(readonly source: string, readonly sql: boolean) {}

  matchAt(pattern: RegExp, at: number): string | undefined {
    pattern.lastIndex = at;
    return pattern.test(this.source) ? this.source.slice(at, pattern.lastIndex) : undefined;
  }

  tokenAt(from: number): Token {
    const blank = this.sql || from === 0 ? BLANK_WITH_DASHES : BLANK;
    blank.lastIndex = from;
    blank.test(this.source);
    const start = blank.lastIndex;
    const char = this.source[start];
    if (char === undefined) return token("end", from, from, "", "");
    if (char === "'" || char === '"' || char === "`") {
      return this.#quoted(start, start, !this.sql && char !== "`");
    }
    if (this.sql && (char === "E" || char === "e") && this.source[start + 1] === "'") {
      return this.#quoted(start, start + 1, true);
    }
    const word = this.matchAt(WORD, start);
    if (word !== undefined) {
      return token("word", start, start + word.length, word, word.toUpperCase());
    }
    const number = this.matchAt(NUMBER, start);
    if (number !== undefined) return this.#number(number, start);
    const parameter = this.matchAt(PARAMETER, start);
    if (parameter !== undefined) {
      return token(
        "parameter",
        start,
        start + parameter.length,
        parameter.replace(/^\$|`/g, ""),
        "",
      );
    }
    if (this.source.startsWith("/*", start)) {
      syntaxError(
        { start, end: start + 2 },
        "This comment never ends",
        "Close it with */",
        "syntax/unterminated",
      );
    }
    const sign = this.matchAt(SIGN, start);
    if (sign !== undefined) return token("sign", start, start + sign.length, sign, sign);
    if (this.sql) refuseUnsupported(this.source, { start, end: start + 1 });
    const shown = JSON.stringify(String.fromCodePoint(this.source.codePointAt(start) ?? 0));
    return syntaxError(
      { start, end: start + 1 },
      `Unexpected character ${shown}`,
      "Use plain ASCII quotes and signs, and put an unusual name in backticks",
      "syntax/character",
    );
  }

  /** An Integer's range is checked by the parser, which sees the minus before it. */
  #number(text: string, start: number): Token {
    const end = start + text.length;
    const trailing = this.matchAt(WORD, end);
    const span = { start, end: end + (trailing?.length ?? 0) };
    if (trailing !== undefined) {
      syntaxError(
        span,
        `"${text}${trailing}" is not a number`,
        "Put a space after the number",
        "syntax/number",
      );
    }
    const value = /^(0[xXo].*|\d+)$/.test(text)
      ? BigInt(text)
      : this.sql
      ? Decimal.parse(text)
      : Number(text);
    if (value === undefined || value === Infinity) {
      syntaxError(span, `${text} is out of range`, "Use a smaller number", "syntax/number");
    }
    return token("literal", start, end, text, "", value);
  }

  #quoted(start: number, opening: number, escapes: boolean): Token {
    const { source } = this;
    const quote = source.charAt(opening);
    const doubles = this.sql || quote === "`";
    let at = opening + 1;
    for (; source[at] !== quote || (doubles && source[at + 1] === quote); at++) {
      if (at >= source.length) {
        syntaxError(
          { start, end: opening + 1 },
          "This quote is never closed",
          `Close it with ${quote}`,
          "syntax/unterminated",
        );
      }
      if (source[at] === quote || (escapes && source[at] === "\\")) at++;
    }
    const span = { start, end: at + 1 };
    const raw = source.slice(opening + 1, at);
    const text = escapes
      ? raw.replace(this.sql ? SQL_ESCAPE : ESCAPE, (escape) => this.#unescape(escape, span))
      : raw.replaceAll(quote + quote, quote);
    if (text.includes("\0") || !text.isWellFormed()) {
      syntaxError(
        span,
        "Text cannot hold U+0000 or an unpaired surrogate",
        "Remove it",
        "syntax/string",
      );
    }
    return token(
      quote === "`" || (this.sql && quote === '"') ? "quoted" : "literal",
      start,
      span.end,
      text,
      "",
      text,
    );
  }

  #unescape(escape: string, span: Span): string {
    if (escape === "''") return this.sql ? "'" : escape;
    const code = this.sql && /^\\[0-7]/.test(escape)
      ? parseInt(escape.slice(1), 8)
      : parseInt(escape.slice(2), 16);
    if (code <= 0x10ffff) return String.fromCodePoint(code);
    if (/^\\u/i.test(escape)) {
      syntaxError(
        span,
        "Invalid Unicode escape",
        "Write \\u and four hexadecimal digits",
        "syntax/string",
      );
    }
    // In a graph query an unknown escape stays as it is, so that a regular expression can hold `\d`.
    return ESCAPED[escape.charAt(1)] ?? (this.sql ? escape.slice(1) : escape);
  }
}

function token(
  kind: Token["kind"],
  start: number,
  end: number,
  text: string,
  key: string,
  value: Value = null,
): Token {
  return { kind, start, end, text, key, value };
}
