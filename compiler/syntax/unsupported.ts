/** Recognises the parts of PostgreSQL's SQL that `.bql` lacks, so that the error says where they belong. */

import { Fatal, type Problem, type Span } from "../diagnostics/diagnostic.ts";

export const SQL_FILE_HELP = "This is PostgreSQL's own SQL, which belongs in a .sql file";

const CLAUSES = [
  "ON CONFLICT",
  "FOR (?:NO KEY UPDATE|UPDATE|KEY SHARE|SHARE)",
  "GROUPING SETS",
  "WITH ORDINALITY",
  "WITH TIES",
  "(?:NOT )?SIMILAR TO",
  "BETWEEN SYMMETRIC",
  "OVERRIDING (?:SYSTEM|USER) VALUE",
  "WHERE CURRENT OF",
  "ROWS FROM",
  "(?:SEARCH|CYCLE)(?= .* SET)",
  "EXCLUDE (?:CURRENT ROW|GROUP|TIES|NO OTHERS)",
  "COLLATE|TABLESAMPLE|OVERLAPS|VARIADIC|OPERATOR(?=\\()",
  "(?<=AS \\(\\s*)(?:INSERT|UPDATE|DELETE)",
  "(?<=WITHIN GROUP \\([^()]*)DESC",
];

const CLAUSE = new RegExp(`\\b(?:${CLAUSES.join("|").replaceAll(" ", "\\s+")})\\b`, "gi");

/** Operators of full text, JSON, ranges, geometry and extensions, and a slice of an array. */
const OPERATOR =
  /@@@?|@\?|#>>?|#-|\?[|&]?|<->|<#>|<=>|<%|%>|<<[=|]?|>>=?|&[<>]|-\|-|\^@|\|\|?\/|!!|~~\*?|=>|(?<=\[[^\]]*):(?!:)|@/g;

export function unsupportedFeature({ start, end }: Span, feature: string): Problem {
  return {
    code: "syntax/unsupported",
    span: { start, end },
    message: `${feature} is not part of .bql`,
    help: SQL_FILE_HELP,
  };
}

/** Ends the compilation, for a feature that only the binder can recognise. */
export function refuseFeature(span: Span, feature: string): never {
  throw new Fatal(unsupportedFeature(span, feature));
}

/** Finds such a part in the text at which parsing has failed, or just before that text. */
export function findUnsupported(source: string, at: Span): Problem | undefined {
  for (const pattern of [CLAUSE, OPERATOR]) {
    for (const { 0: text, index: start } of source.matchAll(pattern)) {
      const end = start + text.length;
      const isHere = start <= at.start &&
        (at.start < end || source.slice(end, at.start).trim() === "");
      const feature = pattern === CLAUSE
        ? text.toUpperCase().replace(/\s+/g, " ")
        : `The operator ${text}`;
      if (isHere) return unsupportedFeature({ start, end }, feature);
    }
  }
  return undefined;
}
