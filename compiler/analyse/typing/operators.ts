/** Gives each column of a text query's pipeline its type, nullability included. */

import { present } from "../../../runtime/errors.ts";
import { allowsUndeclared, columnNamesOf, edgesOfTypes, farEnd } from "../../catalog/catalog.ts";
import { NOWHERE } from "../../diagnostics/diagnostic.ts";
import { type Hir, literal, type PlanNode, type Variable } from "../../plan/hir.ts";
import type { Branch, Pipeline, Step } from "../../plan/nodes.ts";
import { originOf, withOrigin } from "../../plan/origins.ts";
import { columnsBoundBy } from "../../plan/walk.ts";
import { isTableWrite } from "../../plan/write_nodes.ts";
import { isOpen, nonNull, nullable, sameType, union, unionOf } from "../../types/algebra.ts";
import { isMatrix } from "../../types/database_types.ts";
import {
  ANY_LIST,
  ANY_VERTEX,
  BOOLEAN,
  DYNAMIC,
  listOf,
  PATH,
  type Type,
} from "../../types/type.ts";
import type { Expr } from "../ast.ts";
import { matrixOperand } from "../problems.ts";
import { checkRecursionKeys, checkSetStep } from "./aggregation.ts";
import type { TextChecker } from "./checker.ts";
import { resolveDeclaredFunction } from "./database_calls.ts";
import { checkPathStep, choicesOf, vertexOf } from "./paths.ts";
import { checkPattern } from "./patterns.ts";
import { checkChange, checkProperties, ELEMENT } from "./writes.ts";

type AstStep = Step<Variable, Expr>;
type Of<Kind> = AstStep & { readonly kind: Kind };

const MAX_ROUNDS = 4;

/** The literal or the parameter that a column holds in every row. Its context may still type it. */
function findConstant(steps: readonly PlanNode[], column: Variable): Hir | undefined {
  for (const step of steps.toReversed()) {
    if (step.kind === "join" && (step.keep === "right" || step.keep === "both")) return undefined;
    if (step.kind !== "map" || step.bind !== column) continue;
    return step.value.kind === "literal" || step.value.kind === "input" ? step.value : undefined;
  }
}

class StepChecker {
  constructor(readonly checker: TextChecker) {}

  steps(steps: readonly AstStep[]): PlanNode[] {
    const checked: PlanNode[] = [];
    for (const step of steps) {
      const logic = step.kind === "filter"
        ? step.test
        : step.kind === "map"
        ? step.value
        : undefined;
      const own = this.#step(step, checked);
      checked.push(withOrigin({ ...own, origin: logic?.span }, originOf(step)));
    }
    return checked;
  }

