/** Infers the rows of a `FROM` clause: its tables, subqueries, functions and joins. */

import type { Alias, FuncCall, JoinExpr, Node, RangeFunction, RangeVar } from "libpg-query";
import { inferCall, nameOfCall } from "./calls.ts";
import { nameColumn } from "./column_names.ts";
import { listIf } from "./conditions.ts";
import { inferExpression } from "./expressions.ts";
import { factOfType, type Field, mergeFacts, NEVER_NULL, proveByAll, UNKNOWN } from "./facts.ts";
import { Knowledge } from "./knowledge.ts";
import {
  type Column,
  nestScope,
  ONE_ROW,
  OPEN_RESULT,
  readColumn,
  type Relation,
  type Result,
  type Rows,
  type Scope,
} from "./scope.ts";
import { listItems, match, matchEach, readNames } from "./tree.ts";

const SYSTEM_COLUMNS = ["ctid", "xmin", "xmax", "cmin", "cmax", "tableoid"];

/** Makes one `FROM` item of a result. `name` is what it is called if it has no alias. */
export function nameRows(
  result: Result,
  name: string | undefined,
  alias: Alias | undefined,
  kind: "table" | "query" | "function",
): Rows {
  const qualifier = alias?.aliasname ?? name;
  const renamed = readNames(alias?.colnames);
  const fields = result.isOpen ? renamed.map((name) => ({ name, fact: UNKNOWN })) : result.columns;
  // A constant has taken a type by the time that it is a column.
  const columns = fields.map(({ name, fact }, i) => ({
    name: renamed[i] ?? name,
    fact: { ...fact, literal: undefined },
    qualifier,
  }));
  const systemColumns = kind === "table"
    ? SYSTEM_COLUMNS.map((name) => ({ name, fact: NEVER_NULL, qualifier }))
    : [];
  const { isOpen, hasRow } = result;
  const relation: Relation = {
    name: qualifier,
    columns,
    systemColumns,
    isOpen,
    isFunction: kind === "function",
  };
  const all = [...columns, ...systemColumns];
  return {
    relations: [relation],
    columns,
    isOpen,
    subjects: [relation, ...all],
    knowledge: Knowledge.of([
      [relation, []],
      ...all.map((column) => [column, column.fact.proof] as const),
    ]),
    hasRow,
  };
}

function inferTable(relation: RangeVar, scope: Scope): Rows {
  const { schemaname, relname = "", alias } = relation;
  const cte = schemaname === undefined ? scope.ctes.get(relname) : undefined;
  if (cte) return nameRows(cte, relname, alias, "query");
  const table = scope.cx.catalog.findTable(relation);
  const result = table ? { columns: table.columns, isOpen: false, hasRow: false } : OPEN_RESULT;
  return nameRows(result, relname, alias, table?.isPlain ? "table" : "query");
}

/** `unnest` gives a column for each array, or one for each field if the array holds composites. */
function listUnnested(call: FuncCall, name: string, scope: Scope): Field[] | undefined {
  const { args = [] } = call;
  const arrays = args.map((arg, i) => scope.cx.typeArgument(call, i, inferExpression(arg, scope)));
  const types = arrays.map(({ type }) => type?.element);
  if (!types.every((type) => type && !type.fields && type.name !== "record")) return undefined;
  // The shorter of several arrays is padded with nulls.
  const proof = args.length === 1 ? inferCall(call, scope).proof : undefined;
  return types.map((type) => ({
    name: args.length === 1 ? name : "unnest",
    fact: { ...type && factOfType(type), proof },
  }));
}

