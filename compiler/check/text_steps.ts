/** Gives each column of a text query's pipeline its type, nullability included. */

import type { Aggregation, Branch, Change, Pipeline, Step } from "../../runtime/bundle/steps.ts";
import { present } from "../../runtime/errors.ts";
import type { Expr } from "../ast.ts";
import { NOWHERE } from "../diagnostics/diagnostic.ts";
import type { Hir, HirStep, Variable } from "../hir/hir.ts";
import { originOf, withOrigin } from "../hir/origins.ts";
import { columnsBoundBy } from "../hir/steps.ts";
import { AGGREGATE_ENTRIES } from "../intrinsics/aggregates.ts";
import {
  allowsUndeclared,
  edgesOfTypes,
  farEnd,
  propertyNames,
  propertyType,
} from "../schema/catalog.ts";
import {
  elementOf,
  isNullable,
  isOpen,
  nonNull,
  nullable,
  sameType,
  union,
  unionOf,
} from "../types/algebra.ts";
import { showType } from "../types/show.ts";
import {
  ANY_EDGE,
  ANY_LIST,
  ANY_VERTEX,
  BOOLEAN,
  DYNAMIC,
  type EdgeType,
  FLOAT,
  INTEGER,
  listOf,
  MAP,
  PATH,
  STRING,
  type Type,
  type VertexType,
} from "../types/type.ts";
import { commonType, converted, mayFit, mayStore } from "./coercion.ts";
import { structOfValues, type TextChecker } from "./text.ts";
import { compared } from "./text_calls.ts";
import { checkPathStep, choicesOf, vertexOf } from "./text_paths.ts";
import * as problems from "./problems.ts";

type AstStep = Step<Variable, Expr>;
type Of<Kind> = AstStep & { readonly kind: Kind };

const ELEMENT = union(ANY_VERTEX, ANY_EDGE);
const MAX_ROUNDS = 4;

class StepChecker {
  constructor(readonly checker: TextChecker) {}

  steps(steps: readonly AstStep[]): HirStep[] {
    const checked: HirStep[] = [];
    for (const step of steps) {
      const logic = step.kind === "filter"
        ? step.test
        : step.kind === "map"
        ? step.value
        : undefined;
      checked.push(
        withOrigin({ ...this.#step(step, checked), origin: logic?.span }, originOf(step)),
      );
    }
    return checked;
  }

  #condition(test: Expr): Hir {
    return this.checker.expect(this.checker.check(test), BOOLEAN, test.span);
  }

  #pad(steps: readonly HirStep[]): void {
    for (const column of columnsBoundBy(steps)) {
      this.checker.bind(column, nullable(this.checker.typeOf(column)));
    }
  }

