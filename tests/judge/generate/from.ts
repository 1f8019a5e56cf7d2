/** Generates `FROM` and `WHERE` clauses. */

import { adaptDateSeriesBound } from "../differences.ts";
import { type Table, TABLES } from "../fixture.ts";
import { TYPES } from "../samples.ts";
import {
  type Expression,
  hasManySpellings,
  isCaseless,
  isSortable,
  joinParts,
  markOptional,
  type Node,
  type Source,
  sql,
} from "../tree.ts";
import { generateCondition } from "./conditions.ts";
import { type Context, enterSubquery, type Query, type Scope } from "./context.ts";
import { generateExpression } from "./expressions.ts";
import { generateLeaf, generateUntyped, pickSortableColumn } from "./leaves.ts";
import { castsImplicitly } from "./overloads.ts";
import { generateQuery, generateValues } from "./queries.ts";

/** A `FROM` item, or several that are joined. */
export interface Relation {
  readonly node: Node;
  readonly columns: readonly Expression[];
  readonly key: readonly Expression[] | undefined;
  /** Whether it may refer to the items on its left. */
  readonly lateral?: boolean;
}

function makeColumn(alias: string, name: string, source: Source, like: Expression): Expression {
  return {
    parts: [alias ? `${alias}.${name}` : name],
    name,
    source,
    type: like.type,
    leeway: like.leeway,
    caseless: isCaseless(like),
    manySpellings: hasManySpellings(like),
  };
}

/** Without `qualified`, the columns are written without the alias. */
export function referToTable(
  cx: Context,
  table: Table,
  { qualified = true, from = sql`${table.label}`, alias = "" } = {},
): Relation {
  const number = cx.takeNumber();
  const name = alias || `${table.label[0]!.toLowerCase()}${number}`;
  const node = alias ? from : sql`${from} ${name}`;
  const source = { number, item: node };
  const columns = table.columns.map(({ name: column, type, declaration }) =>
    makeColumn(qualified ? name : "", column, source, {
      parts: [],
      type,
      caseless: declaration.includes("caseless"),
      // A type modifier gives all equal values one spelling.
      ...declaration.includes("(") && { manySpellings: false },
    })
  );
  return { node, columns, key: [columns[0]!] };
}

export function pickTable(cx: Context): Table {
  return TABLES[cx.random.pick([0, 0, 0, 0, 1, 1, 2])]!;
}

function referToQuery(cx: Context, query: Query, from: Node, standalone = from): Relation {
  const number = cx.takeNumber();
  const alias = `s${number}`;
  const renames = query.label === "VALUES" || query.label === "function" || cx.random.chance(8);
  const names = query.outputs.map(({ name }, i) => renames ? `v${number}_${i + 1}` : name);
  const ending = renames ? ` AS ${alias}(${names.join(", ")})` : ` ${alias}`;
  const source = { number, item: sql`LATERAL ${standalone}${ending}` };
  const columns = query.outputs.map(({ value }, i) => makeColumn(alias, names[i]!, source, value));
  const key = query.key?.map((name) => columns[query.outputs.findIndex((o) => o.name === name)]!);
  return { node: sql`${from}${ending}`, columns, key };
}

