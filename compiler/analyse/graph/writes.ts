/** The clauses that write. Each applies to the period in which all the versions of its row hold. */

import type { Change, Portion } from "../../../runtime/bundle/steps.ts";
import { present } from "../../../runtime/errors.ts";
import { hasTables } from "../../catalog/tables.ts";
import { NOWHERE, type Span } from "../../diagnostics/diagnostic.ts";
import type { Variable } from "../../plan/hir.ts";
import { isWrite } from "../../plan/walk.ts";
import type {
  ChangeSyntax,
  Clause,
  EdgePattern,
  ElementPattern,
  Name,
  Pattern,
  Syntax,
} from "../core_syntax.ts";
import { groupsInDatabase } from "../../types/database_types.ts";
import type { Expr } from "../ast.ts";
import {
  apply,
  type AstStep,
  compute,
  type Environment,
  fatal,
  implied,
  literal,
  type Names,
  use,
} from "../binder/environment.ts";
import { bindExpression } from "../binder/expressions.ts";
import { checkedLabel, checkedType, reportRedeclared } from "../binder/names.ts";
import { Scope } from "../scopes/scope_graph.ts";
import { hasInnerMatches, splitAtInnerMatches } from "./instants.ts";
import { bindMatch } from "./match.ts";

export function portionOf({ period, binder }: Environment): Portion<Variable> {
  return { ...present(period), dated: binder.timeClause !== undefined };
}

/** Gives each row its own copy of the period, which the runtime overwrites if it splits the row. */
function copyPeriod(env: Environment, steps: AstStep[]): Environment {
  const { from, to } = present(env.period);
  const copy = (end: Variable): Variable => compute(steps, use(end, NOWHERE), end.name);
  return { ...env, period: { from: copy(from), to: copy(to) } };
}

function listUnflushedSteps(steps: readonly AstStep[]): AstStep[] {
  return steps.slice(steps.findLastIndex(({ kind }) => kind === "flush") + 1);
}

/** Lists the variables that hold what a step writes. */
function listWrittenVariables(step: AstStep): readonly Variable[] {
  switch (step.kind) {
    case "createVertex":
    case "createEdge":
      return [step.bind];
    case "update":
      return step.changes.flatMap(({ target }) =>
        target.kind === "variable" ? target.variable : []
      );
    case "delete":
      return step.targets;
    default:
      return step.kind === "merge" ? step.binds.slice(2) : [];
  }
}

/**
 * The user's own tables have defaults and triggers, whose work shows only once the changes are sent.
 * Before the query's `result`, this also drops the rows that a trigger or a policy has not let through.
 */
export function flushBeforeReading(env: Environment, steps: AstStep[], result = false): void {
  const writes = listUnflushedSteps(steps).filter(isWrite);
  if (!hasTables(env.binder.schema) || writes.length === 0) return;
  steps.push({ kind: "flush", written: result ? writes.flatMap(listWrittenVariables) : undefined });
}

function propertiesOf(env: Environment, { properties, where, span }: ElementPattern): Expr {
  if (where) {
    fatal(
      where.span,
      "create-pattern",
      "A pattern that is created cannot have a WHERE",
      "Remove it",
    );
  }
  return properties ? bindExpression(env, properties) : { kind: "struct", fields: [], span };
}

