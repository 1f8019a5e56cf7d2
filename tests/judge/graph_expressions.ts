/** Generates the values, predicates and aggregates of graph queries, each with its SQL twin. */

import { generatePattern, listWeights } from "./graph_patterns.ts";
import { INTEGER, listColumns } from "./graph_tables.ts";
import { combine, type Context, type Scope, type Twins, type Value } from "./graph_twins.ts";

const COMPARISONS = ["=", "<>", "<", "<=", ">", ">="];

/** The scope's own values are listed twice, so that the many properties do not crowd them out. */
function listValues({ vertices, values }: Scope): Value[] {
  const properties = vertices.flatMap(({ name, table }) =>
    listColumns(table).map(([column, type]) => ({
      graph: `${name}.${column}`,
      sql: `${name}.${column}`,
      type,
    }))
  );
  return [...properties, ...values, ...values];
}

export function pickValue({ dice }: Context, scope: Scope): Value {
  return dice.pick(...listValues(scope));
}

/** Generates the body of a subquery that starts at a vertex in scope. */
function generateSubquery(cx: Context, scope: Scope, isAnonymous: boolean): Twins {
  const { dice } = cx;
  const bound = scope.vertices;
  const options = { hops: dice.int(1, 2), bound, isAnonymous };
  const pattern = generatePattern(cx, dice.pick(...bound), options);
  const inner = {
    vertices: [...bound, ...pattern.vertices],
    values: [...scope.values, ...listWeights(pattern)],
  };
  const filter = generateWhere(cx, inner, isAnonymous ? 0 : 50, 0);
  return {
    graph: pattern.graph + filter.graph,
    sql: `FROM ${pattern.from} WHERE ${[...pattern.where, filter.sql].join(" AND ")}`,
  };
}

export function generateCount(cx: Context, scope: Scope): Value {
  const { graph, sql } = generateSubquery(cx, scope, false);
  return { graph: `COUNT { MATCH ${graph} }`, sql: `(SELECT count(*) ${sql})`, type: INTEGER };
}

/** Generates an `EXISTS`, or a pattern that stands as a predicate. */
function generateExists(cx: Context, scope: Scope): Twins {
  const negation = cx.dice.pick("", "NOT ");
  const isAnonymous = cx.dice.chance(50);
  const { graph, sql } = generateSubquery(cx, scope, isAnonymous);
  return {
    graph: negation + (isAnonymous ? graph : `EXISTS { MATCH ${graph} }`),
    sql: `${negation}EXISTS (SELECT ${sql})`,
  };
}

function generateComparison(cx: Context, scope: Scope): Twins {
  const { dice } = cx;
  const value = pickValue(cx, scope);
  const operator = dice.pick(...COMPARISONS);
  const literal = dice.pick(...value.type.samples);
  const negation = dice.pick("", "NOT ");
  const compareWithLiteral = () => combine((a) => `${a} ${operator} ${literal}`, value);
  return dice.one(
    compareWithLiteral,
    compareWithLiteral,
    () => {
      const other = dice.pick(...listValues(scope).filter(({ type }) => type === value.type));
      return combine((a, b) => `${a} ${operator} ${b}`, value, other);
    },
    () => combine((a) => `${a} IS ${negation}NULL`, value),
    () => {
      const items = [literal, dice.pick(...value.type.samples), ...dice.chance(20) ? ["null"] : []];
      return { graph: `${value.graph} IN [${items}]`, sql: `${value.sql} IN (${items})` };
    },
    () => {
      const a = dice.pick(...scope.vertices);
      const b = dice.pick(...scope.vertices.filter(({ table }) => table === a.table));
      const sign = dice.pick("=", "<>");
      return { graph: `${a.name} ${sign} ${b.name}`, sql: `${a.name}.ctid ${sign} ${b.name}.ctid` };
    },
  );
}

function generatePredicate(cx: Context, scope: Scope, depth: number): Twins {
  const { dice } = cx;
  if (depth === 0 || dice.chance(40)) return generateComparison(cx, scope);
  const generateOperand = () => generatePredicate(cx, scope, depth - 1);
  const connective = dice.pick("AND", "OR", "OR");
  const operator = dice.pick(...COMPARISONS);
  return dice.one(
    () => combine((a, b) => `(${a} ${connective} ${b})`, generateOperand(), generateOperand()),
    () => combine((a) => `NOT (${a})`, generateOperand()),
    () => combine((a) => `${a} ${operator} 1`, generateCount(cx, scope)),
    () => generateExists(cx, scope),
  );
}

/** Generates a `WHERE` clause in `percent` of all calls. Its twin is the bare predicate. */
export function generateWhere(cx: Context, scope: Scope, percent: number, depth = 2): Twins {
  if (!cx.dice.chance(percent)) return { graph: "", sql: "true" };
  const { graph, sql } = generatePredicate(cx, scope, depth);
  return { graph: ` WHERE ${graph}`, sql };
}

export function generateAggregate(cx: Context, scope: Scope): Value {
  const { dice } = cx;
  const value = pickValue(cx, scope);
  const { name } = dice.pick(...scope.vertices);
  const distinct = dice.pick("", "DISTINCT ");
  const extreme = dice.pick("min", "max");
  // The sum of no rows is zero in a graph query, and null in SQL.
  const sum = {
    graph: `sum(${distinct}${value.graph})`,
    sql: `coalesce(sum(${distinct}${value.sql}), 0)`,
    type: INTEGER,
  };
  return dice.pick<Value>(
    { graph: "count(*)", sql: "count(*)", type: INTEGER },
    { graph: `count(${distinct}${name})`, sql: `count(${distinct}${name}.ctid)`, type: INTEGER },
    { ...combine((a) => `count(${distinct}${a})`, value), type: INTEGER },
    { ...combine((a) => `${extreme}(${a})`, value), type: value.type },
    ...value.type === INTEGER ? [sum] : [],
  );
}
