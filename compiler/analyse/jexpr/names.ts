/** Resolves J-Expr's paths, and reads its two notations for types. */

import { unknownName } from "../../catalog/catalog.ts";
import type { Schema } from "../../catalog/schema.ts";
import { Fatal, type Report, type Span } from "../../diagnostics/diagnostic.ts";
import { membersIn, type Node, spanOf } from "../../diagnostics/jsonc.ts";
import { didYouMean } from "../../diagnostics/suggest.ts";
import { contentOf } from "../../types/algebra.ts";
import { ANY_VERTEX, hole, named, type NamedType, structOf, type Type } from "../../types/type.ts";
import type { Scope } from "../scopes/scope_graph.ts";
import { type Names, pathsOf, ROOT } from "./modules.ts";
import { type Name, type Path, StringParser, type TypeSyntax } from "./path_syntax.ts";

export function malformed(
  at: Node | Span,
  message: string,
  help: string,
  code = "syntax/form",
): never {
  throw new Fatal({ code, span: "offset" in at ? spanOf(at) : at, message, help });
}

export function parseString<T>(node: Node, expected: string, read: (parser: StringParser) => T): T {
  if (node.type !== "string") malformed(node, `Expected ${expected}`, "Write it as a plain string");
  return new StringParser(node.value, node.offset + 1).whole(read);
}

export function nameIn(node: Node): Name {
  return parseString(node, "a name", (parser) => parser.name());
}

export function distinctNames<T>(entries: readonly (readonly [Name, T])[]): [string, T][] {
  const seen = new Set<string>();
  return entries.map(([{ text, span }, value]) => {
    if (seen.size === seen.add(text).size) {
      malformed(span, `"${text}" is given twice`, "Remove or rename one", "syntax/duplicate");
    }
    return [text, value];
  });
}

/** The content of `{"#key": …}`, if the node is just that. */
export function dataIn(node: Node, key: string, shape: Node["type"]): Node | undefined {
  const [only, ...others] = node.type === "object" ? membersIn(node) : [];
  return only?.name === key && others.length === 0 && only.value.type === shape
    ? only.value
    : undefined;
}

export function fieldsIn(struct: Node): [string, Node][] {
  return distinctNames(membersIn(struct).map(({ key, value }) => [nameIn(key), value]));
}

export function lookUp<N extends keyof Names>(
  namespace: N,
  path: Path,
  scope: Scope<Names>,
): Names[N] {
  let module = path.rooted ? ROOT : undefined;
  const find = <M extends keyof Names>(space: M, { text, span }: Name): Names[M] => {
    const meaning = module === undefined ? scope.resolve(space, text) : module.own(space, text);
    if (meaning !== undefined) return meaning;
    const elsewhere = pathsOf(space, text);
    const help = elsewhere.length > 0
      ? `Write ${elsewhere.join(" or ")}, or import it with "use"`
      : didYouMean(
        text,
        (module ?? scope).visibleNames(space),
        space === "value"
          ? 'Bind it with "let", or write text as {"#literal": "…"}'
          : "Check the spelling",
      );
    return malformed(span, `Unknown ${space} "${text}"`, help, `resolve/unknown-${space}`);
  };
  for (const name of path.modules) module = find("module", name);
  return find(namespace, path.name);
}

export class TypeReader {
  /** Mentions of generic types. Their bounds are checked with all other constraints. */
  readonly mentions: { type: NamedType; span: Span }[] = [];

  constructor(readonly schema: Schema, readonly report: Report) {}

  /** A type as the argument of a special form. */
  fromNode(node: Node, scope: Scope<Names>): Type {
    if (node.type === "string") {
      return node.value.trim() === "_"
        ? hole()
        : this.#path(parseString(node, "a type", (parser) => parser.path()), scope);
    }
    const [struct, tuple] = [dataIn(node, "#struct", "object"), dataIn(node, "#tuple", "array")];
    if (struct) {
      return structOf(fieldsIn(struct).map(([name, field]) => [name, this.fromNode(field, scope)]));
    }
    if (tuple) {
      return {
        kind: "Tuple",
        items: (tuple.children ?? []).map((item) => this.fromNode(item, scope)),
      };
    }
    const [head, ...parts] = node.type === "array" ? node.children ?? [] : [];
    const kind = head &&
      lookUp("type", parseString(head, '"|" or "&"', (parser) => parser.path()), scope).kind;
    if (kind === "Union" || kind === "Intersection") {
      return {
        kind,
        members: parts.map((part) => this.fromNode(part, scope)),
      };
    }
    return malformed(
      node,
      "Expected a type",
      'Write a name, a #struct or #tuple of types, ["|", …] or ["&", …]',
    );
  }

  fromSyntax(syntax: TypeSyntax, scope: Scope<Names>): Type {
    switch (syntax.kind) {
      case "hole":
        return hole();
      case "path":
        return this.#path(syntax.path, scope);
      case "Struct":
        return structOf(
          distinctNames(syntax.fields).map((
            [name, field],
          ) => [name, this.fromSyntax(field, scope)]),
        );
      default: {
        const parts = syntax.parts.map((part) => this.fromSyntax(part, scope));
        return syntax.kind === "Tuple"
          ? { kind: "Tuple", items: parts }
          : { kind: syntax.kind, members: parts };
      }
    }
  }

  argumentsOf(path: Path, scope: Scope<Names>): Type[] {
    return path.args.map(({ label, type }) =>
      label
        ? malformed(
          label.span,
          "A bound is allowed only where a type is declared",
          "Give just the type",
        )
        : this.fromSyntax(type, scope)
    );
  }

  #path(path: Path, scope: Scope<Names>): Type {
    const meaning = lookUp("type", path, scope);
    if (meaning.kind === "Vertex") return this.#vertex(path);
    if (meaning.kind !== "definition" && meaning.kind !== "parameter") {
      return malformed(
        path.span,
        `"${path.name.text}" is an operator on types`,
        `Call it: ["${path.name.text}", A, B]`,
      );
    }
    const count = meaning.kind === "parameter" ? 0 : meaning.definition.parameters.length;
    if (path.args.length > 0 && path.args.length !== count) {
      malformed(
        path.span,
        `"${path.name.text}" takes ${count} type arguments`,
        "Give all of them, or none",
        "check/type-arguments",
      );
    }
    if (meaning.kind === "parameter") return { kind: "Parameter", parameter: meaning.parameter };
    const type = named(
      meaning.definition,
      ...path.args.length > 0 ? this.argumentsOf(path, scope) : Array.from({ length: count }, hole),
    );
    if (count > 0) this.mentions.push({ type, span: path.span });
    return meaning.definition.tag.startsWith("::kernel::") ? contentOf(type) : type;
  }

  /** `Vertex<Person>`: the arguments are labels. */
  #vertex({ args, span }: Path): Type {
    const labels = args.map(({ type }) => {
      if (type.kind !== "path") return malformed(span, "Expected a label", "Write Vertex<Person>");
      const problem = unknownName(this.schema, "label", type.path.name.text, type.path.span);
      if (problem) this.report(problem);
      return type.path.name.text;
    });
    return labels.length === 0 ? ANY_VERTEX : { kind: "Vertex", choices: [labels] };
  }
}
