/** Binds a query of any form to steps and columns. */

import type { Branch } from "../../plan/nodes.ts";
import { present } from "../../../runtime/errors.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import type { Variable } from "../../plan/hir.ts";
import type { CommonTable, Query } from "../core_syntax.ts";
import type { Expr } from "../ast.ts";
import { bindClauses } from "../graph/clauses.ts";
import { Scope } from "../scopes/scope_graph.ts";
import { bindRows, inScopeOf, renamed } from "../sql/from.ts";
import { shareIfVolatile } from "../sql/volatility.ts";
import { bindChange, bindInsert } from "../sql/writes.ts";
import {
  apply,
  type AstStep,
  type Column,
  compute,
  countOf,
  type Environment,
  fatal,
  literal,
  type Names,
  type Output,
  use,
} from "./environment.ts";
import { bindExpression } from "./expressions.ts";
import { project } from "./projection.ts";

type Of<Kind> = Query & { readonly kind: Kind };

const variablesOf = (columns: readonly Column[]): Variable[] =>
  columns.map(({ variable }) => variable);
const freshLike = (columns: readonly Column[]): Column[] =>
  columns.map(({ name }) => ({ name, variable: { name } }));

/** SQL matches the columns of branches by position, and openCypher by name. */
function branchLike(
  env: Environment,
  wanted: readonly Column[],
  { steps, columns }: Output,
  span: Span,
): Branch<Variable, Expr> {
  const matched = env.binder.sql
    ? columns
    : wanted.flatMap(({ name }) => columns.filter((column) => column.name === name));
  if (columns.length !== wanted.length || matched.length !== wanted.length) {
    fatal(
      span,
      "column-count",
      "Each part must give the same columns",
      `The first gives ${wanted.map(({ name }) => name).join(", ") || "none"}`,
    );
  }
  return { steps, columns: variablesOf(matched) };
}

function united(env: Environment, parts: readonly Output[], spans: readonly Span[]): Output {
  const columns = freshLike(present(parts[0]).columns);
  const branches = parts.map((part, i) => branchLike(env, columns, part, present(spans[i])));
  return { steps: [{ kind: "union", binds: variablesOf(columns), branches }], columns };
}

/** Counts each row on both sides, and keeps as many copies as the operation leaves. */
function intersectOrExcept(env: Environment, { op, all, parts, span }: Of<"combined">): Output {
  const sides = parts.map((part, side) => {
    const { steps: given, columns } = bindQuery(env, part);
    const steps = [...given];
    return {
      steps,
      columns: [
        ...columns,
        ...[0, 1].map((mark) => ({
          name: ` ${mark}`,
          variable: compute(steps, literal(mark === side, span)),
        })),
      ],
    };
  });
  const both = united(env, sides, parts.map(({ span }) => span));
  const columns = both.columns.slice(0, -2);
  const aggregations = variablesOf(both.columns.slice(-2)).map(countOf);
  const [left, right] = aggregations.map(({ bind }) => use(bind, span)) as [Expr, Expr];
  const copies = apply(op === "INTERSECT" ? "least" : "sql.-", span, left, right);
  const last: AstStep = all
    ? {
      kind: "unwind",
      bind: { name: "copy" },
      list: apply("graph.range", span, literal(1n, span), copies),
    }
    : {
      kind: "filter",
      test: op === "INTERSECT"
        ? apply("gt", span, copies, literal(0n, span))
        : apply("eq", span, right, literal(0n, span)),
    };
  return {
    steps: [...both.steps, { kind: "aggregate", keys: variablesOf(columns), aggregations }, last],
    columns,
  };
}

function combined(env: Environment, query: Of<"combined">): Output {
  if (query.op !== "UNION") return intersectOrExcept(env, query);
  const { steps, columns } = united(
    env,
    query.parts.map((part) => bindQuery(env, part)),
    query.parts.map(({ span }) => span),
  );
  return {
    steps: query.all ? steps : [...steps, { kind: "distinct", keys: variablesOf(columns) }],
    columns,
  };
}

