/** Rewrites a `FROM` list as one tree of joins: `FROM a, b` → `FROM a CROSS JOIN b`. */

import type { Alias, TableSyntax } from "../core_syntax.ts";
import type * as Tree from "../../syntax/tree/mod.ts";
import { desugarCall } from "./calls.ts";
import type { Context } from "./context.ts";
import { desugarOptional } from "./expressions.ts";
import { desugarQuery } from "./queries.ts";

const KEPT_ROWS = {
  INNER: "matches",
  CROSS: "matches",
  LEFT: "left",
  RIGHT: "right",
  FULL: "both",
} as const;

function desugarAlias(alias: Tree.Alias | undefined): Alias | undefined {
  return alias && { name: alias.name, columns: alias.columns };
}

function desugarTable(cx: Context, table: Tree.Table): TableSyntax {
  switch (table.kind) {
    case "named":
      return { kind: "named", name: table.name, alias: desugarAlias(table.alias) };
    case "derived": {
      const query = desugarQuery(cx, table.query);
      return { kind: "derived", query, lateral: table.lateral, alias: desugarAlias(table.alias) };
    }
    case "function":
      return {
        kind: "function",
        call: desugarCall(cx, table.call),
        alias: desugarAlias(table.alias),
      };
    case "parenthesised":
      return desugarTable(cx, table.inner);
    case "join":
      return {
        kind: "join",
        keep: KEPT_ROWS[table.type ?? "INNER"],
        left: desugarTable(cx, table.left),
        right: desugarTable(cx, table.right),
        on: desugarOptional(cx, table.on),
        using: table.natural ? "natural" : table.using,
      };
  }
}

export function desugarTables(cx: Context, tables: readonly Tree.Table[]): TableSyntax | undefined {
  if (tables.length === 0) return undefined;
  return tables.map((table) => desugarTable(cx, table)).reduce((left, right) => ({
    kind: "join",
    keep: "matches",
    left,
    right,
    on: undefined,
    using: [],
  }));
}
