/**
 * Skerry's compiler: query files in, a bundle out. Only `.sql` files need a database.
 *
 * @module
 */

import type { Bundle } from "../runtime/api/calls/typed.ts";
import { type BuildOptions, buildProject } from "./build.ts";
import { type CompileOptions, compileProject } from "./project.ts";

export { CompileError, type Diagnostic } from "./diagnostics/compile_error.ts";
export type { BuildOptions, CompileOptions };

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

/**
 * The same as `compile`, for sources that may include `.sql` files. Their types come from the option
 * `database`, which is only asked to describe the statements: none of them is run.
 */
export async function build(
  sources: Readonly<Record<string, string>>,
  options?: BuildOptions,
): Promise<Bundle> {
  return (await buildProject(sources, options)).bundle;
}