  #condition(test: Expr): Hir {
    return this.checker.expect(this.checker.check(test), BOOLEAN, test.span);
  }

  #pad(steps: readonly PlanNode[]): void {
    for (const column of columnsBoundBy(steps)) {
      this.checker.bind(column, nullable(this.checker.typeOf(column)));
    }
  }

  #use(variable: Variable): Hir {
    return { kind: "variable", variable, type: this.checker.typeOf(variable) };
  }

  /** Checks steps that only some rows get through, so that what they learn of outer columns is forgotten. */
  #nested(steps: readonly AstStep[]): PlanNode[] {
    const before = new Map(this.checker.current);
    const checked = this.steps(steps);
    for (const [variable, type] of before) this.checker.current.set(variable, type);
    return checked;
  }

  /** The same for steps that a row may get past without, so that what they need is not required. */
  #optional(steps: readonly AstStep[]): PlanNode[] {
    this.checker.optionalDepth++;
    const checked = this.#nested(steps);
    this.checker.optionalDepth--;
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

  /** `before` holds the steps so far, and receives those that convert this one's operands. */
  #step(step: AstStep, before: PlanNode[]): PlanNode {
    const { checker } = this;
    switch (step.kind) {
      case "scan":
        checker.bind(step.bind, vertexOf(step.choices));
        return step;
      case "pattern":
        return checkPattern(checker, step, (steps) => this.steps(steps));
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
        if (isMatrix(list.type)) checker.report(matrixOperand(step.list.span));
        checker.inferParameterType(list, ANY_LIST);
        checker.bindItems(step.bind, list);
        return { ...step, list };
      }
      case "apply": {
        const steps = step.optional ? this.#optional(step.steps) : this.#nested(step.steps);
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
        const on = this.#condition(step.on);
        if (step.keep === "left" || step.keep === "both") this.#pad(steps);
        if (step.keep === "right" || step.keep === "both") this.#pad(before);
        return { ...step, steps, keys: [], on };
      }
      case "aggregate":
      case "window":
      case "sort":
      case "distinct":
        return checkSetStep(checker, step, before);
      case "call":
        return this.#call(step, before);
      case "createVertex":
      case "createEdge": {
        const owner: Type = step.kind === "createEdge"
          ? { kind: "Edge", types: [step.type] }
          : vertexOf([step.labels]);
        const properties = checkProperties(checker, owner, step.properties);
        checker.bind(step.bind, owner);
        return { ...step, properties };
      }
      case "update":
        return { ...step, changes: step.changes.map((change) => checkChange(checker, change)) };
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
        if (isTableWrite(step)) throw new Error(`Only a rule can make a ${step.kind} node`);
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
      const values = branches.map(({ values }) => present(values[i]));
      const spelled = branches.map(({ steps, columns }, at) =>
        findConstant(steps, present(columns[i])) ?? present(values[at])
      );
      const types = checker.unified(
        spelled,
        checker.spans.get(present(branches[0]?.columns[i])) ?? NOWHERE,
        checker.sql,
      ).map((same, at) => {
        const { steps, columns } = present(branches[at]);
        if (same === spelled[at]) return same.type;
        checker.bind(columns[i] = { name: bind.name }, same.type);
        steps.push({ kind: "map", bind: present(columns[i]), value: same });
        return same.type;
      });
      checker.bind(bind, unionOf(types));
      // In SQL, a parameter that has met a typed value here is settled.
      const isSettled = checker.sql &&
        values.some(({ type }) => !isOpen(type) && type.kind !== "Null");
      checker.sources.set(
        bind,
        isSettled
          ? []
          : values.filter((value) => value.kind !== "variable" || value.variable !== bind),
      );
    });
    return branches.map(({ steps, columns }) => ({ steps, columns }));
  }

  #recurse(step: Of<"recurse">): PlanNode {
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
      if (settled && step.distinct) checkRecursionKeys(checker, step.binds, step.seed.columns);
      if (settled) return { ...step, seed: present(seed), next: present(next) };
      // There are only so many labels, so the type of a vertex settles by itself.
      for (const bind of round >= MAX_ROUNDS ? step.binds : []) {
        if (nonNull(checker.typeOf(bind)).kind !== "Vertex") checker.bind(bind, DYNAMIC);
      }
    }
  }

  /** Checks the operands of a function of the database that stands for a table. */
  #call(step: Of<"call">, before: PlanNode[]): PlanNode {
    const { checker } = this;
    const overloads = present(checker.schema.databaseFunctions.get(present(step.function[0])))
      .filter((each) => columnNamesOf(each)?.join() === step.columns?.join());
    const span = checker.spans.get(present(step.binds[0])) ??
      checker.spans.get(step.args[0] ?? { name: "" }) ?? NOWHERE;
    const [picked, operands = []] = resolveDeclaredFunction(
      checker,
      overloads,
      step.args.map((arg) => checker.sourceOf(arg)),
      span,
    ) ?? [];
    const returns = picked?.returns;
    const types = returns === undefined
      ? []
      : "kind" in returns
      ? [returns]
      : [...returns.values()];
    step.binds.forEach((bind, i) =>
      checker.bind(bind, checker.fromDatabase({ ...literal(null), type: types[i] ?? DYNAMIC }).type)
    );
    return {
      ...step,
      function: picked?.name ?? step.function,
      args: operands.map((operand) => checker.computeColumn(before, operand)),
      casts: picked?.params.map(({ cast }) => cast) ?? [],
      volatile: picked?.volatile ?? false,
    };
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
