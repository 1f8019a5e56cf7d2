/** Checks J-Expr's reads of a field or an element, whose types follow from what is read. */

import { propertyNames, propertyType } from "../../catalog/catalog.ts";
import { type Hir, intrinsic, literal } from "../../plan/hir.ts";
import { contentOf, isNullable, nonNull, nullable } from "../../types/algebra.ts";
import { hole, INTEGER, type Type, UNKNOWN } from "../../types/type.ts";
import type { Checked, Inference, Of } from "./infer.ts";
import { optionOf, toOption } from "./library/types.ts";
import type { Solver } from "./solver.ts";
import * as problems from "../problems.ts";

/** A lookup must suit the keys that a dict has; only where it has none does the lookup decide. */
function keyOf(solver: Solver, key: Type): Type {
  const known = key.kind === "Hole" ? solver.resolveSoFar(key) : key;
  return known.kind === "Unknown" || known.kind === "Never" ? key : known;
}

/** Calls `visit` with each alternative of a type, seen through any newtypes. */
function watchInside(
  solver: Solver,
  type: Type,
  visit: (inside: Type, outside: Type) => void,
  outside?: Type,
  depth = 0,
): void {
  solver.watch(type, (found) => {
    if (found.kind === "Named" && depth < 32) {
      watchInside(solver, contentOf(found), visit, outside ?? found, depth + 1);
    } else visit(found, outside ?? found);
  });
}

export function checkField(inference: Inference, { of: owner, name, span }: Of<"field">): Checked {
  const { solver } = inference;
  const of = inference.check(owner);
  const type = hole();
  let optional: Type | undefined;
  inference.inputs.noteAccess(of.type, String(name));
  watchInside(solver, of.type, (found, outside) => {
    let field: Type | undefined;
    if (found.kind === "Tuple" && typeof name === "number") field = found.items[name];
    else if (found.kind === "Struct") field = found.fields.get(String(name));
    else if (found.kind === "Vertex") {
      field = propertyType(inference.schema, found, String(name));
      if (field?.kind === "Dynamic") field = UNKNOWN;
      else if (field && isNullable(field)) [optional, field] = [field, optionOf(nonNull(field))];
    }
    if (field !== undefined) return inference.expect({ type: field, span }, type);
    const known = found.kind === "Struct"
      ? [...found.fields.keys()]
      : found.kind === "Vertex"
      ? propertyNames(inference.schema, found)
      : [];
    inference.report(problems.unknownField(span, solver.resolveSoFar(outside), name, known));
  });
  const build = (): Hir => {
    const read = intrinsic(
      "field",
      optional ?? solver.resolve(type),
      of.build(),
      literal(typeof name === "number" ? BigInt(name) : name),
    );
    return optional ? toOption(read) : read;
  };
  return { type, span, build };
}

export function checkIndex(inference: Inference, expr: Of<"index">): Checked {
  const { solver } = inference;
  const [of, index] = [inference.check(expr.of), inference.check(expr.index)];
  const { span } = expr;
  const type = hole();
  inference.inputs.noteAccess(of.type, undefined);
  watchInside(solver, of.type, (found, outside) => {
    if (found.kind !== "List" && found.kind !== "Dict") {
      return inference.report(problems.notIndexable(span, outside));
    }
    inference.expect(index, found.kind === "List" ? INTEGER : keyOf(solver, found.key));
    inference.expect(
      { type: nullable(found.kind === "List" ? found.element : found.value), span },
      type,
    );
  });
  return {
    type,
    span,
    build: () => intrinsic("index", solver.resolve(type), of.build(), index.build()),
  };
}
