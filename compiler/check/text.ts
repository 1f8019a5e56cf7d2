/** Checks the expressions of a text query, bottom up. It has no subtyping to solve: only nulls and dynamic values. */

import { present } from "../../runtime/errors.ts";
import { TEMPORAL_FIELDS } from "../../runtime/values/temporal/fields.ts";
import type { Expr, Program } from "../ast.ts";
import type { Problem, Report, Span } from "../diagnostics/diagnostic.ts";
import {
  type CheckedProgram,
  choose,
  type Hir,
  intrinsic,
  literal,
  type Variable,
} from "../hir/hir.ts";
import { propertyNames, propertyType } from "../schema/catalog.ts";
import type { Schema } from "../schema/schema.ts";
import {
  elementOf,
  isNullable,
  isOpen,
  membersOf,
  nonNull,
  nullable,
  sameType,
  union,
  unionOf,
} from "../types/algebra.ts";
import {
  BOOLEAN,
  DATE_TIME,
  DYNAMIC,
  INTEGER,
  isScalar,
  listOf,
  NULL,
  STRING,
  structOf,
  type Type,
} from "../types/type.ts";
import { commonType, converted, convertedItems, isText, mayFit, readsText } from "./coercion.ts";
import { Parameters } from "./parameters.ts";
import { checkCall, checkHostCall } from "./text_calls.ts";
import { checkPipeline } from "./text_steps.ts";
import * as problems from "./problems.ts";

type Of<Kind> = Expr & { readonly kind: Kind };

/** Stands in for what has been reported. It fits everywhere, so nothing else is reported for it. */
const INVALID: Hir = { ...literal(null), type: DYNAMIC };

const MAX_FOLD_ROUNDS = 3;

export class TextChecker {
  /** The type of each variable at the place that is being checked. */
  readonly current = new Map<Variable, Type>();
  /** The widest type that each has had. */
  readonly types = new Map<Variable, Type>();
  /** What `map` steps and `let`s bound them to; for a union's column, in each branch. */
  readonly sources = new Map<Variable, readonly Hir[]>();
  readonly spans = new Map<Variable, Span>();
  readonly problems: Problem[] = [];
  #folds = 0;

  constructor(readonly schema: Schema, readonly sql: boolean, readonly parameters: Parameters) {}

  readonly report = (problem: Problem): Hir => (this.problems.push(problem), INVALID);

  bind(variable: Variable, type: Type): void {
    this.current.set(variable, type);
    this.types.set(variable, type);
  }

  typeOf(variable: Variable): Type {
    return present(this.current.get(variable));
  }

  /** The parameters that the value merely passes on. */
  parametersIn(value: Hir): string[] {
    if (value.kind === "input") return [value.name];
    return value.kind === "variable"
      ? (this.sources.get(value.variable) ?? []).flatMap((source) => this.parametersIn(source))
      : [];
  }

  suggest(value: Hir, type: Type, takesNull = false): void {
    for (const name of this.parametersIn(value)) this.parameters.suggest(name, type, takesNull);
    const list = nonNull(type);
    if (value.kind === "intrinsic" && value.name === "list" && list.kind === "List") {
      for (const item of value.args) {
        this.suggest(item, list.element);
      }
    }
    if (value.kind === "intrinsic" && value.name === "coalesce") {
      for (const arg of value.args) this.suggest(arg, type);
    }
    if (value.kind === "if") {
      for (const arm of [value.then, value.otherwise]) this.suggest(arm, type, takesNull);
    }
  }

  /** Values that meet: a parameter takes the others' type, and with `convert` all take one. */
  unified(values: readonly Hir[], span: Span, convert: boolean): Hir[] {
    const known = unionOf(values.map(({ type }) => type).filter((type) => !isOpen(type)));
    for (const value of values) this.suggest(value, known);
    const type = convert ? commonType(values, true) : undefined;
    return values.map((value) => type ? converted(value, type, span, this.report) : value);
  }

