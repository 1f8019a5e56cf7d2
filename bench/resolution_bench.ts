/** Name resolution in a scope graph with imports: the specialised machine beside the generic algorithm. */

import { buildDfa } from "../compiler/plan/automata/dfa.ts";
import { choice, label, optional, sequence, star } from "../compiler/plan/automata/regex.ts";
import { specialise } from "../compiler/plan/automata/specialise.ts";
import type { Trail } from "../runtime/resolution/answer.ts";
import { runMachine, type Search } from "../runtime/resolution/machine.ts";
import { genericResolver } from "../tests/paths/generic.ts";
import { compare, seeded } from "./support/compare.ts";

interface Scope {
  readonly id: number;
  readonly name: string | undefined;
  readonly edges: Record<string, Scope[]>;
}

const random = seeded(5);
const pick = <T>(items: readonly T[]): T => items[Math.floor(random() * items.length)]!;
const NAMES = Array.from({ length: 60 }, (_, i) => `name${i}`);
const NONE: Scope[] = [];

let count = 0;
const declaration = (): Scope => ({ id: count++, name: pick(NAMES), edges: {} });
const scope = (parent: Scope | undefined): Scope => ({
  id: count++,
  name: undefined,
  edges: {
    PARENT: parent ? [parent] : [],
    VAR: [declaration(), declaration()],
    FIELD: [declaration()],
  },
});

// Modules import each other, classes extend earlier ones, and blocks nest four deep in each class.
const root = scope(undefined);
const modules = Array.from({ length: 30 }, () => scope(root));
for (const { edges } of modules) {
  [edges.IMPORT, edges.WILDCARD] = [[pick(modules), pick(modules)], [pick(modules)]];
}
const classes: Scope[] = [];
while (classes.length < 100) {
  const made = scope(pick(modules));
  made.edges.EXTENDS = classes.length > 0 ? [pick(classes)] : [];
  classes.push(made);
}
const uses = classes.map((owner) => ({
  from: scope(scope(scope(scope(owner)))),
  name: pick(NAMES),
}));

const regex = sequence(
  star(label("PARENT")),
  star(label("EXTENDS")),
  optional(choice(label("IMPORT"), label("WILDCARD"))),
  choice(label("VAR"), label("FIELD")),
);
const ORDER = ["VAR", "FIELD", "EXTENDS", "IMPORT", "WILDCARD", "PARENT"];
const prefer = ORDER.slice(1).map((worse, i) => [ORDER[i]!, worse] as const);

const generic = genericResolver(regex, prefer);
const machine = specialise(buildDfa(regex)!, { prefer, competition: "all" });

const resolving =
  (resolve: (search: Search<Scope>, from: Scope) => readonly Trail<Scope>[]) => () =>
    uses.map(({ from, name }) =>
      resolve({
        successors: ({ edges }, label) => edges[label] ?? NONE,
        wanted: (end) => end.name === name,
      }, from)
        .map(({ end }) => end.id)
    );

await compare("resolution", {
  generic: resolving(generic),
  machine: resolving((search, from) => runMachine(machine, search, from)),
}, { checks: 1 });
