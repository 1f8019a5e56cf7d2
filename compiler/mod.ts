/**
 * Skerry's compiler: query files in, a bundle out. It needs no database.
 *
 * @module
 */

import type { Bundle } from "../runtime/api/calls/typed.ts";
import { type CompileOptions, compileProject } from "./project.ts";

export { CompileError, type Diagnostic } from "./diagnostics/compile_error.ts";
export type { CompileOptions };

/**
 * Compiles queries, given by file name: `.bql` for text and `.jsonc` for J-Expr. Throws a
 * `CompileError` with every mistake that it finds. Warnings go to the option `onWarning`.
 */
export function compile(
  sources: Readonly<Record<string, string>>,
  options?: CompileOptions,
): Bundle {
  return compileProject(sources, options).bundle;
}