  expect(value: Hir, type: Type, span: Span): Hir {
    this.suggest(value, type);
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
        return { kind: "variable", variable: expr.variable, type: this.typeOf(expr.variable) };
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
        const body = this.check(expr.body);
        return { kind: "let", variable: expr.variable, value, body, type: body.type };
      }
      case "if":
        return this.#branch(expr);
      case "ascribe":
        if (expr.widens) return { ...this.check(expr.value), type: expr.type };
        return this.expect(this.check(expr.value), expr.type, span);
      case "field": {
        const of = this.check(expr.of);
        const type = this.fieldType(of.type, String(expr.name), span);
        return type ? intrinsic("field", type, of, literal(expr.name.toString())) : INVALID;
      }
      case "index":
        return this.#index(expr);
      case "list": {
        const items = expr.items.map((item) => this.check(item));
        return intrinsic("list", listOf(unionOf(items.map(({ type }) => type))), ...items);
      }
      case "struct":
        return structOfValues(expr.fields.map(([name, value]) => [name, this.check(value)]));
      case "intrinsic":
        return checkCall(this, expr);
      case "host":
        return checkHostCall(this, expr);
      case "fold":
        return this.#fold(expr);
      case "pipeline":
        return checkPipeline(this, expr.pipeline);
      default:
        return INVALID;
    }
  }

  fieldType(owner: Type, name: string, span: Span): Type | undefined {
    const members = membersOf(nonNull(owner));
    const fieldsOf = (kind: Type["kind"]): readonly string[] =>
      TEMPORAL_FIELDS[kind as keyof typeof TEMPORAL_FIELDS] ?? [];
    const types = members.flatMap((member): Type | [] => {
      if (member.kind === "Vertex" || member.kind === "Edge") {
        const undeclared = member.kind === "Vertex" &&
          member.choices.flat().some((label) => !this.schema.vertices.has(label));
        return propertyType(this.schema, member, name) ?? (undeclared ? DYNAMIC : []);
      }
      if (member.kind === "Struct") return member.fields.get(name) ?? NULL;
      if (isOpen(member) || member.kind === "Map" || member.kind === "Json") return DYNAMIC;
      return fieldsOf(member.kind).includes(name)
        ? name === "timezone" || name === "offset" ? STRING : INTEGER
        : [];
    });
    if (types.length > 0 || members.length === 0) {
      return nullable(unionOf(types), isNullable(owner));
    }
    const known = members.flatMap((member) =>
      member.kind === "Vertex" || member.kind === "Edge"
        ? propertyNames(this.schema, member)
        : fieldsOf(member.kind)
    );
    this.report(problems.unknownField(span, nonNull(owner), name, known));
    return undefined;
  }

  /** A test for null settles what it can: a value that cannot be null, and the type in the other arm. */
  #branch({ test: condition, then, otherwise, span }: Of<"if">): Hir {
    const test = this.expect(this.check(condition), BOOLEAN, condition.span);
    const tested = test.kind === "intrinsic" && test.name === "isNull" ? test.args[0] : undefined;
    const first = this.check(then);
    if (tested?.kind === "variable") this.current.set(tested.variable, nonNull(tested.type));
    const second = this.check(otherwise);
    if (tested?.kind === "variable") this.current.set(tested.variable, tested.type);
    if (tested && !isNullable(tested.type)) return second;
    const [a = first, b = second] = this.unified([first, second], span, this.sql);
    return choose(test, a, b);
  }

  #index(expr: Of<"index">): Hir {
    const [of, index] = [this.check(expr.of), this.check(expr.index)];
    const members = membersOf(nonNull(of.type));
    if (members.length > 0 && members.every(({ kind }) => kind === "List")) {
      return intrinsic(
        "index",
        nullable(elementOf(of.type)),
        of,
        this.expect(index, INTEGER, expr.index.span),
      );
    }
    const keyed = members.length === 0 ||
      members.some((member) =>
        isOpen(member) || ["List", "Struct", "Map", "Json", "Vertex", "Edge"].includes(member.kind)
      );
    return keyed
      ? intrinsic("index", DYNAMIC, of, index)
      : this.report(problems.notIndexable(expr.span, of.type));
  }

  /** The running total has the type of its start and of each step, so the body is checked until that settles. */
  #fold({ list: listExpr, initial: start, total, item, body: step }: Of<"fold">): Hir {
    const [list, initial] = [this.check(listExpr), this.check(start)];
    this.bind(item, elementOf(list.type));
    const reported = this.problems.length;
    // Rounds multiply where folds nest, so deep ones do without.
    let type = ++this.#folds > 3 ? DYNAMIC : initial.type;
    for (let round = 1;; round++) {
      this.problems.length = reported;
      this.bind(total, type);
      const body = this.check(step);
      const wider = union(type, body.type);
      if (sameType(wider, type)) {
        return (this.#folds--, { kind: "fold", list, initial, total, item, body, type });
      }
      type = round < MAX_FOLD_ROUNDS ? wider : DYNAMIC;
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
): CheckedProgram | undefined {
  const parameters = new Parameters();
  let checker = new TextChecker(schema, program.dialect === "sql", parameters);
  let body = checker.check(program.body);
  const inputs = parameters.settle();
  if (!parameters.isEmpty) {
    checker = new TextChecker(schema, checker.sql, parameters);
    body = checker.check(program.body);
  }
  checker.problems.forEach(report);
  return checker.problems.length > 0
    ? undefined
    : { body, inputs, types: checker.types, lazy: false };
}
