/**
 * Asks PostgreSQL for the type of an expression inside a statement, which Describe does not give.
 * The expression is paired with a new parameter, whose type Describe does give:
 *
 *     json_build_object('n', count(*))   →   json_build_object('n', COALESCE(count(*), $1))
 *     json_agg(t)                        →   json_agg(ROW(COALESCE(t.id, $1), COALESCE(t.n, $2)))
 *
 * A first run of inference finds out what to ask, and the next one has the answers.
 */

import type { FuncCall } from "libpg-query";
import type { PgType } from "../../../runtime/native/type_catalog.ts";
import { quoteName } from "../../../sql/quote.ts";
import { readTokens, type Token } from "../../../sql/tokens.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import type { Edit } from "../edited_text.ts";
import { findCloser } from "../macros.ts";
import { spanOfTokens } from "../query_file.ts";
import type { Fact } from "./facts.ts";
import { match, offsetAt } from "./tree.ts";

interface Probe extends Span {
  /** The columns to ask about, if the expression is a whole row. */
  readonly columns: readonly string[] | undefined;
  isAsked?: boolean;
  types?: readonly PgType[];
}

/** Gives the types of the parameters of the statement with these edits, or undefined if it has an error. */
export type Asker = (edits: readonly Edit[]) => Promise<readonly PgType[] | undefined>;

/** Gives the tokens of each argument of the call whose name starts at `offset`. */
function splitArguments(sql: string, offset: number): Token[][] {
  const tokens = [...readTokens(sql, offset)];
  const opening = tokens.findIndex(({ text }) => text === "(");
  const closing = findCloser(tokens, opening);
  const args: Token[][] = [[]];
  for (let at = opening + 1; at < closing && tokens[at]?.text !== "ORDER";) {
    const { text = "" } = tokens[at] ?? {};
    const end = text === "(" || text === "[" ? findCloser(tokens, at) + 1 : at + 1;
    if (/^(,|FROM|FOR)$/.test(text) && tokens[at - 1]?.text !== "DISTINCT") args.push([]);
    else if (at > opening + 1 || !/^(DISTINCT|ALL)$/.test(text)) {
      args.at(-1)?.push(...tokens.slice(at, end));
    }
    at = end;
  }
  return args;
}

/** Gives the edits after which the parameter of this number has the type of the expression. */
export function pairWithParameter({ start, end }: Span, number: number): Edit[] {
  return [{ start, end: start, text: " COALESCE(" }, { start: end, end, text: `, $${number})` }];
}

export class Probes {
  readonly #probes = new Map<string, Probe>();

  constructor(private readonly sql: string, private readonly parameterCount: number) {}

  typeArgument(call: FuncCall, position: number, fact: Fact): Fact {
    const isTyped = ({ type, json, fields }: Fact): boolean => Boolean(type ?? json ?? fields);
    const arg = call.args?.[position];
    const columns = fact.fields?.flatMap(({ name, fact }) => isTyped(fact) ? [] : name ?? []);
    if (columns ? columns.length === 0 || !match(arg, "ColumnRef") : isTyped(fact)) return fact;
    const key = `${call.location} ${position}`;
    const probe = this.#probes.get(key);
    if (probe === undefined) {
      const args = splitArguments(this.sql, offsetAt(this.sql, call.location));
      const tokens = args.length === call.args?.length && !match(arg, "NamedArgExpr")
        ? args[position]
        : undefined;
      if (tokens) this.#probes.set(key, { ...spanOfTokens(tokens), columns });
    }
    if (!probe?.types) return fact;
    const { types, columns: asked } = probe;
    if (asked === undefined) return { ...fact, type: types[0] };
    const fields = fact.fields?.map(({ name, fact }) => ({
      name,
      fact: { ...fact, type: fact.type ?? types[asked.indexOf(name ?? "")] },
    }));
    return { ...fact, fields };
  }

  /** Asks the open questions, and says whether any was answered. */
  async ask(describe: Asker): Promise<boolean> {
    const open = [...this.#probes.values()].filter(({ isAsked }) => !isAsked);
    if (open.length === 0) return false;
    for (const probe of open) probe.isAsked = true;
    if (await this.#askTogether(open, describe)) return true;
    // One may spoil the statement, as it does if `GROUP BY` repeats its expression.
    for (const probe of open.length > 1 ? open : []) await this.#askTogether([probe], describe);
    return open.some(({ types }) => types);
  }

  async #askTogether(probes: readonly Probe[], describe: Asker): Promise<boolean> {
    let count = this.parameterCount;
    const edits = probes.flatMap(({ start, end, columns }): Edit[] => {
      if (columns === undefined) return pairWithParameter({ start, end }, ++count);
      const table = this.sql.slice(start, end).replace(/\s*\.\s*\*$/, "");
      const fields = columns.map((name) => `COALESCE(${table}.${quoteName(name)}, $${++count})`);
      return [{ start, end, text: ` ROW(${fields.join(", ")})` }];
    });
    const types = (await describe(edits))?.slice(this.parameterCount);
    if (types === undefined) return false;
    for (const probe of probes) probe.types = types.splice(0, probe.columns?.length ?? 1);
    return true;
  }
}
