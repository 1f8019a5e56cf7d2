/** Checks the expressions of a text query, bottom up. It has no subtyping to solve: only nulls and dynamic values. */

import { present } from "../../../runtime/errors.ts";
import type { Schema } from "../../catalog/schema.ts";
import type { Problem, Report, Span } from "../../diagnostics/diagnostic.ts";
import {
  type Hir,
  intrinsic,
  literal,
  type Plan,
  type PlanNode,
  type Variable,
} from "../../plan/hir.ts";
import { rowToJson } from "../../plan/intrinsics/polymorphic_functions.ts";
import { elementOf, isNullable, isOpen, nonNull, nullable, unionOf } from "../../types/algebra.ts";
import {
  asSqlArray,
  DATABASE_TEXT,
  familyOf,
  hasSqlType,
  isMatrix,
  itemTypeOf,
  scalarIn,
  withoutDatabaseType,
} from "../../types/database_types.ts";
import {
  DATE_TIME,
  DYNAMIC,
  isScalar,
  JSON_TYPE,
  listOf,
  NUMBER,
  type ScalarType,
  structOf,
  type Type,
} from "../../types/type.ts";
import type { Expr, Program } from "../ast.ts";
import { checkField, checkIndex } from "./access.ts";
import { checkCall, checkHostCall } from "./calls.ts";
import { checkCast } from "./casts.ts";
import { castInDatabase, converted, convertedItems, isText, readsText } from "./coercion.ts";
import { commonType, mayFit } from "./common_types.ts";
import { checkRowComparison } from "./comparisons.ts";
import { checkCase, checkFold } from "./control.ts";
import { checkDeclaredCall } from "./database_calls.ts";
import { checkPipeline } from "./operators.ts";
import { Parameters, type Usage } from "./parameters.ts";
import { alignLiterals } from "./run_time_types.ts";
import { checkProperty } from "./writes.ts";
import * as problems from "../problems.ts";

/** Stands in for what has been reported. It fits everywhere, so nothing else is reported for it. */
const INVALID: Hir = { ...literal(null), type: DYNAMIC };

function castOperand(value: Hir): Hir | undefined {
  if (value.kind === "database") {
    return value.operation.name.startsWith("::") ? value.args[0] : undefined;
  }
  return value.kind === "intrinsic" && /^(cast\.|sql\.left$)/.test(value.name)
    ? value.args[0]
    : undefined;
}

export class TextChecker {
  /** The type of each variable at the place that is being checked. */
  readonly current = new Map<Variable, Type>();
  /** The widest type that each has had. */
  readonly types = new Map<Variable, Type>();
  /** What `map` steps and `let`s bound them to; for a union's column, in each branch. */
  readonly sources = new Map<Variable, readonly Hir[]>();
  /** What a `let` has named, where that is a string literal, whose type its uses decide. */
  readonly #literals = new Map<Variable, Hir>();
  readonly spans = new Map<Variable, Span>();
  readonly problems: Problem[] = [];
  /** How many `OPTIONAL MATCH` clauses, or other parts that only some rows get to, are being checked. */
  optionalDepth = 0;
  /** How many calls of `reduce` enclose the place that is being checked. */
  foldDepth = 0;

  constructor(readonly schema: Schema, readonly sql: boolean, readonly parameters: Parameters) {}

  readonly report = (problem: Problem): Hir => (this.problems.push(problem), INVALID);

  bind(variable: Variable, type: Type): void {
    this.current.set(variable, type);
    this.types.set(variable, type);
  }

  typeOf(variable: Variable): Type {
    return present(this.current.get(variable));
  }

  /** A column as an operand. If it only names a string literal, that is the operand, and still untyped. */
  sourceOf(variable: Variable): Hir {
    const [source, other] = this.sources.get(variable) ?? [];
    const type = this.typeOf(variable);
    return source && !other && isText(source) && !isNullable(type)
      ? source
      : { kind: "variable", variable, type };
  }

  /** Appends a step that computes the value, unless a column holds it with this type already. */
  computeColumn(steps: PlanNode[], value: Hir): Variable {
    if (value.kind === "variable" && value.type === this.typeOf(value.variable)) {
      return value.variable;
    }
    const bind = { name: "" };
    this.bind(bind, value.type);
    steps.push({ kind: "map", bind, value });
    return bind;
  }