/** Gives the columns of one function, or undefined if they are not known. A lone scalar takes the `alias`. */
function listFunctionColumns(
  node: Node | undefined,
  alias: string | undefined,
  scope: Scope,
): Field[] | undefined {
  const { catalog } = scope.cx;
  const call = match(node, "FuncCall");
  if (call === undefined) return undefined;
  const name = alias ?? nameColumn(node);
  const overloads = catalog.findOverloads(call);
  const isTrusted = overloads.every((each) => each.isTrusted);
  if (isTrusted && nameOfCall(call) === "unnest") {
    return listUnnested(call, name ?? "unnest", scope);
  }
  const shapes = overloads.map(({ outputs, returns }) => {
    const type = catalog.types.get(returns);
    if (outputs.length > 1) return outputs;
    if (type.fields) return type.fields.map(([field]) => field);
    return /^(record|any.*)$/.test(type.name) ? undefined : [outputs[0] ?? name];
  });
  const [names] = shapes;
  if (!names || shapes.some((other) => JSON.stringify(other) !== JSON.stringify(names))) {
    return undefined;
  }
  const isScalar = overloads.every(({ outputs, returns }) =>
    outputs.length < 2 && !catalog.types.get(returns).fields
  );
  if (isScalar) return [{ name: names[0] ?? undefined, fact: inferCall(call, scope) }];
  const body = overloads[0]?.returnsSet ? catalog.findBody(call)?.columns : undefined;
  // A body may also give the whole row as one column.
  const facts = body?.length === names.length && names.length > 1 ? body : [];
  const isEach = isTrusted && /^jsonb?_each(_text)?$/.test(nameOfCall(call));
  return names.map((name, i) => {
    const { proof, json } = facts[i] ?? (isEach && i === 0 ? NEVER_NULL : UNKNOWN);
    return { name: name ?? undefined, fact: { proof, json } };
  });
}

function inferFunctions(
  { functions = [], ordinality, alias, coldeflist }: RangeFunction,
  scope: Scope,
): Rows {
  const isAlone = functions.length === 1;
  const lists = functions.map((entry) => {
    const [call, own] = listItems(entry);
    const declared = matchEach(coldeflist ?? listItems(own), "ColumnDef");
    if (declared.length > 0) {
      return declared.map(({ colname }) => ({ name: colname, fact: UNKNOWN }));
    }
    const fields = listFunctionColumns(call, isAlone ? alias?.aliasname : undefined, scope);
    return isAlone ? fields : fields?.map(({ name }) => ({ name, fact: UNKNOWN }));
  });
  const columns = [
    ...lists.flatMap((list) => list ?? []),
    ...ordinality ? [{ name: "ordinality", fact: NEVER_NULL }] : [],
  ];
  const result = lists.includes(undefined)
    ? OPEN_RESULT
    : { columns, isOpen: false, hasRow: false };
  return nameRows(result, nameColumn(listItems(functions[0])[0]), alias, "function");
}

export function crossRows(left: Rows, right: Rows): Rows {
  return {
    relations: [...left.relations, ...right.relations],
    columns: [...left.columns, ...right.columns],
    isOpen: left.isOpen || right.isOpen,
    subjects: [...left.subjects, ...right.subjects],
    knowledge: left.knowledge.and(right.knowledge),
    hasRow: left.hasRow && right.hasRow,
  };
}

/** Gives the pairs of columns that `USING` or `NATURAL` equates, or undefined if they are not known. */
function listEquated(
  { usingClause, isNatural }: JoinExpr,
  left: Rows,
  right: Rows,
): [Column, Column][] | undefined {
  const hasUnknownNames = left.isOpen || right.isOpen ||
    [...left.columns, ...right.columns].some(({ name }) => name === undefined);
  if ((isNatural || usingClause) && hasUnknownNames) return undefined;
  const names = isNatural ? left.columns.map(({ name }) => name) : readNames(usingClause);
  return names.flatMap((name) => {
    const [a, b] = [left, right].map(({ columns }) =>
      columns.find((column) => column.name === name)
    );
    return a && b ? [[a, b]] : [];
  });
}

