/** Checks the steps that look at many rows at once: grouping, windows, sorting and `DISTINCT`. */

import type { Aggregation, SortKey } from "../../../runtime/bundle/steps.ts";
import type { Step } from "../../plan/nodes.ts";
import { present } from "../../../runtime/errors.ts";
import type { FrameBound } from "../../../sql/tree.ts";
import { NOWHERE, type Span } from "../../diagnostics/diagnostic.ts";
import type { Hir, PlanNode, Variable } from "../../plan/hir.ts";
import { AGGREGATE_ENTRIES } from "../../plan/intrinsics/aggregates.ts";
import { databaseAggregate } from "../../plan/intrinsics/database_aggregates.ts";
import { isNullable, isOpen, nonNull, nullable, partsOf } from "../../types/algebra.ts";
import {
  asSqlArray,
  familyOf,
  groupsInDatabase,
  hasSqlType,
  isNamed,
  itemTypeOf,
  sortsInDatabase,
  withoutDatabaseType,
} from "../../types/database_types.ts";
import { showType } from "../../types/show.ts";
import {
  DECIMAL,
  DURATION,
  DYNAMIC,
  FLOAT,
  INTEGER,
  isScalar,
  STRING,
  type Type,
} from "../../types/type.ts";
import type { Expr } from "../ast.ts";
import type { TextChecker } from "./checker.ts";
import { converted, isText, NUMBERS } from "./coercion.ts";
import { mayFit, withCollationOf } from "./common_types.ts";

type SetStep = Step<Variable, Expr> & {
  readonly kind: "aggregate" | "window" | "sort" | "distinct";
};

function refuseKey(checker: TextChecker, column: Variable, message: string, help: string): void {
  checker.report({
    code: "check/operands",
    span: checker.spans.get(column) ?? NOWHERE,
    message,
    help,
  });
}

function holdsAny(type: Type, test: (part: Type) => boolean): boolean {
  return isScalar(type) ? test(type) : partsOf(type).some((part) => holdsAny(part, test));
}

/** Only PostgreSQL compares its own types, and it can do so only for a scalar or an array. */
function checkKeys(checker: TextChecker, columns: readonly Variable[], sorts: boolean): void {
  for (const column of columns) {
    const type = checker.typeOf(column);
    const needsDatabase = (part: Type): boolean =>
      groupsInDatabase(part, false) || (sorts && familyOf(part) === "enum");
    const incomparable = familyOf(type) === "opaque" && itemTypeOf(type)?.database?.incomparable;
    if (!incomparable && (hasSqlType(type) || !holdsAny(type, needsDatabase))) continue;
    const help = incomparable ? "Cast it to text" : "Make each of its parts a column of its own";
    refuseKey(
      checker,
      column,
      `Cannot ${sorts ? "sort" : "group"} by a value of type ${showType(nonNull(type))}`,
      help,
    );
  }
}

function checkSortKeys(checker: TextChecker, keys: readonly SortKey<Variable>[]): void {
  checkKeys(checker, keys.map(({ column }) => column), true);
}

/** The rounds of a recursion tell rows apart by their text, which is not how every type does it. */
export function checkRecursionKeys(
  checker: TextChecker,
  binds: readonly Variable[],
  places: readonly Variable[],
): void {
  binds.forEach((bind, i) => {
    const type = checker.typeOf(bind);
    if (familyOf(type) !== "textual" || isNamed(type, "bpchar")) return;
    const what = isNamed(type, "citext") ? "citext" : "text under a nondeterministic collation";
    const message = `A recursive UNION cannot drop duplicates of ${what}`;
    refuseKey(
      checker,
      present(places[i]),
      message,
      "Carry the key alone, and join the rest afterwards",
    );
  });
}

/** Converts the operands of an aggregate or a window function to the types that it takes. */
function convertOperands(
  checker: TextChecker,
  { name, args }: Aggregation<Variable>,
  span: Span,
): Hir[] {
  const [first, second, fallback] = args.map((arg) =>
    checker.sources.get(arg)?.find(({ kind }) => kind === "input") ?? checker.sourceOf(arg)
  );
  if (first === undefined) return [];
  const convert = (value: Hir, type: Type): Hir =>
    isText(value) || familyOf(value.type) ? converted(value, type, span, checker.report) : value;
  if (name === "string_agg" && second) {
    if (!mayFit(second.type, STRING)) checker.expect(second, STRING, span);
    checker.inferParameterType(second, STRING);
    const text = withCollationOf(checker.textFrom([first]), [first.type]);
    return [first, second].map((value) =>
      familyOf(value.type) === "opaque" ? value : convert(value, text)
    );
  }
  if (name === "ntile") return [checker.expect(first, INTEGER, span)];
  if (second === undefined) return [first];
  const type = name.startsWith("percentile") ? FLOAT : INTEGER;
  const [value = first, ...rest] = fallback
    ? checker.unified([first, fallback], span, checker.sql)
    : [];
  return [value, checker.expect(convert(second, type), type, span), ...rest];
}