/** A table that may mention itself, in the last part of its `UNION`. */
function recursiveTable(env: Environment, table: CommonTable): Output {
  const { query, name } = table;
  if (query.kind !== "combined" || query.op !== "UNION") return bindQuery(env, query);
  const [seeds, last] = [query.parts.slice(0, -1), present(query.parts.at(-1))];
  const seed = bindQuery(env, seeds.length === 1 ? present(seeds[0]) : { ...query, parts: seeds });
  const columns = renamed(freshLike(seed.columns), table);
  const scope = new Scope<Names>(env.scope);
  let mentions = 0;
  scope.declare("common", name.text.toLowerCase(), () => {
    if (++mentions > 1) {
      fatal(
        name.span,
        "recursion",
        `"${name.text}" mentions itself more than once`,
        "Join to it once",
      );
    }
    return { steps: [], columns };
  });
  const next = bindQuery({ ...env, scope }, last);
  if (mentions === 0) return bindQuery(env, query);
  const branch = (output: Output): Branch<Variable, Expr> =>
    branchLike(env, columns, output, last.span);
  return {
    steps: [{
      kind: "recurse",
      binds: variablesOf(columns),
      seed: branch(seed),
      next: branch(next),
      distinct: !query.all,
    }],
    columns,
  };
}

function withTables(outer: Environment, { tables, recursive, body }: Of<"with">): Output {
  const env = tables.reduce((before: Environment, table) => {
    const scope = new Scope<Names>(before.scope);
    const bind = (env: Environment): Output => {
      const { steps, columns } = recursive
        ? recursiveTable(env, table)
        : bindQuery(env, table.query);
      return { steps, columns: renamed(columns, table) };
    };
    scope.declare(
      "common",
      table.name.text.toLowerCase(),
      shareIfVolatile(before, bind, table.name.span),
    );
    return { ...before, scope };
  }, outer);
  return bindQuery(env, body);
}

export function bindQuery(env: Environment, query: Query): Output {
  const { span } = query;
  env.binder.spend(span);
  switch (query.kind) {
    case "clauses": {
      const steps: AstStep[] = [];
      return { steps, columns: bindClauses(env, steps, query.clauses).columns };
    }
    case "select": {
      const rows = bindRows(env, query.from, query.where, span);
      return {
        steps: rows.steps,
        columns: project(rows.env, rows.steps, query.projection, span, rows.from.columns).columns,
      };
    }
    case "hybrid": {
      const steps: AstStep[] = [];
      const matched = bindClauses(env, steps, query.clauses);
      const last = query.projections.reduce(
        (before, projection, i) =>
          project(before.env, steps, projection, span, i > 0 ? before.columns : undefined),
        matched,
      );
      return { steps, columns: last.columns };
    }
    case "values": {
      const rows = query.rows.map((row): Output => {
        const steps: AstStep[] = [];
        return {
          steps,
          columns: row.map((value, i) => ({
            name: `column${i + 1}`,
            variable: compute(steps, bindExpression(env, value)),
          })),
        };
      });
      return rows.length === 1
        ? present(rows[0])
        : united(env, rows, query.rows.map(([first]) => first?.span ?? span));
    }
    case "combined":
      return combined(env, query);
    case "paged": {
      const { steps: given, columns } = bindQuery(env, query.query);
      const steps = [...given];
      const all = {
        ...query.paging,
        items: [{ kind: "star", table: undefined, span }],
        distinct: false,
        groupBy: [],
        having: undefined,
        windows: new Map(),
      } as const;
      return {
        steps,
        columns:
          project(inScopeOf(env, { tables: [], columns }), steps, all, span, columns).columns,
      };
    }
    case "with":
      return withTables(env, query);
    case "insert":
      return bindInsert(env, query);
    case "change":
      return bindChange(env, query);
  }
}
