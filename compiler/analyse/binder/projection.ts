/** The one meaning of `SELECT`, `RETURN` and `WITH`: group, compute, drop duplicates, sort, cut. */

import { present } from "../../../runtime/errors.ts";
import { compareStrings } from "../../../runtime/values/compare.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import type { Variable } from "../../plan/hir.ts";
import { columnsBoundBy } from "../../plan/walk.ts";
import type { Item, Paging, ProjectionSyntax, Syntax } from "../core_syntax.ts";
import { refuseFeature } from "../../syntax/unsupported.ts";
import { INTEGER } from "../../types/type.ts";
import { Scope } from "../scopes/scope_graph.ts";
import { callsVolatileFunction, postponeColumns } from "../sql/volatility.ts";
import { conditionsOf, filtersFor } from "./conditions.ts";
import {
  apply,
  type AstStep,
  type Binding,
  type Column,
  columnFor,
  compute,
  type Environment,
  expecting,
  fatal,
  type Names,
  narrowTo,
  use,
  valueOf,
} from "./environment.ts";
import { bindExpression } from "./expressions.ts";
import {
  aggregatesIn,
  aggregationOf,
  type Call,
  callsIn,
  resultOf,
  sortKeys,
  windowOf,
} from "./grouping.ts";
import { keyOf, meaningKey, referenceOf } from "./names.ts";

/** One column to compute: an expression, or one of those that a `*` stands for. */
interface Wanted {
  readonly name: string;
  readonly span: Span;
  readonly syntax: Syntax | undefined;
  readonly meaning: Binding | undefined;
  readonly key: string;
  readonly aggregates: boolean;
}

export interface Projected {
  readonly columns: readonly Column[];
  /** Where the new names are in scope, and whatever of the old rows can still be read. */
  readonly env: Environment;
}

function starColumns(
  env: Environment,
  item: Item & { kind: "star" },
  star: readonly Column[] | undefined,
): readonly Column[] {
  const { table: name, span } = item;
  const table = name &&
    (env.scope.resolve("table", name.text.toLowerCase()) ??
      fatal(name.span, "unknown-table", `Unknown table "${name.text}"`, "Use an alias from FROM"));
  if (table ? table.open && table.columns.length === 0 : star?.length === 0) {
    fatal(
      span,
      "star",
      "* stands for no known column",
      "Name the columns, or declare the label's properties in graph.jsonc",
    );
  }
  const variables = (): Column[] =>
    env.scope.visible("value").map(({ name, meaning }) => ({ ...meaning, name })).sort((a, b) =>
      compareStrings(a.name, b.name)
    );
  return table?.columns ?? star ?? variables();
}

function wantedBy(
  env: Environment,
  items: readonly Item[],
  star: readonly Column[] | undefined,
  matchesVolatile = true,
): Wanted[] {
  return items.flatMap((item): Wanted[] => {
    if (item.kind === "star") {
      return starColumns(env, item, star).map((meaning) => ({
        name: meaning.name,
        span: item.span,
        syntax: undefined,
        meaning,
        key: meaningKey(meaning),
        aggregates: false,
      }));
    }
    const { name, value: syntax } = item;
    return [{
      name,
      span: syntax.span,
      syntax,
      meaning: referenceOf(env, syntax)?.[0],
      key: keyOf(env, syntax, matchesVolatile),
      aggregates: aggregatesIn(syntax).length > 0,
    }];
  });
}

function columnOf(
  env: Environment,
  steps: AstStep[],
  { name, span, syntax, meaning, key }: Wanted,
): Variable {
  const known = env.computed.get(key);
  if (known !== undefined) return known;
  if (syntax !== undefined) return columnFor(steps, bindExpression(env, syntax), name);
  if (env.hidden.has(present(meaning).variable)) {
    fatal(
      span,
      "ungrouped",
      `"${name}" has no single value after grouping`,
      "List the columns instead of *",
    );
  }
  return columnFor(steps, valueOf(present(meaning), span), name);
}

/** In SQL, a bare position or name in `ORDER BY` or `GROUP BY` means one of the items. */
function itemMeant(
  env: Environment,
  wanted: readonly Wanted[],
  syntax: Syntax,
): Wanted | undefined {
  if (!env.binder.sql) return undefined;
  if (syntax.kind === "literal" && typeof syntax.value === "bigint") {
    return wanted[Number(syntax.value) - 1] ??
      fatal(
        syntax.span,
        "position",
        `There is no column ${syntax.value}`,
        `Use a position from 1 to ${wanted.length}`,
      );
  }
  if (syntax.kind !== "name") return undefined;
  return wanted.find(({ name }) => name === syntax.name) ??
    wanted.find(({ name }) => name.toLowerCase() === syntax.name.toLowerCase());
}

