/** Compiles a set of source files into a bundle. */

import { type BundleData, FORMAT_VERSION } from "../runtime/bundle/format.ts";
import { seal } from "../runtime/bundle/integrity.ts";
import { present } from "../runtime/errors.ts";
import { TIME_MODES } from "../runtime/values/host.ts";
import { hostFunctionOf, storeSchemaOf } from "./catalog/catalog.ts";
import { readSchema } from "./catalog/read.ts";
import { NO_SCHEMA, type Schema } from "./catalog/schema.ts";
import { tableSchemaOf } from "./catalog/tables.ts";
import { CompileError, type Diagnostic, locate } from "./diagnostics/compile_error.ts";
import { NOWHERE, type Problem, type Report } from "./diagnostics/diagnostic.ts";
import { assembleQuery, type CompiledStatement } from "./native/assemble.ts";
import type { Answer, Answers } from "./native/description.ts";
import type { Draft } from "./native/draft.ts";
import type { CompiledQuery, Settings } from "./pipeline.ts";
import { collectProblems, compileUnit, type Unit } from "./units.ts";

/** Options of `compile`. */
export interface CompileOptions {
  /** The text of `graph.jsonc`, or its parsed value. */
  readonly schema?: string | object | undefined;
  /** How Integers reach the application; by default as `graph.jsonc` says, or else as numbers. */
  readonly integers?: "number" | "bigint" | undefined;
  /**
   * How dates and times reach the application: as `Temporal` objects, as `Date` objects, or as
   * RFC 3339 text. By default as `graph.jsonc` says, or else as `Temporal` objects.
   */
  readonly times?: "temporal" | "date" | "string" | undefined;
  /** With `"interpreter"`, PostgreSQL only fetches and stores. The answers are the same. */
  readonly placement?: "auto" | "interpreter" | undefined;
  /** Receives each warning about a query that compiles, but is unlikely to do what was meant. */
  readonly onWarning?: ((warning: Diagnostic) => void) | undefined;
}

export interface Compilation {
  readonly bundle: BundleData;
  readonly schema: Schema;
  readonly queries: ReadonlyMap<string, CompiledQuery>;
  /** The queries of `.sql` files. */
  readonly statements: ReadonlyMap<string, CompiledStatement>;
}

/** What earlier runs made of each file, so that an unchanged one is not compiled again. */
export type Memory = Map<
  string,
  { readonly unit: Unit; readonly schema: CompileOptions["schema"] }
>;

/** What tests and the command line set besides the options. */
export type Tuning =
  & Partial<Pick<Settings, "optimise" | "observe" | "disabledRules" | "verify">>
  & {
    readonly memory?: Memory;
  };

/** What each remembered draft became, for as long as its answer stays the same. */
const ASSEMBLED = new WeakMap<
  Draft,
  { answer: Answer; statement: CompiledStatement | undefined; problems: Problem[] }
>();

function withoutByteOrderMark(text: string): string {
  return text.replace(/^\uFEFF/, "");
}

/** A file's warnings wait until its errors are mended, since they may only follow from those. */
function locateProblems(
  file: string,
  text: string,
  problems: readonly Problem[],
): Record<"errors" | "warnings", Diagnostic[]> {
  const sorted = problems.toSorted((a, b) => a.span.start - b.span.start);
  const errors = sorted.filter(({ severity }) => severity !== "warning");
  const locateAll = (some: readonly Problem[]): Diagnostic[] =>
    some.map((each) => locate(each, file, text));
  return { errors: locateAll(errors), warnings: errors.length > 0 ? [] : locateAll(sorted) };
}

export function loadSchema(given: CompileOptions["schema"]): Schema {
  if (given === undefined) return NO_SCHEMA;
  const text = withoutByteOrderMark(
    typeof given === "string" ? given : JSON.stringify(given, null, 2),
  );
  let schema = NO_SCHEMA;
  const problems = collectProblems(text, (report) => schema = readSchema(text, report));
  const { errors } = locateProblems("graph.jsonc", text, problems);
  if (errors.length > 0) throw new CompileError(errors);
  return schema;
}

function checkOption(name: string, value: string | undefined, allowed: readonly string[]): void {
  if (value === undefined || allowed.includes(value)) return;
  throw new TypeError(
    `The option "${name}" must be "${allowed.join('" or "')}", not ${JSON.stringify(value)}`,
  );
}