  /** The parameters, or the parts of them, that the value merely passes on. */
  usagesOf(value: Hir): Usage[] {
    if (value.kind === "input") return [this.parameters.usageOf(value.name)];
    if (value.kind === "variable") {
      return (this.sources.get(value.variable) ?? []).flatMap((source) => this.usagesOf(source));
    }
    const [of, name] = value.kind === "intrinsic" ? value.args : [];
    if (value.kind !== "intrinsic" || of === undefined) return [];
    if (value.name === "requireValue" || (value.name === "concat" && !name)) {
      return this.usagesOf(of);
    }
    if (value.name === "head") return this.usagesOf(of).map((list) => list.items());
    return value.name === "field" && name?.kind === "literal"
      ? this.usagesOf(of).map((map) => map.field(String(name.value)))
      : [];
  }

  /** Whether it is a parameter whose type is not known, or not yet. */
  isOpenParameter(value: Hir): boolean {
    return isOpen(value.type) && this.usagesOf(value).length > 0;
  }

  /** Takes note that the items of a list are bound to a variable, so that their uses count for the list. */
  bindItems(variable: Variable, list: Hir): void {
    this.bind(variable, elementOf(list.type));
    this.sources.set(variable, [intrinsic("head", elementOf(list.type), list)]);
  }

  /** Takes note that the value's place asks for this type, which a parameter then takes. */
  inferParameterType(value: Hir, type: Type, takesNull = false): void {
    // In SQL, a parameter in `CASE` or `coalesce` has the type of the other results, if they have any.
    const chooses = value.kind === "if" ||
      (value.kind === "intrinsic" && value.name === "coalesce");
    if (value.kind === "if" && takesNull) {
      for (const arm of [value.then, value.otherwise]) {
        const given = castOperand(arm) ?? arm;
        if (given.kind === "input") this.parameters.usageOf(given.name).mayBeNull = true;
      }
    }
    if (chooses && this.sql && scalarIn(value.type)) return;
    if (value.kind === "variable" || value.kind === "if") {
      const sources = value.kind === "if"
        ? [value.then, value.otherwise]
        : this.sources.get(value.variable) ?? [];
      for (const source of sources) this.inferParameterType(source, type, takesNull);
      return;
    }
    for (const usage of this.usagesOf(value)) {
      usage.inferParameterType(
        type,
        takesNull || (usage.isPart && this.optionalDepth > 0),
        this.sql,
      );
    }
    // A cast says nothing about the type of its operand, but does give null for null.
    const operand = castOperand(value);
    if (operand) this.inferParameterType(operand, operand.type, takesNull);
    if (value.kind !== "intrinsic") return;
    const wanted = nonNull(type);
    if (value.name === "list" && wanted.kind === "List") {
      for (const item of value.args) this.inferParameterType(item, wanted.element);
    }
    if (value.name === "coalesce") {
      for (const arg of value.args) this.inferParameterType(arg, type);
    }
    // In `$x + 1` or `$t - duration('P1D')`, the parameter has the type of the result.
    const isShift = value.args.some(({ type }) => type.kind === "Duration") &&
      /Date|Time/.test(wanted.kind);
    const isScaling =
      value.args.some((arg) => arg.kind === "literal" && typeof arg.value === "bigint") &&
      /^(Integer|Decimal|Date)$/.test(wanted.kind);
    if (
      /^(graph|sql)\.[-+*/]$/.test(value.name) && (isShift || isScaling) &&
      !(this.sql && isShift && wanted.kind === "Date")
    ) {
      for (const arg of value.args) if (this.isOpenParameter(arg)) this.hint(arg, type);
    }
  }

  /** The same for a type that is only a guess, which the fields and items of a parameter do not take. */
  hint(value: Hir, type: Type, takesNull = false): void {
    if (this.usagesOf(value).every(({ isPart }) => !isPart)) {
      this.inferParameterType(value, type, takesNull);
    }
  }

