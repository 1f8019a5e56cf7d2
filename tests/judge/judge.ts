/** Runs cases on PostgreSQL and through Skerry under both placements, and gives each a verdict. */

import { connect, type Database, QueryError } from "../../mod.ts";
import { type Placement, PLACEMENTS } from "../support/queries.ts";
import { OPTIONAL_RULES } from "../support/rules.ts";
import { compareAnswers, compareContents, type Mismatch, type Result } from "./compare.ts";
import { createFixtureDatabase, introspectSchema } from "./database.ts";
import { findToleratingRule, RANGE_IN_OTHER_ZONE } from "./differences.ts";
import { TABLES } from "./fixture.ts";
import type { Case } from "./generate/statement.ts";
import { type Contents, Oracle, type Outcome } from "./oracle.ts";
import { convertParameter } from "./parameters.ts";
import { printStatement } from "./print.ts";
import { describeException, type Prepared, prepareStatements } from "./skerry.ts";
import { nameAttempts } from "./unneeded.ts";

export interface Failure extends Mismatch {
  readonly verdict: "failure";
  readonly placement: Placement | "both";
}

/** `reason` is the message of a refusal or error, or the name of the rule that tolerates a difference. */
export type Verdict = Failure | {
  readonly verdict: "agreed" | "tolerated" | "refused" | "rejected" | "both failed";
  readonly reason: string;
};

/** Of the verdicts under the two placements, the one that comes first here counts. */
const PRECEDENCE = ["failure", "rejected", "refused", "tolerated", "both failed", "agreed"];

/** Skerry keeps its statements prepared, so its connection is renewed after this many cases. */
const CASES_PER_CONNECTION = 1000;

function mergeVerdicts(first: Verdict, second: Verdict): Verdict {
  if (first.verdict === "failure" && second.verdict === "failure" && first.kind === second.kind) {
    return { ...first, placement: "both" };
  }
  return PRECEDENCE.indexOf(second.verdict) < PRECEDENCE.indexOf(first.verdict) ? second : first;
}

/** Gives the SQLSTATE of the database error behind one of Skerry's, if there is one. */
function findSqlState(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  const { code } = error as { code?: unknown };
  return typeof code === "string" && /^[0-9A-Z]{5}$/.test(code) ? code : findSqlState(error.cause);
}

export class Judge implements AsyncDisposable {
  /** Whether each case is also judged without each optional rule that rewrites it. */
  leavesOutRules = false;
  #casesOnConnection = 0;

  private constructor(
    readonly url: string,
    readonly zone: string,
    readonly schema: string,
    readonly oracle: Oracle,
    readonly initialContents: Contents,
    private db: Database,
  ) {}

  /** Creates the fixture database on a server that the caller has started. */
  static async open(serverUrl: string, zone = "UTC"): Promise<Judge> {
    const url = await createFixtureDatabase(serverUrl, zone);
    const schema = await introspectSchema(url);
    const oracle = await Oracle.open(url);
    return new Judge(url, zone, schema, oracle, await oracle.readContents(), await connect(url));
  }

  async judgeCases(cases: readonly Case[]): Promise<Verdict[]> {
    this.#casesOnConnection += cases.length;
    if (this.#casesOnConnection > CASES_PER_CONNECTION) {
      await this.db.close();
      this.db = await connect(this.url);
      this.#casesOnConnection = cases.length;
    }
    const auto = await this.#prepareCases(cases, "auto");
    const compiled = cases.filter((each) => auto.get(each)!.kind !== "refused");
    const interpreted = await this.#prepareCases(compiled, "interpreter");
    const verdicts: Verdict[] = [];
    for (const each of cases) {
      const expected = await this.oracle.run(each.statement);
      const first = await this.#judgeCase(each, expected, auto.get(each)!, "auto");
      const prepared = interpreted.get(each);
      const second = prepared && await this.#judgeCase(each, expected, prepared, "interpreter");
      verdicts.push(mergeVerdicts(first, second ?? first));
    }
    if (this.leavesOutRules) await this.#judgeWithoutRules(cases, auto, verdicts);
    if (cases.some(({ statement }) => statement.target)) await this.oracle.vacuumTables();
    return verdicts;
  }

