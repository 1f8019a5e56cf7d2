/**
 * Runs the statements of one DDL file, and carries on after those that fail.
 *
 * The file runs in a transaction, as under most migration tools, so `SET LOCAL` and `LOCK TABLE`
 * work without a `BEGIN`. A savepoint stands before each statement, so a failure undoes only that
 * statement. A statement that needs a commit before it gets one, as it would under psql.
 */

import { sqlStateOf } from "../../../runtime/drivers/database_error.ts";
import type { Connection } from "../../../runtime/drivers/driver.ts";
import { QueryError } from "../../../runtime/errors.ts";
import { quoteLiteral } from "../../../sql/quote.ts";
import { resetSession } from "./reset_session.ts";
import { ALLOW_STAND_INS, printStandIn } from "./stand_ins.ts";
import type { DdlStatement } from "./statements.ts";

export interface Failure {
  readonly statement: DdlStatement;
  readonly error: QueryError;
}

const SAVEPOINT = "SAVEPOINT skerry_statement";

/** The SQLSTATEs of a statement that may succeed outside the transaction. */
const NEEDS_COMMIT: readonly string[] = [
  "25001", // It cannot run in a transaction.
  "2D000", // It is a procedure or a `DO` block that commits.
  "55P04", // It uses a value that the transaction has added to an enum.
  "55006", // Its table has deferred triggers that have yet to fire.
  "53200", // The transaction holds too many locks.
];

/** Each statement slows down as its transaction grows, so a long file is committed in parts. */
const STATEMENTS_PER_COMMIT = 200;

/** Whether an early commit could end what a statement began, or check its rows too soon. */
function dependsOnTransaction({ kind, text }: DdlStatement): boolean {
  if (kind === "ignored" || kind === "connect") return false;
  if (kind === "setting") return /^SET\s+LOCAL\b|\bset_config\b(?!.*false\s*\)$)/is.test(text);
  return !/^(CREATE|ALTER|DROP|COMMENT)\b/i.test(text) || /\bON\s+COMMIT\b/i.test(text);
}

function isHarmless({ kind }: DdlStatement, error: QueryError): boolean {
  return kind === "createRole" ||
    (kind === "createPublicSchema" && sqlStateOf(error.cause) === "42P06") ||
    (kind === "setting" && error.message.startsWith("Unrecognized configuration parameter"));
}

class FileRunner {
  readonly failures: Failure[] = [];
  /** Whether the file has a `BEGIN` of its own that it has not ended. */
  #hasBegun = false;
  /** The last statement that ran. A deferred constraint that fails at a commit is reported there. */
  #latest: DdlStatement | undefined;

  constructor(readonly connection: Connection) {}

  async runAll(statements: readonly DdlStatement[]): Promise<void> {
    await this.#begin();
    let mayCommitEarly = true;
    for (const [index, statement] of statements.entries()) {
      await this.#run(statement);
      mayCommitEarly &&= !dependsOnTransaction(statement);
      if (mayCommitEarly && (index + 1) % STATEMENTS_PER_COMMIT === 0) {
        await this.#commit();
        await this.#begin();
      }
    }
    await this.#commit();
    await resetSession(this.connection);
  }

  async #run(statement: DdlStatement): Promise<void> {
    switch (statement.kind) {
      case "ignored":
        return;
      case "begin":
        if (this.#hasBegun) return;
        await this.#commit();
        this.#hasBegun = true;
        return this.#begin();
      case "commit":
      case "rollback":
      case "connect":
        if (statement.kind === "commit") this.#latest = statement;
        if (statement.kind === "rollback" && this.#hasBegun) {
          await this.connection.script("ROLLBACK");
        } else await this.#commit();
        if (statement.kind === "connect") await resetSession(this.connection);
        this.#hasBegun = /\bAND\s+CHAIN$/i.test(statement.text);
        return this.#begin();
      default: {
        const error = await this.#runWithRemedies(statement);
        this.#latest = statement;
        if (error && !isHarmless(statement, error)) this.failures.push({ statement, error });
      }
    }
  }

  /** Tries a statement again for as long as a commit or a stand-in gets it further. */
  async #runWithRemedies(statement: DdlStatement): Promise<QueryError | undefined> {
    const error = await this.#runAfterSavepoint(statement);
    if (error === undefined) return undefined;
    if (!NEEDS_COMMIT.includes(sqlStateOf(error.cause)) && !printStandIn(error.message)) {
      return error;
    }
    // The commit would end a `SET LOCAL search_path`, on which the rest of the file depends.
    const [row] = await this.connection.runVerbatim("SHOW search_path");
    await this.#commit();
    await this.connection.script(
      `${ALLOW_STAND_INS}; SELECT set_config('search_path', ${
        quoteLiteral(row?.[0] ?? "")
      }, false)`,
    );
    let remaining = await this.#attempt(statement.text);
    while (remaining && await this.#createStandIn(remaining)) {
      remaining = await this.#attempt(statement.text);
    }
    await this.#begin();
    return remaining;
  }

  async #createStandIn(error: QueryError): Promise<boolean> {
    const standIn = printStandIn(error.message);
    return standIn !== undefined && await this.#attempt(standIn) === undefined;
  }

  async #runAfterSavepoint({ kind, text }: DdlStatement): Promise<QueryError | undefined> {
    const error = await this.#attempt(text);
    if (error) await this.connection.script(`ROLLBACK TO ${SAVEPOINT}`);
    // Releasing the loader's savepoint would release the file's own with it.
    else if (kind === "savepoint") await this.connection.script(SAVEPOINT);
    else await this.connection.script(`RELEASE ${SAVEPOINT}; ${SAVEPOINT}`);
    return error;
  }

  #begin(): Promise<void> {
    return this.connection.script(`BEGIN; ${SAVEPOINT}`);
  }

  async #commit(): Promise<void> {
    const error = await this.#attempt("COMMIT");
    if (error === undefined) return;
    if (this.#latest === undefined) throw error;
    this.failures.push({ statement: this.#latest, error });
  }

  /** Runs SQL, and gives its error instead of throwing it. */
  async #attempt(sql: string): Promise<QueryError | undefined> {
    try {
      await this.connection.runVerbatim(sql);
      return undefined;
    } catch (error) {
      if (error instanceof QueryError) return error;
      throw error;
    }
  }
}

/** Gives the statements that failed, and leaves the session as a new connection would find it. */
export async function runFile(
  connection: Connection,
  statements: readonly DdlStatement[],
): Promise<Failure[]> {
  const runner = new FileRunner(connection);
  await runner.runAll(statements);
  return runner.failures;
}
