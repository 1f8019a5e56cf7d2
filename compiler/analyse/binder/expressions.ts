/** Turns the syntax of an expression into the AST. */

import { present } from "../../../runtime/errors.ts";
import { givesRows, unknownName } from "../../catalog/catalog.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import { didYouMean } from "../../diagnostics/suggest.ts";
import type { Variable } from "../../plan/hir.ts";
import { AGGREGATE_ENTRIES } from "../../plan/intrinsics/aggregates.ts";
import { INTRINSICS, isVolatile } from "../../plan/intrinsics/table.ts";
import type { CallSyntax, Syntax } from "../core_syntax.ts";
import { BOOLEAN, DATE, hole } from "../../types/type.ts";
import type { Expr } from "../ast.ts";
import { Scope } from "../scopes/scope_graph.ts";
import { bindJsonOperand, bindRowOperator } from "../sql/rows.ts";
import { bindDatabaseCall, databaseFunctionNamed } from "./database_functions.ts";
import {
  allOf,
  apply,
  type AstStep,
  compute,
  type Environment,
  expecting,
  implied,
  literal,
  run,
  use,
} from "./environment.ts";
import { aggregateNamed, functionNames, intrinsicNamed, isBuiltIn } from "./functions.ts";
import { bindReference, keyOf, mention, referenceOf } from "./names.ts";
import { bindIteration, bindPatternExpression, bindShortestPaths, bindSubquery } from "./nested.ts";
import { resolveType } from "./types.ts";

type Call = Syntax & CallSyntax;

/** Mentioned by an expression that gives another answer each time. No step binds it. */
export const VOLATILE: Variable = { name: "volatile" };

const CONNECTIVES = ["and", "or", "xor", "not"];

export function wrong(
  env: Environment,
  span: Span,
  code: string,
  message: string,
  help: string,
): Expr {
  env.binder.report({ code: `resolve/${code}`, span, message, help });
  return { kind: "error", span };
}

/** Only here may a pattern stand for whether it has a match. */
export function bindCondition(env: Environment, syntax: Syntax): Expr {
  return expecting(
    BOOLEAN,
    syntax.kind === "pattern" ? bindPatternExpression(env, syntax) : bindExpression(env, syntax),
  );
}

function endpoint(env: Environment, edge: Expr, end: "source" | "target"): Expr {
  const steps: AstStep[] = [];
  const bind = { name: end };
  steps.push({
    kind: "endpoint",
    edge: compute(steps, apply("asEdge", edge.span, edge)),
    end,
    bind,
    time: env.binder.time,
  });
  return run(steps, { kind: "first", column: bind }, edge.span);
}

/** The functions that stand for more than one intrinsic. */
function compositeCall(env: Environment, { name, args, span }: Call): Expr | undefined {
  const [first, second] = args;
  if (/^(to_jsonb?|row_to_json|jsonb?_build_(object|array))$/.test(name)) {
    const intrinsic = `sql.${name.replace("row_", "")}`;
    return implied(intrinsic, name, span, ...args.map((arg) => bindJsonOperand(env, arg)));
  }
  // With a zone, `date.realtime('Europe/Paris')` is the clock's reading there.
  if (
    first && !second && /^\w+\.(transaction|statement|realtime)$/.test(name) && first.kind !== "map"
  ) {
    const zone: Syntax = { kind: "map", entries: [[{ text: "timezone", span }, first]], span };
    const clock = (): Expr => bindCall(env, { kind: "call", name, args: [zone], span });
    const isNull = apply("isNull", span, bindExpression(env, first));
    return first.kind === "literal" && first.value !== null
      ? clock()
      : { kind: "if", test: isNull, then: literal(null, span), otherwise: clock(), span };
  }
  if (name === "array_length" && first && second?.kind === "literal" && second.value === 1n) {
    return apply(
      "nullif",
      span,
      apply("size", span, bindExpression(env, first)),
      literal(0n, span),
    );
  }
  if (first === undefined || second !== undefined) return undefined;
  if (name === "exists") {
    return first.kind === "pattern"
      ? bindCondition(env, first)
      : apply("not", span, apply("isNull", span, bindExpression(env, first)));
  }
  if (name === "startnode" || name === "endnode") {
    return endpoint(env, bindExpression(env, first), name === "startnode" ? "source" : "target");
  }
  if (name === "date" && env.binder.sql && first.kind !== "map") {
    return { kind: "cast", value: bindExpression(env, first), type: DATE, modifiers: [], span };
  }
  // The length of a path is known without building the path.
  const [path] = name === "length" && first.kind === "name" ? referenceOf(env, first) ?? [] : [];
  if (path?.length === undefined || env.hidden.has(path.length) || env.hidden.has(path.variable)) {
    return undefined;
  }
  mention(env, path.length);
  return use(path.length, span);
}