  /** Judges each case again without each optional rule that rewrote it, and notes any failure. */
  async #judgeWithoutRules(
    cases: readonly Case[],
    auto: ReadonlyMap<Case, Prepared>,
    verdicts: Verdict[],
  ): Promise<void> {
    for (const rule of OPTIONAL_RULES) {
      const rewritten = cases.filter((each) => {
        const prepared = auto.get(each)!;
        return prepared.kind === "ready" && prepared.rules.includes(rule);
      });
      for (const placement of PLACEMENTS) {
        for (const [each, prepared] of await this.#prepareCases(rewritten, placement, rule)) {
          const expected = await this.oracle.run(each.statement);
          const verdict = await this.#judgeCase(each, expected, prepared, placement);
          const at = cases.indexOf(each);
          if (verdict.verdict !== "failure" || verdicts[at]!.verdict === "failure") continue;
          verdicts[at] = { ...verdict, detail: `without ${rule}: ${verdict.detail}` };
        }
      }
    }
  }

  async #prepareCases(
    cases: readonly Case[],
    placement: Placement,
    without?: string,
  ): Promise<Map<Case, Prepared>> {
    const found = new Map<Case, Prepared>();
    for (const [integers, group] of Map.groupBy(cases, ({ integers }) => integers)) {
      const texts = group.map(({ statement }) => printStatement(statement, "skerry").text);
      const prepared = await prepareStatements(this.db, texts, {
        schema: this.schema,
        placement,
        integers,
        without,
      });
      group.forEach((each, i) => found.set(each, prepared[i]!));
    }
    return found;
  }

  /** Calls a query as an application would, and then undoes what it wrote. */
  async #callQuery({ statement, integers }: Case, { query, call }: Prepared & { kind: "ready" }) {
    const values = printStatement(statement, "skerry").parameters.map(({ parameter, type }, i) => {
      const declared = query.parameters.find(({ name }) => name === String(i + 1))?.type;
      // A parameter that nothing reads, as in an unused CTE, is not in the generated type.
      return declared && convertParameter(parameter!.value, type, declared, integers);
    });
    const ending = await call(values, { timeout: 10_000 }).then(
      (rows) => ({ rows, error: undefined }),
      (error: unknown) => ({ rows: undefined, error }),
    );
    if (statement.target === undefined) return { ...ending, contents: undefined };
    const contents = await this.oracle.readContents();
    for (const table of TABLES) {
      const show = (rows: Contents) =>
        JSON.stringify(rows.filter(([label]) => label === table.label));
      if (show(contents) !== show(this.initialContents)) await this.oracle.restoreTable(table);
    }
    await this.oracle.rewindSequence(statement.target);
    return { ...ending, contents };
  }

  async #judgeCase(
    each: Case,
    expected: Outcome,
    prepared: Prepared,
    placement: Placement,
  ): Promise<Verdict> {
    const fail = (mismatch: Mismatch): Failure => ({ verdict: "failure", placement, ...mismatch });
    const failWith = (kind: string, message: string) =>
      fail({ kind, topic: message, detail: message });
    if (prepared.kind !== "ready" && prepared.kind !== "refused") {
      return failWith(prepared.kind, prepared.message);
    }
    if (expected.kind === "rejected") return { verdict: "rejected", reason: expected.message };
    if (prepared.kind !== "ready") return { verdict: "refused", reason: prepared.message };

    const { rows, error, contents } = await this.#callQuery(each, prepared);
    const result: Result | undefined = rows && { query: prepared.query, rows, contents };
    if (result && expected.kind === "answer") {
      const mismatch = compareAnswers(each, expected, result);
      if (mismatch === undefined) return { verdict: "agreed", reason: "" };
      return this.zone !== "UTC" && RANGE_IN_OTHER_ZONE.test(mismatch.detail)
        ? { verdict: "tolerated", reason: "a range in the database's time zone" }
        : fail(mismatch);
    }
    if (!result) {
      if (!(error instanceof QueryError)) {
        return failWith("runtime crash", describeException(error));
      }
      const change = contents && compareContents(this.initialContents, contents);
      if (change) return fail({ ...change, kind: "a failed write changed a table" });
      if (expected.kind === "error") return { verdict: "both failed", reason: expected.message };
    }
    const code = error instanceof QueryError ? error.code : undefined;
    const rule = await findToleratingRule({
      ...each,
      expected,
      code,
      message: error instanceof QueryError ? error.message : undefined,
      state: findSqlState(error),
      oracle: this.oracle,
      matches: (answer) =>
        result !== undefined &&
        compareAnswers(each, nameAttempts(answer, result.query.columns), result) === undefined,
    });
    if (rule) return { verdict: "tolerated", reason: rule };
    if (expected.kind !== "answer") return failWith("only PostgreSQL fails", expected.message);
    return failWith(
      "only Skerry fails",
      `${code}: ${describeException(error).replace(/\bq\d+\b/, "q")}`,
    );
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.db.close();
    await this.oracle[Symbol.asyncDispose]();
  }
}