  /** Names the type that a parameter takes if none of its places asks for one. */
  fallBackOn(value: Hir, type: Type, takesNull = false): void {
    for (const usage of this.usagesOf(value)) if (!usage.isPart) usage.fallBackOn(type, takesNull);
  }

  /** Takes note that the query fails if the value is null. */
  require(value: Hir): void {
    for (const usage of this.usagesOf(value)) usage.required ||= this.optionalDepth === 0;
  }

  /** Takes note that the value meets another. A whole number in a graph query leaves room for a fraction. */
  meet(value: Hir, other: Hir, takesNull = false): void {
    if (other.kind !== "literal") this.inferParameterType(value, other.type, takesNull);
    else if (typeof other.value === "bigint" && !this.sql) {
      this.fallBackOn(value, NUMBER, takesNull);
    } else this.hint(value, this.literalType([other]) ?? other.type, takesNull);
  }

  /** The type of text that is computed from these values, apart from any collation that they name. */
  textFrom(values: readonly Hir[]): ScalarType {
    const collated = this.schema.collated &&
      (this.sql || values.some(({ type }) => familyOf(type)));
    return collated ? DATABASE_TEXT : { kind: "String" };
  }

  /** The type of string literals that meet nothing else. */
  literalType(values: readonly Hir[]): Type | undefined {
    const alone = values.some(isText) &&
      values.every((value) => isText(value) || value.type.kind === "Null");
    return alone && this.sql ? this.textFrom(values) : undefined;
  }

  /** A graph query computes with a `real` as a Float, and with `json` as with `jsonb`. */
  fromDatabase(value: Hir): Hir {
    const family = familyOf(value.type);
    if (family === "text" && !this.schema.collated) {
      return { ...value, type: withoutDatabaseType(value.type) };
    }
    return !this.sql && (family === "real" || family === "json")
      ? { ...value, type: withoutDatabaseType(value.type) }
      : value;
  }

  /** Has PostgreSQL read a parameter that may become a result, as `'5'` does `$5.00` for `money`. */
  normalised(value: Hir): Hir {
    const family = familyOf(value.type);
    return value.kind === "input" && (family === "opaque" || family === "real")
      ? castInDatabase(value, value.type)
      : value;
  }

  /**
   * Values that meet: a parameter takes the others' type, and with `convert` all take one. Values
   * of PostgreSQL's own types always do.
   */
  unified(values: readonly Hir[], span: Span, convert: boolean): Hir[] {
    const known = values.filter(({ type }) => !isOpen(type) && type.kind !== "Null");
    // Where an array of arrays meets a plain array, the result has no one type.
    if (known.some(({ type }) => isMatrix(type)) && !known.every(({ type }) => isMatrix(type))) {
      this.report(problems.matrixOperand(span));
    }
    const [only] = known;
    for (const value of values) {
      if (only?.kind === "literal" && known.length === 1) this.meet(value, only);
      else this.hint(value, commonType(known, this.sql) ?? unionOf(known.map(({ type }) => type)));
    }
    // While the types of parameters are being gathered, one counts as what it is going to be.
    const likely = this.sql ? commonType(known, true) : undefined;
    if (likely && isScalar(likely)) {
      values = values.map((value) =>
        value.kind === "input" && isOpen(value.type) ? { ...value, type: likely } : value
      );
    }
    const own = values.find(({ type }) => familyOf(type));
    const labels = own && itemTypeOf(own.type)?.database?.labels;
    // In a graph query, an enum that meets other text is text.
    if (
      !convert && labels && values.some((value) => isText(value) && !labels.includes(value.value))
    ) return [...values];
    const type = convert || own
      ? commonType(values, convert) ?? this.literalType(values)
      : undefined;
    if (type === undefined) return alignLiterals(this, values);
    return values.map((value) => this.normalised(converted(value, type, span, this.report)));
  }