function createPattern(
  outer: Environment,
  steps: AstStep[],
  pattern: Pattern,
  merging: boolean,
): Environment {
  const scope = new Scope<Names>(outer.scope);
  const env = { ...outer, scope };
  const portion = portionOf(env);

  function declare(
    name: Name | undefined,
    variable: Variable,
    element?: "vertex" | "edge",
  ): Variable {
    if (name && scope.resolve("value", name.text)) {
      reportRedeclared(env.binder, name.text, name.span);
    } else if (name) scope.declare("value", name.text, { variable, element });
    return variable;
  }

  function vertex(node: ElementPattern): Variable {
    const { name, labels, span } = node;
    const isMention = labels.length === 0 && !node.properties && pattern.edges.length > 0;
    if (name && isMention && scope.resolve("value", name.text)) {
      return compute(
        steps,
        implied(
          "asVertex",
          "a node of a pattern",
          span,
          bindExpression(env, { kind: "name", name: name.text, span }),
        ),
      );
    }
    if (labels.length > 1) {
      fatal(
        span,
        "create-pattern",
        "A new vertex cannot have a choice of labels",
        "Write :A:B for both",
      );
    }
    const bind = { name: name?.text ?? "" };
    steps.push({
      kind: "createVertex",
      bind,
      labels: labels.flat().map((label) => checkedLabel(env.binder, label)),
      properties: propertiesOf(env, node),
      merging: merging || undefined,
      portion,
    });
    return declare(name, bind, "vertex");
  }

  function edge(syntax: EdgePattern, left: Variable, right: Variable): Variable {
    const { name, direction, span } = syntax;
    const [type, another] = syntax.labels.flat();
    if (type === undefined || another || syntax.repeat || (direction === "both" && !merging)) {
      return fatal(
        span,
        "create-pattern",
        "A new edge needs one type and one direction",
        "Write it as -[:TYPE]->",
      );
    }

    const [source, target] = direction === "in" ? [right, left] : [left, right];
    const bind = { name: name?.text ?? "" };
    steps.push({
      kind: "createEdge",
      bind,
      type: checkedType(env.binder, type),
      source,
      target,
      properties: propertiesOf(env, syntax),
      portion,
    });
    return declare(name, bind, "edge");
  }

  const vertices = pattern.nodes.map(vertex);
  const edges = pattern.edges.map((syntax, i) =>
    edge(syntax, present(vertices[i]), present(vertices[i + 1]))
  );
  if (pattern.name) {
    const { span } = pattern.name;
    const list = (variables: readonly Variable[]): Expr => ({
      kind: "list",
      items: variables.map((variable) => use(variable, span)),
      span,
    });
    declare(
      pattern.name,
      compute(steps, apply("path", span, list(vertices), list(edges)), pattern.name.text),
    );
  }
  return env;
}

function updates(env: Environment, syntaxes: readonly ChangeSyntax[]): AstStep[] {
  const changes = syntaxes.map((change): Change<Expr> => {
    const target = bindExpression(env, change.target);
    if (change.kind === "properties") {
      return { ...change, target, value: bindExpression(env, change.value) };
    }
    const labels = change.labels.map((label) => checkedLabel(env.binder, label));
    return {
      kind: "labels",
      target,
      add: change.remove ? [] : labels,
      remove: change.remove ? labels : [],
    };
  });
  return changes.length === 0 ? [] : [{ kind: "update", changes, portion: portionOf(env) }];
}

/** An update without changes brings the elements of its rows up to date with the writes so far. */
function refreshElements(env: Environment): AstStep {
  return { kind: "update", changes: [], portion: portionOf(env) };
}

/**
 * Binds a dated `SET` that reads the graph, such as `SET a.n = COUNT { (a)-->() }`. A change may
 * split a version that a later change or row reads, which would then be counted twice. So a row is
 * split at the matches of each change only when everything before that change has been written.
 */
function setAtEachInstant(
  outer: Environment,
  steps: AstStep[],
  changes: readonly ChangeSyntax[],
): Environment {
  const forOneRow = [refreshElements(outer)];
  let env = outer;
  for (const change of changes) {
    env = splitAtInnerMatches(env, forOneRow, change);
    forOneRow.push(...updates(env, [change]));
  }
  steps.push({ kind: "apply", optional: false, rowByRow: true, steps: forOneRow });
  // Adding the labels again changes nothing, but gives the variables their types outside the `apply`.
  const relabelling = updates(env, changes.filter(({ kind }) => kind === "labels"));
  steps.push(relabelling[0] ?? refreshElements(env));
  return env;
}

/** A value that is the same for two that the property would take as equal, as `citext` does 'A' and 'a'. */
function mergeKeyOf(
  { binder }: Environment,
  { labels }: ElementPattern,
  name: string,
  value: Expr,
): Expr {
  const [type] = labels.flat().flatMap(({ text }) =>
    binder.schema.vertices.get(text)?.properties.get(name)?.type ?? []
  );
  const { span } = value;
  return type && groupsInDatabase(type, false)
    ? apply("hashKey", span, { kind: "cast", value, type, modifiers: [], span })
    : value;
}