function bindCall(env: Environment, call: Call): Expr {
  const { name, span } = call;
  const { sql } = env.binder;
  const aggregate = aggregateNamed(name, sql);
  if (aggregate !== undefined) {
    if (!call.over && AGGREGATE_ENTRIES[aggregate]?.windowOnly) {
      return wrong(env, span, "window", `${name} needs a window`, "Add OVER (…)");
    }
    const handler = call.over ? env.window : env.aggregate;
    return handler?.(call) ??
      wrong(
        env,
        span,
        "aggregate",
        `${name} cannot be used here`,
        "Compute it in a projection (WITH, RETURN or SELECT), and use its name",
      );
  }
  if (call.star || call.distinct || call.filter || call.over || call.orderBy?.length) {
    return wrong(
      env,
      span,
      "aggregate",
      `${name} is not an aggregate`,
      didYouMean(name, functionNames(), "Pass it plain arguments"),
    );
  }
  const own = env.binder.schema.functions.keys().filter((declared) =>
    declared.toLowerCase() === name
  ).toArray();
  const host = own.find((declared) => declared === call.spelled) ?? own[0];
  if (host !== undefined) {
    return {
      kind: "host",
      name: host,
      args: call.args.map((arg) => bindExpression(env, arg)),
      span,
    };
  }
  const declared = databaseFunctionNamed(env.binder.schema, call);
  if (declared === undefined) return bindBuiltInCall(env, call);
  if (!isBuiltIn(name, sql)) return bindDatabaseCall(env, declared, call);
  const builtIn = bindBuiltInCall(env, call);
  const overloads = present(env.binder.schema.databaseFunctions.get(declared));
  if (overloads.every(givesRows)) return builtIn;
  if (overloads.some(({ volatile }) => volatile)) mention(env, VOLATILE);
  const args = call.args.map((arg) => bindExpression(env, arg));
  return { kind: "database", name: declared, args, builtIn, span };
}

function bindBuiltInCall(env: Environment, call: Call): Expr {
  const { name, span } = call;
  const { sql } = env.binder;
  const composite = compositeCall(env, call);
  if (composite !== undefined) return composite;
  const intrinsic = intrinsicNamed(name, sql);
  const args = call.args.map((arg) => bindExpression(env, arg));
  if (intrinsic === undefined) {
    const known = functionNames().some((other) => other.toLowerCase() === name);
    if (known) {
      return wrong(
        env,
        span,
        "arguments",
        `${name} does not take these arguments`,
        "See the language reference",
      );
    }
    return wrong(
      env,
      span,
      "unknown-function",
      `Unknown function "${call.spelled ?? name}"`,
      didYouMean(
        name,
        [
          ...functionNames(),
          ...env.binder.schema.functions.keys(),
          ...env.binder.schema.databaseFunctions.keys(),
        ],
        "Check the name",
      ) +
        ". `skerry introspect --write` declares the database's own functions, and a query that needs another of PostgreSQL's belongs in a .sql file",
    );
  }
  if (isVolatile(intrinsic)) mention(env, VOLATILE);
  const entry = INTRINSICS[intrinsic];
  const node = (...args: Expr[]): Expr => ({
    kind: "intrinsic",
    name: intrinsic,
    shown: name,
    args,
    span,
    unifies: sql,
  });
  return entry && "overloads" in entry && entry.takesNow
    ? node({ kind: "now", span }, ...args)
    : node(...args);
}

