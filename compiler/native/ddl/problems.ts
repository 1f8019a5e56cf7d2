/** Describes what went wrong in a DDL file, and where. */

import { offsetOf, positionOf, wordsOf } from "../../../runtime/drivers/database_error.ts";
import { readToken } from "../../../sql/tokens.ts";
import type { Problem } from "../../diagnostics/diagnostic.ts";
import type { Failure } from "./file_runner.ts";

const CODE = "ddl/statement";

const USE_SERVER = 'take "ddl" out of graph.jsonc and compile against a server with --db';

function chooseHelp({ statement, error }: Failure, offset: number | undefined): string {
  if (/^Extension ".*" is not available/.test(error.message)) {
    return `The embedded database does not ship this extension, so ${USE_SERVER}`;
  }
  if (offset !== undefined && /^:['"\w]/.test(statement.text.slice(offset))) {
    return `The variables of psql are not substituted. Write the value here, or ${USE_SERVER}`;
  }
  const token = offset === undefined ? undefined : readToken(statement.text, offset);
  if (token?.kind === "word" && /[\s\u200b]/.test(token.text)) {
    return "This holds an invisible character, such as a no-break space. Type a plain space instead";
  }
  const hint = wordsOf(error.cause).hint || undefined;
  if (hint !== undefined) return hint.replace(/\.$/, "");
  if (error.message.includes("does not exist")) {
    return 'Check the name, and that an earlier statement in the files of "ddl" creates it';
  }
  if (error.message.includes("already exists")) {
    return 'Check that "ddl" names either a dump or the migrations that led to it, and not both';
  }
  return `Mend the statement or, if it works on your server, ${USE_SERVER}`;
}

/** Points at the token that PostgreSQL names, or else at the whole statement. */
export function describeFailure(failure: Failure): Problem {
  const { statement: { start, text }, error } = failure;
  const position = positionOf(error.cause);
  const offset = position === undefined ? undefined : offsetOf(text, position);
  const end = offset === undefined ? text.length : readToken(text, offset)?.end ?? offset;
  // The message about an unclosed quote repeats the rest of the file.
  const message = error.message.replace(/(at or near "[^\r\n]*)[\r\n].*/s, '$1…"')
    .replace(/\s*\n\s*/g, "; ").replace(/\.$/, "");
  const span = { start: start + (offset ?? 0), end: start + end };
  return { code: CODE, span, message, help: chooseHelp(failure, offset) };
}

/** Finds a NUL character, which SQL cannot hold, and which shows that a file is not text. */
export function findBinaryContent(text: string): Problem | undefined {
  const start = text.indexOf("\0");
  if (start === -1) return undefined;
  return {
    code: CODE,
    span: { start, end: start + 1 },
    message: "The file holds a NUL character, and so is not plain SQL",
    help: "Remove the character or, if this is a dump, make it with pg_dump --format=plain",
  };
}
