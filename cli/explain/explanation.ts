/** What `explain` has to say of a query, before it is laid out as text or as a page. */

import type { Span } from "../../compiler/diagnostics/diagnostic.ts";
import { isEffect, type MirStep, type Values } from "../../compiler/mir/mir.ts";
import { mirPrinter } from "../../compiler/mir/print.ts";
import type { CompiledStatement } from "../../compiler/native/assemble.ts";
import type { IslandNote } from "../../compiler/placement/island_graph.ts";
import type { Lookup } from "../../compiler/plan/lookups.ts";
import { originOf } from "../../compiler/plan/origins.ts";
import { braces, printSteps } from "../../compiler/plan/print.ts";
import { mapStep, visitSteps } from "../../compiler/plan/walk.ts";
import type { Compilation } from "../../compiler/project.ts";
import type { Island, Query } from "../../runtime/bundle/format.ts";
import { present } from "../../runtime/errors.ts";
import type { IslandReport, Report } from "../../runtime/interpreter/meter.ts";

export interface IslandView {
  /** From 1, as `onCall` counts. */
  readonly number: number;
  readonly backend: Island["backend"];
  readonly island: Island;
  /** Why it runs where it does, unless that is PostgreSQL. */
  readonly reason: string | undefined;
  /** Its SQL or its MIR. */
  code: string;
  readonly origins: readonly Span[];
  /** The islands whose rows it takes, or that it runs within, by number. */
  readonly after: readonly number[];
  /** The number of the statement that it stands in for, if what that one assumes does not hold. */
  readonly replaces: number | undefined;
  readonly lookups: readonly Lookup[];
  readonly warnings: string[];
  measured?: IslandReport | undefined;
  plan?: string;
}

export interface Explanation {
  readonly name: string;
  readonly source: string;
  readonly query: Query;
  /** The rules that changed its plan. */
  readonly rules: readonly string[];
  readonly islands: readonly IslandView[];
  report?: Report;
}

/** Steps that are nested in an island's own belong to other islands, and are left out. */
function printed({ steps }: IslandNote, values: Values): string {
  const { value, body } = mirPrinter(values);
  const same = <T>(part: T): T => part;
  return steps.map((step) => {
    if (step.kind === "resume") return `resume ${braces(body(step.test))}`;
    const own: MirStep = mapStep(step, { use: same, bind: same, body: same, steps: () => [] });
    return printSteps([own], value, body);
  }).join("\n");
}

/** An island of the interpreter leaves the steps nested in its own to others. */
function originsOf({ steps }: IslandNote, nested: boolean): Span[] {
  const all: object[] = [...steps];
  const collect = (inner: readonly MirStep[]): void =>
    visitSteps(inner, {
      step: (step) => all.push(step),
      body: ({ blocks }) =>
        blocks.forEach(({ terminator }) =>
          isEffect(terminator) && collect(terminator.pipeline.steps)
        ),
    });
  if (nested) collect(steps.filter((step) => step.kind !== "resume"));
  return all.flatMap((step) => originOf(step) ?? []);
}

/** Pairs of islands, the first of which feeds or encloses the second. */
function flowIn(part: unknown, enclosing: number | undefined, links: [number, number][]): void {
  if (typeof part !== "object" || part === null) return;
  let before = enclosing;
  for (const item of Object.values(part)) {
    if (item?.kind !== "island") flowIn(item, enclosing, links);
    else {
      if (before !== undefined) links.push([before, item.island]);
      before = item.island;
    }
  }
}

/** Maps each island that is a fallback, or part of one, to the statement that it replaces. */
function findFallbacks({ islands }: Query): Map<number, number> {
  const fallbacks = new Map<number, number>();
  function mark(part: unknown, replaced: number): void {
    const links: [number, number][] = [];
    flowIn(part, replaced, links);
    for (const [, nested] of links) {
      fallbacks.set(nested, replaced);
      if (islands[nested]?.backend !== "postgres") mark(islands[nested], replaced);
    }
  }
  islands.forEach((island, i) => island.backend === "postgres" && mark(island.write?.otherwise, i));
  return fallbacks;
}