  #use(variable: Variable): Hir {
    return { kind: "variable", variable, type: this.checker.typeOf(variable) };
  }

  /** Checks steps that only some rows get through, so that what they learn of outer columns is forgotten. */
  #nested(steps: readonly AstStep[]): HirStep[] {
    const before = new Map(this.checker.current);
    const checked = this.steps(steps);
    for (const [variable, type] of before) this.checker.current.set(variable, type);
    return checked;
  }

  /** A row that passed `x IS NOT NULL` or `x:Label` has a narrower `x`. */
  #learn(test: Hir): void {
    if (test.kind !== "intrinsic") return;
    const [first, second] = test.args;
    if (test.name === "and") return test.args.forEach((part) => this.#learn(part));
    const subject = test.name === "not" && first?.kind === "intrinsic" && first.name === "isNull"
      ? first.args[0]
      : test.name === "hasLabel"
      ? first
      : undefined;
    if (subject?.kind !== "variable") return;
    let type = nonNull(this.checker.typeOf(subject.variable));
    if (
      type.kind === "Vertex" && second?.kind === "literal" &&
      this.checker.schema.vertices.has(String(second.value))
    ) type = vertexOf([[String(second.value)]]);
    this.checker.current.set(subject.variable, type);
  }

  #step(step: AstStep, before: readonly HirStep[]): HirStep {
    const { checker } = this;
    switch (step.kind) {
      case "scan":
        checker.bind(step.bind, vertexOf(step.choices));
        return step;
      case "expand": {
        const implied = farEnd(
          checker.schema,
          choicesOf(checker.typeOf(step.from)),
          step.types,
          step.direction,
        );
        checker.bind(step.edge, { kind: "Edge", types: step.types });
        checker.bind(
          step.to,
          vertexOf(step.choices.every(({ length }) => length > 0) ? step.choices : implied),
        );
        return step;
      }
      case "endpoint": {
        const edge = nonNull(checker.typeOf(step.edge));
        const types = edge.kind === "Edge" ? edge.types : undefined;
        const labels = edgesOfTypes(checker.schema, types).map((
          { from, to },
        ) => [step.end === "source" ? from : to]);
        checker.bind(
          step.bind,
          allowsUndeclared(checker.schema, types) || labels.length === 0
            ? ANY_VERTEX
            : vertexOf(labels),
        );
        return step;
      }
      case "filter": {
        const test = this.#condition(step.test);
        this.#learn(test);
        return { ...step, test };
      }
      case "map": {
        const value = checker.check(step.value);
        checker.bind(step.bind, value.type);
        checker.sources.set(step.bind, [value]);
        checker.spans.set(step.bind, step.value.span);
        return { ...step, value };
      }
      case "unwind": {
        const list = checker.check(step.list);
        checker.suggest(list, ANY_LIST);
        checker.bind(step.bind, elementOf(list.type));
        return { ...step, list };
      }
      case "apply": {
        const steps = this.#nested(step.steps);
        if (step.optional) this.#pad(steps);
        return { ...step, steps };
      }
      case "union":
        return { ...step, branches: this.#branches(step.binds, step.branches) };
      case "recurse":
        return this.#recurse(step);
      case "traverse":
      case "shortest":
      case "resolve":
        return checkPathStep(checker, step, (steps) => this.#nested(steps));
      case "join": {
        const steps = this.#nested(step.steps);
        const keys = step.keys.map(([left, right]) =>
          compared(checker, checker.check(left), checker.check(right), left.span)
        );
        const on = this.#condition(step.on);
        if (step.keep === "left" || step.keep === "both") this.#pad(steps);
        if (step.keep === "right" || step.keep === "both") this.#pad(before);
        return { ...step, steps, keys, on };
      }
      case "aggregate":
        for (const aggregation of step.aggregations) {
          this.#aggregation(aggregation, step.keys.length === 0);
        }
        return step;
      case "window":
        this.#aggregation(
          step.aggregation,
          step.frame?.start.kind === "following" || step.frame?.end.kind === "preceding",
        );
        return step;
      case "createVertex":
      case "createEdge": {
        const owner: Type = step.kind === "createEdge"
          ? { kind: "Edge", types: [step.type] }
          : vertexOf([step.labels]);
        const properties = this.#properties(owner, step.properties);
        checker.bind(step.bind, owner);
        return { ...step, properties };
      }
      case "update":
        return { ...step, changes: step.changes.map((change) => this.#change(change)) };
      case "delete":
        for (const target of step.targets) {
          const deletable = union(ELEMENT, PATH);
          checker.expect(
            this.#use(target),
            union(deletable, listOf(deletable)),
            checker.spans.get(target) ?? NOWHERE,
          );
        }
        return step;
      case "merge": {
        const [match, create] = this.#branches(step.binds, [step.match, step.create]);
        return {
          ...step,
          match: present(match),
          create: present(create),
          onCreate: this.#nested(step.onCreate),
          onMatch: this.#nested(step.onMatch),
        };
      }
      default:
        return step;
    }
  }

  /** In SQL, each column of the branches is converted to one type. */
  #branches(
    binds: readonly Variable[],
    given: readonly Branch<Variable, Expr>[],
  ): Branch<Variable, Hir>[] {
    const { checker } = this;
    const branches = given.map(({ steps, columns }) => {
      const before = new Map(checker.current);
      const checked = {
        steps: this.steps(steps),
        columns: [...columns],
        values: columns.map((column) => this.#use(column)),
      };
      for (const [variable, type] of before) checker.current.set(variable, type);
      return checked;
    });
    binds.forEach((bind, i) => {
      const written = branches.map(({ values, columns }) =>
        checker.sources.get(present(columns[i]))?.find(({ kind }) => kind === "literal") ??
          present(values[i])
      );
      const values = branches.map(({ values }) => present(values[i]));
      const type = checker.sql
        ? commonType(
          values.map((value, at) =>
            sameType(value.type, present(written[at]).type) ? present(written[at]) : value
          ),
          true,
        )
        : undefined;
      const types = checker.unified(values, NOWHERE, false).map((value, at) => {
        const { steps, columns } = present(branches[at]);
        const same = type ? converted(value, type, NOWHERE, checker.report) : value;
        if (same === value) return value.type;
        checker.bind(columns[i] = { name: bind.name }, same.type);
        steps.push({ kind: "map", bind: present(columns[i]), value: same });
        return same.type;
      });
      checker.bind(bind, unionOf(types));
      checker.sources.set(
        bind,
        values.filter((value) => value.kind !== "variable" || value.variable !== bind),
      );
    });
    return branches.map(({ steps, columns }) => ({ steps, columns }));
  }

  #recurse(step: Of<"recurse">): HirStep {
    const { checker } = this;
    const reported = checker.problems.length;
    this.#branches(step.binds, [step.seed]);
    for (let round = 1;; round++) {
      const assumed = step.binds.map((bind) => checker.typeOf(bind));
      checker.problems.length = reported;
      step.binds.forEach((bind) => checker.sources.delete(bind));
      const [seed, next] = this.#branches(step.binds, [step.seed, step.next]);
      step.binds.forEach((bind) => checker.sources.delete(bind));
      const settled = step.binds.every((bind, i) =>
        sameType(union(present(assumed[i]), checker.typeOf(bind)), present(assumed[i]))
      );
      if (settled) return { ...step, seed: present(seed), next: present(next) };
      // There are only so many labels, so the type of a vertex settles by itself.
      for (const bind of round >= MAX_ROUNDS ? step.binds : []) {
        if (nonNull(checker.typeOf(bind)).kind !== "Vertex") checker.bind(bind, DYNAMIC);
      }
    }
  }

  #aggregation({ bind, name, args, filter }: Aggregation<Variable>, mayBeEmpty: boolean): void {
    const { checker } = this;
    const entry = present(AGGREGATE_ENTRIES[name]);
    const [first, second] = args;
    if (second) {
      checker.suggest(
        this.#use(second),
        name === "string_agg" ? STRING : name.startsWith("percentile") ? FLOAT : INTEGER,
      );
    }
    const types = args.map((arg) => checker.typeOf(arg));
    const type = entry.type(...types);
    if (type === undefined) {
      const message = `Cannot use ${bind.name} with (${types.map(showType).join(", ")})`;
      checker.report({
        code: "check/operands",
        span: (first && checker.spans.get(first)) ?? NOWHERE,
        message,
        help: "Convert the value first",
      });
    }
    const skipsNull = name !== "array_agg" && name !== "json_agg";
    checker.bind(
      bind,
      nullable(
        type ?? DYNAMIC,
        entry.empty === "null" &&
          (mayBeEmpty || filter !== undefined || (skipsNull && types.some(isNullable))),
      ),
    );
  }

  /** Checks a map of properties against what the schema declares for their owner. */
  #properties(owner: Type, map: Expr): Hir {
    const { checker } = this;
    if (map.kind !== "struct") {
      const value = checker.check(map);
      checker.suggest(value, MAP);
      return mayFit(value.type, union(MAP, ELEMENT))
        ? value
        : checker.report(problems.mismatch(map.span, value.type, MAP));
    }
    const element = nonNull(owner);
    const known = element.kind === "Vertex"
      ? element.choices.flat().every((label) => checker.schema.vertices.has(label))
      : element.kind === "Edge";
    return structOfValues(map.fields.map(([name, expr]) => [
      name,
      known && (element.kind === "Vertex" || element.kind === "Edge")
        ? this.#property(element, name, expr)
        : checker.check(expr),
    ]));
  }

  #property(owner: VertexType | EdgeType, name: string, expr: Expr): Hir {
    const { checker } = this;
    const value = checker.check(expr);
    const declared = propertyType(checker.schema, owner, name);
    if (declared === undefined) {
      return checker.report(
        problems.unknownField(expr.span, owner, name, propertyNames(checker.schema, owner)),
      );
    }
    checker.suggest(value, declared, isNullable(declared));
    // SQL rounds what is assigned to a whole number.
    if (
      checker.sql && nonNull(declared).kind === "Integer" &&
      /^(Decimal|Float)$/.test(nonNull(value.type).kind)
    ) {
      return converted(value, declared, expr.span, checker.report);
    }
    if (isOpen(declared) || mayStore(value.type, declared)) return value;
    return checker.report(
      problems.mismatch(expr.span, value.type, declared, `"${name}" is declared so in graph.jsonc`),
    );
  }

  #change(change: Change<Expr>): Change<Hir> {
    const target = this.checker.expect(
      this.checker.check(change.target),
      change.kind === "labels" ? ANY_VERTEX : ELEMENT,
      change.target.span,
    );
    if (change.kind === "properties") {
      return { ...change, target, value: this.#properties(target.type, change.value) };
    }
    const type = nonNull(target.type);
    if (target.kind === "variable" && type.kind === "Vertex") {
      const relabelled = vertexOf(
        type.choices.map((labels) => [...new Set([...labels, ...change.add])]),
      );
      this.checker.current.set(target.variable, nullable(relabelled, isNullable(target.type)));
    }
    return { ...change, target };
  }
}

export function checkPipeline(
  checker: TextChecker,
  { steps: given, tail }: Pipeline<Variable, Expr>,
): Hir {
  const outer = new Map(checker.current);
  const steps = new StepChecker(checker).steps(given);
  const last = steps.findLast(({ kind }) => kind !== "map");
  const oneRow = last?.kind === "aggregate" && last.keys.length === 0;
  let type = BOOLEAN;
  if (tail.kind === "rows") {
    type = listOf({
      kind: "Tuple",
      items: tail.columns.map((column) => checker.typeOf(column)),
    });
  } else if (tail.kind !== "exists") {
    type = tail.kind === "collect"
      ? listOf(checker.typeOf(tail.column))
      : nullable(checker.typeOf(tail.column), !oneRow);
  }
  for (const [variable, before] of outer) checker.current.set(variable, before);
  return { kind: "pipeline", pipeline: { steps, tail }, type };
}
