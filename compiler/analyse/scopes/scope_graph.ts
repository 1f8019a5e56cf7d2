/** The scope graph in which both front ends resolve names. */

import { present } from "../../../runtime/errors.ts";
import { type Machine, runMachine } from "../../../runtime/resolution/machine.ts";
import { buildDfa } from "../../plan/automata/dfa.ts";
import { label, optional, sequence, star } from "../../plan/automata/regex.ts";
import { specialise } from "../../plan/automata/specialise.ts";

const PARENT = "parent";
const IMPORTS = "imports";
const DECLARES = "declares";

const LEXICAL = present(
  buildDfa(sequence(star(label(PARENT)), optional(label(IMPORTS)), label(DECLARES))),
);
/** A scope's own declarations hide those that it imports, which hide those of its parent. */
const prefer = [[DECLARES, IMPORTS], [IMPORTS, PARENT]] as const;
const NEAREST = specialise(LEXICAL, { prefer, competition: "all" });
const VISIBLE = specialise(LEXICAL, { prefer, competition: "by key" });
const OWN = specialise(present(buildDfa(label(DECLARES))), { prefer: [], competition: "all" });

export interface Declaration<Binding> {
  readonly name: string;
  readonly meaning: Binding;
}

/**
 * A vertex of the graph. `Namespaces` says what a name means in each namespace, as in
 * `Scope<{ value: Variable; type: TypeDefinition }>`.
 */
export class Scope<Namespaces> {
  readonly #parents: readonly Scope<Namespaces>[];
  readonly #imports: Scope<Namespaces>[] = [];
  readonly #declarations: { [N in keyof Namespaces]?: Map<string, Declaration<Namespaces[N]>[]> } =
    {};

  constructor(parent?: Scope<Namespaces>) {
    this.#parents = parent === undefined ? [] : [parent];
  }

  /** Makes what `scope` itself declares visible here; not what it imports or inherits. */
  import(scope: Scope<Namespaces>): void {
    this.#imports.push(scope);
  }

  /** A name that is declared twice in one scope is ambiguous: see `resolveAll`. */
  declare<N extends keyof Namespaces>(namespace: N, name: string, meaning: Namespaces[N]): void {
    const byName: Map<string, Declaration<Namespaces[N]>[]> = this.#declarations[namespace] ??
      new Map();
    this.#declarations[namespace] = byName.set(name, [...byName.get(name) ?? [], {
      name,
      meaning,
    }]);
  }

  /** What the nearest declaration of the name says. */
  resolve<N extends keyof Namespaces>(namespace: N, name: string): Namespaces[N] | undefined {
    return this.#find(NEAREST, namespace, name)[0]?.meaning;
  }

  /** What the nearest declarations say; several, if none of them hides the others. */
  resolveAll<N extends keyof Namespaces>(namespace: N, name: string): readonly Namespaces[N][] {
    return this.#find(NEAREST, namespace, name).map(({ meaning }) => meaning);
  }

  /** What this very scope declares under the name. */
  own<N extends keyof Namespaces>(namespace: N, name: string): Namespaces[N] | undefined {
    return this.#find(OWN, namespace, name)[0]?.meaning;
  }

  /** Every declaration that is not hidden, the nearest first. */
  visible<N extends keyof Namespaces>(namespace: N): readonly Declaration<Namespaces[N]>[] {
    return this.#find(VISIBLE, namespace, undefined);
  }

  /** The names that resolve here, for suggestions. */
  visibleNames(namespace: keyof Namespaces): readonly string[] {
    return this.visible(namespace).map(({ name }) => name);
  }

  #find<N extends keyof Namespaces>(
    machine: Machine,
    namespace: N,
    name: string | undefined,
  ): readonly Declaration<Namespaces[N]>[] {
    type Vertex = Scope<Namespaces> | Declaration<Namespaces[N]>;
    const trails = runMachine<Vertex>(machine, {
      successors(vertex, edge): readonly Vertex[] {
        if (!(vertex instanceof Scope)) return [];
        if (edge !== DECLARES) return edge === PARENT ? vertex.#parents : vertex.#imports;
        const byName = vertex.#declarations[namespace];
        if (byName === undefined) return [];
        return name === undefined ? [...byName.values()].flat() : byName.get(name) ?? [];
      },
      // Declarations are indexed by name, so only those that match are ever reached.
      wanted: () => true,
      key: (vertex) => vertex instanceof Scope ? undefined : vertex.name,
    }, this);
    return trails.map(({ end }) => end).filter((end): end is Declaration<Namespaces[N]> =>
      !(end instanceof Scope)
    );
  }
}
