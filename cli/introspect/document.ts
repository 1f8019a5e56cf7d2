/** A JSONC text whose content can be changed in place, and then printed with the fewest edits. */

import { applyEdits, createScanner, type Edit, type Node } from "jsonc-parser";
import { membersIn } from "../../compiler/diagnostics/jsonc.ts";
import { isSameJson, type Json, printInline } from "./json.ts";
import { type Position, printValue } from "./print.ts";

/** A member of an object or an item of a list, as it should be printed. */
interface Child {
  readonly key: string | undefined;
  readonly value: Json;
  /** Where the text has it: for a member, its key and value together. Undefined if it is new. */
  readonly node: Node | undefined;
}

function findEnd({ offset, length }: Pick<Node, "offset" | "length">): number {
  return offset + length;
}

/**
 * The edits are computed here and not by jsonc-parser's `modify`, which deletes the comments in
 * front of a removed member, moves a comment from its line when it appends, and reformats neighbours.
 */
export class JsoncDocument {
  /** The content. Change it, and then call `print`. */
  readonly root: Json;
  readonly #text: string;
  readonly #tree: Node;
  /** The node from which each object and list was read. */
  readonly #origins = new Map<Json, Node>();
  readonly #step: string;
  readonly #newline: string;

  constructor(text: string, tree: Node) {
    this.#text = text;
    this.#tree = tree;
    this.#step = /^[ \t]+(?=")/m.exec(text)?.[0] ?? "  ";
    this.#newline = /\r?\n/.exec(text)?.[0] ?? "\n";
    this.root = this.#readValue(tree);
  }

