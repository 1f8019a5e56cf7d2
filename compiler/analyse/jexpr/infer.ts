/**
 * Checks a J-Expr program. One walk generates the constraints; each expression also leaves a
 * function that builds its HIR once they are solved, with library calls and graph chains expanded.
 */

import { present } from "../../../runtime/errors.ts";
import type { Schema } from "../../catalog/schema.ts";
import { Fatal, type Report, type Span } from "../../diagnostics/diagnostic.ts";
import { choose, type Hir, intrinsic, literal, type Plan, type Variable } from "../../plan/hir.ts";
import { withOrigin } from "../../plan/origins.ts";
import { membersOf, substitute, union, unionOf } from "../../types/algebra.ts";
import {
  BOOLEAN,
  type FunctionType,
  hole,
  listOf,
  named,
  NEVER,
  signature,
  structOf,
  type Type,
  type TypeDefinition,
  type TypeParameter,
} from "../../types/type.ts";
import type { Expr, Program } from "../ast.ts";
import { checkField, checkIndex } from "./access.ts";
import { Inputs } from "./inputs.ts";
import type { Chain, LibraryFunction, Site } from "./library/function.ts";
import { wrap } from "./library/types.ts";
import { Solver } from "./solver.ts";
import * as problems from "../problems.ts";

export interface Checked {
  readonly type: Type;
  readonly span: Span;
  build(): Hir;
  /** Set where the expression visibly is a library function, a graph chain or a string. */
  readonly library?: LibraryFunction | undefined;
  readonly chain?: (() => Chain) | undefined;
  readonly text?: string | undefined;
}

export type Of<Kind> = Expr & { readonly kind: Kind };

function constructorOf(definition: TypeDefinition): LibraryFunction {
  const { parameters: generics, body } = definition;
  const result = named(
    definition,
    ...generics.map((parameter): Type => ({ kind: "Parameter", parameter })),
  );
  return {
    role: "value",
    type: { kind: "Function", generics, params: body.kind === "Null" ? [] : [body], result },
    expand: (site, content = literal(null)) =>
      wrap(site.result.kind === "Named" ? site.result : result, content),
  };
}

export class Inference {
  readonly solver = new Solver();
  readonly inputs: Inputs;
  readonly types = new Map<Variable, Type>();
  readonly inputTypes = new Map<string, Type>();
  readonly #bound = new Map<Variable, Checked>();

  constructor(readonly schema: Schema, readonly report: Report) {
    this.inputs = new Inputs(this.solver, report);
  }

  expect({ type, span }: Pick<Checked, "type" | "span">, expected: Type): void {
    const { solver } = this;
    solver.require(type, expected, (found, wanted) => {
      const problem = problems.mismatch(
        span,
        solver.resolveSoFar(found),
        solver.resolveSoFar(wanted),
      );
      // J-Expr has no name of its own for the numbers that are not Integers.
      this.report({ ...problem, message: problem.message.replace(/\bFloat\b/g, "Number") });
    });
  }

  withinBounds(parameters: readonly TypeParameter[], args: readonly Type[], span: Span): void {
    parameters.forEach(({ bound }, i) =>
      bound && this.expect({ type: present(args[i]), span }, substitute(bound, parameters, args))
    );
  }

  /** A generic function gets fresh type arguments at each mention. */
  check(expr: Expr): Checked {
    const checked = this.#generic(expr);
    return checked.type.kind === "Function"
      ? { ...checked, type: this.#instantiate(checked.type, expr.span) }
      : checked;
  }

  #instantiate(
    type: FunctionType,
    span: Span,
    args: readonly Type[] = type.generics.map(hole),
  ): FunctionType {
    this.withinBounds(type.generics, args, span);
    const fill = (part: Type): Type => substitute(part, type.generics, args);
    return signature(type.params.map(fill), fill(type.result));
  }

