/**
 * Rewrites a `GRAPH_TABLE` as the hybrid query that means the same, for the main pipeline to compile.
 *
 *     GRAPH_TABLE (org MATCH (t:Team {id: p.team_id})-[:PARENT*]->(a) WHERE a.name = @name COLUMNS (a.id))
 *       →   SELECT a.id MATCH (t:Team {id: $`p.team_id`})-[:PARENT*]->(a) WHERE a.name = $`name`
 *
 * `p` is declared nowhere in the pattern, so it is a table of the statement around it. Its column is
 * compiled as a parameter, which `subquery.ts` turns back into a reference.
 */

import type { Token } from "../../../sql/tokens.ts";
import type { Report, Span } from "../../diagnostics/diagnostic.ts";
import { type Edit, EditedText } from "../edited_text.ts";
import {
  findCloser,
  findMacros,
  type GraphTableMacro,
  type ParameterMacro,
  readName,
} from "../macros.ts";
import { spanOfTokens } from "../query_file.ts";

export interface GraphText {
  readonly query: EditedText;
  readonly parameters: readonly ParameterMacro[];
  /** The columns of the enclosing statement that it reads, by the names of their parameters. */
  readonly outerColumns: ReadonlyMap<string, Span>;
  /** The names that `COLUMNS` puts in double quotes, and which therefore keep their case. */
  readonly quotedNames: ReadonlySet<string>;
}

const OPENS_CLAUSE = /^(MATCH|OPTIONAL|UNWIND|RESOLVE|WITH)$/;

function isName(source: string, token: Token | undefined): token is Token {
  if (token?.kind === "word") return !/^\d/.test(token.text);
  return token?.kind === "quoted" && /["`]/.test(source[token.start] ?? "");
}

/** Gives where the SQL casts after a column end, as in `u.x::int`. `at` is the position of the column. */
function findEndOfCasts(tokens: readonly Token[], at: number): number {
  const isCast = tokens[at + 1]?.text === ":" && tokens[at + 2]?.text === ":" &&
    tokens[at + 3]?.kind !== "symbol";
  if (!isCast) return tokens[at]?.end ?? 0;
  const isArray = tokens[at + 4]?.text === "[" && tokens[at + 5]?.text === "]";
  return findEndOfCasts(tokens, at + (isArray ? 5 : 3));
}

/** A variable is declared somewhere without a dot after it. A name that always has one is a table's. */
function findOuterColumns(
  source: string,
  tokens: readonly Token[],
  macros: readonly Span[],
): Span[] {
  const columnsAt = findColumnsClause(tokens);
  const uses = tokens.flatMap((token, at) => {
    const before = tokens[at - 1];
    const isInMacro = macros.some(({ start, end }) => start <= token.start && token.start < end);
    const isPropertyOrLabel = /^[.:]$/.test(before?.text ?? "") && before?.end === token.start;
    const isAlias = at > columnsAt && before?.text === "AS";
    if (!isName(source, token) || isInMacro || isPropertyOrLabel || isAlias) return [];
    const isQualifier = tokens[at + 1]?.text === "." && isName(source, tokens[at + 2]);
    // A function may have a dot in its name, as `duration.between` does. A map's key is no variable.
    if (
      isQualifier
        ? tokens[at + 3]?.text === "("
        : before?.text === "{" && tokens[at + 1]?.text === ":"
    ) return [];
    const span = isQualifier
      ? { start: token.start, end: findEndOfCasts(tokens, at + 2) }
      : undefined;
    return { name: readName(source, token), span };
  });
  const declared = new Set(uses.flatMap(({ name, span }) => span ? [] : name));
  return uses.flatMap(({ name, span }) => span && !declared.has(name) ? span : []);
}

/** The graph language has no dollar quotes. */
function rewriteDollarQuotes(source: string, tokens: readonly Token[]): Edit[] {
  return tokens.flatMap(({ start, end, kind }) => {
    const [, , content] =
      kind === "quoted" && /^(\$[^$]*\$)(.*)\1$/s.exec(source.slice(start, end)) || [];
    return content === undefined ? [] : { start, end, text: `'${content.replaceAll("'", "''")}'` };
  });
}

function findColumnsClause(tokens: readonly Token[]): number {
  return tokens.findLastIndex(({ text }, at) => text === "COLUMNS" && tokens[at + 1]?.text === "(");
}

/** With `isDistinct`, the query gives each row once. */
export function rewriteGraphTable(
  source: string,
  macro: GraphTableMacro,
  isDistinct: boolean,
  report: Report,
): GraphText | undefined {
  const first = macro.tokens.findIndex(({ text }) => OPENS_CLAUSE.test(text));
  const tokens = macro.tokens.slice(first);
  const columnsAt = findColumnsClause(tokens);
  const closer = findCloser(tokens, columnsAt + 1);
  const graphName = macro.tokens.slice(0, first);
  const hasPlainName = graphName.every((token, i) =>
    i % 2 === 0 ? isName(source, token) : token.text === "."
  );
  if (first < 0 || !hasPlainName || columnsAt < 0 || closer <= columnsAt + 2) {
    report({
      code: "sql/graph-table",
      span: { start: macro.start, end: macro.start + "GRAPH_TABLE".length },
      message: `This GRAPH_TABLE ${
        first < 0 || !hasPlainName ? "does not open with MATCH" : "has no COLUMNS"
      }`,
      help: "Write GRAPH_TABLE (MATCH (a:Label) WHERE … COLUMNS (a.id AS id))",
    });
    return undefined;
  }

  const parameters = findMacros(source, tokens, report).filter((each) => each.kind === "parameter");
  const outer = findOuterColumns(source, tokens, parameters);
  const nameOf = ({ start, end }: Span): string => source.slice(start, end).replaceAll("`", '"');
  const edits: Edit[] = [
    ...parameters.map(({ start, end, name, membership }) => ({
      start,
      end,
      text: membership ? ` ${membership} ($\`${name}\`)` : ` $\`${name}\``,
    })),
    ...rewriteDollarQuotes(source, tokens),
    ...outer.map((span) => ({ ...span, text: `$\`${nameOf(span)}\`` })),
  ];
  const columns = tokens.slice(columnsAt + 2, closer);
  const query = new EditedText(source);
  query.write(isDistinct && columns[0]?.text !== "DISTINCT" ? "SELECT DISTINCT" : "SELECT", {
    start: macro.start,
    end: macro.start + "GRAPH_TABLE".length,
  });
  for (const part of [columns, tokens.slice(0, columnsAt), tokens.slice(closer + 1)]) {
    if (part.length === 0) continue;
    const span = spanOfTokens(part);
    query.write(" ", { start: span.start, end: span.start });
    query.copy(span, edits);
  }
  return {
    query,
    parameters,
    outerColumns: new Map(outer.map((span) => [nameOf(span), span])),
    quotedNames: new Set(
      columns.filter(({ kind }) => kind === "quoted").map((token) => readName(source, token)),
    ),
  };
}
