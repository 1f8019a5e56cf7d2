/** The special forms. They are recognised after name resolution, so they can be renamed. */

import { present } from "../../../runtime/errors.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import { type Node, spanOf } from "../../diagnostics/jsonc.ts";
import { contentOf, partsOf } from "../../types/algebra.ts";
import {
  named,
  NEVER,
  type Type,
  type TypeDefinition,
  type TypeParameter,
} from "../../types/type.ts";
import type { Expr } from "../ast.ts";
import { Scope } from "../scopes/scope_graph.ts";
import { NONE, someOf } from "./library/types.ts";
import {
  declareType,
  type Names,
  NAMESPACES,
  type SpecialForm,
  type ValueMeaning,
} from "./modules.ts";
import {
  dataIn,
  distinctNames,
  fieldsIn,
  lookUp,
  malformed,
  nameIn,
  parseString,
  type TypeReader,
} from "./names.ts";
import type { Name } from "./path_syntax.ts";

export interface FormSite {
  readonly scope: Scope<Names>;
  readonly span: Span;
  readonly types: TypeReader;
  read(node: Node, scope?: Scope<Names>): Expr;
  /** What the node means, if it is a bare path. */
  meaningOf(node: Node): ValueMeaning | undefined;
  newTag(name: string): string;
}

function construct(definition: TypeDefinition, span: Span, ...args: Expr[]): Expr {
  return { kind: "call", span, callee: { kind: "constructor", definition, span }, args };
}

function letForm(
  { scope, span, read, types, meaningOf }: FormSite,
  name: Node,
  ...rest: Node[]
): Expr {
  const [valueNode, body] = [present(rest.at(-2)), present(rest.at(-1))];
  const annotation = rest.length === 3 ? rest[0] : undefined;
  const variable = { name: nameIn(name).text };
  const inner = new Scope(scope);
  const meaning = meaningOf(valueNode);
  if (meaning?.kind === "form" && annotation === undefined) {
    inner.declare("value", variable.name, meaning);
    return read(body, inner);
  }
  const given = read(valueNode);
  const value: Expr = annotation
    ? { kind: "ascribe", value: given, type: types.fromNode(annotation, scope), span: given.span }
    : given;
  inner.declare("value", variable.name, { kind: "variable", variable });
  return { kind: "let", variable, value, body: read(body, inner), span };
}

/** Declares type parameters in turn, so that a bound may mention those before it. */
function declareParameters(
  scope: Scope<Names>,
  entries: readonly (readonly [string, (() => Type) | undefined])[],
): TypeParameter[] {
  return entries.map(([name, readBound]) => {
    const bound = readBound?.();
    const parameter = { name, bound: bound?.kind === "Hole" ? undefined : bound };
    scope.declare("type", name, { kind: "parameter", parameter });
    return parameter;
  });
}

function mentions(type: Type, parameter: TypeParameter): boolean {
  return type.kind === "Parameter"
    ? type.parameter === parameter
    : partsOf(type).some((part) => mentions(part, parameter));
}

/** Whether unfolding the type can reach anything but the definition itself. */
function hasContent(type: Type, definition: TypeDefinition, depth = 0): boolean {
  if (type.kind === "Union" || type.kind === "Intersection") {
    return type.members.length === 0 ||
      type.members.some((member) => hasContent(member, definition, depth));
  }
  if (type.kind !== "Named") return true;
  if (type.definition === definition) return false;
  return type.definition.nominal || depth > 16 ||
    hasContent(contentOf(type), definition, depth + 1);
}

function typeForm(nominal: boolean): (site: FormSite, ...args: Node[]) => Expr {
  return ({ scope, read, types, newTag }, head, content, body) => {
    const path = parseString(head, "the type's name", (parser) => parser.path());
    if (path.rooted || path.modules.length > 0) {
      malformed(head, "A type is declared under a plain name", "Remove the ::");
    }
    const outer = new Scope(scope);
    const inner = new Scope(outer);
    const entries = path.args.map(({ label, type }): [Name, (() => Type) | undefined] => {
      if (label) return [label, () => types.fromSyntax(type, inner)];
      return type.kind === "path"
        ? [type.path.name, undefined]
        : malformed(head, "Expected a type parameter", 'Write "Box<T>" or "Box<T: Number>"');
    });
    const parameters = declareParameters(inner, distinctNames(entries));
    const name = path.name.text;
    const definition: TypeDefinition = {
      name,
      tag: newTag(name),
      nominal,
      parameters,
      body: NEVER,
    };
    declareType(outer, definition);
    const written = types.fromNode(content, inner);
    if (hasContent(written, definition)) definition.body = written;
    else {
      types.report({
        code: "check/empty-recursion",
        span: spanOf(content),
        message: `"${name}" is defined as nothing but itself`,
        help: "Put the recursion inside a struct, a list or a union with another type",
      });
    }
    parameters.forEach((parameter, i) => {
      if (
        [written, ...parameters.flatMap(({ bound }) => bound ?? [])].some((type) =>
          mentions(type, parameter)
        )
      ) return;
      types.report({
        code: "check/unused-parameter",
        span: present(entries[i])[0].span,
        message: `Type parameter "${parameter.name}" is never used`,
        help: "Remove it, or use it in the definition",
      });
    });
    types.mentions.push({
      type: named(definition, ...parameters.map(({ bound }) => bound ?? NEVER)),
      span: path.span,
    });
    return read(body, outer);
  };
}

