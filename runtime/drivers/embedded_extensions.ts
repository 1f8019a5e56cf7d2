/**
 * Makes the contrib extensions that PGlite ships available to `CREATE EXTENSION`.
 *
 * PGlite's own `extensions` option compiles every library at start-up. Here the files are only
 * copied into PGlite's in-memory file system, and PostgreSQL compiles a library on its first use.
 */

import type { PGlite } from "@electric-sql/pglite";
import { citext } from "@electric-sql/pglite/contrib/citext";
import { readdirSync, readFileSync } from "node:fs";
import { dirname } from "node:path/posix";
import { gunzipSync } from "node:zlib";

const TAR_BLOCK = 512;

/** Gives the path and content of each regular file in a tar archive. */
function* readTarFiles(archive: Uint8Array): Generator<[path: string, content: Uint8Array]> {
  const decoder = new TextDecoder();
  function readField(start: number, length: number): string {
    return decoder.decode(archive.subarray(start, start + length)).replace(/\0.*/s, "");
  }
  for (let header = 0; archive[header];) {
    const start = header + TAR_BLOCK;
    const size = parseInt(readField(header + 124, 12), 8);
    const isRegularFile = readField(header + 156, 1) === "0";
    if (isRegularFile) yield [readField(header, 100), archive.subarray(start, start + size)];
    header = start + Math.ceil(size / TAR_BLOCK) * TAR_BLOCK;
  }
}

/** PGlite keeps all the archives in one folder, so any extension shows where the others are. */
async function listArchives(pg: PGlite): Promise<URL[]> {
  const { bundlePath } = await citext.setup(pg, {});
  const folder = new URL(".", bundlePath);
  return readdirSync(folder)
    .filter((name) => name.endsWith(".tar.gz"))
    .map((name) => new URL(name, folder));
}

export async function addContribExtensions(pg: PGlite): Promise<void> {
  const { FS, WASM_PREFIX } = pg.Module;
  for (const archive of await listArchives(pg)) {
    for (const [name, content] of readTarFiles(gunzipSync(readFileSync(archive)))) {
      const path = `${WASM_PREFIX}/${name}`;
      FS.mkdirTree(dirname(path));
      FS.writeFile(path, content);
    }
  }
}
