/** Finds where a statement looks rows up by equal values. */

import { bare, conjunctsOf, select } from "../../../sql/build.ts";
import { aliasesReadBy } from "../../../sql/prune.ts";
import type { FromItem, Query, Select, SqlExpr } from "../../../sql/tree.ts";
import { mapExpr, type Visit, visitParts } from "../../../sql/walk.ts";
import type { Lookup } from "../backend.ts";

export function aliasesIn(value: SqlExpr): Set<string | undefined> {
  return aliasesReadBy(select({ where: [value] }));
}

export function columnOf({ alias }: FromItem, given: SqlExpr): string | undefined {
  const value = bare(
    given.kind === "cast" && typeof given.type !== "string" ? given.operand : given,
  );
  return value.kind === "column" && value.table === alias ? value.name : undefined;
}

/** The columns of the item that the tests equate with something that `fits`. */
export function equated(
  item: FromItem,
  tests: readonly SqlExpr[],
  fits: (other: SqlExpr) => boolean,
  nameOf = columnOf,
): string[] {
  return tests.flatMap((test) => {
    const sides = test.kind === "any"
      ? [[test.left, test.array] as const]
      : test.kind === "binary" && test.op === "="
      ? [[test.left, test.right] as const, [test.right, test.left] as const]
      : [];
    return sides.flatMap(([own, other]) => {
      const name = nameOf(item, own);
      return name !== undefined && fits(other) ? [name] : [];
    });
  });
}

function selectsIn(statement: Query): Select[] {
  const selects: Select[] = [];
  const visit: Visit = {
    expr: (expr) => mapExpr(expr, visit),
    query(query): Query {
      if (query.kind === "select") selects.push(query);
      visitParts(query, visit);
      return query;
    },
  };
  visit.query(statement);
  return selects;
}

/** The name of the property, if that is what the expression reads of a stored vertex. */
function propertyOf(item: FromItem, value: SqlExpr): string | undefined {
  if (value.kind === "cast") return propertyOf(item, value.operand);
  if (
    value.kind === "call" && String(value.name).startsWith("skerry.to_") && value.args !== "*" &&
    value.args[0]
  ) return propertyOf(item, value.args[0]);
  return value.kind === "binary" && columnOf(item, value.left) === "properties" &&
      value.right.kind === "literal"
    ? String(value.right.value)
    : undefined;
}

function labelsIn(item: FromItem, test: SqlExpr): string[] {
  return test.kind === "binary" && test.op === "@>" && columnOf(item, test.left) === "labels" &&
      test.right.kind === "array"
    ? test.right.items.flatMap((label) => label.kind === "literal" ? String(label.value) : [])
    : [];
}

/** Sources stand in the order of the pattern, so each is looked up by what comes before it. */
export function lookupsIn(statement: Query, isUsers: (alias: string) => boolean): Lookup[] {
  return selectsIn(statement).flatMap(({ from, where }) =>
    from.flatMap((item, position): Lookup[] => {
      if (item.source.kind !== "table") return [];
      const tests = [...where, ...item.on ? conjunctsOf(item.on) : []].flatMap(withoutSwitch);
      const later = new Set(from.slice(position).map(({ alias }) => alias));
      const isKnown = (other: SqlExpr): boolean =>
        aliasesIn(other).isDisjointFrom(later) &&
        !(other.kind === "literal" && typeof other.value === "boolean");
      const columns = equated(item, tests, isKnown);
      if (isUsers(item.alias)) {
        return columns.length > 0 ? [{ table: item.source.name, columns }] : [];
      }
      const properties = equated(item, tests, isKnown, propertyOf);
      const labels = tests.flatMap((test) => labelsIn(item, test));
      return properties.length > 0 && !columns.includes("id") ? [{ labels, properties }] : [];
    })
  );
}

/** `$x IS NULL OR …` is a lookup whenever `x` is given. */
function withoutSwitch(test: SqlExpr): readonly SqlExpr[] {
  const rest = test.kind === "logic" && test.op === "OR"
    ? test.operands.filter(({ kind }) => kind !== "param")
    : [];
  return rest.length === 1 ? rest : [test];
}
