/** Reads the comments by which migration tools divide a file, such as `-- +goose Down`. */

/** The comments that open the up half, and the tools that write them. */
const UP = [
  /^--\s*\+(goose|migrate)\s+up\b/i, // goose, sql-migrate
  /^--\s*migrate:up\b/i, // dbmate
  /^--[\s-]*up\s+migration\b/i, // node-pg-migrate
];

const DOWN = [
  /^--\s*\+(goose|migrate)\s+down\b/i,
  /^--\s*migrate:down\b/i,
  /^--[\s-]*down\s+migration\W*$/i,
  /^-+ create above \/ drop below -+/, // tern
];

/** This could be prose, so it opens the down half only in a file that has marked its up half. */
const DOWN_AFTER_UP = /^--[\s-]*down\s+migration\b/i;

/** The comments before which a statement needs no semicolon. */
const SEPARATORS = [
  /^--\s*\+(goose|migrate)\s+statement(begin|end)\b/i,
  /^-->\s*statement-breakpoint/, // Drizzle
];

const LIQUIBASE_HEADER = /^--\s*liquibase\s+formatted\s+sql/i;
const LIQUIBASE_CHANGESET = /^--\s*changeset\s+\S.*:/i;

/** Whether a changeset's `dbms` attribute, as in `dbms:oracle,!h2`, lets it run on PostgreSQL. */
function appliesToPostgres(changeset: string): boolean {
  const names = /\sdbms:"?([\w!]+(?:,\s*[\w!]+)*)/i.exec(changeset)?.[1]?.toLowerCase()
    .split(/,\s*/) ?? [];
  if (names.includes("!postgresql")) return false;
  return names.includes("postgresql") || names.includes("all") ||
    names.every((name) => name.startsWith("!"));
}

/** A part of a file, from one comment of its migration tool to the next. */
export interface Section {
  readonly applies: boolean;
  /** What ends a statement besides a semicolon, if the section chooses that. */
  readonly delimiter?: string | undefined;
}

/** Follows the comments of one file. Liquibase's rollbacks are comments, and so need no care. */
export class SectionReader {
  #section: Section = { applies: true };
  #hasUpMarker = false;
  #isLiquibase = false;

  get section(): Section {
    return this.#section;
  }

  /** Takes the file's next comment, and tells whether it ends the statement before it. */
  readComment(comment: string): boolean {
    const matches = (pattern: RegExp): boolean => pattern.test(comment);
    this.#isLiquibase ||= matches(LIQUIBASE_HEADER);
    if (UP.some(matches)) {
      this.#hasUpMarker = true;
      this.#section = { applies: true };
    } else if (DOWN.some(matches) || (this.#hasUpMarker && matches(DOWN_AFTER_UP))) {
      this.#section = { applies: false };
    } else if (this.#isLiquibase && matches(LIQUIBASE_CHANGESET)) {
      const delimiter = /\sendDelimiter:"?(?:\\n)?([^\s"]+)/i.exec(comment)?.[1];
      this.#section = {
        applies: appliesToPostgres(comment),
        delimiter: delimiter === ";" ? undefined : delimiter,
      };
    } else {
      return SEPARATORS.some(matches);
    }
    return true;
  }
}
