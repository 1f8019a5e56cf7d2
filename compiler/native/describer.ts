/**
 * Answers the compiler's questions about statements. Types come from PostgreSQL's Describe, and all
 * else from `inference/`. A statement is only ever parsed: the database runs nothing but reads of its catalog.
 */

import { isDeepStrictEqual } from "node:util";
import type { Node } from "libpg-query";
import type { Connection, Described } from "../../runtime/drivers/driver.ts";
import { fail, present, QueryError } from "../../runtime/errors.ts";
import type { ValueType } from "../../runtime/values/value_type.ts";
import { sqlStateOf } from "../../runtime/drivers/database_error.ts";
import { rewriteParameters } from "../../sql/tokens.ts";
import { Fatal } from "../diagnostics/diagnostic.ts";
import { applyEdits, type Edit, EditedText } from "./edited_text.ts";
import { checkOuterType } from "./graph_table/outer_types.ts";
import { type Asker, pairWithParameter, Probes } from "./inference/probes.ts";
import { checkCommand, explainRefusal, findMissingTable, spanOfToken } from "./problems.ts";
import type { Answer, Description, Question } from "./description.ts";
import { Catalog, type Definition } from "./inference/catalog.ts";
import { hasEffects, isCommand, listWrittenTables } from "./inference/effects.ts";
import { type Fact, factOfType } from "./inference/facts.ts";
import { Knowledge } from "./inference/knowledge.ts";
import { findParameterUses, listBareNullTests } from "./inference/parameters.ts";
import { describeColumns } from "./inference/result_types.ts";
import { type Context, ONE_ROW, OPEN_RESULT, type Result } from "./inference/scope.ts";
import { expandStars, listResultStars } from "./inference/stars.ts";
import { findAll, offsetAt, parseSql } from "./inference/tree.ts";
import { inferQuery } from "./inference/writes.ts";

/** The errors of a parameter whose type PostgreSQL cannot infer. */
const UNTYPED_PARAMETER = ["42P18", "42P08"];

/** A statement to infer, and how its text can be described. */
interface Subject {
  readonly sql: string;
  readonly statement: Node;
  readonly parameters: readonly Fact[];
  readonly nonNullAt: readonly number[];
  /** The edits that make it one that PostgreSQL can describe. It is absent if none do. */
  readonly casts: readonly Edit[] | undefined;
}

interface Typed {
  readonly described: Described;
  readonly casts: readonly Edit[];
  /** The numbers of the parameters that are only tested for null. */
  readonly untyped: ReadonlySet<number>;
}

function isStatementError(error: unknown): error is QueryError {
  return error instanceof QueryError && !error.code.startsWith("connect/");
}

function nestLists(type: ValueType, dimensions: number): ValueType {
  return type.kind === "List" && dimensions > 1
    ? { kind: "List", element: nestLists(type, dimensions - 1) }
    : type;
}

export class Describer {
  readonly #catalog: Catalog;

