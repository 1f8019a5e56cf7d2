/** Infers the result of a `SELECT`, with its CTEs, grouping and set operations. */

import type { CommonTableExpr, Node, SelectStmt, WithClause } from "libpg-query";
import { isOwnAggregate, listAggregates } from "./calls.ts";
import { nameColumn } from "./column_names.ts";
import { listIf } from "./conditions.ts";
import { inferExpression } from "./expressions.ts";
import { ANY_JSON, type Fact, mergeFacts, NEVER_NULL, proveByAny, UNKNOWN } from "./facts.ts";
import { inferFrom } from "./from.ts";
import {
  assume,
  findRelation,
  nestScope,
  ONE_ROW,
  OPEN_RESULT,
  type Output,
  readColumn,
  resolve,
  type Result,
  type Scope,
  type Targets,
} from "./scope.ts";
import {
  findAll,
  findRelations,
  isStar,
  listItems,
  listParts,
  match,
  matchEach,
  readInteger,
  readNames,
} from "./tree.ts";

/** Gives undefined if the columns are not known. */
function expandStar(node: Node | undefined, location: number, scope: Scope): Output[] | undefined {
  const reference = match(node, "ColumnRef");
  const qualifier = readNames(reference?.fields).at(-1);
  const relation = qualifier === undefined ? undefined : findRelation(scope, qualifier)?.[0];
  const source = qualifier === undefined ? scope.rows : relation;
  if (reference === undefined || source === undefined || source.isOpen) return undefined;
  const { knowledge } = scope;
  const present = relation && !knowledge.findProof(relation)
    ? knowledge.assume([relation])
    : undefined;
  scope.cx.stars.set(location, source.columns);
  return source.columns.map((column) => ({
    name: column.name,
    fact: readColumn(column, knowledge),
    star: { location, ifPresent: present && readColumn(column, present) },
  }));
}

/** Infers a target list, which is that of a `SELECT` or a `RETURNING`. */
export function inferTargets(
  nodes: readonly Node[] | undefined,
  scope: Scope,
  hasRow: boolean,
): Result {
  const lists = matchEach(nodes, "ResTarget").map(({ name, val, location = 0 }) =>
    isStar(val)
      ? expandStar(val, location, scope)
      : [{ name: name ?? nameColumn(val), fact: inferExpression(val, scope) }]
  );
  if (lists.includes(undefined)) return { ...OPEN_RESULT, hasRow };
  return { columns: lists.flatMap((list) => list ?? []), isOpen: false, hasRow };
}

/** Counts the calls that return sets. Those in subqueries count too, which only loses precision. */
export function countSetCalls(nodes: unknown, { cx: { catalog } }: Scope): number {
  return findAll(nodes, "FuncCall").filter((call) =>
    catalog.findOverloads(call).some(({ returnsSet }) => returnsSet)
  ).length;
}

/** Leaves the subqueries out of a tree. */
function withoutSubqueries(root: unknown): unknown {
  if (Array.isArray(root)) return root.map(withoutSubqueries);
  if (!(root instanceof Object) || "SubLink" in root) {
    return root instanceof Object ? undefined : root;
  }
  return Object.fromEntries(
    Object.entries(root).map(([key, part]) => [key, withoutSubqueries(part)]),
  );
}

function listGrouped(node: Node): Node[] {
  const set = match(node, "GroupingSet");
  return set ? set.content?.flatMap(listGrouped) ?? [] : [node];
}

function inferSimpleSelect(select: SelectStmt, outer: Scope): Result {
  const { targetList, groupClause = [], havingClause, whereClause, sortClause, windowClause } =
    select;
  const from = nestScope(outer, inferFrom(select.fromClause, outer));
  const input = assume(from, listIf(true, whereClause, from));
  const computed = [targetList, sortClause, windowClause];
  const own = withoutSubqueries(computed);
  const hasSets = groupClause.some((node) => "GroupingSet" in node);
  // An aggregate in a subquery belongs to this query if it reads only this query's columns.
  const mayAggregate = havingClause !== undefined ||
    listAggregates(computed, input).some((call) => isOwnAggregate(call, input));
  // The row of an empty group is made from no input row, so nothing that `WHERE` has shown holds for it.
  const mayBeEmpty = hasSets ||
    (groupClause.length === 0 && mayAggregate &&
      !readsOwnColumns(withoutSubqueries(targetList), input));
  const grouped = mayBeEmpty ? { ...input, knowledge: outer.knowledge } : input;
  const output = grouped.knowledge.assume(listIf(true, havingClause, grouped));
  const isPlainColumn = (node: Node): boolean =>
    "ColumnRef" in node && resolve(input, node.ColumnRef)?.[1].rows === input.rows;
  const setCalls = countSetCalls(own, input);
  const targets: Targets = {
    input,
    output,
    hasFullGroups: groupClause.length > 0 && !hasSets,
    hasComputedGroups: hasSets && !groupClause.flatMap(listGrouped).every(isPlainColumn),
    padsSets: setCalls > 1,
    windows: matchEach(windowClause, "WindowDef"),
  };
  const isOneGroup = groupClause.length === 0 &&
    listAggregates(own, input).some((call) => isOwnAggregate(call, input));
  const hasRow = !havingClause && setCalls === 0 &&
    (isOneGroup || (from.rows.hasRow && !whereClause));
  const result = inferTargets(targetList, { ...input, knowledge: output, targets }, hasRow);
  if (!targets.hasComputedGroups) return result;
  // A grouping set may also name a constant target, by its position or its alias.
  const isConstant = (i: number): boolean =>
    listParts(targetList?.[i]).every((part) => !("ColumnRef" in part || "agg_star" in part));
  const hasStar = result.columns.some(({ star }) => star);
  return {
    ...result,
    columns: result.columns.map((column, i) =>
      hasStar || isConstant(i) ? { ...column, fact: { ...column.fact, proof: undefined } } : column
    ),
  };
}

