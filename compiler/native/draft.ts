/**
 * The first half of compiling a `.sql` statement, which needs no database: it replaces the macros,
 * which leaves SQL that PostgreSQL can describe.
 *
 *     SELECT sqlc.embed(u) FROM users u WHERE id IN (sqlc.slice(ids)) AND org = @org
 *       →   SELECT u.* FROM users u WHERE id = ANY ($1) AND org = $2
 */

import type { StoreSchema } from "../../runtime/bundle/schema.ts";
import { storeSchemaOf } from "../catalog/catalog.ts";
import type { ResultKind } from "../../runtime/bundle/native.ts";
import { present } from "../../runtime/errors.ts";
import type { Token } from "../../sql/tokens.ts";
import type { Report, Span } from "../diagnostics/diagnostic.ts";
import type { Settings } from "../pipeline.ts";
import { keyOf, type Question } from "./description.ts";
import { type Edit, EditedText } from "./edited_text.ts";
import { ignoresDuplicates } from "./graph_table/duplicates.ts";
import { compileGraphTable, type GraphSubquery } from "./graph_table/subquery.ts";
import { findCloser, findMacros, type Macro, type ParameterMacro, readName } from "./macros.ts";
import { spanOfTokens, type WrittenQuery } from "./query_file.ts";

export interface Draft {
  readonly name: string;
  readonly kind: ResultKind;
  readonly doc: string;
  /** The statement in its file. */
  readonly span: Span;
  /** The text of the question, which knows where in the file its parts came from. */
  readonly sql: EditedText;
  readonly question: Question;
  readonly key: string;
  /** Present if the statement names something in the schema `skerry`, such as a view of the present. */
  readonly store: StoreSchema | undefined;
  /** The first use of what is now `$1`, `$2`, and so on. */
  readonly parameters: readonly ParameterMacro[];
  /** The keys of the embedded tables. */
  readonly embeds: readonly string[];
  /** Each with the span of its stand-in. */
  readonly graphTables: readonly (GraphSubquery & Span)[];
}

const NAMES_STORE = /\bskerry"?\s*\./i;
const WORD_CHARACTER = /[\w$\x80-\uffff]/;

/** Numbered parameters come first, so that a statement that has only those keeps its numbers. */
function listParameters(uses: readonly ParameterMacro[]): ParameterMacro[] {
  const rank = ({ name }: ParameterMacro): number =>
    /^\d+$/.test(name) ? Number(name) : Number.MAX_VALUE;
  return [...Map.groupBy(uses, ({ name }) => name).values()].map(([first]) => present(first))
    .sort((a, b) => rank(a) - rank(b));
}

/** A CTE would take the place of a label's table in the subquery, unless that is named with its schema. */
function checkCteNames(
  source: string,
  tokens: readonly Token[],
  graphs: readonly GraphSubquery[],
  report: Report,
): void {
  const tables = new Set(
    graphs.flatMap(({ columns }) =>
      columns.flatMap(({ table }) => table.length === 1 ? table : [])
    ),
  );
  if (tables.size === 0) return;
  tokens.forEach((token, at) => {
    const name = token.kind === "word" ? token.text.toLowerCase() : readName(source, token);
    const next = tokens[at + 1]?.text === "(" ? findCloser(tokens, at + 1) + 1 : at + 1;
    const isCte = tokens[next]?.text === "AS" &&
      /^(\(|NOT|MATERIALIZED)$/.test(tokens[next + 1]?.text ?? "");
    if (!isCte || !tables.has(name)) return;
    report({
      code: "sql/graph-table",
      span: token,
      message: `This CTE would hide the table "${name}", which a GRAPH_TABLE reads`,
      help: "Rename the CTE, or name the table with its schema in graph.jsonc",
    });
  });
}

/** Gives undefined if it reported a mistake. */
export function draftQuery(
  name: string,
  source: string,
  { kind, doc, tokens }: WrittenQuery,
  settings: Settings,
  report: Report,
): Draft | undefined {
  let hasFailed = false;
  const noting: Report = (problem) => {
    hasFailed ||= problem.severity !== "warning";
    report(problem);
  };
  const span = spanOfTokens(tokens);
  const unsendable = /[\0\p{Cs}]/u.exec(source.slice(span.start, span.end));
  if (unsendable) {
    const start = span.start + unsendable.index;
    const message = "SQL cannot hold U+0000 or an unpaired surrogate";
    noting({
      code: "syntax/character",
      span: { start, end: start + 1 },
      message,
      help: "Remove it",
    });
  }
  const macros = findMacros(source, tokens, noting);
  const uses = macros.filter((macro) => macro.kind === "parameter");
  const parameters = listParameters(uses);
  const numberOf = (name: string): number => parameters.findIndex((each) => each.name === name) + 1;

  function replace(
    macro: Macro,
    ordinal: number,
  ): Edit & { macro: Macro; graph?: GraphSubquery | undefined } {
    const edit = { start: macro.start, end: macro.end, macro };
    if (macro.kind === "embed") return { ...edit, text: `${macro.table}.*` };
    if (macro.kind === "graphTable") {
      const graph = compileGraphTable(source, macro, ordinal + 1, settings, noting);
      // Only a search that lists paths has a budget. A column's type may not allow `DISTINCT`.
      const listsPaths = graph?.parameters.some(({ term }) => term.kind === "budget");
      const distinct = listsPaths && ignoresDuplicates(tokens, macro)
        ? compileGraphTable(source, macro, ordinal + 1, settings, () => {}, true)
        : undefined;
      return { ...edit, text: graph?.standIn ?? "", graph: distinct ?? graph };
    }
    const number = `$${numberOf(macro.name)}`;
    // In `LIMIT@count`, the `$` would become part of the word before it.
    const before = WORD_CHARACTER.test(source[macro.start - 1] ?? "") ? " " : "";
    const after = WORD_CHARACTER.test(source[macro.end] ?? "") ? " " : "";
    return {
      ...edit,
      text: before + (macro.membership ? `${macro.membership} (${number})` : number) + after,
    };
  }

  const sql = new EditedText(source);
  const placed = [...sql.copy(span, macros.map(replace))];
  const graphTables = placed.flatMap(([{ graph }, span]) => graph ? { ...graph, ...span } : []);
  checkCteNames(source, tokens, graphTables, noting);
  if (hasFailed) return undefined;
  const embeds = placed.flatMap(([{ macro }, { start }]) =>
    macro.kind === "embed" ? { name: macro.name, start } : []
  );
  const nullable = [
    ...uses.filter(({ isNullable }) => isNullable),
    ...graphTables.flatMap(({ inputs }) => inputs.filter(({ optional }) => optional)),
  ];
  const question: Question = {
    sql: sql.text,
    nullable: [...new Set(nullable.map(({ name }) => numberOf(name)))].filter((number) =>
      number > 0
    ),
    embedsAt: embeds.map(({ start }) => start),
    nonNullAt: graphTables.flatMap(({ start, nonNullAt }) => nonNullAt.map((at) => start + at)),
    outerColumns: graphTables.flatMap((graph) =>
      graph.outerColumns.map(({ start, end, type }) => ({
        start: graph.start + start,
        end: graph.start + end,
        type,
      }))
    ),
  };
  const store = NAMES_STORE.test(question.sql) ? storeSchemaOf(settings.schema) : undefined;
  const key = keyOf(question, store);
  return {
    name,
    kind,
    doc,
    span,
    sql,
    question,
    key,
    store,
    parameters,
    embeds: embeds.map(({ name }) => name),
    graphTables,
  };
}
