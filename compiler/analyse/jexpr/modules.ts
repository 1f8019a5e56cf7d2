/** The standard library's modules and the prelude, as scopes. */

import type { Schema } from "../../catalog/schema.ts";
import type { Variable } from "../../plan/hir.ts";
import { signature, type TypeDefinition, type TypeParameter } from "../../types/type.ts";
import { Scope } from "../scopes/scope_graph.ts";
import { CORE } from "./library/core.ts";
import type { LibraryFunction } from "./library/function.ts";
import { GRAPH } from "./library/graph.ts";
import { LIBRARY_TYPES } from "./library/types.ts";

const SPECIAL_FORMS = [
  "if",
  "as",
  "let",
  "type",
  "newtype",
  "use",
  "fn",
  "input",
  "access",
  "index",
] as const;
export type SpecialForm = typeof SPECIAL_FORMS[number];

export type ValueMeaning =
  | { readonly kind: "variable"; readonly variable: Variable }
  | { readonly kind: "form"; readonly form: SpecialForm }
  | { readonly kind: "library"; readonly item: LibraryFunction }
  | { readonly kind: "constructor"; readonly definition: TypeDefinition };

export type TypeMeaning =
  | { readonly kind: "definition"; readonly definition: TypeDefinition }
  | { readonly kind: "parameter"; readonly parameter: TypeParameter }
  | { readonly kind: "Union" | "Intersection" | "Vertex" };

export interface Names {
  value: ValueMeaning;
  type: TypeMeaning;
  module: Scope<Names>;
}

export const NAMESPACES = ["value", "type", "module"] as const;

export const ROOT: Scope<Names> = new Scope();

function moduleAt(path: string): Scope<Names> {
  return path.split("::").filter(Boolean).reduce((parent, name) => {
    const known = parent.own("module", name);
    if (known !== undefined) return known;
    const module = new Scope<Names>();
    parent.declare("module", name, module);
    return module;
  }, ROOT);
}

export function declareType(scope: Scope<Names>, definition: TypeDefinition): void {
  scope.declare("type", definition.name, { kind: "definition", definition });
  if (definition.nominal) {
    scope.declare("value", definition.name, { kind: "constructor", definition });
  }
}

const PRELUDE: Scope<Names> = new Scope(ROOT);

const forms = moduleAt("kernel::special_form");
for (const form of SPECIAL_FORMS) forms.declare("value", form, { kind: "form", form });
forms.declare("value", ".", { kind: "form", form: "access" });
forms.declare("value", "[]", { kind: "form", form: "index" });
PRELUDE.import(forms);

const kernelTypes = moduleAt("kernel::type");
for (const name of ["Union", "|"]) kernelTypes.declare("type", name, { kind: "Union" });
for (const name of ["Intersection", "&"]) {
  kernelTypes.declare("type", name, { kind: "Intersection" });
}
PRELUDE.import(kernelTypes);
moduleAt("graph").declare("type", "Vertex", { kind: "Vertex" });

for (const definition of LIBRARY_TYPES) {
  declareType(moduleAt(definition.tag.slice(0, -definition.name.length)), definition);
  if (["Url", "Option", "Some", "None", "Result", "Ok", "Err"].includes(definition.name)) {
    declareType(PRELUDE, definition);
  }
}

for (const [root, modules] of Object.entries({ core: CORE, graph: GRAPH })) {
  for (const [module, items] of Object.entries(modules)) {
    for (const [names, item] of Object.entries(items)) {
      for (const name of names.split(" ")) {
        moduleAt(`${root}::${module}`).declare("value", name, { kind: "library", item });
        if (/^(\W+|mod|sqrt|cbrt)$/.test(name)) {
          PRELUDE.declare("value", name, { kind: "library", item });
        }
      }
    }
  }
}

/** The full paths under which the library has this name, for suggestions. */
export function pathsOf(
  namespace: keyof Names,
  name: string,
  module = ROOT,
  prefix = "",
): string[] {
  const nested = module.visible("module").flatMap((child) =>
    pathsOf(namespace, name, child.meaning, `${prefix}::${child.name}`)
  );
  return module.own(namespace, name) === undefined ? nested : [`${prefix}::${name}`, ...nested];
}

/** The prelude, with the functions of `graph.jsonc` under their own names and in the module `host`. */
export function withHostFunctions({ functions }: Schema): Scope<Names> {
  const [scope, module] = [new Scope(PRELUDE), new Scope<Names>()];
  for (const [name, { params, returns }] of functions) {
    const item: LibraryFunction = {
      role: "value",
      type: signature(params, returns),
      expand: (_, ...args) => ({ kind: "host", name, args, type: returns }),
    };
    module.declare("value", name, { kind: "library", item });
  }
  scope.declare("module", "host", module);
  scope.import(module);
  return scope;
}
