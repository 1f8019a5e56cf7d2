import { comment } from "../../sql/print.ts";
import type { SqlType } from "../../sql/tree.ts";
import { digest } from "./integrity.ts";

export interface Statement {
  /** Made from a hash of the text and the parameter types. If empty, it is not kept prepared. */
  readonly name: string;
  readonly text: string;
  readonly types: readonly SqlType[];
  /** The position of the parameter that limits a search, if it has one. */
  readonly budget?: number | undefined;
}

/** Names a statement by its content, and opens it with a comment for `pg_stat_statements`. */
export function namedStatement(query: string, sql: string, types: readonly SqlType[]): Statement {
  const hash = digest(JSON.stringify([query, sql, types])).slice(0, 16);
  return { name: `skerry_${hash}`, text: `${comment(`${query} ${hash}`)}\n${sql}`, types };
}

export function preparation({ name, text, types }: Statement): string {
  return `PREPARE ${name}${types.length > 0 ? `(${types.join(", ")})` : ""} AS\n${text}`;
}
