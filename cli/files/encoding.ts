/** Reads users' files as text, whichever encoding their editor or spreadsheet chose. */

import { Buffer, isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import { InputError } from "../command.ts";

/** By the byte-order mark or, without one, by the zero bytes that UTF-16 gives to ASCII. */
function markedEncoding(head: Uint8Array, path: string): string | undefined {
  const hex = head.subarray(0, 4).toHex();
  if (/^(fffe0000|0000feff)/.test(hex)) {
    throw new InputError(`${path} is in UTF-32. Save it as UTF-8`);
  }
  if (/^(504b0304|d0cf11e0|1f8b)/.test(hex)) {
    throw new InputError(`${path} is a spreadsheet or an archive. Export or unpack it as CSV`);
  }
  if (hex.startsWith("efbbbf")) return "utf-8";
  if (/^(fffe|..00..00)/.test(hex)) return "utf-16le";
  return /^(feff|00..00..)/.test(hex) ? "utf-16be" : undefined;
}

/** What is not valid UTF-8 is taken to be in the code page that Windows saves in. */
const LEGACY = "windows-1252";

export function readText(path: string): string {
  const bytes = Deno.readFileSync(path);
  try {
    return new TextDecoder(markedEncoding(bytes, path), { fatal: true }).decode(bytes);
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    return new TextDecoder(LEGACY).decode(bytes);
  }
}

/** Tells damaged UTF-8 from Windows-1252, and that from other code pages, by the runs of bytes beyond ASCII. */
function encodingOfInvalid(bytes: Buffer, path: string): string {
  const runs = bytes.toString("latin1").match(/[\x80-\xff]+/g) ?? [];
  const valid = runs.filter((run) => isUtf8(Buffer.from(run, "latin1")));
  if (valid.length * 2 >= runs.length) return "utf-8";
  // In Western languages, accented letters stand among plain ones.
  const inWords = runs.filter(({ length }) => length >= 4).join("").length;
  if (inWords * 2 <= runs.join("").length) return LEGACY;
  throw new InputError(
    `${path} is neither UTF-8 nor Western text. Name its encoding with --encoding, such as windows-1251, gbk or shift_jis`,
  );
}

/** The first characters of a file, as far as they are ASCII, without reading the rest. */
export async function openingOf(path: string): Promise<string> {
  for await (const head of createReadStream(path)) {
    return new TextDecoder(markedEncoding(head, path)).decode(head);
  }
  return "";
}

/** Reads the file through once, since its first byte that is not ASCII may be its last. */
export async function encodingOf(path: string): Promise<string> {
  const decoder = new TextDecoder("utf-8", { fatal: true });
  let [bytes, sawUtf8] = [Buffer.alloc(0), false];
  try {
    for await (const next of createReadStream(path)) {
      const marked = bytes.length === 0 ? markedEncoding(next, path) : undefined;
      if (marked !== undefined) return marked;
      bytes = next;
      sawUtf8 = decoder.decode(bytes, { stream: true }).length < bytes.length - 3 || sawUtf8;
    }
    decoder.decode();
    return "utf-8";
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    // A file that is UTF-8 in part is damaged, and decoding it says where.
    return sawUtf8 ? "utf-8" : encodingOfInvalid(bytes, path);
  }
}

export interface TextFile {
  readonly path: string;
  readonly encoding: string;
  /** Hears how many bytes have been read. */
  readonly progress?: ((bytes: number) => void) | undefined;
}

async function lineOfDamage(path: string, encoding: string): Promise<number> {
  const decoder = new TextDecoder(encoding);
  let line = 1;
  for await (const bytes of createReadStream(path)) {
    const [intact = "", ...rest] = decoder.decode(bytes, { stream: true }).split("\uFFFD");
    line += intact.split("\n").length - 1;
    if (rest.length > 0) break;
  }
  return line;
}

export async function* chunksOf({ path, encoding, progress }: TextFile): AsyncGenerator<string> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  let read = 0;
  const decode = async (bytes?: Uint8Array): Promise<string> => {
    try {
      return decoder.decode(bytes, { stream: bytes !== undefined });
    } catch {
      throw new InputError(
        `${path}, line ${await lineOfDamage(
          path,
          encoding,
        )}: This is not valid ${encoding}. Mend the line, or name the file's encoding with --encoding`,
      );
    }
  };
  for await (const bytes of createReadStream(path)) {
    yield decode(bytes);
    progress?.(read += bytes.length);
  }
  yield decode();
}
