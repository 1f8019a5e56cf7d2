/**
 * A statement with its caller's choices written in. PostgreSQL keeps one plan for a prepared
 * statement, which cannot suit both `$x IS NULL` and its opposite; so each choice gets its own.
 */

import { rewriteParameters } from "../../../sql/tokens.ts";
import type { StatementParameter } from "../../bundle/format.ts";
import { digest } from "../../bundle/integrity.ts";
import type { Statement } from "../../bundle/statement.ts";
import type { Text } from "../../drivers/driver.ts";

/** Further combinations are planned at each call, and not kept. */
const MAX_VARIANTS = 32;

export type Chooser = (params: readonly Text[]) => readonly [Statement, readonly Text[]];

export function chooser(
  general: Statement,
  parameters: readonly StatementParameter[],
  replans: boolean,
): Chooser {
  const statement = replans ? { ...general, name: "" } : general;
  const positions = (chooses: boolean): number[] =>
    parameters.flatMap((parameter, i) => (parameter.chooses ?? false) === chooses ? i : []);
  const [choices, kept] = [positions(true), positions(false)];
  if (choices.length === 0 || replans) return (params) => [statement, params];

  const variants = new Map<string, Statement>();
  function variantFor(params: readonly Text[], key: string): Statement {
    const text = rewriteParameters(
      statement.text,
      (i) =>
        kept.includes(i)
          ? `$${kept.indexOf(i) + 1}`
          : params[i] === "true"
          ? "TRUE"
          : params[i] === null
          ? "NULL"
          : "FALSE",
    );
    const keeps = variants.size < MAX_VARIANTS;
    const variant = {
      name: keeps ? `${statement.name}_${digest(key).slice(0, 8)}` : "",
      text,
      types: statement.types.filter((_, i) => kept.includes(i)),
      budget: statement.budget === undefined ? undefined : kept.indexOf(statement.budget),
    };
    if (keeps) variants.set(key, variant);
    return variant;
  }

  return (params) => {
    const key = choices.map((i) => params[i]).join();
    return [variants.get(key) ?? variantFor(params, key), kept.map((i) => params[i] ?? null)];
  };
}
