/** Colour, for a terminal alone, and how a user's mistake is told. */

import {
  CompileError,
  type Diagnostic,
  drawDiagnostic,
} from "../compiler/diagnostics/compile_error.ts";
import { QueryError } from "../runtime/errors.ts";
import { InputError, UsageError } from "./command.ts";

const CODES = { bold: 1, dim: 2, red: 31, yellow: 33, blue: 34, magenta: 35 };

export type Paint = (style: keyof typeof CODES, text: string) => string;

export function painterFor(stream: { isTerminal(): boolean }): Paint {
  const coloured = !Deno.noColor && stream.isTerminal();
  return (style, text) => coloured ? `\x1b[${CODES[style]}m${text}\x1b[0m` : text;
}

/** Gives undefined for what is Skerry's own fault. */
function messageOf(error: unknown): string | undefined {
  if (error instanceof QueryError) return `error[${error.code}]: ${error.message}`;
  if (error instanceof CompileError) return error.message;
  const isUsers = error instanceof InputError || error instanceof UsageError ||
    error instanceof Deno.errors.NotCapable ||
    (error instanceof Error && /\(os error \d+\)|^E[A-Z]+: /.test(error.message));
  return isUsers ? `error: ${error.message}` : undefined;
}

/** Prints a compile warning on standard error. */
export function printWarning(warning: Diagnostic): void {
  const paint = painterFor(Deno.stderr);
  const text = drawDiagnostic(warning, "warning");
  console.error(
    "%s",
    text.replace(/(?<=: )warning\[[^\]]*\]|(?<=\| +)\^+$/gm, (part) => paint("yellow", part)),
  );
}

/** Prints a user's mistake without a stack trace, and throws anything else on. */
export function tell(error: unknown): void {
  const message = messageOf(error);
  if (message === undefined) throw error;
  const paint = painterFor(Deno.stderr);
  console.error(
    "%s",
    message.replace(
      /(?<=^|: )error(\[[^\]]*\])?(?=:)|(?<=\| +)\^+$/gm,
      (part) => paint("red", part),
    ),
  );
}