function groupKeys(
  env: Environment,
  wanted: readonly Wanted[],
  groupBy: readonly Syntax[] | undefined,
): Wanted[] {
  if (groupBy === undefined) {
    return wanted.filter(({ aggregates, syntax }) =>
      !aggregates && callsIn(syntax, ({ over }) => over !== undefined).length === 0
    );
  }
  return groupBy.map((value) => {
    if (value.kind === "call" && /^(rollup|cube)$/.test(value.name)) {
      refuseFeature(value.span, value.name.toUpperCase());
    }
    const isInput = value.kind === "name" && env.scope.resolve("value", value.name) !== undefined;
    return (isInput ? undefined : itemMeant(env, wanted, value)) ??
      present(wantedBy(env, [{ kind: "value", value, name: "", aliased: false }], [])[0]);
  });
}

/** Rows of a label whose whole key is grouped by: their other properties follow from it. */
function determinedRows(env: Environment, keys: readonly Wanted[]): Variable[] {
  return env.scope.visible("table").flatMap(({ meaning: { row, key = [] } }) =>
    row && key.length > 0 &&
      key.every((property) =>
        keys.some((other) => other.key === meaningKey({ variable: row, property }))
      )
      ? [row]
      : []
  );
}

/** The versions of one element are different rows, where a read can see several. */
function withVersions(
  env: Environment,
  steps: AstStep[],
  keys: readonly Variable[],
  elements: readonly Variable[],
  span: Span,
): Variable[] {
  const starts = env.period
    ? elements.map((element) => compute(steps, apply("validFrom", span, use(element, span))))
    : [];
  return [...new Set([...keys, ...starts])];
}

/** Splits the rows of each group at each other's ends, and adds the period to the keys. */
function addPeriodToKeys(
  env: Environment,
  steps: AstStep[],
  keys: readonly Variable[],
): Variable[] {
  const { from, to } = present(env.period);
  steps.push({ kind: "alignPeriods", keys, portion: { from, to, dated: true } });
  return [...new Set([...keys, from, to])];
}

function elementsAmong(wanted: readonly Wanted[]): Variable[] {
  return wanted.flatMap(({ meaning }) =>
    meaning?.element && meaning.property === undefined ? meaning.variable : []
  );
}

function hiding(
  env: Environment,
  steps: readonly AstStep[],
  kept: readonly Variable[],
): ReadonlySet<Variable> {
  return env.hidden.union(new Set(columnsBoundBy(steps))).difference(new Set(kept));
}

function group(
  env: Environment,
  steps: AstStep[],
  wanted: readonly Wanted[],
  syntax: ProjectionSyntax,
  calls: readonly Call[],
  span: Span,
): Environment {
  const keys = groupKeys(env, wanted, syntax.groupBy);
  const computed = new Map(keys.map((key) => [key.key, columnOf(env, steps, key)]));
  const aggregations = new Map(
    [...new Map(calls.map((call) => [keyOf(env, call), call]))].map((
      [key, call],
    ) => [key, { call, ...aggregationOf(env, steps, call) }]),
  );
  const elements = elementsAmong(keys);
  const given = [...computed.values(), ...determinedRows(env, keys)];
  const byInstant = env.groupsByInstant === syntax && given.length > 0;
  const columns = byInstant
    ? addPeriodToKeys(env, steps, given)
    : withVersions(env, steps, given, elements, span);
  const hidden = hiding(env, steps, columns);
  steps.push({
    kind: "aggregate",
    keys: columns,
    aggregations: [...aggregations.values()].map(({ call: _, ...aggregation }) => aggregation),
  });
  for (const [key, { call, bind }] of aggregations) {
    computed.set(key, columnFor(steps, resultOf(env, call, bind), call.name));
  }
  return {
    ...env,
    hidden,
    computed: new Map([...env.computed, ...computed]),
    period: byInstant ? env.period : narrowTo(steps, env.binder.period, elements, span),
  };
}

/** Beside an aggregate, openCypher knows a key again only if it is a variable or a property. */
function besideAggregate(env: Environment, wanted: readonly Wanted[]): Environment {
  if (env.binder.sql) return env;
  const complex = wanted.filter(({ syntax, aggregates }) =>
    !aggregates && syntax && syntax.kind !== "name" && syntax.kind !== "property"
  );
  return {
    ...env,
    computed: new Map(
      [...env.computed].filter(([key]) => !complex.some((other) => other.key === key)),
    ),
  };
}

/** `SKIP` and `LIMIT` are computed once, before any row. */
export function slice(env: Environment, steps: AstStep[], paging: Paging): void {
  const [skip, limit] = [paging.skip, paging.limit].map((count) => {
    if (count?.kind === "literal" && typeof count.value === "bigint" && count.value < 0n) {
      fatal(
        count.span,
        "negative-count",
        "A count of rows must not be negative",
        "Use zero or more",
      );
    }
    return count &&
      env.binder.define(
        "count",
        expecting(
          INTEGER,
          bindExpression({ ...env, scope: new Scope(), computed: new Map() }, count),
        ),
      );
  });
  if (skip || limit) steps.push({ kind: "slice", skip, limit });
}

