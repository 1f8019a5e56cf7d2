/** Compiles with the plan verified after every rule, and with one optional rule left out if asked. */

import { type Compilation, type CompileOptions, compileProject } from "../../compiler/project.ts";
import { RULES } from "../../compiler/rules/mod.ts";

export interface TestOptions extends CompileOptions {
  /** The name of a rule to leave out. */
  readonly without?: string;
}

export const OPTIONAL_RULES = RULES.flatMap(({ apply, required }) => required ? [] : apply.name);

export function compileVerified(
  sources: Record<string, string>,
  { without, ...options }: TestOptions,
  tuning: Parameters<typeof compileProject>[2] = {},
): Compilation {
  const disabledRules = new Set(without === undefined ? [] : [without]);
  return compileProject(sources, options, { ...tuning, verify: true, disabledRules });
}

/** Lists the optional rules that rewrite a query. Leaving out any other would change nothing. */
export function listOptionalRules(text: string, options: CompileOptions): string[] {
  const { rules } = compileVerified({ "q.bql": text }, options).queries.get("q")!;
  return OPTIONAL_RULES.filter((name) => rules.includes(name));
}
