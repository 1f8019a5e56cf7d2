/** Reads the objects, names and choices that `graph.jsonc` is made of, and reports what is malformed. */

import type { Node } from "jsonc-parser";
import type { QualifiedName } from "../../sql/tree.ts";
import type { Report } from "../diagnostics/diagnostic.ts";
import { type Member, membersIn, spanOf } from "../diagnostics/jsonc.ts";
import { didYouMean } from "../diagnostics/suggest.ts";

/** `schema.table`, where a part in double quotes may hold dots. Letter case is kept. */
export function parseName(text: string): QualifiedName {
  return Array.from(
    text.matchAll(/"((?:[^"]|"")*)"|[^.]+/g),
    ([bare, quoted]) => quoted?.replaceAll('""', '"') ?? bare,
  );
}

export class NodeReader {
  constructor(readonly report: Report) {}

  problem(node: Node, what: string, message: string, help: string): undefined {
    this.report({ code: `schema/${what}`, span: spanOf(node), message, help });
  }

  members(node: Node | undefined): Member[] {
    if (node === undefined) return [];
    if (node.type !== "object") {
      return this.problem(node, "shape", "Expected an object", "Write it as { … }") ?? [];
    }
    const seen = new Set<string>();
    return membersIn(node).filter(({ name, key }) => {
      if (name === "" || name.includes("\0")) {
        return this.problem(key, "name", "A name cannot be empty or hold U+0000", "Rename it");
      }
      return seen.has(name)
        ? this.problem(key, "duplicate", `"${name}" is given twice`, "Remove one")
        : seen.add(name);
    });
  }

  options(node: Node, allowed: readonly string[]): Map<string, Node> {
    const known = this.members(node).filter(({ name, key }) =>
      allowed.includes(name) ||
      this.problem(
        key,
        "unknown-key",
        `Unknown key "${name}"`,
        didYouMean(name, allowed, `The keys here are ${allowed.join(", ")}`),
      )
    );
    return new Map(known.map(({ name, value }) => [name, value]));
  }

  text(node: Node | undefined): string | undefined {
    if (node === undefined || (node.type === "string" && /^[^\0]+$/.test(node.value))) {
      return node?.value;
    }
    return this.problem(node, "shape", "Expected a name", 'Write it as "name"');
  }

  choice<T>(node: Node | undefined, allowed: readonly T[]): T | undefined {
    if (node === undefined || allowed.includes(node.value)) return node?.value;
    return this.problem(
      node,
      "shape",
      "Unexpected value",
      `Use ${allowed.map((value) => JSON.stringify(value)).join(" or ")}`,
    );
  }
}
