/** Runs a script for `db.exec`, and leaves its connection as it found it. */

import { offsetOf, positionOf, sqlStateOf } from "../../drivers/database_error.ts";
import type { Connection, Driver } from "../../drivers/driver.ts";
import { inTransaction, withConnection } from "../../drivers/transaction.ts";
import { fail, QueryError } from "../../errors.ts";
import type { Pool } from "../calls/pool.ts";
import { SavedSettings } from "./saved_settings.ts";
import { lineAt, readScript, type Script } from "./script.ts";

/** The errors of a statement that cannot run in a transaction: `VACUUM`, or a procedure that commits. */
const NEEDS_NO_TRANSACTION: readonly string[] = ["25001", "2D000"];

function locateError(error: unknown, text: string): unknown {
  if (!(error instanceof QueryError)) return error;
  const { code, message, cause } = error;
  const position = positionOf(cause);
  if (position === undefined && code !== "install/mismatch") return error;
  const place = position === undefined ? "" : `Line ${lineAt(text, offsetOf(text, position))}: `;
  // An unknown table or column in a script says nothing about a bundle.
  return new QueryError(code === "install/mismatch" ? "database/error" : code, place + message, {
    cause,
    violation: error,
  });
}

async function send(connection: Connection, { text }: Script): Promise<void> {
  try {
    await connection.runVerbatim(text);
  } catch (error) {
    throw locateError(error, text);
  } finally {
    connection.forgetStatements();
  }
}

/** `setUp` is SQL that the pool wants run at the start of the transaction. */
function runInNewTransaction(driver: Driver, script: Script, setUp: string): Promise<void> {
  return inTransaction(driver, "", async (connection) => {
    const restore = (await SavedSettings.read(connection, script.text)).printRestore("session");
    try {
      // `script` applies the URL's search path locally. It must outlast a COMMIT in the script.
      await connection.script(
        `SELECT set_config('search_path', current_setting('search_path'), false)${setUp}`,
      );
      await send(connection, script);
      if (script.unendedLine !== undefined) {
        fail(
          "transaction/aborted",
          `Line ${script.unendedLine}: The script left this transaction open, so it was rolled back. End it with COMMIT`,
        );
      }
      // Deferred triggers run now, under the script's own settings.
      await connection.runVerbatim(`SET CONSTRAINTS ALL IMMEDIATE; ${restore}`);
    } catch (error) {
      // The rollback undoes all settings, except those that the script has committed.
      if (script.transactionLine !== undefined) {
        await connection.runVerbatim(`ROLLBACK; BEGIN; ${restore}; COMMIT; BEGIN`).catch(() => {});
      }
      throw error;
    }
  });
}

function runOutsideTransaction(driver: Driver, script: Script): Promise<void> {
  return withConnection(driver, async (connection) => {
    const restore = (await SavedSettings.read(connection, script.text)).printRestore("session");
    try {
      await send(connection, script);
    } catch (error) {
      await connection.runVerbatim(restore).catch(() => {});
      throw error;
    }
    await connection.runVerbatim(restore);
  });
}

async function runInCallersTransaction(pool: Pool, script: Script, tx: object): Promise<void> {
  const session = pool.sessionOf(tx);
  const { connection, settingNames } = pool.stateOf(session);
  if (script.transactionLine !== undefined) {
    fail(
      "parameter/type",
      `Line ${script.transactionLine}: A script that is given { tx } cannot begin or end a transaction. Use a savepoint`,
    );
  }
  // If the script fails, the rollback of the write or of the transaction restores the settings.
  async function work(): Promise<void> {
    // Any statement applies the URL's search path, where the session does not have it.
    await connection.runOnce("SELECT 1");
    const saved = await SavedSettings.read(connection, script.text, settingNames);
    await send(connection, script);
    await connection.runVerbatim(saved.printRestore("transaction"));
  }
  await session.write(work, { attempts: 1 }, false);
}

export async function exec(pool: Pool, text: unknown, tx: object | undefined): Promise<void> {
  const script = readScript(text);
  if (tx !== undefined) return await runInCallersTransaction(pool, script, tx);
  await pool.lendToWrite(async (setUp) => {
    try {
      await runInNewTransaction(pool.primary, script, setUp);
    } catch (error) {
      const mayRunAlone = script.statementCount === 1 && error instanceof QueryError &&
        NEEDS_NO_TRANSACTION.includes(sqlStateOf(error.cause));
      if (!mayRunAlone) throw error;
      await runOutsideTransaction(pool.primary, script);
    }
  });
}
