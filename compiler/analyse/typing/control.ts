/** Checks the expressions that branch or loop: `CASE` and `reduce`. */

import { present } from "../../../runtime/errors.ts";
import { choose, type Hir } from "../../plan/hir.ts";
import { isNullable, nonNull, sameType, union } from "../../types/algebra.ts";
import { BOOLEAN, DYNAMIC } from "../../types/type.ts";
import type { Expr } from "../ast.ts";
import type { TextChecker } from "./checker.ts";

const MAX_FOLD_ROUNDS = 3;

type Of<Kind> = Expr & { readonly kind: Kind };

/**
 * Checks a `CASE`, whose results take one type together. A test for null settles what it can: a
 * value that cannot be null, and the type in the branches after it.
 */
export function checkCase(checker: TextChecker, { branches, otherwise, span }: Of<"case">): Hir {
  const narrowed: (Hir & { kind: "variable" })[] = [];
  const arms = branches.map(([condition, value]) => {
    const test = checker.expect(checker.check(condition), BOOLEAN, condition.span);
    const result = checker.check(value);
    const tested = test.kind === "intrinsic" && test.name === "isNull" ? test.args[0] : undefined;
    if (tested?.kind === "variable") {
      narrowed.unshift(tested);
      checker.current.set(tested.variable, nonNull(tested.type));
    }
    return { test, result, isDead: tested !== undefined && !isNullable(tested.type) };
  });
  // PostgreSQL considers the type of the ELSE first.
  const given = [checker.check(otherwise), ...arms.map(({ result }) => result)];
  for (const { variable, type } of narrowed) checker.current.set(variable, type);
  const [last, ...results] = checker.unified(given, span, checker.sql);
  return arms.reduceRight(
    // An arm that is never taken still gives its type to a null.
    (rest, { test, isDead }, i) =>
      isDead && rest.type.kind !== "Null" ? rest : choose(test, present(results[i]), rest),
    present(last),
  );
}

/** The running total has the type of its start and of each step, so the body is checked until that settles. */
export function checkFold(
  checker: TextChecker,
  { list: listExpr, initial: start, total, item, body: step }: Of<"fold">,
): Hir {
  const [list, initial] = [checker.check(listExpr), checker.check(start)];
  checker.bindItems(item, list);
  const reported = checker.problems.length;
  // Rounds multiply where folds nest, so deep ones do without.
  let type = ++checker.foldDepth > 3 ? DYNAMIC : initial.type;
  for (let round = 1;; round++) {
    checker.problems.length = reported;
    checker.bind(total, type);
    const body = checker.check(step);
    const wider = union(type, body.type);
    if (sameType(wider, type)) {
      checker.foldDepth--;
      return { kind: "fold", list, initial, total, item, body, type };
    }
    type = round < MAX_FOLD_ROUNDS ? wider : DYNAMIC;
  }
}
