/** Reads the edge lists that NetworkX writes, whose lines look like `1 2 {'weight': 0.5}`. */

import { parseJson } from "../../runtime/values/json.ts";
import { isStruct, type Struct } from "../../runtime/values/value.ts";
import { InputError } from "../command.ts";
import { chunksOf, type TextFile } from "./encoding.ts";
import type { DataFile, FileRecord } from "./records.ts";

const MAX_LINE = 64 * 1024 * 1024;
/** Two keys and a Python dictionary, with the same delimiter after each key. */
const EDGE = /^([^\s,;|]+)([ \t,;|])([^\s,;|]+)\2(\{(?:'.*)?\})$/;
const COMMENT_OR_BLANK = /^(#(\s|$)|$)/;
const PYTHON_TOKEN = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\b(?:True|False|None)\b/g;
const JSON_WORDS: Readonly<Record<string, string>> = { True: "true", False: "false", None: "null" };

/** `sample` is the start of the file's text. */
export function isEdgeList(sample: string): boolean {
  const lines = sample.split("\n").map((line) => line.trim());
  return EDGE.test(lines.find((line) => !COMMENT_OR_BLANK.test(line)) ?? "");
}

/** Rewrites a Python string or constant as JSON. */
function translateToken(token: string): string {
  return JSON_WORDS[token] ?? `"${
    token.slice(1, -1).replace(
      /\\.|"/g,
      (part) => part === '"' ? '\\"' : part === "\\'" ? "'" : part === "\\x" ? "\\u00" : part,
    )
  }"`;
}

function parseDictionary(text: string): Struct | undefined {
  try {
    const value = parseJson(text.replace(PYTHON_TOKEN, translateToken));
    return isStruct(value) ? value : undefined;
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

export function openEdgeList(file: TextFile): DataFile {
  async function* records(progress?: (bytes: number) => void): AsyncGenerator<FileRecord[]> {
    let line = 0;
    let names: readonly string[] = [];

    function parseLine(text: string): FileRecord[] {
      line++;
      const [, from = "", , to = "", dictionary = ""] = EDGE.exec(text.trim()) ?? [];
      if (from === "" && COMMENT_OR_BLANK.test(text.trim())) return [];
      const properties = parseDictionary(dictionary);
      if (properties === undefined) {
        throw new InputError(
          `${file.path}, line ${line}: Expected two keys and a dictionary of plain values, such as 1 2 {'weight': 0.5}`,
        );
      }
      const keys = ["from", "to", ...properties.keys()];
      if (keys.length !== names.length || keys.some((key, i) => key !== names[i])) names = keys;
      return [{ line, names, values: [from, to, ...properties.values()] }];
    }

    let rest = "";
    for await (const chunk of chunksOf({ ...file, progress })) {
      const lines = (rest + chunk).split("\n");
      rest = lines.pop() ?? "";
      yield lines.flatMap(parseLine);
      if (rest.length > MAX_LINE) {
        throw new InputError(`${file.path}, line ${line + 1}: The line never ends`);
      }
    }
    yield parseLine(rest);
  }
  return { records };
}
