/** Compiles and installs statements through Skerry, many to a bundle for speed. */

import { CompileError } from "../../compiler/mod.ts";
import type { Bundle, Database, QueryFunction } from "../../mod.ts";
import { compileVerified, type TestOptions } from "../support/rules.ts";
import type { DeclaredType } from "./declared.ts";

/** What the judge reads of a query in a bundle. */
export interface CompiledQuery {
  readonly parameters: readonly { readonly name: string; readonly type: DeclaredType }[];
  readonly columns: readonly string[] | null;
  readonly result: DeclaredType;
}

export type Prepared =
  | {
    readonly kind: "ready";
    readonly query: CompiledQuery;
    /** The rules that have rewritten its plan. */
    readonly rules: readonly string[];
    readonly call: QueryFunction<object, Record<string, unknown>[]>;
  }
  | { readonly kind: "refused" | "compiler crash" | "install error"; readonly message: string };

export function describeException(error: unknown): string {
  return error instanceof Error ? error.message.split("\n")[0]! : String(error);
}

/** Gives what became of each statement. A bundle that fails is split until the culprit is alone. */
export async function prepareStatements(
  db: Database,
  texts: readonly string[],
  options: TestOptions,
): Promise<Prepared[]> {
  const prepared: Prepared[] = [];

  async function prepareBundle(indexes: number[]): Promise<void> {
    if (indexes.length === 0) return;
    let bundle: Bundle | undefined;
    try {
      const sources = Object.fromEntries(indexes.map((i) => [`q${i}.bql`, texts[i]!]));
      const compiled = compileVerified(sources, options);
      bundle = compiled.bundle;
      const calls = await db.install(bundle);
      const { queries } = bundle as unknown as { queries: Record<string, CompiledQuery> };
      for (const i of indexes) {
        const { rules } = compiled.queries.get(`q${i}`)!;
        prepared[i] = {
          kind: "ready",
          query: queries[`q${i}`]!,
          rules,
          call: calls[`q${i}`] as never,
        };
      }
    } catch (error) {
      if (error instanceof CompileError) {
        for (const { file, message } of error.diagnostics) {
          if (!file.endsWith(".bql")) throw error;
          prepared[parseInt(file.slice(1))] ??= { kind: "refused", message };
        }
        return await prepareBundle(indexes.filter((i) => prepared[i] === undefined));
      }
      if (indexes.length > 1) {
        const size = Math.ceil(indexes.length / 4);
        for (let at = 0; at < indexes.length; at += size) {
          await prepareBundle(indexes.slice(at, at + size));
        }
        return;
      }
      const kind = bundle ? "install error" : "compiler crash";
      prepared[indexes[0]!] = { kind, message: describeException(error) };
    }
  }

  await prepareBundle([...texts.keys()]);
  return prepared;
}
