/** A-normal form: every operand is a name or a constant. */

import type { Pipeline } from "../../plan/nodes.ts";
import { encodeValue } from "../../../runtime/values/stored.ts";
import type { Value } from "../../../runtime/values/value.ts";
import type { DatabaseCall } from "../../plan/database_operation.ts";
import type { Variable } from "../../plan/hir.ts";
import { braces, namer, printPipeline } from "../../plan/print.ts";
import { showType } from "../../types/show.ts";
import type { Type } from "../../types/type.ts";

export interface Name extends Variable {
  readonly type: Type;
}

export type Atom = Name | { readonly constant: Value; readonly type: Type };

export type Computation =
  | { readonly kind: "input" | "given"; readonly name: string }
  | { readonly kind: "now" }
  | { readonly kind: "intrinsic" | "host"; readonly name: string; readonly args: readonly Atom[] }
  | DatabaseCall<Atom>
  /** Calls the first operand with the others. */
  | { readonly kind: "apply"; readonly args: readonly Atom[] }
  | { readonly kind: "if"; readonly test: Atom; readonly then: Anf; readonly otherwise: Anf }
  | {
    readonly kind: "function";
    readonly params: readonly Name[];
    readonly body: Anf;
    readonly thunk: boolean;
  }
  | {
    readonly kind: "fold";
    readonly list: Atom;
    readonly initial: Atom;
    readonly total: Name;
    readonly item: Name;
    readonly body: Anf;
  }
  | { readonly kind: "pipeline"; readonly pipeline: Pipeline<Atom, Anf> };

export interface Binding {
  readonly name: Name;
  readonly value: Computation;
}

export interface Anf {
  readonly bindings: readonly Binding[];
  readonly result: Atom;
}

export function printAnf(program: Anf): string {
  const name = namer();
  const atom = (atom: Atom): string => "constant" in atom ? encodeValue(atom.constant) : name(atom);
  const list = (atoms: readonly Atom[]): string => `(${atoms.map(atom).join(", ")})`;

  function computation(value: Computation): string {
    switch (value.kind) {
      case "input":
      case "given":
        return `${value.kind} ${value.name}`;
      case "now":
        return "now";
      case "intrinsic":
        return value.name + list(value.args);
      case "host":
        return `host ${value.name}${list(value.args)}`;
      case "database":
        return `database ${value.operation.name}${list(value.args)}`;
      case "apply":
        return `apply${list(value.args)}`;
      case "if":
        return `if ${atom(value.test)} ${braces(block(value.then))} else ${
          braces(block(value.otherwise))
        }`;
      case "function":
        return `${value.thunk ? "thunk" : `fn${list(value.params)}`} ${braces(block(value.body))}`;
      case "fold":
        return `fold${list([value.list, value.initial])} ${list([value.total, value.item])} ${
          braces(block(value.body))
        }`;
      case "pipeline":
        return `pipeline ${printPipeline(value.pipeline, atom, block)}`;
    }
  }

  function block({ bindings, result }: Anf): string {
    const lines = bindings.map(({ name, value }) =>
      `let ${atom(name)}: ${showType(name.type)} = ${computation(value)}`
    );
    return [...lines, atom(result)].join("\n");
  }
  return block(program);
}