/** Generates a call of a set-returning function, whose arguments may use the columns in scope. */
function generateFunctionItem(cx: Context, scope: Scope): Relation {
  const { random } = cx;
  const generateId = () =>
    random.chance(25) ? generateUntyped(cx, "int4") : generateLeaf(cx, scope, "int4");
  const refer = (call: Node, values: Expression[], isUnique: boolean) => {
    const outputs = values.map((value, i) => ({ name: String(i), value }));
    const key = isUnique ? ["0"] : undefined;
    return referToQuery(cx, { parts: [], label: "function", outputs, key }, call);
  };
  const ofType = (type: string): Expression => ({ parts: [], type });
  const relation = random.choose(
    [8, () => {
      const type = random.pick(TYPES.filter((type) => type.startsWith("_")));
      const array = generateExpression(cx, scope, type, 1);
      return refer(sql`unnest(${array})`, [{ parts: [array], type: type.slice(1) }], false);
    }],
    [4, () => {
      const end = random.chance(50) ? "3" : sql`${generateLeaf(cx, scope, "int4")} % 5`;
      const step = random.pick(["", "", ", 2", ", -1"]);
      const call = sql`generate_series(${String(random.int(-1, 2))}, ${end}${step})`;
      return refer(call, [ofType("int4")], true);
    }],
    [1, () => {
      const [start, end] = ["DATE '2024-01-31'", "DATE '2024-04-02'"].map(adaptDateSeriesBound);
      const step = random.pick(["INTERVAL '1 month'", "'20 days'", "INTERVAL '500 hours'"]);
      return refer(sql`generate_series(${start}, ${end}, ${step})`, [ofType("timestamp")], true);
    }],
    [2, () => referToTable(cx, TABLES[1]!, { from: sql`parts_of(${generateId()})` })],
    [1, () => refer(sql`count_to(${generateId()})`, [ofType("int4")], true)],
    [1, () => refer(sql`names_from(${generateId()})`, ["int4", "text"].map(ofType), true)],
  );
  return { ...relation, lateral: true };
}

/** Generates one item. `left` holds the columns of the items before it. */
function generateItem(cx: Context, start: Scope, left: Expression[], depth: number): Relation {
  const { random } = cx;
  const beside = { ...start, columns: left };
  const generateDerived = (scope: Scope) => {
    const query = generateQuery(cx, scope, depth - 1);
    return referToQuery(cx, query, sql`(${query})`);
  };
  return random.choose(
    [60, () => referToTable(cx, pickTable(cx))],
    [start.ctes.length > 0 ? 250 : 0, () => {
      const { name, query, standalone } = random.pick(start.ctes);
      return referToQuery(cx, { ...query, label: "CTE" }, sql`${name}`, sql`(${standalone})`);
    }],
    [depth > 0 ? 30 : 0, () => generateDerived(start)],
    [depth > 0 && left.length > 0 ? 18 : 0, () => {
      const relation = generateDerived(enterSubquery(beside));
      return { ...relation, node: sql`LATERAL ${relation.node}`, lateral: true };
    }],
    [4, () => {
      const query = generateValues(cx, start);
      return referToQuery(cx, query, sql`(${query})`);
    }],
    [left.length > 0 ? 12 : 3, () => generateFunctionItem(cx, beside)],
  );
}

function areComparable(cx: Context, a: Expression, b: Expression): boolean {
  const getCategory = ({ type }: Expression) => cx.catalog.types.get(type)?.category;
  if (!isSortable(a) || !isSortable(b)) return false;
  return a.type === b.type || getCategory(a) === getCategory(b) && getCategory(a) !== "A" &&
      (castsImplicitly(cx.catalog, a.type, b.type) || castsImplicitly(cx.catalog, b.type, a.type));
}

/** Generates an equality of a column in scope with one of `others`. */
function generateEquality(cx: Context, scope: Scope, others: readonly Expression[]) {
  const column = pickSortableColumn(cx, scope);
  if (column === undefined) return undefined;
  const other = cx.random.pickIfAny(others.filter((other) => areComparable(cx, column, other)));
  return other && sql`${column} = ${other}`;
}

/** Lists the pairs of columns that `USING` can name. */
function listSharedColumns(cx: Context, left: Relation, right: Relation) {
  return right.columns.flatMap((column) => {
    const [match, ...more] = left.columns.filter(({ name }) => name === column.name);
    return match && more.length === 0 && areComparable(cx, match, column)
      ? [{ match, column }]
      : [];
  });
}