  expect(value: Hir, type: Type, span: Span): Hir {
    this.inferParameterType(value, type);
    if (type.kind === "List" && isScalar(nonNull(type.element))) {
      value = convertedItems(value, (item) => this.expect(item, type.element, span));
    }
    const spelled = readsText(type, false) &&
      (isOpen(value.type) ||
        ["String", "Date", "LocalDateTime"].includes(nonNull(value.type).kind));
    if (spelled || (isText(value) && readsText(type, this.sql))) {
      return converted(value, type, span, this.report);
    }
    if (!mayFit(value.type, type)) return this.report(problems.mismatch(span, value.type, type));
    // Joining one list checks at run time that it is one.
    return type.kind === "List" && nonNull(value.type).kind !== "List" && value.type.kind !== "Null"
      ? intrinsic("concat", nullable(listOf(elementOf(value.type)), isNullable(value.type)), value)
      : value;
  }

  check(expr: Expr): Hir {
    const { span } = expr;
    switch (expr.kind) {
      case "literal":
        return literal(expr.value);
      case "variable":
        return this.#literals.get(expr.variable) ??
          { kind: "variable", variable: expr.variable, type: this.typeOf(expr.variable) };
      case "input":
        return {
          kind: "input",
          name: expr.name,
          type: this.parameters.typeOf(expr.name, expr.type),
        };
      case "now":
        return { kind: "now", type: DATE_TIME };
      case "let": {
        const value = this.check(expr.value);
        this.bind(expr.variable, value.type);
        this.sources.set(expr.variable, [value]);
        if (isText(value)) this.#literals.set(expr.variable, value);
        const body = this.check(expr.body);
        return { kind: "let", variable: expr.variable, value, body, type: body.type };
      }
      case "if":
        return checkCase(this, { ...expr, kind: "case", branches: [[expr.test, expr.then]] });
      case "case":
        return checkCase(this, expr);
      case "ascribe":
        if (expr.widens) return { ...this.check(expr.value), type: expr.type };
        return this.expect(this.check(expr.value), expr.type, span);
      case "field":
        return checkField(this, expr) ?? INVALID;
      case "index":
        return checkIndex(this, expr);
      case "list": {
        const given = expr.items.map((item) => this.check(item));
        const items = expr.unifies && !given.every(isText)
          ? this.unified(given, span, true)
          : given;
        const type = listOf(unionOf(items.map(({ type }) => type)));
        return intrinsic("list", expr.unifies ? asSqlArray(type) : type, ...items);
      }
      case "struct":
        return structOfValues(expr.fields.map(([name, value]) => [name, this.check(value)]));
      case "intrinsic":
        return checkCall(this, expr);
      case "host":
        return checkHostCall(this, expr);
      case "database":
        return checkDeclaredCall(this, expr) ?? INVALID;
      case "cast":
        return checkCast(this, expr);
      case "rowComparison":
        return checkRowComparison(this, expr);
      case "rowToJson": {
        const fields = expr.fields.map(([name, value]) => [name, this.check(value)] as const);
        return this.sql && fields.every(([, { type }]) => hasSqlType(type))
          ? rowToJson(fields)
          : intrinsic("sql.to_json", JSON_TYPE, structOfValues(fields));
      }
      case "assigned":
        return checkProperty(
          this,
          { kind: "Vertex", choices: [[expr.label]] },
          expr.name,
          expr.value,
        );
      case "fold":
        return checkFold(this, expr);
      case "pipeline":
        return checkPipeline(this, expr.pipeline);
      default:
        return INVALID;
    }
  }
}

export function structOfValues(fields: readonly (readonly [string, Hir])[]): Hir {
  const last = [...new Map(fields)];
  return intrinsic(
    "struct",
    structOf(last.map(([name, { type }]) => [name, type])),
    ...last.flatMap(([name, value]) => [literal(name), value]),
  );
}

/** Gives undefined if it reported a mistake. */
export function checkText(
  program: Program,
  schema: Schema,
  report: Report,
): Plan | undefined {
  const parameters = new Parameters();
  let checker = new TextChecker(schema, program.dialect === "sql", parameters);
  let body = checker.check(program.body);
  const inputs = parameters.settle();
  if (!parameters.isEmpty) {
    checker = new TextChecker(schema, checker.sql, parameters);
    body = checker.check(program.body);
  }
  checker.problems.forEach(report);
  return checker.problems.some(({ severity }) => severity !== "warning")
    ? undefined
    : { body, inputs, types: checker.types, lazy: false, sql: checker.sql };
}
