/** Reads the edge lists that NetworkX writes, whose lines look like `1 2 {'weight': 0.5}`. */

import { isStruct } from "../../runtime/values/value.ts";
import { InputError } from "../command.ts";
import { chunksOf, type TextFile } from "./encoding.ts";
import { parsePython } from "./python.ts";
import type { DataFile, FileRecord } from "./records.ts";

const MAX_LINE = 64 * 1024 * 1024;
/** Two keys and a Python dictionary, with the same delimiter after each key. */
const EDGE = /^([^\s,;|]+)([ \t,;|])([^\s,;|]+)\2(\{(?:'.*)?\})$/;
const COMMENT_OR_BLANK = /^(#(\s|$)|$)/;

/** `sample` is the start of the file's text. */
export function isEdgeList(sample: string): boolean {
  const lines = sample.split("\n").map((line) => line.trim());
  return EDGE.test(lines.find((line) => !COMMENT_OR_BLANK.test(line)) ?? "");
}

export function openEdgeList(file: TextFile): DataFile {
  async function* records(progress?: (bytes: number) => void): AsyncGenerator<FileRecord[]> {
    let line = 0;
    let names: readonly string[] = [];

    function parseLine(text: string): FileRecord[] {
      line++;
      const [, from = "", , to = "", dictionary = ""] = EDGE.exec(text.trim()) ?? [];
      if (from === "" && COMMENT_OR_BLANK.test(text.trim())) return [];
      const properties = parsePython(dictionary);
      if (properties === undefined || !isStruct(properties)) {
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