function useForm({ scope, read }: FormSite, from: Node, imports: Node, body: Node): Expr {
  const path = parseString(from, "a module's path", (parser) => parser.path());
  if (path.args.length > 0) malformed(from, "A module takes no type arguments", "Remove them");
  const module = lookUp("module", path, scope);
  const inner = new Scope(scope);
  if (imports.value === "*") inner.import(module);
  else {
    const [tuple, struct] = [
      dataIn(imports, "#tuple", "array"),
      dataIn(imports, "#struct", "object"),
    ];
    const list = tuple ?? struct ??
      malformed(
        imports,
        "Expected what to import",
        'Write "*", a #tuple of names, or a #struct of aliases',
      );
    const entries = (list.children ?? []).map((entry): [Name, Name] => {
      const [original = entry, alias = entry] = tuple ? [] : entry.children ?? [];
      return [nameIn(alias.value === "_" ? original : alias), nameIn(original)];
    });
    for (const [alias, name] of distinctNames(entries)) {
      const found = NAMESPACES.filter((namespace) =>
        module.own(namespace, name.text) !== undefined
      );
      for (const namespace of found.length > 0 ? found : ["value"] as const) {
        inner.declare(
          namespace,
          alias,
          lookUp(namespace, { ...path, modules: [...path.modules, path.name], name }, scope),
        );
      }
    }
  }
  return read(body, inner);
}

function functionForm(
  { scope, span, read, types }: FormSite,
  genericsNode: Node,
  paramsNode: Node,
  result: Node,
  body: Node,
): Expr {
  const inner = new Scope(scope);
  const [plain, bounded] = [
    dataIn(genericsNode, "#tuple", "array"),
    dataIn(genericsNode, "#struct", "object"),
  ];
  const generics = declareParameters(
    inner,
    plain
      ? distinctNames((plain.children ?? []).map((node) => [nameIn(node), undefined]))
      : fieldsIn(
        bounded ??
          malformed(
            genericsNode,
            "Expected the type parameters",
            'Write {"#tuple": []} if there are none',
          ),
      )
        .map(([name, bound]) => [name, () => types.fromNode(bound, inner)]),
  );
  const struct = dataIn(paramsNode, "#struct", "object") ??
    malformed(paramsNode, "Expected the parameters", 'Write {"#struct": {"x": "Integer"}}');
  const params = fieldsIn(struct).map(([name, type]) => ({
    variable: { name },
    type: types.fromNode(type, inner),
  }));
  for (const { variable } of params) {
    inner.declare("value", variable.name, { kind: "variable", variable });
  }
  return {
    kind: "function",
    generics,
    params,
    result: types.fromNode(result, inner),
    body: read(body, inner),
    span,
  };
}

interface Form {
  readonly arities: readonly number[];
  readonly usage: string;
  read(site: FormSite, ...args: Node[]): Expr;
}

export const FORMS: Readonly<Record<SpecialForm, Form>> = {
  if: {
    arities: [2, 3],
    usage: "condition, then, else?",
    read({ read, span }, test, then, otherwise?: Node): Expr {
      if (otherwise) {
        return { kind: "if", test: read(test), then: read(then), otherwise: read(otherwise), span };
      }
      return {
        kind: "if",
        test: read(test),
        then: construct(someOf().definition, span, read(then)),
        otherwise: construct(NONE.definition, span),
        span,
      };
    },
  },
  as: {
    arities: [2],
    usage: "value, type",
    read: ({ read, types, scope, span }, value, type) => ({
      kind: "ascribe",
      value: read(value),
      type: types.fromNode(type, scope),
      span,
    }),
  },
  let: { arities: [3, 4], usage: "name, type?, value, body", read: letForm },
  type: { arities: [3], usage: "name, type, body", read: typeForm(false) },
  newtype: { arities: [3], usage: "name, type, body", read: typeForm(true) },
  use: { arities: [3], usage: "module, imports, body", read: useForm },
  fn: { arities: [4], usage: "generics, parameters, result type, body", read: functionForm },
  input: {
    arities: [2, 3],
    usage: "name, type, default?",
    read: ({ read, types, scope, span }, name, type, fallback?: Node) => ({
      kind: "input",
      name: nameIn(name).text,
      type: types.fromNode(type, scope),
      fallback: fallback && read(fallback),
      span,
    }),
  },
  access: {
    arities: [2],
    usage: "value, field",
    read({ read }, of, field): Expr {
      const position: unknown = dataIn(field, "#literal", "number")?.value;
      const name = typeof position === "number" && Number.isInteger(position) && position >= 0
        ? position
        : dataIn(field, "#literal", "string")?.value ?? nameIn(field).text;
      return { kind: "field", of: read(of), name, span: spanOf(field) };
    },
  },
  index: {
    arities: [2],
    usage: "value, index",
    read: ({ read, span }, of, index) => ({
      kind: "index",
      of: read(of),
      index: read(index),
      span,
    }),
  },
};