function generateJoin(cx: Context, start: Scope, left: Relation, depth: number): Relation {
  const { random } = cx;
  const right = generateItem(cx, start, [...left.columns], depth);
  const columns = [...left.columns, ...right.columns];
  const kinds = ["JOIN", "INNER JOIN", "LEFT JOIN", "LEFT JOIN", "LEFT OUTER JOIN"];
  const kind = random.pick(right.lateral ? kinds : [...kinds, "RIGHT JOIN", "FULL JOIN"]);
  const equality = generateEquality(cx, { ...start, columns: right.columns }, left.columns);
  const generateTest = () => generateCondition(cx, { ...start, columns }, depth - 1);
  const shared = listSharedColumns(cx, left, right);
  const join = random.choose(
    [12, () => sql` CROSS JOIN ${right.node}`],
    [50, () => {
      const more = random.chance(25) ? markOptional(sql` AND (${generateTest()})`) : undefined;
      return equality && sql` ${kind} ${right.node} ON ${equality}${more}`;
    }],
    // PostgreSQL can run a full join only on an equality.
    [kind === "FULL JOIN" ? 0 : 18, () => sql` ${kind} ${right.node} ON ${generateTest()}`],
    [right.lateral ? 40 : 1, () => sql` ${kind} ${right.node} ON true`],
    [shared.length > 0 ? 25 : 0, () => {
      const pairs = random.sample(shared, random.pick([1, 1, 2]));
      for (const { match, column } of pairs) {
        const isWider = castsImplicitly(cx.catalog, column.type, match.type);
        const manySpellings = hasManySpellings(match) || hasManySpellings(column);
        // The merged column has no alias.
        const merged = { ...isWider ? match : column, parts: [column.name!], manySpellings };
        columns.push({ ...merged, source: undefined, leeway: match.leeway ?? column.leeway });
      }
      return sql` ${kind} ${right.node} USING (${
        pairs.map(({ column }) => column.name).join(", ")
      })`;
    }],
    [shared.length > 0 ? 3 : 0, () => sql` NATURAL ${kind} ${right.node}`],
  );
  // After a full join, two rows with null keys, one from each side, would look alike.
  const key = left.key && right.key && [...left.key, ...right.key];
  const isUnique = kind !== "FULL JOIN" || key?.every(({ name }) => name === "id");
  return { node: sql`${left.node}${markOptional(join)}`, columns, key: isUnique ? key : undefined };
}

export function generateFrom(
  cx: Context,
  start: Scope,
  depth: number,
): { node: Node; scope: Scope } {
  const { random } = cx;
  let relation = generateItem(cx, start, [], depth);
  if (random.chance(depth > 0 ? 27 : 6)) {
    relation = generateJoin(cx, start, relation, depth);
    if (random.chance(12)) {
      relation = dropMergedColumns(generateJoin(cx, start, dropMergedColumns(relation), 0));
    }
  } else if (random.chance(4)) {
    const other = generateItem(cx, start, [...relation.columns], depth);
    relation = {
      node: joinParts([relation.node, markOptional(other.node)]),
      columns: [...relation.columns, ...other.columns],
      key: relation.key && other.key && [...relation.key, ...other.key],
    };
  }
  return { node: relation.node, scope: { ...start, columns: relation.columns, key: relation.key } };
}

/** A further join may make the unqualified name of a `USING` column ambiguous. */
function dropMergedColumns(relation: Relation): Relation {
  return { ...relation, columns: relation.columns.filter(({ source }) => source) };
}

/** Generates a `WHERE` clause, or none. In a subquery it is often correlated. */
export function generateWhere(cx: Context, scope: Scope, depth: number, percent = 40) {
  const correlation = cx.random.chance(55) ? generateEquality(cx, scope, scope.outer) : undefined;
  if (correlation) return markOptional({ ...sql` WHERE ${correlation}`, dropsRows: true });
  if (!cx.random.chance(percent)) return undefined;
  return markOptional(sql` WHERE ${generateCondition(cx, scope, depth)}`);
}
