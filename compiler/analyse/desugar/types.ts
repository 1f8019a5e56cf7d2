/** Gives the type that a spelling stands for: `int`, `Integer` and `int4` are one type. */

import type { WrittenType } from "../core_syntax.ts";
import type * as Tree from "../../syntax/tree/mod.ts";
import { findBuiltInTypeName } from "../../syntax/types.ts";
import { isNullable, nullable } from "../../types/algebra.ts";
import { builtInType } from "../../types/database_types.ts";
import { DYNAMIC, listOf, MAP, STRING, TIME, type Type } from "../../types/type.ts";
import type { Context } from "./context.ts";

/** A type that is not built in is a database type, of which only the name is known here. */
function desugarDatabaseType({ name, rest, quoted, modifiers }: Tree.NamedType): WrittenType {
  return {
    type: { kind: "String", database: { name: [name, ...rest].map(({ text }) => text) } },
    modifiers,
    name: quoted ? name.text : (rest.at(-1) ?? name).text.toLowerCase(),
  };
}

function desugarNamedType({ sql }: Context, node: Tree.NamedType): WrittenType {
  const { text } = node.name;
  const key = text.toUpperCase();
  let { modifiers } = node;
  let name = findBuiltInTypeName(text, node.quoted);
  if (name === undefined) return desugarDatabaseType(node);
  if (node.suffix === "VARYING") name = "varchar";
  if (node.zone === "WITH") name = name === "timetz" ? name : "timestamptz";
  else if ((node.zone === "WITHOUT" || sql) && key === "TIME") name = "time";
  if (key === "FLOAT" && modifiers[0] !== undefined) {
    if (modifiers[0] <= 24n) name = "float4";
    modifiers = [];
  }
  if (name === "bpchar" && key !== "BPCHAR" && modifiers.length === 0 && sql) modifiers = [1n];
  // `Json`, spelled as Skerry spells it, is `jsonb`.
  const known = text === "Json" || !sql
    ? { json: "jsonb", float4: "float8", bpchar: "text" }[name] ?? name
    : name;
  const type = known === "timetz" ? TIME : known === "text" ? STRING : builtInType(known);
  return { type, modifiers, name };
}

function desugarMapType(
  cx: Context,
  written: readonly (readonly [Tree.Name, Tree.TypeNode])[],
): Type {
  const fields = new Map(written.map(([{ text }, type]) => [text, desugarType(cx, type).type]));
  const required = [...fields].flatMap(([name, type]) => isNullable(type) ? [] : name);
  return { kind: "Map", fields, required };
}

function nameByKind(type: Type): WrittenType {
  return { type, modifiers: [], name: type.kind.toLowerCase() };
}

export function desugarType(cx: Context, node: Tree.TypeNode): WrittenType {
  switch (node.kind) {
    case "named":
      return desugarNamedType(cx, node);
    case "list":
      return nameByKind(listOf(desugarType(cx, node.of).type));
    case "vector":
      return nameByKind({ kind: "Vector", dimensions: node.dimensions });
    case "map":
      return nameByKind(node.fields ? desugarMapType(cx, node.fields) : MAP);
    case "any":
      return nameByKind(DYNAMIC);
    case "array":
    case "nullable": {
      const inner = desugarType(cx, node.of);
      const type = node.kind === "array" ? listOf(inner.type) : nullable(inner.type, true);
      return { ...inner, type };
    }
  }
}