function assembleOnce(
  draft: Draft,
  answer: Answer | undefined,
  report: Report,
): CompiledStatement | undefined {
  if (answer === undefined) {
    return void report({
      code: "sql/no-database",
      span: draft.span,
      message: "The types of this statement come from a database, and there is none to ask",
      help:
        'Name your migrations with "ddl" in graph.jsonc, or pass --db. In code, use build with the option database',
    });
  }
  let known = ASSEMBLED.get(draft);
  if (known?.answer !== answer) {
    const problems: Problem[] = [];
    known = {
      answer,
      problems,
      statement: assembleQuery(draft, answer, (problem) => problems.push(problem)),
    };
    ASSEMBLED.set(draft, known);
  }
  known.problems.forEach(report);
  return known.statement;
}

/**
 * Compiles in two steps. The constructor does all that needs no database. `finish` takes the answers
 * to the questions of the `drafts`, and throws one error with the mistakes of all files.
 */
export class ProjectCompiler {
  readonly schema: Schema;
  readonly units: readonly Unit[];
  readonly #integers: Settings["integers"];

  constructor(
    sources: Readonly<Record<string, string>>,
    private readonly options: CompileOptions = {},
    { memory, ...tuning }: Tuning = {},
  ) {
    checkOption("integers", options.integers, ["number", "bigint"]);
    checkOption("times", options.times, TIME_MODES);
    checkOption("placement", options.placement, ["auto", "interpreter"]);
    this.schema = loadSchema(options.schema);
    this.#integers = options.integers ?? this.schema.integers ?? "number";
    const settings: Settings = {
      schema: this.schema,
      placement: options.placement ?? "auto",
      integers: this.#integers,
      optimise: true,
      disabledRules: new Set(),
      verify: false,
      observe: () => {},
      ...tuning,
    };
    this.units = Object.entries(sources).sort(([a], [b]) => a < b ? -1 : 1).map(([file, given]) => {
      const text = withoutByteOrderMark(given);
      const known = memory?.get(file);
      if (known?.unit.text === text && known.schema === options.schema) return known.unit;
      const unit = compileUnit(file, text, settings);
      memory?.set(file, { unit, schema: options.schema });
      return unit;
    });
  }

  get drafts(): Draft[] {
    return this.units.flatMap(({ entries }) => entries.flatMap(({ draft }) => draft ?? []));
  }

  finish(answers: Answers = new Map()): Compilation {
    const files = new Map<string, string>();
    const queries = new Map<string, CompiledQuery>();
    const statements = new Map<string, CompiledStatement>();
    const located = this.units.map(({ file, text, entries, problems: earlier }) => {
      const problems = [...earlier];
      for (const { name, span, compiled, draft } of entries) {
        if (files.has(name)) {
          const message = `The query "${name}" is also defined by ${files.get(name)}`;
          const help = span === NOWHERE ? "Rename one of the files" : "Rename one of the two";
          problems.push({ code: "project/duplicate-name", span, message, help });
        } else files.set(name, file);
        const statement = draft &&
          assembleOnce(draft, answers.get(draft.key), (problem) => problems.push(problem));
        if (compiled) queries.set(name, compiled);
        if (statement) statements.set(name, statement);
      }
      return locateProblems(file, text, problems);
    });
    for (const warning of located.flatMap(({ warnings }) => warnings)) {
      this.options.onWarning?.(warning);
    }
    const errors = located.flatMap(({ errors }) => errors);
    if (errors.length > 0) throw new CompileError(errors);

    const { schema } = this;
    const all = Array.from(
      files.keys(),
      (name) => [name, present(queries.get(name) ?? statements.get(name))] as const,
    );
    const times = this.options.times ?? schema.times ?? "temporal";
    const writes = queries.values().some(({ query: { access } }) =>
      access === "write" || access === "merge"
    );
    const bundle = seal({
      format: FORMAT_VERSION,
      integers: this.#integers,
      ...times === "temporal" ? {} : { times },
      store: all.some(([, { usesStore }]) => usesStore) ? storeSchemaOf(schema) : null,
      tables: writes ? tableSchemaOf(schema) : null,
      functions: Object.fromEntries(
        queries.values().flatMap(({ calls }) => calls).map((
          name,
        ) => [name, hostFunctionOf(schema, name)]),
      ),
      queries: Object.fromEntries(all.map(([name, { query }]) => [name, query])),
    });
    return { bundle, schema, queries, statements };
  }
}

/** Compiles sources among which there is no `.sql` file. */
export function compileProject(
  sources: Readonly<Record<string, string>>,
  options?: CompileOptions,
  tuning?: Tuning,
): Compilation {
  return new ProjectCompiler(sources, options, tuning).finish();
}
