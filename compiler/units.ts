/** Compiles one source file as far as that needs no database. */

import { Fatal, NOWHERE, type Problem, type Report, type Span } from "./diagnostics/diagnostic.ts";
import { type Draft, draftQuery } from "./native/draft.ts";
import { readQueryFile, type WrittenQuery } from "./native/query_file.ts";
import { type CompiledQuery, compileQuery, type Settings } from "./pipeline.ts";

/** One query of a file. It has neither `compiled` nor `draft` if it has an error. */
export interface Entry {
  readonly name: string;
  /** Where the file names it. */
  readonly span: Span;
  readonly compiled?: CompiledQuery | undefined;
  /** A `.sql` statement, which waits for its types. */
  readonly draft?: Draft | undefined;
}

export interface Unit {
  readonly file: string;
  /** Without a byte order mark. */
  readonly text: string;
  readonly entries: readonly Entry[];
  readonly problems: readonly Problem[];
}

/** Ends the name of a TypeScript file whose text has been replaced by the J-Expr that it builds. */
export const BUILT = " (as J-Expr)";

const SQL_FILE = /\.sql$/i;
const MAX_SOURCE_LENGTH = 4_000_000;

function toCamelCase(name: string): string {
  return name.replace(/(?<=[^-_ .])[-_ .]+(.)/gu, (_, letter: string) => letter.toUpperCase());
}

/** `queries/friends_of.bql` is `friendsOf`. */
export function queryNameOf(file: string): string {
  return toCamelCase(file.replace(/^.*[\\/]/, "").replace(/\.[^.]*$/, ""));
}

/** `GetUser` and `get_user` are both `getUser`. */
export function functionNameOf(written: string): string {
  return toCamelCase(written).replace(/^./u, (letter) => letter.toLowerCase());
}

/** Runs work on a text, and gives the problems that it reports or throws. */
export function collectProblems(text: string, work: (report: Report) => void): Problem[] {
  const problems = new Map<string, Problem>();
  const report: Report = (problem) =>
    problems.set(`${problem.span.start} ${problem.message}`, problem);
  const refuse = (code: string, message: string, help: string): void =>
    report({ code, span: NOWHERE, message, help });
  try {
    if (text.length <= MAX_SOURCE_LENGTH) work(report);
    else {refuse(
        "limit/size",
        `The file has more than ${MAX_SOURCE_LENGTH} characters`,
        "Pass data as parameters",
      );}
  } catch (error) {
    if (error instanceof Fatal) report(error.problem);
    else if (error instanceof RangeError && /call stack/.test(error.message)) {
      refuse("limit/nesting", "The query is nested too deeply", "Split it, or name its parts");
    } else throw error;
  }
  return [...problems.values()];
}

/** An object with a `then` is taken for a promise. */
function checkName(name: string, span: Span, report: Report): boolean {
  if (name !== "" && name !== "then" && !name.includes("\0")) return true;
  const help = span === NOWHERE ? "Rename the file" : "Give it another name";
  report({ code: "project/query-name", span, message: `A query cannot be named "${name}"`, help });
  return false;
}

function nameWrittenQuery(file: string, { name }: WrittenQuery): string {
  return name ? functionNameOf(name.text) : queryNameOf(file);
}

/** Lists the queries that a file defines, without compiling them. */
export function listQueryNames(file: string, text: string): string[] {
  if (!SQL_FILE.test(file)) return [queryNameOf(file)];
  return readQueryFile(text.replace(/^\uFEFF/, ""), () => {}).map((written) =>
    nameWrittenQuery(file, written)
  );
}

function draftSqlFile(file: string, text: string, settings: Settings, report: Report): Entry[] {
  return readQueryFile(text, report).flatMap((written) => {
    const name = nameWrittenQuery(file, written);
    const span = written.name?.span ?? NOWHERE;
    return checkName(name, span, report)
      ? { name, span, draft: draftQuery(name, text, written, settings, report) }
      : [];
  });
}

export function compileUnit(file: string, text: string, settings: Settings): Unit {
  const entries: Entry[] = [];
  const problems = collectProblems(text, (report) => {
    if (SQL_FILE.test(file)) {
      return void entries.push(...draftSqlFile(file, text, settings, report));
    }
    const isJExpr = /\.jsonc?$/i.test(file) || file.endsWith(BUILT);
    if (!isJExpr && !/\.bql$/i.test(file)) {
      const help =
        "Name it .sql for PostgreSQL's SQL, .bql for graph queries, or .jsonc for J-Expr";
      return report({
        code: "project/file-type",
        span: NOWHERE,
        message: "Unknown kind of query file",
        help,
      });
    }
    const name = queryNameOf(file);
    if (!checkName(name, NOWHERE, report)) return;
    // The name is taken even if compiling throws.
    entries.push({ name, span: NOWHERE });
    const compiled = compileQuery(
      { name, language: isJExpr ? "jexpr" : "text", text },
      settings,
      report,
    );
    entries[0] = { name, span: NOWHERE, compiled };
  });
  return { file, text, entries, problems };
}
