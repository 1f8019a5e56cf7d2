/** Runs a case on a server, as its twin or through Skerry, from the same rows and on one schedule. */

import postgres from "postgres";
import { QueryError } from "../../../mod.ts";
import type { Prepared } from "../skerry.ts";
import type { Case, Rival } from "./cases.ts";
import type { Outcome, Result, TwinOutcome } from "./outcome.ts";
import { DDL, DELETE_ALL_ROWS, SELECT_ALL_ROWS, type Value } from "./tables.ts";
import type { TwinSession } from "./write.ts";

/** Whether the rival ends while the write is under way, or before it starts. */
export type Schedule = "overlapping" | "rival first";

/** A violated constraint or policy. Any other error in a twin is a mistake of the generator. */
const REFUSAL = /^(23...|42501)$/;
const UNIQUE_VIOLATION = "23505";
const SERIALIZATION_FAILURE = "40001";

const FAULT = /^(write\/conflict|(call|connect|limit|transaction|bundle|install)\/)/;

/** Bigints arrive as numbers, as they do from Skerry. */
const BIGINT = { to: 20, from: [20], serialize: String, parse: Number };

function openSession(url: string): postgres.Sql {
  return postgres(url, { max: 1, onnotice: () => {}, types: { bigint: BIGINT } });
}

function isRefusal(error: unknown): error is postgres.PostgresError {
  return error instanceof postgres.PostgresError && REFUSAL.test(error.code);
}

export class Runner implements AsyncDisposable {
  /** Connects as a role that owns no table, so that policies apply. */
  readonly writerUrl: string;
  readonly #role: string;
  readonly #owner: postgres.Sql;
  readonly #rival: postgres.Sql;
  readonly #twin: postgres.Sql;
  #timeout = 20_000;

  constructor(url: string) {
    this.#role = `writer_${new URL(url).pathname.slice(1)}`;
    this.writerUrl = Object.assign(new URL(url), { username: this.#role }).href;
    this.#owner = openSession(url);
    this.#rival = openSession(url);
    this.#twin = openSession(this.writerUrl);
  }

  async createTables(): Promise<void> {
    await this.#owner.unsafe(`${DDL}; CREATE ROLE ${this.#role} LOGIN;
      GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO ${this.#role}`);
    // The rows of a case go in as they are, without triggers and rules.
    await this.#owner.unsafe("SET session_replication_role = replica");
  }

  async runTwin(judged: Case, schedule: Schedule): Promise<TwinOutcome> {
    const sql = this.#twin;
    const statements: string[] = [];
    const keys = new Set<Value | undefined>();
    let count = 0;
    const send = (statement: string) => {
      statements.push(statement);
      return sql.unsafe(statement).values();
    };
    const session: TwinSession = {
      read: async (statement) => [...await send(statement)],
      async write(statement, key) {
        const rows = await send(statement);
        count += rows.count;
        if (rows.count > 0) keys.add(key);
        return { rows: [...rows], count: rows.count };
      },
    };

    // Skerry repeats a call that loses a race, so the twin does too.
    async function attempt(mayRepeat: boolean): Promise<Result> {
      count = 0;
      keys.clear();
      try {
        await sql.unsafe("BEGIN");
        const rows = await judged.write.twin(session);
        await sql.unsafe("COMMIT");
        return { kind: "success", rows, count };
      } catch (error) {
        await sql.unsafe("ROLLBACK");
        const code = error instanceof postgres.PostgresError ? error.code : undefined;
        const hasLostRace = code === SERIALIZATION_FAILURE ||
          (code === UNIQUE_VIOLATION && judged.write.isMerge);
        if (mayRepeat && hasLostRace) {
          statements.push(`-- repeated after error ${code}`);
          return await attempt(false);
        }
        if (isRefusal(error)) return { kind: "failure", message: error.message };
        const message = `The twin of case ${judged.number} is wrong: ${statements.at(-1)}`;
        throw new Error(message, { cause: error });
      }
    }

    const outcome = await this.#observe(judged, schedule, () => attempt(Boolean(judged.rival)));
    return { ...outcome, statements, keyCount: keys.size };
  }

  runSkerry(judged: Case, prepared: Prepared): Promise<Outcome> {
    return this.#observe(judged, "overlapping", async () => {
      if (prepared.kind !== "ready") {
        const kind = prepared.kind === "refused" ? "failure" : "fault";
        return { kind, message: `${prepared.kind}: ${prepared.message}` };
      }
      try {
        const rows = await prepared.call(judged.parameters, { timeout: this.#timeout });
        const count = Object.keys(rows).includes("count")
          ? "has an enumerable count"
          : Reflect.get(rows, "count");
        return { kind: "success", rows: rows.map(Object.values), count };
      } catch (error) {
        if (!(error instanceof QueryError)) return { kind: "fault", message: String(error) };
        // One call that retries in vain has failed the run, which need not wait as long for the next.
        if (["write/conflict", "call/timeout"].includes(error.code)) this.#timeout = 750;
        const kind = FAULT.test(error.code) ? "fault" : "failure";
        return { kind, message: `${error.code}: ${error.message}` };
      }
    });
  }

  /** Gives the tables as they would be without the write. */
  async runRivalAlone(judged: Case): Promise<readonly string[]> {
    const nothing: Result = { kind: "success", rows: [], count: 0 };
    return (await this.#observe(judged, "rival first", () => Promise.resolve(nothing))).tables;
  }

  async #observe(
    { setup, rival }: Case,
    schedule: Schedule,
    write: () => Promise<Result>,
  ): Promise<Outcome> {
    await this.#owner.unsafe([DELETE_ALL_ROWS, ...setup].join(";"));
    if (rival) await this.#startRival(rival);
    if (rival && schedule === "rival first") await this.#rival.unsafe(rival.end);
    const running = write();
    let hasWaited = false;
    if (rival && schedule === "overlapping") {
      hasWaited = await this.#awaitLockWait(running);
      await this.#rival.unsafe(rival.end);
    }
    const result = await running;
    const rows = await this.#owner.unsafe(SELECT_ALL_ROWS, [], { prepare: true }).values();
    return { result, tables: rows.map(([line]) => line), hasWaited };
  }

  /** Deferred constraints are checked at once, so that the rival's commit never waits or fails. */
  async #startRival({ statements }: Rival): Promise<void> {
    await this.#rival.unsafe("BEGIN; SET CONSTRAINTS ALL IMMEDIATE");
    for (const statement of statements) {
      try {
        await this.#rival.unsafe(`SAVEPOINT step; ${statement}`);
      } catch (error) {
        if (!isRefusal(error)) throw error;
        await this.#rival.unsafe("ROLLBACK TO step");
      }
    }
  }

  /** Gives true once the write waits for a lock, and false if it ends without waiting. */
  async #awaitLockWait(running: Promise<unknown>): Promise<boolean> {
    let hasEnded = false;
    const noteEnd = () => hasEnded = true;
    running.then(noteEnd, noteEnd);
    while (!hasEnded) {
      // The rival asks, so that only a wait for one of its own locks counts.
      const waiting = await this.#rival`
        SELECT 1 FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid))`;
      if (waiting.length > 0) return true;
    }
    return false;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all([this.#owner, this.#rival, this.#twin].map((sql) => sql.end({ timeout: 1 })));
  }
}
