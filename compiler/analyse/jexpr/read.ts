/** The J-Expr front end: JSON in, the AST out, with every name resolved. */

import { storableText } from "../../../runtime/values/json.ts";
import { fitsInteger } from "../../../runtime/values/operands.ts";
import type { Value } from "../../../runtime/values/value.ts";
import type { Schema } from "../../catalog/schema.ts";
import { Fatal, type Report } from "../../diagnostics/diagnostic.ts";
import { membersIn, type Node, parseJsonc, spanOf } from "../../diagnostics/jsonc.ts";
import { didYouMean } from "../../diagnostics/suggest.ts";
import type { Expr, Program } from "../ast.ts";
import type { Scope } from "../scopes/scope_graph.ts";
import { type Names, type ValueMeaning, withHostFunctions } from "./modules.ts";
import { distinctNames, fieldsIn, lookUp, malformed, parseString, TypeReader } from "./names.ts";
import type { PathExpr } from "./path_syntax.ts";
import { FORMS } from "./special_forms.ts";

const DATA_KEYS = ["#literal", "#struct", "#tuple", "#list", "#dict"];

class Reader {
  #tags = 0;

  constructor(readonly source: string, readonly types: TypeReader) {}

  /** A mistake costs only the expression that it is in. */
  read(node: Node, scope: Scope<Names>): Expr {
    try {
      if (node.type === "array") return this.#call(node, scope);
      if (node.type === "object") return this.#data(node, scope);
      if (node.type !== "string") {
        malformed(
          node,
          `A bare ${node.type} is not an expression`,
          `Write {"#literal": ${node.value}}`,
        );
      }
      if (node.value.trim() === "_") {
        malformed(node, '"_" is not a value', "Put an expression here", "syntax/underscore");
      }
      return this.#path(parseString(node, "a path", (parser) => parser.expression()), scope);
    } catch (error) {
      if (!(error instanceof Fatal)) throw error;
      this.types.report(error.problem);
      return { kind: "error", span: spanOf(node) };
    }
  }

