/** Compiles a set of source files into a bundle. */

import { type BundleData, FORMAT_VERSION } from "../runtime/bundle/format.ts";
import { seal } from "../runtime/bundle/integrity.ts";
import { TIME_MODES } from "../runtime/values/host.ts";
import { hostFunctionOf, storeSchemaOf } from "./catalog/catalog.ts";
import { readSchema } from "./catalog/read.ts";
import { NO_SCHEMA, type Schema } from "./catalog/schema.ts";
import { tableSchemaOf } from "./catalog/tables.ts";
import { CompileError, type Diagnostic, locate } from "./diagnostics/compile_error.ts";
import { Fatal, NOWHERE, type Problem, type Report } from "./diagnostics/diagnostic.ts";
import { type CompiledQuery, compileQuery, type Settings, type Source } from "./pipeline.ts";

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
}

/** What earlier runs made of each file, so that an unchanged one is not compiled again. */
export type Memory = Map<
  string,
  {
    text: string;
    schema: CompileOptions["schema"];
    compiled: CompiledQuery;
    warnings: readonly Problem[];
  }
>;

/** Ends the name of a TypeScript file whose text has been replaced by the J-Expr that it builds. */
export const BUILT = " (as J-Expr)";

const MAX_SOURCE_LENGTH = 4_000_000;

/** `queries/friends_of.bql` is `friendsOf`. */
export function queryNameOf(file: string): string {
  const stem = file.replace(/^.*[\\/]/, "").replace(/\.[^.]*$/, "");
  return stem.replace(/(?<=[^-_ .])[-_ .]+(.)/gu, (_, letter: string) => letter.toUpperCase());
}

/** Gathers the mistakes of all files, so that one run tells them all. */
class Diagnostics {
  readonly #found: Diagnostic[] = [];
  readonly warnings: Diagnostic[] = [];

  inFile<T>(file: string, given: string, work: (text: string, report: Report) => T): T | undefined {
    const text = given.replace(/^\uFEFF/, "");
    const problems = new Map<string, Problem>();
    const report: Report = (problem) =>
      problems.set(`${problem.span.start} ${problem.message}`, problem);
    try {
      if (text.length > MAX_SOURCE_LENGTH) {
        throw new Fatal({
          code: "limit/size",
          span: NOWHERE,
          message: `The file has more than ${MAX_SOURCE_LENGTH} characters`,
          help: "Pass data as parameters",
        });
      }
      return work(text, report);
    } catch (error) {
      if (error instanceof Fatal) report(error.problem);
      else if (error instanceof RangeError && /call stack/.test(error.message)) {
        report({
          code: "limit/nesting",
          span: NOWHERE,
          message: "The query is nested too deeply",
          help: "Split it, or name its parts",
        });
      } else throw error;
    } finally {
      const sorted = [...problems.values()].sort((a, b) => a.span.start - b.span.start);
      const errors = sorted.filter(({ severity }) => severity !== "warning");
      // A file's warnings wait until its errors are mended, since they may only follow from those.
      if (errors.length > 0) this.#found.push(...errors.map((error) => locate(error, file, text)));
      else this.warnings.push(...sorted.map((warning) => locate(warning, file, text)));
    }
  }

  throwAny(): void {
    if (this.#found.length > 0) throw new CompileError(this.#found);
  }
}

export function loadSchema(given: CompileOptions["schema"]): Schema {
  if (given === undefined) return NO_SCHEMA;
  const diagnostics = new Diagnostics();
  const schema = diagnostics.inFile(
    "graph.jsonc",
    typeof given === "string" ? given : JSON.stringify(given, null, 2),
    readSchema,
  );
  diagnostics.throwAny();
  return schema ?? NO_SCHEMA;
}

function checkOption(name: string, value: string | undefined, allowed: readonly string[]): void {
  if (value === undefined || allowed.includes(value)) return;
  throw new TypeError(
    `The option "${name}" must be "${allowed.join('" or "')}", not ${JSON.stringify(value)}`,
  );
}

function sourceOf(file: string, text: string, taken: ReadonlyMap<string, string>): Source {
  const refuse = (code: string, message: string, help: string): never => {
    throw new Fatal({ code: `project/${code}`, span: NOWHERE, message, help });
  };
  const name = queryNameOf(file);
  const language = /\.bql$/i.test(file)
    ? "text"
    : /\.jsonc?$/i.test(file) || file.endsWith(BUILT)
    ? "jexpr"
    : refuse(
      "file-type",
      "Unknown kind of query file",
      "Name it .bql for text, or .jsonc for J-Expr",
    );
  if (taken.has(name)) {
    refuse(
      "duplicate-name",
      `The query "${name}" is also defined by ${taken.get(name)}`,
      "Rename one of the files",
    );
  }
  // An object with a `then` is taken for a promise.
  if (name === "" || name === "then" || name.includes("\0")) {
    refuse("query-name", `A query cannot be named "${name}"`, "Rename the file");
  }
  return { name, language, text };
}

export function compileProject(
  sources: Readonly<Record<string, string>>,
  options: CompileOptions = {},
  { memory, ...tuning }:
    & Partial<Pick<Settings, "optimise" | "observe" | "disabledRules" | "verify">>
    & {
      readonly memory?: Memory;
    } = {},
): Compilation {
  checkOption("integers", options.integers, ["number", "bigint"]);
  checkOption("times", options.times, TIME_MODES);
  checkOption("placement", options.placement, ["auto", "interpreter"]);
  const schema = loadSchema(options.schema);
  const settings: Settings = {
    schema,
    placement: options.placement ?? "auto",
    integers: options.integers ?? schema.integers ?? "number",
    optimise: true,
    disabledRules: new Set(),
    verify: false,
    observe: () => {},
    ...tuning,
  };
  const diagnostics = new Diagnostics();
  const [files, queries] = [new Map<string, string>(), new Map<string, CompiledQuery>()];
  for (const [file, given] of Object.entries(sources).sort(([a], [b]) => a < b ? -1 : 1)) {
    diagnostics.inFile(file, given, (text, report) => {
      const source = sourceOf(file, text, files);
      files.set(source.name, file);
      const known = memory?.get(file);
      const isCurrent = known?.text === text && known.schema === options.schema;
      if (isCurrent) known.warnings.forEach(report);
      const warnings: Problem[] = [];
      const compiled = isCurrent ? known.compiled : compileQuery(source, settings, (problem) => {
        if (problem.severity === "warning") warnings.push(problem);
        report(problem);
      });
      if (compiled === undefined) return;
      queries.set(source.name, compiled);
      if (!isCurrent) memory?.set(file, { text, schema: options.schema, compiled, warnings });
    });
  }
  for (const warning of diagnostics.warnings) options.onWarning?.(warning);
  diagnostics.throwAny();
  const times = options.times ?? schema.times ?? "temporal";
  const bundle = seal({
    format: FORMAT_VERSION,
    integers: settings.integers,
    ...times === "temporal" ? {} : { times },
    store: queries.values().some(({ usesStore }) => usesStore) ? storeSchemaOf(schema) : null,
    tables: queries.values().some(({ query }) =>
        query.access === "write" || query.access === "merge"
      )
      ? tableSchemaOf(schema)
      : null,
    functions: Object.fromEntries(
      queries.values().flatMap(({ calls }) => calls).map((
        name,
      ) => [name, hostFunctionOf(schema, name)]),
    ),
    queries: Object.fromEntries([...queries].map(([name, { query }]) => [name, query])),
  });
  return { bundle, schema, queries };
}