/** Whether the targets read a column of this query without any aggregate, which shows that it is not grouped. */
function readsOwnColumns(targets: unknown, scope: Scope): boolean {
  return listAggregates(targets, scope).length === 0 &&
    findAll(targets, "ColumnRef").some((each) => resolve(scope, each)?.[1].rows === scope.rows);
}

function inferValues(lists: readonly Node[], scope: Scope): Result {
  const rows = lists.map((list) =>
    listItems(list).map((item) => isStar(item) ? undefined : inferExpression(item, scope))
  );
  if (rows.flat().includes(undefined)) return OPEN_RESULT;
  const columns = (rows[0] ?? []).map((_, i) => ({
    name: `column${i + 1}`,
    fact: mergeFacts(rows.map((row) => row[i] ?? UNKNOWN)),
  }));
  return { columns, isOpen: false, hasRow: countSetCalls(lists, scope) === 0 };
}

function combineResults(operator: SelectStmt["op"], left: Result, right: Result): Result {
  const hasRow = operator === "SETOP_UNION" && (left.hasRow || right.hasRow);
  if (left.isOpen) return { ...left, hasRow };
  const columns = left.columns.map(({ name, fact, star }, i): Output => {
    const other = right.columns[i] ?? { fact: UNKNOWN, star: undefined };
    const merged = mergeFacts([fact, other.fact]);
    const proof = operator === "SETOP_UNION"
      ? merged.proof
      : operator === "SETOP_EXCEPT"
      ? fact.proof
      : proveByAny([fact, other.fact]);
    return { name, fact: { ...merged, proof }, star: star && { ...star, ifPresent: undefined } };
  });
  return { columns, isOpen: false, hasRow };
}

export function inferSelect(select: SelectStmt | undefined, outer: Scope): Result {
  if (select === undefined) return OPEN_RESULT;
  const scope = declareCtes(select.withClause, outer);
  const { op, larg, rarg, valuesLists, limitCount, limitOffset } = select;
  const result = larg
    ? combineResults(op, inferSelect(larg, scope), inferSelect(rarg, scope))
    : valuesLists
    ? inferValues(valuesLists, nestScope(scope, ONE_ROW))
    : inferSimpleSelect(select, scope);
  const keepsFirstRow = !limitOffset && (!limitCount || (readInteger(limitCount) ?? 0) > 0);
  return { ...result, hasRow: result.hasRow && keepsFirstRow };
}

function withCte(
  scope: Scope,
  { ctename = "", aliascolnames }: CommonTableExpr,
  result: Result,
): Scope {
  const names = readNames(aliascolnames);
  const columns = result.columns.map(({ name, fact }, i) => ({ name: names[i] ?? name, fact }));
  return { ...scope, ctes: new Map(scope.ctes).set(ctename, { ...result, columns }) };
}

/** Keeps of a fact only what cannot grow from round to round, as the shape of nested JSON would. */
function flattenFact({ proof, item, json, type }: Fact, depth = 0): Fact {
  return {
    proof: proof && [...new Map(proof.map((each) => [JSON.stringify(each), each])).values()],
    item: item && (depth < 2 ? flattenFact(item, depth + 1) : UNKNOWN),
    json: json && ANY_JSON,
    type,
  };
}

/** Starts from what holds for the first rows, and weakens that until it holds for the next ones too. */
function inferRecursion(cte: CommonTableExpr, select: SelectStmt, outer: Scope): Result {
  const scope = declareCtes(select.withClause, outer);
  const flatten = (result: Result): Result => ({
    ...result,
    hasRow: false,
    columns: result.columns.map(({ name, fact }) => ({ name, fact: flattenFact(fact) })),
  });
  let result = flatten(inferSelect(select.larg, scope));
  for (let before = ""; before !== JSON.stringify(result);) {
    before = JSON.stringify(result);
    result = flatten(
      combineResults("SETOP_UNION", result, inferSelect(select.rarg, withCte(scope, cte, result))),
    );
  }
  const { search_clause: search, cycle_clause: cycle } = cte;
  const added = [search?.search_seq_column, cycle?.cycle_mark_column, cycle?.cycle_path_column]
    .flatMap((name) =>
      name === undefined
        ? []
        : { name, fact: cycle?.cycle_mark_column === name ? UNKNOWN : NEVER_NULL }
    );
  return { ...result, columns: [...result.columns, ...result.isOpen ? [] : added] };
}

export function declareCtes(clause: WithClause | undefined, outer: Scope): Scope {
  const ctes = matchEach(clause?.ctes, "CommonTableExpr");
  // Under `RECURSIVE`, a CTE may read one that is defined after it.
  let scope = clause?.recursive
    ? ctes.reduce((scope, cte) => withCte(scope, cte, OPEN_RESULT), outer)
    : outer;
  for (const cte of ctes) {
    const select = match(cte.ctequery, "SelectStmt");
    const isRecursive = clause?.recursive && select?.larg &&
      findRelations(select).some(({ relname }) => relname === cte.ctename);
    scope = withCte(
      scope,
      cte,
      isRecursive ? inferRecursion(cte, select, scope) : scope.cx.inferQuery(cte.ctequery, scope),
    );
  }
  return scope;
}