/** `steps` holds the query's steps so far. `star` is what `*` stands for, where that is not every variable. */
export function project(
  input: Environment,
  steps: AstStep[],
  syntax: ProjectionSyntax,
  span: Span,
  star?: readonly Column[],
): Projected {
  const { sql } = input.binder;
  const { distinct, orderBy, having } = syntax;
  const wanted = wantedBy(input, syntax.items, star, syntax.groupBy !== undefined);

  const calls = [
    ...aggregatesIn([
      wanted.map(({ aggregates, syntax }) => aggregates && syntax),
      having,
      syntax.windows,
    ]),
    ...sql ? aggregatesIn(orderBy) : [],
  ]
    .filter((call) => input.computed.size === 0 || !input.computed.has(keyOf(input, call)));
  const grouped = calls.length > 0 || having || syntax.groupBy?.length
    ? group(input, steps, wanted, syntax, calls, span)
    : input;

  if (having) {
    const aliases = new Scope<Names>(input.scope);
    for (const { name, key } of wanted) {
      const variable = grouped.computed.get(key);
      if (variable && input.scope.resolve("value", name) === undefined) {
        aliases.declare("value", name, { variable });
      }
    }
    steps.push(...filtersFor(conditionsOf({ ...grouped, scope: aliases }, having)));
  }
  const windowed: Environment = {
    ...grouped,
    window: (call) => windowOf(grouped, steps, call, syntax.windows),
  };
  const variables = wanted.map((item) =>
    columnOf(item.aggregates ? besideAggregate(windowed, wanted) : windowed, steps, item)
  );
  const narrowed = grouped !== input || distinct === true;
  const columns = wanted.map(({ name, meaning }, i): Column => {
    const same = meaning?.variable === variables[i];
    return {
      name,
      variable: present(variables[i]),
      element: same ? meaning?.element : undefined,
      length: same && !narrowed ? meaning?.length : undefined,
    };
  });

  const scope = new Scope<Names>(input.scope);
  for (const column of columns) {
    const shadows = !sql || input.scope.resolve("value", column.name) === undefined;
    if (shadows && scope.own("value", column.name) === undefined) {
      scope.declare("value", column.name, column);
    }
  }
  let env: Environment = {
    ...windowed,
    scope,
    computed: new Map([
      ...grouped.computed,
      ...wanted.map(({ key }, i) => [key, present(variables[i])] as const),
    ]),
  };
  if (distinct === true) {
    const elements = elementsAmong(wanted);
    const byInstant = env.groupsByInstant === syntax;
    const keys = byInstant
      ? addPeriodToKeys(env, steps, variables)
      : withVersions(env, steps, variables, elements, span);
    steps.push({ kind: "distinct", keys });
    env = {
      ...env,
      hidden: hiding(env, steps, variables),
      period: byInstant ? env.period : narrowTo(steps, env.binder.period, elements, span),
    };
  }
  // The columns that the keys of a sort read.
  const needed = new Set<Variable>();
  const keyColumn = (value: Syntax): Variable => {
    const item = itemMeant(input, wanted, value);
    // Inside an aggregate, a name means what it did before the projection.
    const here = aggregatesIn(value).length === 0
      ? env
      : besideAggregate({ ...env, aggregate: (call) => bindExpression(grouped, call) }, wanted);
    const column = item ? present(variables[wanted.indexOf(item)]) : columnFor(
      steps,
      bindExpression({ ...here, listeners: [...here.listeners, needed] }, value),
    );
    needed.add(column);
    return column;
  };
  if (orderBy.length > 0) steps.push({ kind: "sort", keys: sortKeys(orderBy, keyColumn) });
  if (typeof distinct === "object") steps.push({ kind: "distinct", keys: distinct.map(keyColumn) });
  slice(input, steps, syntax);
  if (syntax.limit && distinct !== true) {
    const grouping = new Set(grouped.computed.values());
    const late = variables.filter((variable, i) =>
      callsVolatileFunction(input, wanted[i]?.syntax) && !needed.has(variable) &&
      !grouping.has(variable)
    );
    postponeColumns(steps, late);
  }
  return { columns, env: { ...env, window: undefined } };
}

export function checkDistinctNames(env: Environment, columns: readonly Column[], span: Span): void {
  const twice = columns.find(({ name }, i) =>
    columns.findIndex((other) => other.name === name) < i
  );
  if (twice) {
    env.binder.report({
      code: "resolve/duplicate-column",
      span,
      message: `Two columns are named "${twice.name}"`,
      help: "Rename one with AS",
    });
  }
}