/** A statement of a `.sql` file is one island, to which no rule is applied. */
function explainStatement(name: string, { query, source }: CompiledStatement): Explanation {
  const islands = query.islands.filter((island) => island.backend === "postgres").map((
    island,
  ): IslandView => ({
    number: 1,
    backend: island.backend,
    island,
    reason: undefined,
    code: island.statement.text,
    origins: [{ start: 0, end: source.length }],
    after: [],
    replaces: undefined,
    lookups: [],
    warnings: [],
  }));
  return { name, source, query, rules: [], islands };
}

export function explanationOf(
  name: string,
  source: string,
  { queries, statements: native }: Compilation,
): Explanation {
  const statement = native.get(name);
  if (statement) return explainStatement(name, statement);
  const { query, notes, values, rules, listLookups } = present(queries.get(name));
  const origins = query.islands.map(({ backend }, i) =>
    originsOf(present(notes[i]), backend === "postgres")
  );
  // A lookup belongs to the first statement that was made from its part of the query.
  const statements = query.islands.flatMap(({ backend }, i) => backend === "postgres" ? i : []);
  const lookups = Map.groupBy(
    listLookups(),
    ({ origin }) => statements.find((i) => origin && origins[i]?.includes(origin)) ?? statements[0],
  );
  const links: [number, number][] = [];
  flowIn(query.functions, undefined, links);
  query.islands.forEach((island, i) => flowIn(island, i, links));
  const fallbacks = findFallbacks(query);
  const islands = query.islands.map((island, i): IslandView => {
    const replaced = fallbacks.get(i);
    const note = present(notes[i]);
    const before = [
      ...links.filter(([, to]) => to === i).map(([from]) => from),
      ...island.after.filter((other) => other < i),
    ];
    return {
      number: i + 1,
      backend: island.backend,
      island,
      reason: island.backend === "interpreter"
        ? island.reason
        : island.backend === "embedding"
        ? "It finds the nearest vectors: by an index with pgvector, and otherwise exactly"
        : undefined,
      code: island.backend === "postgres" ? island.statement.text : printed(note, values),
      origins: present(origins[i]),
      after: [...new Set(before)].map((other) => other + 1),
      replaces: replaced === undefined ? undefined : replaced + 1,
      lookups: lookups.get(i) ?? [],
      warnings: [],
    };
  });
  return { name, source, query, rules, islands };
}

const ACCESS: Readonly<Record<Query["access"], string>> = {
  single: "reads",
  snapshot: "reads from one snapshot",
  write: "writes in one transaction",
  merge: "writes in one transaction",
};

const counted = (count: number, noun: string): string =>
  `${count} ${noun}${count === 1 ? "" : "s"}`;

function figuresOf({ rows, statements, ms }: IslandReport | Report): string {
  return `${counted(rows, "row")}, ${counted(statements, "statement")}, ${ms.toFixed(2)} ms`;
}

export function summaryOf({ query, islands, report }: Explanation): string {
  const undone = report && query.access !== "single" && query.access !== "snapshot"
    ? ". Its changes were rolled back"
    : "";
  const isOneStatement = query.islands.some((island) => "write" in island && island.write);
  const access = query.native && query.access === "write"
    ? "may write or lock, so it runs on the primary"
    : isOneStatement
    ? "writes in one statement"
    : ACCESS[query.access];
  return `${counted(islands.length, "island")}; it ${access}${
    report ? `. Ran: ${figuresOf(report)}` : ""
  }${undone}`;
}

/** What there is to say of an island, apart from its code. */
export function factsOf(
  { reason, after, replaces, island, measured }: IslandView,
  analysed: boolean,
): [heading: string, text: string][] {
  const named = (paths: readonly string[]): string =>
    [...new Set(paths)].filter((path) => !path.startsWith("%")).join(", ");
  const facts: [string, string | undefined][] = [
    ["Only if", replaces ? `the tables or the input are not as island ${replaces} assumes` : ""],
    ["Why", reason],
    ["After", after.map((number) => `island ${number}`).join(", ")],
    ["Takes", named(island.requires)],
    ["Gives", named(island.provides)],
    ["Ran", measured ? figuresOf(measured) : analysed ? "never" : ""],
  ];
  return facts.flatMap(([heading, text]) => text ? [[heading, text]] : []);
}
