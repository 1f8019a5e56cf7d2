import { comment } from "../../sql/print.ts";
import type { SqlType } from "../../sql/tree.ts";
import { digest } from "../bundle/integrity.ts";
import type { Statement } from "./driver.ts";

/** Names a statement by its content, and opens it with a comment for `pg_stat_statements`. */
export function namedStatement(query: string, sql: string, types: readonly SqlType[]): Statement {
  const hash = digest(JSON.stringify([query, sql, types])).slice(0, 16);
  return { name: `skerry_${hash}`, text: `${comment(`${query} ${hash}`)}\n${sql}`, types };
}

export function preparation({ name, text, types }: Statement): string {
  return `PREPARE ${name}${types.length > 0 ? `(${types.join(", ")})` : ""} AS\n${text}`;
}
