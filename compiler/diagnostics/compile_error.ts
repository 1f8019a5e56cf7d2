/** Places problems in their files, and draws them. */

import type { Problem } from "./diagnostic.ts";

/** An error or a warning, with its place in a source file. */
export interface Diagnostic {
  /** `stage/what`, stable across releases. */
  readonly code: string;
  /** What is wrong. */
  readonly message: string;
  /** The source's name, as it was given to the compiler. */
  readonly file: string;
  /** Counted from 1. */
  readonly line: number;
  /** Counted from 1, in UTF-16 code units, as editors count. */
  readonly column: number;
  /** The way out. */
  readonly help: string;
  /** The offending line and, on a second line, carets under the offending part. */
  readonly excerpt: string;
}

const LINE_BREAK = /\r\n|\r|\n/;
/** How much of a long line is shown on either side of where the problem starts. */
const REACH = 80;

/** Keeps a source's tabs and control characters from moving the terminal's cursor. */
function printable(text: string): string {
  return text.toWellFormed().replace(/\p{Cc}/gu, " ");
}

function width(text: string): number {
  const wide = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{Emoji_Presentation}]/gu;
  return [...text.replace(/\p{M}/gu, "").replace(wide, "  ")].length;
}

function excerptOf(before: string, rest: string, length: number): string {
  const head = printable(before.length > REACH ? `…${before.slice(-REACH)}` : before);
  const tail = printable(rest.length > REACH ? `${rest.slice(0, REACH)}…` : rest);
  const carets = "^".repeat(Math.max(1, width(tail.slice(0, length))));
  return `${head}${tail}\n${" ".repeat(width(head))}${carets}`;
}

export function locate(problem: Problem, file: string, text: string): Diagnostic {
  const { code, message, help, span } = problem;
  const lines = text.slice(0, span.start).split(LINE_BREAK);
  const before = lines.at(-1) ?? "";
  const [rest = ""] = text.slice(span.start).split(LINE_BREAK, 1);
  const excerpt = excerptOf(before, rest, span.end - span.start);
  return { code, message, file, line: lines.length, column: before.length + 1, help, excerpt };
}

/** Prints a diagnostic with its source line, for a terminal. */
export function drawDiagnostic(
  { code, message, file, line, column, help, excerpt }: Diagnostic,
  severity: "error" | "warning",
): string {
  const [source, carets] = excerpt.split("\n");
  const gutter = " ".repeat(String(line).length);
  return [
    `${file}:${line}:${column}: ${severity}[${code}]: ${message}`,
    ` ${line} | ${source}`,
    ` ${gutter} | ${carets}`,
    ` ${gutter} = help: ${help}`,
  ].join("\n");
}

/** Every mistake that one compilation found. Its message draws them all. */
export class CompileError extends Error {
  /** Always `"CompileError"`. */
  override readonly name = "CompileError";
  /** The mistakes, as data. */
  readonly diagnostics: readonly Diagnostic[];

  /** The compiler makes these; applications catch them. */
  constructor(diagnostics: readonly Diagnostic[]) {
    super(diagnostics.map((diagnostic) => drawDiagnostic(diagnostic, "error")).join("\n\n"));
    this.diagnostics = diagnostics;
  }
}