  #path({ path, accessors }: PathExpr, scope: Scope<Names>): Expr {
    const meaning = lookUp("value", path, scope);
    const { span } = path;
    if (meaning.kind === "form") {
      return malformed(
        span,
        `The special form "${meaning.form}" is not a value`,
        "Call it, or alias it with a plain let",
        "resolve/form-as-value",
      );
    }
    const mention: Expr = { ...meaning, span };
    const args = this.types.argumentsOf(path, scope);
    return accessors.reduce((of: Expr, accessor): Expr => {
      const { span } = accessor;
      if ("field" in accessor) return { kind: "field", of, name: accessor.field, span };
      const { index } = accessor;
      return {
        kind: "index",
        of,
        span,
        index: typeof index === "bigint"
          ? { kind: "literal", value: index, span }
          : this.#path(index, scope),
      };
    }, args.length === 0 ? mention : { kind: "instantiate", generic: mention, args, span });
  }

  #meaningOf(node: Node, scope: Scope<Names>): ValueMeaning | undefined {
    try {
      const { path, accessors } = parseString(node, "a path", (parser) => parser.expression());
      return accessors.length + path.args.length === 0 ? lookUp("value", path, scope) : undefined;
    } catch (error) {
      // Reading the node as an expression reports it.
      if (error instanceof Fatal) return undefined;
      throw error;
    }
  }

  #call(node: Node, scope: Scope<Names>): Expr {
    const [
      head = malformed(
        node,
        "An empty array is not a call",
        'Write an empty list as {"#list": []}',
      ),
      ...args
    ] = node.children ?? [];
    for (const arg of args) {
      const label: unknown = arg.type === "object" ? membersIn(arg)[0]?.name : arg.value;
      if (typeof label === "string" && /^:(?!:)/.test(label)) {
        malformed(
          arg,
          "No function takes a labelled argument",
          "Pass it by position",
          "syntax/labelled-argument",
        );
      }
    }
    const span = spanOf(node);
    const meaningOf = (node: Node): ValueMeaning | undefined =>
      node.type === "string" ? this.#meaningOf(node, scope) : undefined;
    const read = (node: Node, inner = scope): Expr => this.read(node, inner);
    const meaning = meaningOf(head);
    if (meaning?.kind !== "form") {
      const callee = read(head);
      return callee.kind === "error" && head.type === "string"
        ? callee
        : { kind: "call", callee, args: args.map((arg) => read(arg)), span };
    }
    const form = FORMS[meaning.form];
    if (!form.arities.includes(args.length)) {
      const message = `"${meaning.form}" takes ${
        form.arities.join(" or ")
      } arguments, not ${args.length}`;
      malformed(node, message, `Write ["${meaning.form}", ${form.usage}]`, "syntax/arity");
    }
    return form.read({
      scope,
      span,
      types: this.types,
      read,
      meaningOf,
      newTag: (name) => `${name}#${++this.#tags}`,
    }, ...args);
  }

  #data(node: Node, scope: Scope<Names>): Expr {
    const members = new Map(distinctNames(
      membersIn(node).map(({ name, key, value }) => {
        if (name !== "#type" && !DATA_KEYS.includes(name)) {
          malformed(
            key,
            `Unknown key "${name}"`,
            didYouMean(
              name,
              [...DATA_KEYS, "#type"],
              `Data is written with one of ${DATA_KEYS.join(", ")}`,
            ),
          );
        }
        return [{ text: name, span: spanOf(key) }, value];
      }),
    ));
    const [form, another] = [...members].filter(([name]) => name !== "#type");
    if (form === undefined || another !== undefined) {
      return malformed(
        node,
        "Expected exactly one kind of data",
        `Use one of ${DATA_KEYS.join(", ")}`,
      );
    }
    const value = this.#content(form[0], form[1], scope, node);
    const annotation = members.get("#type");
    if (annotation === undefined) return value;
    const type = this.types.fromSyntax(
      parseString(annotation, "a type", (parser) => parser.type()),
      scope,
    );
    return { kind: "ascribe", value, type, span: value.span };
  }

  #content(key: string, node: Node, scope: Scope<Names>, whole: Node): Expr {
    const span = spanOf(whole);
    const read = (item: Node): Expr => this.read(item, scope);
    if (key === "#literal") return { kind: "literal", value: this.#literal(node), span };
    if (node.type === "object" && key === "#struct") {
      return {
        kind: "struct",
        fields: fieldsIn(node).map(([name, field]) => [name, read(field)]),
        span,
      };
    }
    if (node.type === "object" && key === "#dict") {
      const entries = membersIn(node).map((
        { key, value },
      ): [Expr, Expr] => [
        { kind: "literal", value: this.#literal(key), span: spanOf(key) },
        read(value),
      ]);
      return { kind: "dict", entries, span };
    }
    if (node.type !== "array" || key === "#struct") {
      return malformed(
        node,
        `${key} cannot hold this ${node.type}`,
        key === "#struct" ? "Give it an object" : "Give it an array",
      );
    }
    const items = node.children ?? [];
    if (key !== "#dict") {
      return { kind: key === "#list" ? "list" : "tuple", items: items.map(read), span };
    }
    const entries = items.map((pair): [Expr, Expr] => {
      const [key, value, extra] = pair.type === "array" ? pair.children ?? [] : [];
      return key && value && !extra
        ? [read(key), read(value)]
        : malformed(pair, "Expected a pair", "Write [key, value]");
    });
    return { kind: "dict", entries, span };
  }

  /** A number's spelling decides its type. */
  #literal(node: Node): Value {
    if (node.children) {
      malformed(node, "A literal is null, a boolean, a string or a number", "Use #list or #struct");
    }
    if (node.type === "string") {
      try {
        return storableText(node.value);
      } catch {
        malformed(
          node,
          "Text cannot hold U+0000 or an unpaired surrogate",
          "Remove it",
          "syntax/string",
        );
      }
    }
    if (node.type !== "number") return node.value;
    const text = this.source.slice(node.offset, node.offset + node.length);
    const value = /[.e]/i.test(text) ? Number(text) : BigInt(text);
    if (typeof value === "bigint" ? fitsInteger(value) : Number.isFinite(value)) return value;
    return malformed(
      node,
      `${text} is out of range`,
      "Integers and Numbers have 64 bits",
      "syntax/number",
    );
  }
}

export function readJExpr(source: string, schema: Schema, report: Report): Program {
  const types = new TypeReader(schema, report);
  const root = parseJsonc(source, false, report);
  const body = new Reader(source, types).read(root, withHostFunctions(schema));
  return { dialect: "jexpr", body, mentions: types.mentions };
}