  #generic(expr: Expr): Checked {
    const { span } = expr;
    const made = (type: Type, build: (type: Type) => Hir): Checked => ({
      type,
      span,
      build: () => build(this.solver.resolve(type)),
    });
    const built = (items: readonly Checked[]): Hir[] => items.map((item) => item.build());
    switch (expr.kind) {
      case "literal": {
        const value = literal(expr.value);
        return {
          ...made(value.type, () => value),
          text: typeof expr.value === "string" ? expr.value : undefined,
        };
      }
      case "variable":
        return { ...present(this.#bound.get(expr.variable)), span };
      case "library":
      case "constructor": {
        const library = expr.kind === "library" ? expr.item : constructorOf(expr.definition);
        return { ...made(library.type, () => this.#asFunction(library, span)), library };
      }
      case "instantiate": {
        const generic = this.#generic(expr.generic);
        const count = generic.type.kind === "Function" ? generic.type.generics.length : 0;
        if (generic.type.kind === "Function" && count === expr.args.length) {
          return { ...generic, type: this.#instantiate(generic.type, span, expr.args) };
        }
        this.report(problems.wrongCount(span, "type arguments", count, expr.args.length));
        return generic;
      }
      case "input":
        return this.#input(expr);
      case "let":
        return this.#let(expr);
      case "if": {
        const [test, then, otherwise] = [
          this.check(expr.test),
          this.check(expr.then),
          this.check(expr.otherwise),
        ];
        this.expect(test, BOOLEAN);
        return made(
          union(then.type, otherwise.type),
          (type) => choose(test.build(), then.build(), otherwise.build(), type),
        );
      }
      case "ascribe": {
        const value = this.check(expr.value);
        this.expect(value, expr.type);
        return { ...value, type: expr.type, library: undefined };
      }
      case "function":
        return this.#function(expr);
      case "call":
        return this.#call(expr);
      case "field":
        return checkField(this, expr);
      case "index":
        return checkIndex(this, expr);
      case "list":
      case "tuple": {
        const items = expr.items.map((item) => this.check(item));
        const types = items.map(({ type }) => type);
        const type: Type = expr.kind === "list"
          ? listOf(unionOf(types))
          : { kind: "Tuple", items: types };
        return made(type, (type) => intrinsic(expr.kind, type, ...built(items)));
      }
      case "struct": {
        const fields = expr.fields.map(([name, value]) => [name, this.check(value)] as const);
        const type = structOf(fields.map(([name, { type }]) => [name, type]));
        return made(
          type,
          (type) =>
            intrinsic(
              "struct",
              type,
              ...fields.flatMap(([name, value]) => [literal(name), value.build()]),
            ),
        );
      }
      case "dict": {
        const parts = expr.entries.flat().map((part) => this.check(part));
        const [key, value] = [hole(), hole()];
        parts.forEach((part, i) => this.expect(part, i % 2 === 0 ? key : value));
        return made({ kind: "Dict", key, value }, (type) => {
          const textKeys = membersOf(this.solver.resolve(key)).every(({ kind }) =>
            kind === "String"
          );
          return intrinsic("dict", type, literal(textKeys), ...built(parts));
        });
      }
      default:
        return made(NEVER, () => literal(null));
    }
  }

  #site(result: Type): Site {
    const column: Site["column"] = (name, type) => {
      const variable = { name };
      this.types.set(variable, type);
      return { kind: "variable", variable, type };
    };
    return { schema: this.schema, result: this.solver.resolve(result), column };
  }

  /** A library function that is used as a value becomes a function that calls it. */
  #asFunction(library: LibraryFunction, span: Span): Hir {
    if (library.role !== "value") throw new Fatal(problems.graphAsValue(span));
    const { type } = library;
    const site = this.#site(type.result);
    const params = type.params.map((param) => site.column("argument", param));
    return {
      kind: "function",
      params: params.map(({ variable }) => variable),
      body: library.expand(site, ...params),
      type,
    };
  }

  #input({ name, type, fallback, span }: Of<"input">): Checked {
    const given = this.inputs.declare(name, fallback !== undefined, span);
    this.expect({ type: given, span }, type);
    const otherwise = fallback && this.check(fallback);
    if (otherwise) this.expect(otherwise, type);
    // With nothing else to go by, an input has the type of its default.
    if (otherwise && type.kind === "Hole" && otherwise.type.kind !== "Null") {
      this.expect({ type: given, span }, otherwise.type);
    }
    const build = (): Hir => {
      const input: Hir = { kind: "input", name, type: present(this.inputTypes.get(name)) };
      return otherwise
        ? choose({ kind: "given", name, type: BOOLEAN }, input, otherwise.build())
        : input;
    };
    return { type, span, build };
  }

  #let({ variable, value: valueExpr, body: bodyExpr, span }: Of<"let">): Checked {
    const value = this.#generic(valueExpr);
    // Library functions and chains exist only at compile time, so their names are followed.
    const inlined = value.library !== undefined || value.chain !== undefined ||
      value.text !== undefined;
    const build = (): Hir => ({
      kind: "variable",
      variable,
      type: this.solver.resolve(value.type),
    });
    this.#bound.set(variable, inlined ? value : { type: value.type, span, build });
    const body = this.#generic(bodyExpr);
    if (inlined) return body;
    const { type, chain } = body;
    return {
      type,
      span: body.span,
      build: () => ({
        kind: "let",
        variable,
        value: value.build(),
        body: body.build(),
        type: this.solver.resolve(type),
      }),
      chain: chain && (() => {
        const inner = chain();
        return { ...inner, lets: [[variable, value.build()], ...inner.lets] };
      }),
    };
  }