function labelTest(env: Environment, { of, labels, span }: Syntax & { kind: "labelTest" }): Expr {
  const { schema, report } = env.binder;
  const element = bindExpression(env, of);
  const tests = labels.map((set) =>
    allOf(
      set.map((label) => {
        const problem = unknownName(schema, "label", label.text, label.span);
        if (problem && unknownName(schema, "edge type", label.text, label.span)) report(problem);
        return apply("hasLabel", span, element, literal(label.text, span));
      }),
      span,
    )
  );
  return tests.reduce((a, b) => apply("or", span, a, b));
}

export function bindExpression(env: Environment, syntax: Syntax): Expr {
  const { span } = syntax;
  const bind = (part: Syntax): Expr => bindExpression(env, part);
  env.binder.spend(span);
  const computed = env.computed.size > 0 && syntax.kind !== "literal" && syntax.kind !== "parameter"
    ? env.computed.get(keyOf(env, syntax))
    : undefined;
  if (computed !== undefined) return (mention(env, computed), use(computed, span));
  const reference = referenceOf(env, syntax);
  if (reference !== undefined) return bindReference(env, syntax, reference);
  switch (syntax.kind) {
    case "literal":
      return literal(syntax.value, span);
    case "parameter":
      return {
        kind: "input",
        name: syntax.name,
        type: syntax.stated ? resolveType(env, syntax.stated.type, span) : hole(),
        span,
      };
    case "name":
      return bindReference(env, syntax, []);
    case "property":
      return { kind: "field", of: bind(syntax.of), name: syntax.name.text, span: syntax.name.span };
    case "index":
      return { kind: "index", of: bind(syntax.of), index: bind(syntax.index), span };
    case "list":
      return {
        kind: "list",
        items: syntax.items.map(bind),
        unifies: syntax.unifies ?? false,
        span,
      };
    // Anywhere but in a comparison, a row value is a list.
    case "row":
      return { kind: "list", items: syntax.items.map(bind), span };
    case "default":
      return wrong(
        env,
        span,
        "default",
        "DEFAULT has no meaning here",
        "Use it in INSERT … VALUES or in UPDATE … SET",
      );
    case "let": {
      const variable = { name: "operand" };
      const scope = new Scope(env.scope);
      scope.declare("value", syntax.name, { variable });
      return {
        kind: "let",
        variable,
        value: bind(syntax.value),
        body: bindExpression({ ...env, scope }, syntax.body),
        span,
      };
    }
    case "map":
      return {
        kind: "struct",
        fields: syntax.entries.map(([key, value]) => [key.text, bind(value)]),
        span,
      };
    case "operator": {
      const ofRows = bindRowOperator(env, syntax);
      if (ofRows) return ofRows;
      const args = syntax.args.map((arg) =>
        CONNECTIVES.includes(syntax.name) ? bindCondition(env, arg) : bind(arg)
      );
      return { kind: "intrinsic", name: syntax.name, shown: syntax.shown, args, span };
    }
    case "call":
      return bindCall(env, syntax);
    case "case": {
      const branches = syntax.branches.map(([test, value]) =>
        [bindCondition(env, test), bind(value)] as const
      );
      return { kind: "case", branches, otherwise: bind(syntax.otherwise), span };
    }
    case "cast": {
      const { type, modifiers } = syntax.to;
      return {
        kind: "cast",
        value: bind(syntax.value),
        type: resolveType(env, type, span),
        modifiers,
        span,
      };
    }
    case "labelTest":
      return labelTest(env, syntax);
    case "comprehension":
    case "quantified":
    case "reduce":
      return bindIteration(env, syntax);
    case "pattern":
      if (syntax.value) return bindPatternExpression(env, syntax);
      if (syntax.pattern.shortest) return bindShortestPaths(env, syntax);
      return wrong(
        env,
        span,
        "pattern-as-value",
        "A pattern is a condition, not a value",
        "Write EXISTS { … } or COUNT { … }, or [pattern | value] for a list",
      );
    case "subquery":
      return bindSubquery(env, syntax);
  }
}
