/** Finds out from their uses which parameters may be null or left out. */

import type { Node, ParamRef } from "libpg-query";
import type { Catalog } from "./catalog.ts";
import { findAll, match, matchEach, withoutCasts } from "./tree.ts";
import { listAssignments } from "./writes.ts";

export interface ParameterUse {
  readonly isOptional: boolean;
  /** How many dimensions it has if it is an array. PostgreSQL's types do not say. */
  readonly dimensions: number;
}

function numberOf(node: Node | undefined): number | undefined {
  return match(withoutCasts(node), "ParamRef")?.number;
}

/** Lists the `$1` of each `$1 IS NULL`, from which PostgreSQL cannot infer a type. */
export function listBareNullTests(statement: Node): ParamRef[] {
  return findAll(statement, "NullTest").flatMap(({ arg }) => match(arg, "ParamRef") ?? []);
}

/** Lists what the statement tests for null, with `IS NULL`, `IS DISTINCT FROM` or `coalesce`. */
function listNullTested(statement: Node): (Node | undefined)[] {
  return [
    ...findAll(statement, "NullTest").map(({ arg }) => arg),
    ...findAll(statement, "CoalesceExpr").flatMap(({ args = [] }) => args.slice(0, -1)),
    ...findAll(statement, "A_Expr").flatMap(({ kind, lexpr, rexpr }) =>
      kind?.endsWith("_DISTINCT") ? [lexpr, rexpr] : []
    ),
  ];
}

/** Lists what an expression may give as it is: itself, or a branch of its `CASE`. */
function listOutcomes(node: Node | undefined): (Node | undefined)[] {
  const choice = match(withoutCasts(node), "CaseExpr");
  if (choice === undefined) return [node];
  return [...matchEach(choice.args, "CaseWhen").map(({ result }) => result), choice.defresult]
    .flatMap(listOutcomes);
}

/** A parameter is optional if it is tested for null, or if all the columns that it is assigned to take null. */
export function findParameterUses(
  statement: Node,
  count: number,
  catalog: Catalog,
): ParameterUse[] {
  const tested = new Set(listNullTested(statement).map(numberOf));
  const assignments = listAssignments(statement, catalog)
    .flatMap(({ column, value }) =>
      listOutcomes(value).map((outcome) => ({ column, number: numberOf(outcome) }))
    );
  const assigned = Map.groupBy(assignments, ({ number }) => number);
  const casts = Map.groupBy(
    findAll(statement, "TypeCast"),
    ({ arg }) => match(arg, "ParamRef")?.number,
  );
  return Array.from({ length: count }, (_, i) => {
    const columns = assigned.get(i + 1)?.map(({ column }) => column) ?? [];
    let dimensions = 0;
    for (let fact = columns[0]?.fact; fact?.item; fact = fact.item) dimensions++;
    return {
      isOptional: tested.has(i + 1) ||
        (columns.length > 0 && columns.every(({ takesNull }) => takesNull)),
      dimensions: casts.get(i + 1)?.[0]?.typeName?.arrayBounds?.length ?? dimensions,
    };
  });
}
