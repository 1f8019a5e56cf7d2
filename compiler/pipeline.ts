/** The compiler's table of contents: the stages through which every query passes. */

import type { Query } from "../runtime/bundle/format.ts";
import type { IntegerMode } from "../runtime/values/host.ts";
import { bindStatement } from "./analyse/binder/statement.ts";
import { desugarStatement } from "./analyse/desugar/statement.ts";
import { inferTypes } from "./analyse/jexpr/infer.ts";
import { readJExpr } from "./analyse/jexpr/read.ts";
import { checkText } from "./analyse/typing/checker.ts";
import type { Schema } from "./catalog/schema.ts";
import type { Report } from "./diagnostics/diagnostic.ts";
import { printAnf } from "./mir/anf/anf.ts";
import { normalise } from "./mir/anf/normalise.ts";
import { lower } from "./mir/lower.ts";
import { hostCallsIn, type Mir, type Values } from "./mir/mir.ts";
import { optimise } from "./mir/optimise.ts";
import { printMir } from "./mir/print.ts";
import type { IslandNote } from "./placement/island_graph.ts";
import { place } from "./placement/place.ts";
import type { PlacementOptions } from "./placement/planner.ts";
import { findWriteNeeds } from "./placement/writes.ts";
import { PlanContext } from "./plan/context.ts";
import type { Plan } from "./plan/hir.ts";
import { listLookups, type Lookup } from "./plan/lookups.ts";
import { printHir } from "./plan/print.ts";
import { verifyPlan } from "./plan/verify.ts";
import { applyRules } from "./rules/mod.ts";
import { parseStatement } from "./syntax/statement.ts";
import { elementOf } from "./types/algebra.ts";
import { describe, describeFully } from "./types/describe.ts";

export interface Source {
  readonly name: string;
  readonly language: "jexpr" | "text";
  readonly text: string;
  /** Whether its statement becomes a subquery of the user's SQL, as that of a `GRAPH_TABLE` does. */
  readonly isSubquery?: boolean;
}

/** Hears of each stage as it ends. `mir` is set for those that give MIR. */
export type Observer = (stage: string, print: () => string, mir?: Mir) => void;

export interface Settings {
  readonly schema: Schema;
  readonly placement: PlacementOptions["placement"];
  readonly integers: IntegerMode;
  readonly optimise: boolean;
  /** The names of the optional rules to leave out. */
  readonly disabledRules: ReadonlySet<string>;
  /** Whether the plan is verified after each rule. */
  readonly verify: boolean;
  readonly observe: Observer;
}

export interface CompiledQuery {
  readonly query: Query;
  readonly checked: Plan;
  readonly usesStore: boolean;
  readonly notes: readonly IslandNote[];
  /** The names of the rules that changed its plan, in order. */
  readonly rules: readonly string[];
  listLookups(): readonly Lookup[];
  readonly values: Values;
  /** The host functions that it calls. */
  readonly calls: readonly string[];
}

/** Gives undefined if it reported a mistake. */
export function compileQuery(
  source: Source,
  settings: Settings,
  report: Report,
): CompiledQuery | undefined {
  const { schema, placement, observe } = settings;
  let failed = false;
  const noting: Report = (problem) => {
    failed ||= problem.severity !== "warning";
    report(problem);
  };
  const observeMir = (stage: string, mir: Mir): void => observe(stage, () => printMir(mir), mir);

  const tree = source.language === "text" ? parseStatement(source.text, noting) : undefined;
  // Binding a partial tree would call names unknown whose declarations the parser had to skip.
  if (tree?.hasErrors) return undefined;
  const program = tree
    ? bindStatement(desugarStatement(tree), schema, noting)
    : readJExpr(source.text, schema, noting);
  observe(
    "read",
    () =>
      Deno.inspect(program.body, {
        depth: Infinity,
        iterableLimit: Infinity,
        strAbbreviateSize: Infinity,
      }),
  );

  // Checking goes on after a mistake in a name, so that one run finds several.
  const checked = (program.dialect === "jexpr" ? inferTypes : checkText)(program, schema, noting);
  if (failed || checked === undefined) return undefined;
  observe("check", () => printHir(checked.body));

  const cx = new PlanContext(schema, checked, placement === "auto");
  const rules: string[] = [];
  const logical = applyRules(checked, cx, settings.disabledRules, (rule, rewritten) => {
    rules.push(rule);
    if (settings.verify) verifyPlan(rewritten, rule);
    observe(rule, () => printHir(rewritten.body));
  });
  observe("rewrite", () => printHir(logical.body, cx));

  const anf = normalise(logical);
  observe("normalise", () => printAnf(anf));

  const lowered = lower(anf);
  observeMir("lower", lowered);

  const mir = settings.optimise ? optimise(lowered, observeMir) : lowered;
  observeMir("optimise", mir);

  const writes = findWriteNeeds(logical, cx);
  const { usesStore, writesInMemory, notes, ...plan } = place(mir, {
    query: source.name,
    schema: writes?.schema ?? schema,
    declared: schema,
    addressed: writes?.addressed ?? new Set(),
    writesStore: writes?.writesStore ?? false,
    integers: settings.integers,
    placement,
    subtyping: program.dialect === "jexpr",
    sql: program.dialect === "sql",
    isSubquery: source.isSubquery ?? false,
  });
  observe("place", () => JSON.stringify(plan.islands, null, 2));

  const parameters = checked.inputs.map(({ name, type, optional }) => ({
    name,
    type: describeFully(type),
    optional,
    choices: program.choices?.get(name),
  }));
  const result = describe(program.columns ? elementOf(checked.body.type) : checked.body.type);
  const writing = plan.access === "write" || plan.access === "merge"
    ? { usesStore, rowStatements: writesInMemory && writes?.buildStatements(source.name) || [] }
    : {};
  return {
    query: { parameters, columns: program.columns ?? null, result, ...plan, ...writing },
    checked,
    usesStore,
    notes,
    rules,
    listLookups: () => listLookups(logical, cx),
    values: mir.values,
    calls: mir.functions.flatMap(({ body }) => hostCallsIn(body)),
  };
}