  constructor(private readonly connection: Connection) {
    this.#catalog = new Catalog(
      connection,
      (sql, mayDescribe) => this.#inferDefinition(sql, mayDescribe),
    );
  }

  /** Rejects only if the database cannot be reached. */
  async answer(question: Question): Promise<Answer> {
    try {
      return await this.#describeFully(question);
    } catch (error) {
      if (error instanceof Fatal) return { problem: error.problem };
      if (isStatementError(error)) return { problem: explainRefusal(question.sql, error) };
      throw error;
    }
  }

  #describe(sql: string, edits: readonly Edit[] = []): Promise<Described> {
    const describe = this.connection.describe ??
      fail("connect/target", "This client cannot describe statements");
    return describe(applyEdits(sql, edits));
  }

  #tryToDescribe(sql: string, edits: readonly Edit[]): Promise<Described | undefined> {
    return this.#describe(sql, edits).catch((error: unknown) =>
      isStatementError(error) ? undefined : Promise.reject(error)
    );
  }

  async #askForTypes(sql: string, edits: readonly Edit[]): ReturnType<Asker> {
    const { types } = this.#catalog;
    const oids = (await this.#tryToDescribe(sql, edits))?.parameters;
    await types.load(oids ?? []);
    return oids?.map((oid) => types.get(oid));
  }

  /**
   * PostgreSQL refuses `$1 IS NULL OR city = $1`, since the first use gives `$1` no type. So the type
   * is inferred without the null tests, and then written into them.
   */
  async #describeWithCasts(sql: string, statement: Node | undefined): Promise<Typed> {
    const tests = statement ? listBareNullTests(statement) : [];
    try {
      return { described: await this.#describe(sql), casts: [], untyped: new Set() };
    } catch (error) {
      const isUntyped = error instanceof QueryError &&
        UNTYPED_PARAMETER.includes(sqlStateOf(error.cause));
      if (!isUntyped || tests.length === 0) throw error;
    }
    const others = findAll(statement, "ParamRef").filter((use) => !tests.includes(use));
    const uses = tests.map(({ number = 0, location }) => {
      const start = offsetAt(sql, location);
      return { number, start, end: start + `$${number}`.length };
    });
    const untyped = new Set(uses.map(({ number }) => number)).difference(
      new Set(others.map(({ number }) => number)),
    );
    const hints = uses.map((use) => ({
      ...use,
      text: untyped.has(use.number) ? `$${use.number}::text` : "NULL",
    }));
    const hinted = new EditedText(sql);
    hinted.copy({ start: 0, end: sql.length }, hints);
    const described = await this.#describe(hinted.text).catch((error: unknown) => {
      if (!isStatementError(error)) throw error;
      const problem = explainRefusal(hinted.text, error);
      throw new Fatal({ ...problem, span: hinted.findOrigin(problem.span) });
    });
    const casts: Edit[] = [];
    for (const { number, end } of uses) {
      const oid = String(described.parameters[number - 1]);
      const [[name] = []] = await this.connection.runOnce("SELECT format_type($1::text::oid, -1)", [
        oid,
      ]);
      casts.push({ start: end, end, text: `::${name}` });
    }
    return { described, casts, untyped };
  }

  /** The catalog must have loaded the statement. */
  async #infer(
    { sql, statement, parameters, nonNullAt, casts }: Subject,
  ): Promise<Result & Pick<Context, "stars">> {
    const catalog = this.#catalog;
    const probes = new Probes(sql, parameters.length);
    const cx: Context = {
      catalog,
      parameters,
      stars: new Map(),
      isStandIn: (location) => nonNullAt.length > 0 && nonNullAt.includes(offsetAt(sql, location)),
      typeArgument: (call, position, fact) => probes.typeArgument(call, position, fact),
      inferQuery,
    };
    const scope = {
      cx,
      parent: undefined,
      rows: ONE_ROW,
      ctes: new Map(),
      knowledge: Knowledge.NONE,
    };
    const askForTypes: Asker = (edits) => this.#askForTypes(sql, [...casts ?? [], ...edits]);
    let result = inferQuery(statement, scope);
    // An answer may raise further questions: once the columns of `unnest` are known, so are its uses.
    while (casts && await probes.ask(askForTypes)) result = inferQuery(statement, scope);
    return { ...result, stars: cx.stars };
  }

  async #inferDefinition(sql: string, mayDescribe: boolean): Promise<Definition> {
    const statements = parseSql(sql) ?? [];
    for (const statement of statements) await this.#catalog.load(statement);
    const statement = statements.at(-1);
    const { columns, isOpen, hasRow } = statement
      ? await this.#infer({
        sql,
        statement,
        parameters: [],
        nonNullAt: [],
        casts: mayDescribe ? [] : undefined,
      })
      : OPEN_RESULT;
    return {
      columns: isOpen ? undefined : columns.map(({ fact }) => fact),
      hasRow,
      hasEffects: statements.some((each) => hasEffects(each, this.#catalog)),
    };
  }

  async #describeFully(
    { sql, nullable, embedsAt, nonNullAt, outerColumns }: Question,
  ): Promise<Description> {
    const catalog = this.#catalog;
    // A newer server may know syntax that the parser does not. Nothing is then inferred.
    const [statement] = parseSql(sql) ?? [];
    const warnings = statement ? checkCommand(sql, statement) : [];
    const { described, casts, untyped } = await this.#describeWithCasts(sql, statement);
    rewriteParameters(sql, (position) => {
      if (position < described.parameters.length) return "";
      const help =
        "Write the value into the statement, or use a function such as set_config or pg_notify";
      throw new Fatal({
        code: "sql/parameter",
        span: spanOfToken(sql, 0),
        message: "This command takes no parameters",
        help,
      });
    });
    const signature = await catalog.types.readSignature(described);
    if (statement) await catalog.load(statement);
    const missing = statement && findMissingTable(sql, statement, catalog);
    if (missing) throw new Fatal(missing);
    for (const column of outerColumns) {
      const count = described.parameters.length;
      const type =
        (await this.#askForTypes(sql, [...casts, ...pairWithParameter(column, count + 1)]))
          ?.[count];
      const problem = type && checkOuterType(sql, column, type);
      if (problem) throw new Fatal(problem);
    }

    const uses = statement
      ? findParameterUses(statement, described.parameters.length, catalog)
      : [];
    const parameters = signature.parameters.map((type, i) => ({
      type: untyped.has(i + 1) ? undefined : nestLists(type, uses[i]?.dimensions ?? 1),
      isOptional: uses[i]?.isOptional || nullable.includes(i + 1),
    }));
    const facts = described.parameters.map((oid, i) => ({
      ...factOfType(catalog.types.get(oid), uses[i]?.dimensions),
      proof: present(parameters[i]).isOptional ? undefined : [],
    }));
    const result = statement &&
      await this.#infer({ sql, statement, parameters: facts, nonNullAt, casts });
    // If inference disagrees with PostgreSQL about the columns, nothing that it found is used.
    const agrees = result && !result.isOpen && result.columns.length === described.columns.length &&
      result.columns.every(({ name }, i) =>
        name === undefined || name === described.columns[i]?.name
      );
    const findEmbed = (location: number): number => embedsAt.indexOf(offsetAt(sql, location));
    const columns = describeColumns(
      signature.columns,
      agrees ? result.columns : undefined,
      findEmbed,
    );
    const lost = embedsAt.find((_, i) => !columns.some(({ embed }) => embed === i));
    if (
      lost !== undefined &&
      !(agrees && listResultStars(statement).some((location) => offsetAt(sql, location) === lost))
    ) {
      throw new Fatal({
        code: "sql/macro",
        span: spanOfToken(sql, lost),
        message: "The columns of this table cannot be embedded here",
        help: "Use sqlc.embed as a whole item of the statement's own SELECT or RETURNING list",
      });
    }

    const stars = agrees && statement ? expandStars(sql, statement, result.stars) : [];
    const keepsMeaning = stars.length > 0 &&
      isDeepStrictEqual(await this.#tryToDescribe(sql, [...casts, ...stars]), described);
    return {
      signature,
      parameters,
      columns,
      isCommand: statement ? isCommand(statement) : true,
      hasEffects: statement ? hasEffects(statement, catalog) : true,
      written: statement ? listWrittenTables(statement) : [],
      edits: [...casts, ...keepsMeaning ? stars : []],
      warnings,
    };
  }
}
