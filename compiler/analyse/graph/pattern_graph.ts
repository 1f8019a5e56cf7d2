/** Reads patterns as a small graph of variables, with the conditions on them. */

import type { TrailColumns } from "../../../runtime/bundle/path_steps.ts";
import { present } from "../../../runtime/errors.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import type { Variable } from "../../plan/hir.ts";
import type { LabelChoices } from "../../catalog/schema.ts";
import type { EdgePattern, ElementPattern, Name, Pattern } from "../core_syntax.ts";
import type { Expr } from "../ast.ts";
import {
  bindOperand,
  buildEquality,
  type Condition,
  conditionsOf,
  type Operand,
} from "../binder/conditions.ts";
import {
  allOf,
  apply,
  type AstStep,
  type Binding,
  columnFor,
  type Environment,
  fatal,
  implied,
  literal,
  type Names,
  use,
} from "../binder/environment.ts";
import { bindExpression } from "../binder/expressions.ts";
import {
  bindReference,
  checkedType,
  choicesOf,
  patternVariable,
  reportRedeclared,
} from "../binder/names.ts";
import { Scope } from "../scopes/scope_graph.ts";

export interface PatternNode {
  readonly variable: Variable;
  readonly span: Span;
  choices: LabelChoices;
  /** Whether it was bound before the pattern. */
  readonly given: boolean;
}

export interface PatternEdge {
  readonly syntax: EdgePattern;
  /** One edge; in a repeated pattern, that of one hop. */
  readonly variable: Variable;
  readonly types: readonly string[] | undefined;
  readonly left: PatternNode;
  readonly right: PatternNode;
  readonly trail: { readonly [Part in keyof TrailColumns<Variable>]-?: Variable } | undefined;
  /** Conditions on the length narrow it. */
  readonly repeat: { min: number; max: number | undefined; cap?: Expr } | undefined;
  readonly shortest: Pattern["shortest"];
  /** Each gives conditions on one hop of a repeated pattern. */
  readonly hop: ((edge: Variable, next: Variable) => Condition[])[];
}

export interface PatternPath {
  readonly variable: Variable;
  readonly length: Variable;
  readonly first: PatternNode;
  readonly edges: readonly PatternEdge[];
}

export function toOperand(value: Expr, ...variables: readonly Variable[]): Operand {
  return { value, freeVariables: new Set(variables) };
}

export function buildLabelTest(variable: Variable, choices: LabelChoices, span: Span): Expr {
  const sets = choices.map((labels) =>
    allOf(
      labels.map((label) => apply("hasLabel", span, use(variable, span), literal(label, span))),
      span,
    )
  );
  return sets.reduce((a, b) => apply("or", span, a, b));
}

/** The path's value, and its length. */
export function pathValues(
  { first, edges }: Pick<PatternPath, "first" | "edges">,
): [path: Expr, length: Expr] {
  const { span } = first;
  const single = (variable: Variable): Expr => ({
    kind: "list",
    items: [use(variable, span)],
    span,
  });
  const joined = (lists: Expr[]): Expr =>
    lists.every((list) => list.kind === "list")
      ? {
        kind: "list",
        items: lists.flatMap((list) => list.kind === "list" ? list.items : []),
        span,
      }
      : apply("concat", span, ...lists);
  const vertices = edges.map(({ trail, right }) =>
    trail ? apply("tail", span, use(trail.vertices, span)) : single(right.variable)
  );
  const path = apply(
    "path",
    span,
    joined([single(first.variable), ...vertices]),
    joined(edges.map(({ trail, variable }) => trail ? use(trail.edges, span) : single(variable))),
  );
  const lengths = edges.flatMap(({ trail }) => trail ? use(trail.length, span) : []);
  const fixed = edges.length - lengths.length;
  return [
    path,
    [...lengths, ...fixed > 0 || lengths.length === 0 ? [literal(BigInt(fixed), span)] : []].reduce(
      (a, b) => apply("graph.+", span, a, b),
    ),
  ];
}

export function variablesOf({ variable, trail, syntax }: PatternEdge): Variable[] {
  return trail ? Object.values(trail) : syntax.regular ? [] : [variable];
}

/** What the patterns bind. */
export function freshVariables({ nodes, edges, paths }: PatternGraph): Variable[] {
  return [
    ...nodes.flatMap((node) => node.given ? [] : node.variable),
    ...edges.flatMap(variablesOf),
    ...paths.flatMap(({ variable, length }) => [variable, length]),
  ];
}

export class PatternGraph {
  readonly nodes: PatternNode[] = [];
  readonly edges: PatternEdge[] = [];
  readonly paths: PatternPath[] = [];
  readonly conditions: Condition[] = [];
  /** With the patterns' variables in scope. */
  readonly env: Environment;
  readonly #scope: Scope<Names>;
  readonly #named = new Map<string, PatternNode>();
  readonly #edgeNames = new Set<string>();

