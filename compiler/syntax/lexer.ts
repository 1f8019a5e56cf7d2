/**
 * Cuts text into tokens, one at a time, since what `--` means depends on where the parser stands.
 * Text that is no token, such as a string that is never closed, gives an `invalid` token.
 */

import { Decimal } from "../../runtime/values/decimal.ts";
import type { Value } from "../../runtime/values/value.ts";
import type { Problem, Span } from "../diagnostics/diagnostic.ts";

export interface Token extends Span {
  readonly kind: "word" | "quoted" | "literal" | "parameter" | "sign" | "invalid" | "end";
  /** A name without its quotes, or else the token as written. */
  readonly text: string;
  /** What the parser matches on: a word in capitals, or a sign. */
  readonly key: string;
  readonly value: Value;
  /** What is wrong with an invalid token. */
  readonly problem?: Problem;
}

export function syntaxProblem(
  span: Span,
  message: string,
  help: string,
  code = "syntax/unexpected",
): Problem {
  return { code, span: { start: span.start, end: span.end }, message, help };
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
    if (char === undefined) return makeToken("end", from, from, "", "");
    if (char === "'" || char === '"' || char === "`") {
      return this.#readQuoted(start, start, !this.sql && char !== "`");
    }
    if (this.sql && (char === "E" || char === "e") && this.source[start + 1] === "'") {
      return this.#readQuoted(start, start + 1, true);
    }
    const word = this.matchAt(WORD, start);
    if (word !== undefined) {
      return makeToken("word", start, start + word.length, word, word.toUpperCase());
    }
    const number = this.matchAt(NUMBER, start);
    if (number !== undefined) return this.#readNumber(number, start);
    const parameter = this.matchAt(PARAMETER, start);
    if (parameter !== undefined) {
      return makeToken(
        "parameter",
        start,
        start + parameter.length,
        parameter.replace(/^\$|`/g, ""),
        "",
      );
    }
    if (this.source.startsWith("/*", start)) {
      return invalidToken(
        syntaxProblem(
          { start, end: start + 2 },
          "This comment never ends",
          "Close it with */",
          "syntax/unterminated",
        ),
        this.source.length,
      );
    }
    const sign = this.matchAt(SIGN, start);
    if (sign !== undefined) return makeToken("sign", start, start + sign.length, sign, sign);
    const character = String.fromCodePoint(this.source.codePointAt(start) ?? 0);
    return invalidToken(
      syntaxProblem(
        { start, end: start + 1 },
        `Unexpected character ${JSON.stringify(character)}`,
        "Use plain ASCII quotes and signs, and put an unusual name in backticks",
        "syntax/character",
      ),
      start + character.length,
    );
  }

  /** An Integer's range is checked by the parser, which sees the minus before it. */
  #readNumber(text: string, start: number): Token {
    const end = start + text.length;
    const trailing = this.matchAt(WORD, end);
    const span = { start, end: end + (trailing?.length ?? 0) };
    if (trailing !== undefined) {
      return invalidToken(syntaxProblem(
        span,
        `"${text}${trailing}" is not a number`,
        "Put a space after the number",
        "syntax/number",
      ));
    }
    const value = /^(0[xXo].*|\d+)$/.test(text)
      ? BigInt(text)
      : this.sql
      ? Decimal.parse(text)
      : Number(text);
    if (value === undefined || value === Infinity) {
      return invalidToken(
        syntaxProblem(span, `${text} is out of range`, "Use a smaller number", "syntax/number"),
      );
    }
    return makeToken("literal", start, end, text, "", value);
  }

  #readQuoted(start: number, opening: number, escapes: boolean): Token {
    const { source } = this;
    const quote = source.charAt(opening);
    const doubles = this.sql || quote === "`";
    let at = opening + 1;
    for (; source[at] !== quote || (doubles && source[at + 1] === quote); at++) {
      if (at >= source.length) {
        return invalidToken(
          syntaxProblem(
            { start, end: opening + 1 },
            "This quote is never closed",
            `Close it with ${quote}`,
            "syntax/unterminated",
          ),
          source.length,
        );
      }
      if (source[at] === quote || (escapes && source[at] === "\\")) at++;
    }
    const span = { start, end: at + 1 };
    const raw = source.slice(opening + 1, at);
    const text = escapes ? this.#unescapeAll(raw) : raw.replaceAll(quote + quote, quote);
    if (text === undefined) {
      return invalidToken(
        syntaxProblem(
          span,
          "Invalid Unicode escape",
          "Write \\u and four hexadecimal digits",
          "syntax/string",
        ),
      );
    }
    if (text.includes("\0") || !text.isWellFormed()) {
      return invalidToken(syntaxProblem(
        span,
        "Text cannot hold U+0000 or an unpaired surrogate",
        "Remove it",
        "syntax/string",
      ));
    }
    return makeToken(
      quote === "`" || (this.sql && quote === '"') ? "quoted" : "literal",
      start,
      span.end,
      text,
      "",
      text,
    );
  }

  /** Gives undefined if a Unicode escape is invalid. */
  #unescapeAll(raw: string): string | undefined {
    let isValid = true;
    const text = raw.replace(this.sql ? SQL_ESCAPE : ESCAPE, (escape) => {
      const character = this.#unescape(escape);
      isValid &&= character !== undefined;
      return character ?? "";
    });
    return isValid ? text : undefined;
  }

  #unescape(escape: string): string | undefined {
    if (escape === "''") return this.sql ? "'" : escape;
    const code = this.sql && /^\\[0-7]/.test(escape)
      ? parseInt(escape.slice(1), 8)
      : parseInt(escape.slice(2), 16);
    if (code <= 0x10ffff) return String.fromCodePoint(code);
    if (/^\\u/i.test(escape)) return undefined;
    // In a graph query an unknown escape stays as it is, so that a regular expression can hold `\d`.
    return ESCAPED[escape.charAt(1)] ?? (this.sql ? escape.slice(1) : escape);
  }
}

function makeToken(
  kind: Token["kind"],
  start: number,
  end: number,
  text: string,
  key: string,
  value: Value = null,
): Token {
  return { kind, start, end, text, key, value };
}

function invalidToken(problem: Problem, end = problem.span.end): Token {
  return { ...makeToken("invalid", problem.span.start, end, "", ""), problem };
}
