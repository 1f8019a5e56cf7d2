/** Reads the objects of a JSON array, or of JSON Lines, without holding the file in memory. */

import { parseJson } from "../../runtime/values/json.ts";
import { isStruct } from "../../runtime/values/value.ts";
import { InputError } from "../command.ts";
import { chunksOf, type TextFile } from "./encoding.ts";
import type { DataFile, FileRecord } from "./records.ts";

const MAX_RECORD = 64 * 1024 * 1024;
/** A string, a bracket, or a string that the chunk cuts short. */
const STRUCTURE = /"(?:[^"\\\n]|\\.)*(?:"|\\?$|\n)|[{}]/g;

/** Where the object that opens at `start` ends; undefined if the text runs out first. */
function endOfObject(text: string, start: number): number | undefined {
  STRUCTURE.lastIndex = start;
  for (let depth = 0, match; (match = STRUCTURE.exec(text));) {
    depth += match[0] === "{" ? 1 : match[0] === "}" ? -1 : 0;
    if (depth === 0 || match[0].endsWith("\n")) return STRUCTURE.lastIndex;
  }
  return undefined;
}

export function openJson(file: TextFile): DataFile {
  async function* records(progress?: (bytes: number) => void): AsyncGenerator<FileRecord[]> {
    let [rest, line, inArray, names]: [string, number, boolean, readonly string[]] = [
      "",
      1,
      false,
      [],
    ];
    const fail = (why: string): never => {
      throw new InputError(`${file.path}, line ${line}: ${why}`);
    };

    function recordOf(text: string): FileRecord {
      try {
        const object = parseJson(text);
        if (!isStruct(object)) return fail("Expected an object");
        const keys = [...object.keys()];
        if (keys.length !== names.length || keys.some((key, i) => key !== names[i])) names = keys;
        return { line, names, values: [...object.values()] };
      } catch (error) {
        if (error instanceof SyntaxError) fail(`This is not valid JSON: ${error.message}`);
        throw error;
      }
    }

    for await (const chunk of chunksOf({ ...file, progress })) {
      const [text, batch]: [string, FileRecord[]] = [rest + chunk, []];
      let at = 0;
      while (at < text.length) {
        const char = text.charAt(at);
        const end = char === "{" ? endOfObject(text, at) : at + 1;
        if (end === undefined) break;
        if (char === "{") batch.push(recordOf(text.slice(at, end)));
        else if (char === (inArray ? "]" : "[")) inArray = !inArray;
        else if (!/[\s,]/.test(char)) {
          fail(
            "Expected an object: the file must be an array of objects, or have one on each line",
          );
        }
        for (; at < end; at++) if (text[at] === "\n") line++;
      }
      rest = text.slice(at);
      if (rest.length > MAX_RECORD) break;
      yield batch;
    }
    if (rest !== "" || inArray) {
      fail(`${rest === "" ? "The array" : "This object"} is never closed`);
    }
  }
  return { records };
}