/** Computes each property once, for the match, the creation and the key alike. */
function withFixedProperties(
  env: Environment,
  steps: AstStep[],
  pattern: Pattern,
  key: Expr[],
): [Environment, Pattern] {
  const scope = new Scope<Names>(env.scope);
  function fixed<E extends ElementPattern>(element: E): E {
    const { properties } = element;
    if (properties?.kind !== "map") return element;
    const entries = properties.entries.map(([name, value]): [Name, Syntax] => {
      const { span } = value;
      const message = literal(`MERGE cannot match or create "${name.text}" with null`, span);
      const variable = compute(
        steps,
        apply("requireValue", span, bindExpression(env, value), message),
      );
      key.push(mergeKeyOf(env, element, name.text, use(variable, span)));
      scope.declare("value", ` ${key.length}`, { variable });
      return [name, { kind: "name", name: ` ${key.length}`, span }];
    });
    return { ...element, properties: { ...properties, entries } };
  }
  return [{ ...env, scope }, {
    ...pattern,
    nodes: pattern.nodes.map(fixed),
    edges: pattern.edges.map(fixed),
  }];
}

function merge(
  outer: Environment,
  steps: AstStep[],
  clause: Clause & { kind: "merge" },
  span: Span,
): Environment {
  const isNew = (name: Name): boolean => outer.scope.resolve("value", name.text) === undefined;
  const ends = clause.pattern.nodes.flatMap(({ name }) =>
    name && !isNew(name)
      ? [apply("id", span, bindExpression(outer, { kind: "name", name: name.text, span }))]
      : []
  );
  // An edge without a direction is the same from either end.
  const either = ends.length === 2 && clause.pattern.edges.length === 1 &&
    clause.pattern.edges[0]?.direction === "both";
  const key = either ? [apply("least", span, ...ends), apply("greatest", span, ...ends)] : ends;
  const [env, pattern] = withFixedProperties(outer, steps, clause.pattern, key);
  const names = [
    ...new Set(
      [pattern, ...pattern.nodes, ...pattern.edges].flatMap(({ name }) =>
        name && isNew(name) ? name.text : []
      ),
    ),
  ];

  const [creating, matching]: [AstStep[], AstStep[]] = [[], []];
  const filling = copyPeriod(env, steps);
  const created = createPattern(filling, creating, pattern, true);
  const matched = bindMatch(env, matching, [pattern], undefined);
  const columns = (
    { scope, period }: Environment,
  ): Variable[] => [
    present(period).from,
    present(period).to,
    ...names.map((name) => present(scope.resolve("value", name)).variable),
  ];
  const period = { from: { name: "from" }, to: { name: "to" } };
  const scope = new Scope<Names>(outer.scope);
  const binds = names.map((name) => {
    const variable = { name };
    scope.declare("value", name, {
      variable,
      element: matched.scope.resolve("value", name)?.element,
    });
    return variable;
  });
  const after = { ...outer, scope, period };
  steps.push({
    kind: "merge",
    portion: portionOf(filling),
    key: compute(steps, { kind: "list", items: key, span }),
    binds: [period.from, period.to, ...binds],
    match: { steps: matching, columns: columns(matched) },
    create: { steps: creating, columns: columns(created) },
    onCreate: updates(after, clause.onCreate),
    onMatch: updates(after, clause.onMatch),
  });
  return after;
}

export function bindWrite(
  outer: Environment,
  steps: AstStep[],
  clause: Clause & { kind: "create" | "merge" | "set" | "delete" },
): Environment {
  // `DETACH DELETE` clears the foreign keys of other rows, which shows only once it is sent.
  const followsDetach = listUnflushedSteps(steps).some((step) =>
    step.kind === "delete" && step.detach
  );
  if (followsDetach && clause.kind !== "delete") flushBeforeReading(outer, steps);
  const splitsRows = clause.kind === "set" || clause.kind === "delete";
  const env = splitsRows && outer.period === outer.binder.period ? copyPeriod(outer, steps) : outer;
  switch (clause.kind) {
    case "create":
      return clause.patterns.reduce(
        (before, pattern) => createPattern(before, steps, pattern, false),
        env,
      );
    case "merge":
      return merge(env, steps, clause, clause.span);
    case "set":
      if (env.binder.timeClause !== undefined && hasInnerMatches(clause.changes)) {
        return setAtEachInstant(env, steps, clause.changes);
      }
      steps.push(...updates(env, clause.changes));
      return env;
    case "delete": {
      const targets = clause.targets.map((target) => compute(steps, bindExpression(env, target)));
      steps.push({ kind: "delete", targets, detach: clause.detach, portion: portionOf(env) });
      return env;
    }
  }
}
