/**
 * Keeps PostgreSQL's types in the comparisons of a graph query, where they would otherwise be lost:
 * in a property of a vertex that may have several labels, and in the items of a list.
 */

import { present } from "../../../runtime/errors.ts";
import { propertyType } from "../../catalog/catalog.ts";
import { choose, type Hir, intrinsic, literal } from "../../plan/hir.ts";
import type { LabelChoices } from "../../catalog/schema.ts";
import { nonNull, nullable } from "../../types/algebra.ts";
import { familyOf, groupsInDatabase, hasSqlType, itemTypeOf } from "../../types/database_types.ts";
import { BOOLEAN, type Type } from "../../types/type.ts";
import type { Expr } from "../ast.ts";
import { misuse } from "./calls.ts";
import type { TextChecker } from "./checker.ts";
import { MOMENTS } from "./coercion.ts";
import { checkRowComparison } from "./comparisons.ts";
type Call = Expr & { readonly kind: "intrinsic" };

const COMPARES = /^(eq|ne|same|[lg][te]|in|startsWith|endsWith|contains)$/;

/** The labels that the owner of a property may have, grouped by the property's database type. */
function groupLabels({ schema }: TextChecker, owner: Type, name: string): LabelChoices[] {
  if (owner.kind !== "Vertex") return [];
  const choices = owner.choices.flatMap((labels) =>
    labels.length > 0 || schema.open
      ? [labels]
      : [...schema.vertices.keys()].map((label) => [label])
  );
  const typed = choices.flatMap((labels) => {
    const type = propertyType(schema, { kind: "Vertex", choices: [labels] }, name);
    return type ? { labels, type: nonNull(type) } : [];
  });
  if (typed.every(({ type }) => (familyOf(type) ?? "text") === "text")) return [];
  const groups = Map.groupBy(typed, ({ type }) => JSON.stringify(itemTypeOf(type)?.database));
  return [...groups.values()].map((group) => group.map(({ labels }) => labels));
}

/**
 * Checks a comparison once for each type that a property has under the labels of its vertex.
 *
 *     n.name = 'a'   →   CASE WHEN n:Tag THEN n.name = 'a'::citext ELSE n.name = 'a' END
 */
export function compareByLabel(checker: TextChecker, call: Call): Hir | undefined {
  for (const arg of COMPARES.test(call.name) ? call.args : []) {
    if (arg.kind !== "field" || arg.of.kind !== "variable") continue;
    const { variable } = arg.of;
    const whole = checker.typeOf(variable);
    const groups = groupLabels(checker, nonNull(whole), String(arg.name));
    if (groups.length < 2) continue;
    const vertex: Hir = { kind: "variable", variable, type: whole };
    const test = (name: string, ...args: Hir[]): Hir => intrinsic(name, nullable(BOOLEAN), ...args);
    const arms = groups.map((choices) => {
      checker.current.set(variable, nullable({ kind: "Vertex", choices }));
      const tests = choices.map((labels) =>
        labels.map((label) => test("hasLabel", vertex, literal(label)))
          .reduce((a, b) => test("and", a, b), literal(true))
      );
      return { test: tests.reduce((a, b) => test("or", a, b)), value: checker.check(call) };
    });
    checker.current.set(variable, whole);
    return arms.reduceRight(
      (rest, { test, value }) => choose(test, value, rest),
      present(arms.at(-1)).value,
    );
  }
}

/** Compares two lists that are written out as row values, if an item has a database type. */
export function compareAsRows(
  checker: TextChecker,
  call: Call,
  checked: readonly Hir[],
): Hir | undefined {
  const [left, right] = call.args;
  if (!/^(eq|ne|[lg][te])$/.test(call.name) || left?.kind !== "list" || right?.kind !== "list") {
    return;
  }
  const items = checked.flatMap((list) => list.kind === "intrinsic" ? list.args : []);
  if (checker.sql || left.items.length !== right.items.length) return;
  if (!items.some(({ type }) => familyOf(type))) return;
  const pairs = left.items.map((item, i) => [item, present(right.items[i])] as const);
  return checkRowComparison(checker, { ...call, kind: "rowComparison", pairs });
}

/** Refuses to compare a list or a map that mixes a value which only PostgreSQL compares with others. */
export function refuseMixedOperands(checker: TextChecker, call: Call, args: readonly Hir[]): void {
  if (!/^(eq|ne|[lg][te]|in)$/.test(call.name)) return;
  const holds = (value: Hir): boolean =>
    value.kind === "intrinsic" && /^(list|struct)$/.test(value.name)
      ? value.args.some(holds)
      : groupsInDatabase(value.type, false);
  const operands = call.name === "in" ? args.slice(0, 1) : args;
  if (operands.some((value) => !hasSqlType(value.type) && holds(value))) {
    checker.report(
      misuse(call, args, "Compare the items one by one, as PostgreSQL's own types need"),
    );
  }
}

/** In openCypher, a date is neither equal to a timestamp nor before or after it. */
export function warnOfUnlikeTimes(checker: TextChecker, call: Call, pair: readonly Hir[]): void {
  const [a = "", b = ""] = pair.map(({ type }) => nonNull(type).kind);
  if (checker.sql || a === b || !MOMENTS.includes(a) || !MOMENTS.includes(b)) return;
  checker.report({
    severity: "warning",
    code: "check/unlike-times",
    span: call.span,
    message: `In a graph query, a ${a} is neither equal to a ${b}, nor before or after it`,
    help: "Convert one side with date(), localdatetime() or datetime()",
  });
}