  print(): string {
    return applyEdits(this.#text, this.#editValue(this.#tree, this.root, []));
  }

  #readValue(node: Node): Json {
    if (node.type !== "object" && node.type !== "array") return node.value;
    const value = node.type === "array"
      ? (node.children ?? []).map((item) => this.#readValue(item))
      : new Map(membersIn(node).map(({ name, value }) => [name, this.#readValue(value)]));
    this.#origins.set(value, node);
    return value;
  }

  #editValue(node: Node, value: Json, path: readonly string[]): Edit[] {
    const isContainer = node.type === (Array.isArray(value) ? "array" : "object");
    if (typeof value !== "object" || value === null || !isContainer) {
      if (isSameJson(node.value, value)) return [];
      return [this.#replaceNode(node, value, path)];
    }
    const children = this.#matchChildren(node, value);
    const old = node.children ?? [];
    const isEmptied = children.every(({ node }) => !node) && old.length + children.length > 0;
    if (isEmptied && !this.#holdsComment(node)) return [this.#replaceNode(node, value, path)];
    const kept = new Set(children.map(({ node }) => node));
    return [
      ...this.#editChildren(node, children, path),
      ...old.filter((child) => !kept.has(child)).map((child) => this.#removeChild(child, kept)),
    ];
  }

  /** Pairs each child with its text. A child that has moved backwards is treated as a new one. */
  #matchChildren(node: Node, value: Json[] | Map<string, Json>): Child[] {
    const old = node.children ?? [];
    const byKey = new Map(old.map((member) => [member.children?.[0]?.value, member]));
    let reached = -1;
    return [...value.entries()].map(([key, item]) => {
      const match = typeof key === "string" ? byKey.get(key) : this.#origins.get(item) ??
        old.find((other) => other.offset > reached && other.value === item);
      const isInOrder = match !== undefined && match.parent === node && match.offset > reached;
      if (isInOrder) reached = match.offset;
      return {
        key: typeof key === "string" ? key : undefined,
        value: item,
        node: isInOrder ? match : undefined,
      };
    });
  }

  /** Edits the children that stay, inserts the new ones, and adds or removes commas to suit. */
  #editChildren(parent: Node, children: readonly Child[], path: readonly string[]): Edit[] {
    const lastOld = parent.children?.at(-1);
    const hasTrailingComma = lastOld !== undefined && this.#findComma(lastOld) !== undefined;
    const edits: Edit[] = [];
    let previous: Node | undefined;
    for (const [i, child] of children.entries()) {
      const needsComma = hasTrailingComma || i < children.length - 1;
      const childPath = child.key === undefined ? path : [...path, child.key];
      if (child.node === undefined) {
        edits.push(this.#insertChild(parent, previous, child, childPath, needsComma));
        continue;
      }
      previous = child.node;
      const valueNode = child.key === undefined ? previous : previous.children?.[1] ?? previous;
      edits.push(...this.#editValue(valueNode, child.value, childPath));
      const comma = this.#findComma(previous);
      if (needsComma && comma === undefined) {
        edits.push({ offset: findEnd(previous), length: 0, content: "," });
      } else if (!needsComma && comma !== undefined) {
        edits.push({ offset: comma, length: 1, content: "" });
      }
    }
    return edits;
  }

  /** Inserts a child after `previous`, or first. It gets its own line if a line ends there. */
  #insertChild(
    parent: Node,
    previous: Node | undefined,
    { key, value }: Child,
    path: readonly string[],
    needsComma: boolean,
  ): Edit {
    const after = previous ? this.#findEndWithComma(previous) : parent.offset + 1;
    const prefix = key === undefined ? "" : `${JSON.stringify(key)}: `;
    const comma = needsComma ? "," : "";
    const lineEnd = this.#findLineEnd(after);
    if (lineEnd === undefined) {
      const entry = prefix + printInline(value) + comma;
      const isFirstItem = previous === undefined && key === undefined;
      const content = isFirstItem ? entry + (needsComma ? " " : "") : ` ${entry}`;
      return { offset: after, length: 0, content };
    }
    const sibling = parent.children?.find(({ offset }) => this.#startsLine(offset));
    const indent = sibling
      ? this.#findIndent(sibling.offset)
      : this.#findIndent(parent.offset) + this.#step;
    const printed = printValue(value, { path, indent, step: this.#step });
    const content = this.#convertNewlines(`\n${indent}${prefix}${printed}${comma}`);
    return { offset: lineEnd, length: 0, content };
  }

  /** Removes a child with its comma. If it has its lines to itself, a comment at their end goes too. */
  #removeChild(child: Node, kept: ReadonlySet<Node | undefined>): Edit {
    let start = child.offset;
    let end = this.#findEndWithComma(child);
    const lineEnd = this.#findLineEnd(end);
    const lineStart = this.#text.lastIndexOf("\n", start) + 1;
    const isKeptBefore = (other: Node): boolean =>
      kept.has(other) && findEnd(other) > lineStart && other.offset < child.offset;
    if (this.#startsLine(start) && lineEnd !== undefined) {
      start = lineStart;
      end = this.#text.indexOf("\n", lineEnd) + 1;
    } else if (child.parent?.children?.some(isKeptBefore)) {
      while (/[ \t]/.test(this.#text[start - 1] ?? "")) start--;
    } else {
      while (/[ \t]/.test(this.#text[end] ?? "")) end++;
    }
    return { offset: start, length: end - start, content: "" };
  }

  #replaceNode(node: Node, value: Json, path: readonly string[]): Edit {
    const position = { path, indent: this.#findIndent(node.offset), step: this.#step };
    const content = Array.isArray(value) && value.some((item) => this.#origins.get(item) === node)
      ? this.#wrapInList(node, value, position)
      : printValue(value, position);
    return { offset: node.offset, length: node.length, content: this.#convertNewlines(content) };
  }

  /** Prints a list that takes the place of one of its own entries, whose text is kept. */
  #wrapInList(node: Node, list: readonly Json[], position: Position): string {
    const indent = position.indent + this.#step;
    const items = list.map((item) => {
      if (this.#origins.get(item) !== node) return printValue(item, { ...position, indent });
      const edited = applyEdits(
        this.#text.slice(node.offset, findEnd(node)),
        this.#editValue(node, item, position.path)
          .map((edit) => ({ ...edit, offset: edit.offset - node.offset })),
      );
      return edited.replace(/\n(?!\r?\n)/g, `\n${this.#step}`);
    });
    return `[\n${indent}${items.join(`,\n${indent}`)}\n${position.indent}]`;
  }

  #convertNewlines(text: string): string {
    return text.replace(/\r?\n/g, this.#newline);
  }

  #findIndent(offset: number): string {
    const line = this.#text.slice(this.#text.lastIndexOf("\n", offset) + 1, offset);
    return /^[ \t]*/.exec(line)?.[0] ?? "";
  }

  #startsLine(offset: number): boolean {
    return this.#text.slice(this.#text.lastIndexOf("\n", offset) + 1, offset).trim() === "";
  }

  /** Finds the offset of the comma after a node, past any comments. */
  #findComma(node: Node): number | undefined {
    const scanner = createScanner(this.#text, true);
    scanner.setPosition(findEnd(node));
    scanner.scan();
    return this.#text[scanner.getTokenOffset()] === "," ? scanner.getTokenOffset() : undefined;
  }

  #findEndWithComma(node: Node): number {
    const comma = this.#findComma(node);
    return comma === undefined ? findEnd(node) : comma + 1;
  }

  /** Finds the end of the line, if only spaces and comments stand between an offset and there. */
  #findLineEnd(offset: number): number | undefined {
    const rest = /(?:[ \t]|\/\*(?:(?!\*\/)[^])*\*\/)*(?:\/\/[^\r\n]*)?(?=\r?\n)/y;
    rest.lastIndex = offset;
    return rest.test(this.#text) ? rest.lastIndex : undefined;
  }

  #holdsComment(node: Node): boolean {
    const text = this.#text.slice(node.offset, findEnd(node));
    return text.replace(/"(?:[^"\\]|\\.)*"/g, "").includes("/");
  }
}