  #function({ generics, params, result, body: bodyExpr, span }: Of<"function">): Checked {
    for (const { variable, type } of params) {
      this.#bound.set(variable, {
        type,
        span,
        build: () => ({ kind: "variable", variable, type: this.solver.resolve(type) }),
      });
    }
    const body = this.check(bodyExpr);
    this.expect(body, result);
    // A hole is shared by all calls, and would carry a type parameter out of its function.
    const own = generics.length > 0 ? this.solver.resolveSoFar(result) : result;
    const type: Type = {
      kind: "Function",
      generics,
      params: params.map(({ type }) => type),
      result: own,
    };
    const build = (): Hir => {
      for (const { variable, type } of params) this.types.set(variable, this.solver.resolve(type));
      return {
        kind: "function",
        params: params.map(({ variable }) => variable),
        body: body.build(),
        type: this.solver.resolve(type),
      };
    };
    return { type, span, build };
  }

  /** The type of a function that takes a label depends on that label. */
  #calleeType(callee: Checked, args: readonly Checked[]): Type {
    const named = callee.library?.named;
    const name = named && args[named.position];
    if (named === undefined || name === undefined) return callee.type;
    const type = name.text === undefined
      ? problems.nameNotLiteral(name.span)
      : named.type({ text: name.text, span: name.span }, this.schema);
    return "code" in type ? (this.report(type), NEVER) : type;
  }

  #call(expr: Of<"call">): Checked {
    const { span } = expr;
    const callee = this.check(expr.callee);
    const args = expr.args.map((arg) => this.check(arg));
    const calleeType = this.#calleeType(callee, args);
    const type = calleeType.kind === "Function" ? calleeType.result : hole();
    this.solver.watch(calleeType, (found) => {
      if (found.kind !== "Function") return this.report(problems.notCallable(callee.span, found));
      if (found.params.length !== args.length) {
        return this.report(
          problems.wrongCount(span, "arguments", found.params.length, args.length),
        );
      }
      args.forEach((arg, i) => this.expect(arg, present(found.params[i])));
      this.expect({ type: found.result, span }, type);
    });
    const { library } = callee;
    const built = (from = 0): Hir[] => args.slice(from).map((arg) => arg.build());
    const broken = (at: Span): never => {
      throw new Fatal(problems.brokenChain(at));
    };
    const source = (): Chain => args[0]?.chain?.() ?? broken(args[0]?.span ?? span);
    const from = (origin: Span, chain: Chain): Chain => ({
      ...chain,
      steps: chain.steps.map((step) => withOrigin(step, origin)),
    });
    switch (library?.role) {
      case "value":
        return { type, span, build: () => library.expand(this.#site(type), ...built()) };
      case "head":
        return {
          type,
          span,
          build: () => broken(span),
          chain: () => from(span, library.expand(this.#site(type), ...built())),
        };
      case "body":
        return {
          type,
          span,
          build: () => broken(span),
          chain: () =>
            from(
              args[1]?.span ?? callee.span,
              library.expand(this.#site(type), source(), ...built(1)),
            ),
        };
      case "tail":
        return { type, span, build: () => library.expand(this.#site(type), source()) };
      default:
        return {
          type,
          span,
          build: () => ({
            kind: "call",
            callee: callee.build(),
            args: built(),
            type: this.solver.resolve(type),
          }),
        };
    }
  }
}

/** Gives undefined if it reported a mistake. */
export function inferTypes(
  program: Program,
  schema: Schema,
  report: Report,
): Plan | undefined {
  let failed = false;
  const inference = new Inference(schema, (problem) => (failed = true, report(problem)));
  for (const { type, span } of program.mentions ?? []) {
    inference.withinBounds(type.definition.parameters, type.args, span);
  }
  const checked = inference.check(program.body);
  const inputs = inference.inputs.settle();
  for (const { name, type } of inputs) inference.inputTypes.set(name, type);
  if (failed) return undefined;
  const body = { ...checked.build(), type: inference.solver.resolve(checked.type) };
  return { body, inputs, types: inference.types, lazy: true };
}