function inferJoin(join: JoinExpr, scope: Scope, before: Rows): Rows {
  const { jointype, quals, alias } = join;
  const left = inferItem(join.larg, scope, before);
  const right = inferItem(join.rarg, scope, crossRows(before, left));
  const both = crossRows(left, right);
  const pairs = listEquated(join, left, right);
  const equated = scope.cx.catalog.isTrustedOperator("=") ? pairs?.flat() ?? [] : [];
  const shown = [...listIf(true, quals, nestScope(scope, both)), ...equated];
  // A side is never null-extended if it always has a row, and every row matches.
  const matchesAll = match(quals, "A_Const")?.boolval?.boolval === true;
  const mayLackLeft = /RIGHT|FULL/.test(jointype ?? "") && !(matchesAll && left.hasRow);
  const mayLackRight = /LEFT|FULL/.test(jointype ?? "") && !(matchesAll && right.hasRow);
  const keep = ({ knowledge, subjects }: Rows, mayLack: boolean): Knowledge =>
    !mayLack
      ? knowledge
      : (jointype === "JOIN_FULL" ? knowledge : knowledge.assume(shown)).makeOptional(subjects);
  const joined = keep(left, mayLackLeft).and(keep(right, mayLackRight)).assume(
    jointype === "JOIN_INNER" ? shown : [],
  );

  const merged = (pairs ?? []).map(([a, b]): Column => {
    const own = [readColumn(a, left.knowledge), readColumn(b, right.knowledge)];
    const proof = jointype === "JOIN_FULL"
      ? proveByAll(own)
      : joined.findProof(jointype === "JOIN_RIGHT" ? b : a);
    return { name: a.name, fact: { ...mergeFacts(own), proof }, qualifier: undefined };
  });
  const knowledge = joined.and(Knowledge.of(merged.map((column) => [column, column.fact.proof])));
  const columns = pairs
    ? [...merged, ...both.columns.filter((column) => !pairs.flat().includes(column))]
    : [];
  const isOpen = both.isOpen || pairs === undefined;
  const hasRow = jointype === "JOIN_LEFT"
    ? left.hasRow
    : both.hasRow && (matchesAll || (!quals && pairs?.length === 0));
  if (alias) {
    const fields = columns.map((column) => ({
      name: column.name,
      fact: readColumn(column, knowledge),
    }));
    return nameRows({ columns: fields, isOpen, hasRow }, undefined, alias, "query");
  }
  // The alias of `USING (…) AS j` must hide a table of that name in an enclosing query.
  const named = join.join_using_alias
    ? nameRows(OPEN_RESULT, undefined, join.join_using_alias, "query").relations
    : [];
  return {
    relations: [...both.relations, ...named],
    columns,
    isOpen,
    subjects: [...both.subjects, ...merged],
    knowledge,
    hasRow,
  };
}

/** `before` are the items to its left, which it sees if it is lateral. */
function inferItem(node: Node | undefined, scope: Scope, before: Rows): Rows {
  if (node === undefined) return ONE_ROW;
  if ("RangeVar" in node) return inferTable(node.RangeVar, scope);
  if ("RangeTableSample" in node) return inferItem(node.RangeTableSample.relation, scope, before);
  if ("JoinExpr" in node) return inferJoin(node.JoinExpr, scope, before);
  if ("RangeFunction" in node) return inferFunctions(node.RangeFunction, nestScope(scope, before));
  if ("RangeSubselect" in node) {
    const { subquery, lateral, alias } = node.RangeSubselect;
    return nameRows(
      scope.cx.inferQuery(subquery, lateral ? nestScope(scope, before) : scope),
      undefined,
      alias,
      "query",
    );
  }
  const { alias } = match(node, "RangeTableFunc") ?? match(node, "JsonTable") ?? {};
  return nameRows(OPEN_RESULT, undefined, alias, "function");
}

/** `before` is the target of a write, which comes first among the rows. */
export function inferFrom(items: readonly Node[] = [], scope: Scope, before: Rows = ONE_ROW): Rows {
  return items.reduce((rows, item) => crossRows(rows, inferItem(item, scope, rows)), before);
}