  /** `steps` receives what checks that a variable from before holds a vertex. */
  constructor(
    readonly outer: Environment,
    readonly steps: AstStep[],
    patterns: readonly Pattern[],
  ) {
    this.#scope = new Scope(outer.scope);
    this.env = { ...outer, scope: this.#scope };
    const fillings: [ElementPattern, Variable, PatternEdge?][] = [];
    for (const pattern of patterns) {
      const nodes = pattern.nodes.map((node) => this.#node(node));
      const edges = pattern.edges.map((edge, i) =>
        this.#edge(edge, present(nodes[i]), present(nodes[i + 1]), pattern.shortest)
      );
      pattern.nodes.forEach((node, i) => fillings.push([node, present(nodes[i]).variable]));
      for (const edge of edges) fillings.push([edge.syntax, edge.variable, edge]);
      if (pattern.name === undefined) continue;
      if (pattern.edges.some(({ regular }) => regular)) {
        fatal(
          pattern.name.span,
          "regular-path",
          "A regular path in MATCH finds ends, and lists no paths",
          "Leave the path's name out, or use RESOLVE",
        );
      }
      const path = {
        variable: { name: pattern.name.text },
        length: { name: "length" },
        first: present(nodes[0]),
        edges,
      };
      this.#declareNew(pattern.name, path);
      this.paths.push(path);
    }
    for (const [syntax, variable, edge] of fillings) {
      if (edge?.trail) edge.hop.push((taken) => this.#conditionsOn(syntax, taken, true));
      else this.conditions.push(...this.#conditionsOn(syntax, variable, false));
    }
    this.edges.forEach((edge, i) =>
      this.edges.slice(0, i).forEach((other) => this.#keepApart(edge, other))
    );
  }

  #declareNew({ text, span }: Name, meaning: Binding): void {
    if (this.#scope.resolve("value", text)) reportRedeclared(this.outer.binder, text, span);
    else {this.#scope.declare("value", text, {
        variable: meaning.variable,
        element: meaning.element,
        length: meaning.length,
      });}
  }

  /** The value of a variable from before the pattern, if it is one. */
  #given(name: Name | undefined): Expr | undefined {
    const meaning = name && patternVariable(this.outer, name.text);
    return meaning &&
      bindReference(this.outer, { kind: "name", name: name.text, span: name.span }, [meaning]);
  }

  #node({ name, labels, span }: ElementPattern): PatternNode {
    let node = name && this.#named.get(name.text);
    if (node === undefined) {
      const given = this.#given(name);
      const sure = name && this.outer.scope.resolve("value", name.text)?.element === "vertex";
      const checked = given &&
        (sure ? given : implied("asVertex", "a node of a pattern", span, given));
      node = {
        variable: checked ? columnFor(this.steps, checked, name?.text) : { name: name?.text ?? "" },
        span,
        choices: [[]],
        given: given !== undefined,
      };
      if (name && !given) this.#declareNew(name, { variable: node.variable, element: "vertex" });
      if (name) this.#named.set(name.text, node);
      this.nodes.push(node);
    }
    const choices = choicesOf(this.outer.binder, labels);
    node.choices = node.choices.flatMap((known) =>
      choices.map((more) => [...new Set([...known, ...more])])
    );
    return node;
  }

  #edge(
    syntax: EdgePattern,
    left: PatternNode,
    right: PatternNode,
    shortest: Pattern["shortest"],
  ): PatternEdge {
    const { name, labels, repeat, span } = syntax;
    const { binder } = this.outer;
    if (labels.some(({ length }) => length > 1)) {
      fatal(span, "edge-types", "An edge has just one type", "Write alternatives as :A|B");
    }
    const types = labels.length === 0
      ? undefined
      : [...new Set(labels.flat().map((type) => checkedType(binder, type)))];
    const variable = { name: name?.text ?? "" };
    const trail = repeat &&
      {
        length: { name: "length" },
        edgeIds: { name: "ids" },
        edges: { ...variable },
        vertices: { name: "vertices" },
      };
    const own = trail?.edges ?? variable;
    const given = name && this.#edgeNames.has(name.text) ? undefined : this.#given(name);
    if (given) {
      const before = implied(trail ? "concat" : "asEdge", "an edge of a pattern", span, given);
      this.conditions.push(toOperand(apply("eq", span, use(own, span), before), own));
    } else if (name) this.#declareNew(name, { variable: own, element: trail ? undefined : "edge" });
    if (name) this.#edgeNames.add(name.text);
    const edge = {
      syntax,
      variable,
      types,
      left,
      right,
      trail,
      repeat: repeat && { ...repeat },
      shortest,
      hop: [],
    };
    this.edges.push(edge);
    return edge;
  }

  #conditionsOn(
    { name, properties, where }: ElementPattern,
    variable: Variable,
    eachHop: boolean,
  ): Condition[] {
    if (properties && properties.kind !== "map") {
      fatal(
        properties.span,
        "pattern-parameter",
        "A parameter cannot stand for the properties to match",
        "Write {name: $name}",
      );
    }
    const scope = new Scope(this.#scope);
    if (eachHop && name) scope.declare("value", name.text, { variable, element: "edge" });
    const env = { ...this.env, scope };
    const equalities = (properties?.entries ?? []).map(([{ text, span }, value]) => {
      const property = toOperand(
        { kind: "field", of: use(variable, span), name: text, span },
        variable,
      );
      return buildEquality(property, bindOperand(env, (env) => bindExpression(env, value)), span);
    });
    return [...equalities, ...conditionsOf(env, where)];
  }

  /** One match never uses an edge twice. A shortest or regular path is a search of its own. */
  #keepApart(a: PatternEdge, b: PatternEdge): void {
    if ([a, b].some(({ shortest, syntax }) => shortest || syntax.regular)) return;
    if (a.types && b.types && !a.types.some((type) => b.types?.includes(type))) return;
    if (a.trail && !b.trail) return this.#keepApart(b, a);
    const { span } = a.syntax;
    const [x, y] = [a.trail?.edgeIds ?? a.variable, b.trail?.edgeIds ?? b.variable];
    const test = b.trail && !a.trail
      ? apply("not", span, apply("in", span, apply("id", span, use(x, span)), use(y, span)))
      : apply(a.trail ? "disjoint" : "ne", span, use(x, span), use(y, span));
    this.conditions.push(toOperand(test, x, y));
  }
}