function resultType(checker: TextChecker, name: string, types: readonly Type[]): Type | undefined {
  const [operand] = types;
  const native = databaseAggregate(name, operand, checker.sql);
  if (native) return native.result;
  const onlyPicks = /^(count|collect|array_agg|lag|lead|\w+_value)$/.test(name);
  const sorts = /^(min|max|percentile_disc)$/.test(name) && operand &&
    sortsInDatabase(operand, false);
  if (sorts || (operand && !onlyPicks && familyOf(operand) === "opaque")) return undefined;
  return operand && name === "string_agg" && familyOf(operand)
    ? nonNull(operand)
    : present(AGGREGATE_ENTRIES[name]).type(...types);
}

function checkAggregation(
  checker: TextChecker,
  aggregation: Aggregation<Variable>,
  mayBeEmpty: boolean,
  before: PlanNode[],
): Aggregation<Variable> {
  const { bind, name, filter, distinct } = aggregation;
  const [first] = aggregation.args;
  const span = (first && checker.spans.get(first)) ?? NOWHERE;
  const args = convertOperands(checker, aggregation, span).map((operand) =>
    checker.computeColumn(before, operand)
  );
  const types = args.map((arg) => checker.typeOf(arg));
  const type = resultType(checker, name, types);
  if (type === undefined) {
    const message = `Cannot use ${bind.name} with (${types.map(showType).join(", ")})`;
    checker.report({ code: "check/operands", span, message, help: "Convert the value first" });
  }
  checkSortKeys(checker, aggregation.orderBy);
  if (distinct) checkKeys(checker, aggregation.distinctBy ?? args, false);
  const skipsNull = name !== "array_agg" && name !== "json_agg";
  const count = types[name === "ntile" ? 0 : 1];
  const mayBeNull = present(AGGREGATE_ENTRIES[name]).empty === "null"
    ? mayBeEmpty || filter !== undefined || (skipsNull && types.some(isNullable)) ||
      name.endsWith("_samp")
    : count !== undefined && isNullable(count);
  checker.bind(
    bind,
    nullable(
      type && name === "array_agg" && checker.sql ? asSqlArray(type) : type ?? DYNAMIC,
      mayBeNull,
    ),
  );
  const orderBy = aggregation.orderBy.map((key) =>
    key.column === first ? { ...key, column: present(args[0]) } : key
  );
  return { ...aggregation, args, orderBy };
}

/** The offset of a frame is a count of rows, or in a `RANGE` a distance between values of the `key`. */
function checkOffset(
  checker: TextChecker,
  offset: Variable,
  key: Variable | undefined,
  before: PlanNode[],
): Variable {
  const sorted = key ? nonNull(checker.typeOf(key)) : INTEGER;
  const span = checker.spans.get(offset) ?? NOWHERE;
  const [source] = checker.sources.get(offset) ?? [];
  if (isOpen(sorted)) {
    if (source === undefined || !isText(source)) return offset;
    const type = Number.isNaN(Number(source.value)) ? DURATION : DECIMAL;
    return checker.computeColumn(before, converted(source, type, span, checker.report));
  }
  const isTime = /^(Date|LocalTime|LocalDateTime|DateTime|Duration)$/.test(sorted.kind);
  if (!isTime && !NUMBERS.includes(sorted.kind)) {
    refuseKey(
      checker,
      offset,
      `A RANGE of ${showType(sorted)} cannot have an offset`,
      "Use ROWS or GROUPS",
    );
    return offset;
  }
  const type = isTime ? DURATION : withoutDatabaseType(sorted);
  const value = checker.expect(
    source?.kind === "literal" ? source : checker.sourceOf(offset),
    type,
    span,
  );
  return checker.computeColumn(before, converted(value, type, span, checker.report));
}

/** `before` holds the steps so far, and receives those that convert operands. */
export function checkSetStep(checker: TextChecker, step: SetStep, before: PlanNode[]): PlanNode {
  switch (step.kind) {
    case "sort":
      checkSortKeys(checker, step.keys);
      return step;
    case "distinct":
      checkKeys(checker, step.keys, false);
      return step;
    case "aggregate":
      checkKeys(checker, step.keys, false);
      return {
        ...step,
        aggregations: step.aggregations.map((each) =>
          checkAggregation(checker, each, step.keys.length === 0, before)
        ),
      };
    case "window": {
      checkKeys(checker, step.partitionBy, false);
      checkSortKeys(checker, step.orderBy);
      const mayBeEmpty = step.frame?.start.kind === "following" ||
        step.frame?.end.kind === "preceding";
      const { frame, orderBy: [key] } = step;
      const bound = (edge: FrameBound<Variable>): FrameBound<Variable> =>
        "offset" in edge
          ? {
            ...edge,
            offset: checkOffset(
              checker,
              edge.offset,
              frame?.unit === "range" ? key?.column : undefined,
              before,
            ),
          }
          : edge;
      return {
        ...step,
        frame: frame && { ...frame, start: bound(frame.start), end: bound(frame.end) },
        aggregation: checkAggregation(checker, step.aggregation, mayBeEmpty, before),
      };
    }
  }
}
