/** The functions under `::graph::body` that take a path expression, written as in the text language. */

import { farEnd, unknownName } from "../../../catalog/catalog.ts";
import type { Schema } from "../../../catalog/schema.ts";
import { Fatal, NOWHERE, type Problem } from "../../../diagnostics/diagnostic.ts";
import type { Dfa } from "../../../plan/automata/dfa.ts";
import { edgesOf } from "../../../plan/automata/edge_labels.ts";
import { type Hir, intrinsic, literal, type PlanNode, type Variable } from "../../../plan/hir.ts";
import { Parser } from "../../../syntax/parser.ts";
import { parsePathExpression, parsePreferences } from "../../../syntax/path_expression.ts";
import type { Name, Preference } from "../../core_syntax.ts";
import {
  ANY_VERTEX,
  BOOLEAN,
  type FunctionType,
  signature,
  STRING,
  type Type,
  UNKNOWN,
} from "../../../types/type.ts";
import { desugarPreferences } from "../../desugar/patterns.ts";
import { Walk } from "../../paths/automaton_steps.ts";
import { automatonOf, machineOf, typesIn } from "../../paths/expression.ts";
import {
  call,
  type Chain,
  extend,
  graphOf,
  type LibraryFunction,
  nameIn,
  rowType,
  type Site,
  timeOfChain,
} from "./function.ts";

function read(text: string, prefers: boolean): { dfa: Dfa; names: Name[]; prefer: Preference[] } {
  const p = new Parser(text, false, (problem) => {
    throw new Fatal(problem);
  });
  const path = parsePathExpression(p);
  const prefer = prefers && p.take(";") ? desugarPreferences(parsePreferences(p)) : [];
  p.expectEnd("the end of the path expression");
  const names = [...typesIn(path), ...prefer.flat().flatMap(({ type }) => type ?? [])];
  return { dfa: automatonOf(path, false, NOWHERE), names, prefer };
}

/** What the schema says of the vertices at which a matching path can end. */
function endType(dfa: Dfa, schema: Schema): Type {
  const arrivals = dfa.flatMap(({ transitions }) => [...transitions]).filter(([, state]) =>
    dfa[state]?.accepting
  );
  const labels = arrivals.map(([label]) => edgesOf(label)).flatMap(({ types, direction }) =>
    farEnd(schema, [[]], types, direction)
  );
  const unknown = dfa[0]?.accepting || labels.some(({ length }) => length === 0);
  return unknown
    ? ANY_VERTEX
    : { kind: "Vertex", choices: [...new Set(labels.flat())].map((label) => [label]) };
}

function overPath(
  prefers: boolean,
  type: (end: Type) => FunctionType,
  steps: (
    walk: Walk<Hir>,
    written: ReturnType<typeof read>,
    site: Site,
    chain: Chain,
    ...args: Hir[]
  ) => [PlanNode, Variable],
): LibraryFunction {
  return {
    role: "body",
    type: type(ANY_VERTEX),
    named: {
      position: 1,
      type({ text, span }, schema): FunctionType | Problem {
        try {
          const { dfa, names, prefer } = read(text, prefers);
          machineOf(dfa, prefer, false);
          const unknown = names.map((name) => unknownName(schema, "edge type", name.text, span))
            .find(Boolean);
          return unknown ?? type(endType(dfa, schema));
        } catch (error) {
          if (error instanceof Fatal) return { ...error.problem, span };
          throw error;
        }
      },
    },
    expand(site, chain, path, ...args): Chain {
      const written = read(nameIn(path), prefers);
      const types = new Map<Variable, Type>();
      const walk = new Walk<Hir>(written.dfa, {
        time: timeOfChain(chain),
        column(name, type): Variable {
          const { variable } = site.column(name, type);
          return (types.set(variable, type), variable);
        },
        use: (variable) => ({
          kind: "variable",
          variable,
          type: types.get(variable) ?? ANY_VERTEX,
        }),
        constant: literal,
        call: intrinsic,
      });
      const [step, variable] = steps(walk, written, site, chain, ...args);
      return { ...extend(chain, step), row: { kind: "variable", variable, type: rowType(site) } };
    },
  };
}

function resolving(type: (end: Type) => FunctionType): LibraryFunction {
  return overPath(
    true,
    type,
    (walk, { dfa, prefer }, site, { row: { variable: from } }, keep, keyOf?: Hir) => {
      const end = site.column("end", rowType(site));
      const wanted: PlanNode[] = [
        { kind: "map", bind: end.variable, value: walk.writer.use(walk.vertex) },
        { kind: "filter", test: call(keep, end) },
      ];
      const value = keyOf && call(keyOf, end);
      const key = value && site.column("key", value.type).variable;
      if (key && value) wanted.push({ kind: "map", bind: key, value });
      const machine = machineOf(dfa, prefer, key !== undefined);
      return [{
        kind: "resolve",
        from,
        machine,
        ...walk.graph(from, wanted),
        end: end.variable,
        key,
        trail: undefined,
        period: undefined,
      }, end.variable];
    },
  );
}

const START = [graphOf(ANY_VERTEX), STRING];

export const PATHS: Readonly<Record<string, LibraryFunction>> = {
  reach: overPath(
    false,
    (end) => signature(START, graphOf(end)),
    (walk, _written, _site, { row }) => [walk.ends(row.variable), walk.vertex],
  ),
  resolve: resolving((end) => signature([...START, signature([end], BOOLEAN)], graphOf(end))),
  resolve_by: resolving((end) =>
    signature([...START, signature([end], BOOLEAN), signature([end], UNKNOWN)], graphOf(end))
  ),
};
