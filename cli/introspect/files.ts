/** Reads and writes `graph.jsonc` and its snapshot. */

import { Buffer } from "node:buffer";
import { chmodSync, existsSync, realpathSync, renameSync, rmSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { Fatal } from "../../compiler/diagnostics/diagnostic.ts";
import { membersIn, type Node, parseJsonc } from "../../compiler/diagnostics/jsonc.ts";
import { InputError } from "../command.ts";
import { readText } from "../files/encoding.ts";
import { JsoncDocument } from "./document.ts";
import type { JsonObject } from "./json.ts";

/** The keys whose values an update edits, and which must therefore be objects. */
const SECTIONS = ["vertices", "edges", "types", "databaseFunctions"];

export interface JsoncFile {
  readonly text: string;
  readonly root: JsonObject;
  readonly document: JsoncDocument;
}

/** Finds a key that is given twice, of which an edit could only change one. */
function findDuplicateKey(node: Node): Node | undefined {
  const seen = new Set<string>();
  for (const { name, key } of node.type === "object" ? membersIn(node) : []) {
    if (seen.has(name)) return key;
    seen.add(name);
  }
  return node.children?.values().map(findDuplicateKey).find(Boolean);
}

/** `remedy` ends the message for a file that cannot be edited safely. */
export function parseJsoncFile(path: string, text: string, remedy: string): JsoncFile {
  function refuse(offset: number, problem: string): never {
    const lines = text.slice(0, offset).split("\n");
    const place = `${path}:${lines.length}:${(lines.at(-1)?.length ?? 0) + 1}`;
    throw new InputError(`${place}: ${problem}. Nothing was changed. ${remedy}`);
  }
  let tree: Node;
  try {
    tree = parseJsonc(text, true);
  } catch (error) {
    if (!(error instanceof Fatal)) throw error;
    refuse(error.problem.span.start, error.problem.message);
  }
  const duplicate = findDuplicateKey(tree);
  if (duplicate) refuse(duplicate.offset, `"${duplicate.value}" is given twice`);
  const document = new JsoncDocument(text, tree);
  if (!(document.root instanceof Map)) refuse(tree.offset, "Expected an object");
  for (const { name, value } of membersIn(tree)) {
    if (SECTIONS.includes(name) && value.type !== "object") {
      refuse(value.offset, `"${name}" must be an object`);
    }
  }
  return { text, root: document.root, document };
}

/** Returns undefined if the file is missing, or blank, as a failed `> graph.jsonc` leaves it. */
export function readJsoncFile(path: string, remedy: string): JsoncFile | undefined {
  const text = existsSync(path) ? readText(path) : "";
  return text.trim() === "" ? undefined : parseJsoncFile(path, text, remedy);
}

/** Encodes text with the byte-order mark of the old file, if it has one, and otherwise as UTF-8. */
function encodeLike(old: Uint8Array, text: string): Uint8Array {
  const mark = old.subarray(0, 3).toHex();
  if (mark.startsWith("fffe")) return Buffer.from(`\uFEFF${text}`, "utf16le");
  if (mark.startsWith("feff")) return Buffer.from(`\uFEFF${text}`, "utf16le").swap16();
  return Buffer.from(mark === "efbbbf" ? `\uFEFF${text}` : text);
}

/** Replaces a file in one step, so that nobody sees half of it. A symbolic link is followed. */
export function replaceFile(path: string, text: string): void {
  const exists = existsSync(path);
  const target = exists ? realpathSync(path) : path;
  const draft = join(dirname(target), `.${basename(target)}.${crypto.randomUUID()}`);
  try {
    Deno.writeFileSync(draft, encodeLike(exists ? Deno.readFileSync(target) : Buffer.of(), text));
    if (exists) chmodSync(draft, statSync(target).mode);
    renameSync(draft, target);
  } finally {
    rmSync(draft, { force: true });
  }
}
