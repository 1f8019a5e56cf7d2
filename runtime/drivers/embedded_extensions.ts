/**
 * Makes the contrib extensions that PGlite ships available to `CREATE EXTENSION`, on demand.
 *
 * Listing them under PGlite's `extensions` would compile every library at start-up, which takes over
 * 300 ms. Here their files are copied into PGlite's in-memory file system when PostgreSQL first looks
 * for one, and each library is compiled on its first use.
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

function unpackArchives(pg: PGlite, folder: URL): void {
  const { FS, WASM_PREFIX } = pg.Module;
  for (const archive of readdirSync(folder).filter((name) => name.endsWith(".tar.gz"))) {
    const files = readTarFiles(gunzipSync(readFileSync(new URL(archive, folder))));
    for (const [name, content] of files) {
      const path = `${WASM_PREFIX}/${name}`;
      FS.mkdirTree(dirname(path));
      FS.writeFile(path, content);
    }
  }
}

/** A folder of Emscripten's file system, whose published types leave these operations out. */
interface FolderNode {
  node_ops: {
    /** Emscripten calls this only for a name that the folder does not have yet. */
    lookup(parent: FolderNode, name: string): unknown;
    readdir(node: FolderNode): string[];
  };
}

/** Calls `fill` once, when PostgreSQL first lists its extensions, or misses one or a library. */
function fillOnDemand(pg: PGlite, fill: () => void): void {
  const { FS, WASM_PREFIX } = pg.Module;
  let isFilled = false;
  function fillOnce(): void {
    if (isFilled) return;
    isFilled = true;
    fill();
  }
  for (const folder of ["share/postgresql/extension", "lib/postgresql"]) {
    const path = `${WASM_PREFIX}/${folder}`;
    const node = FS.lookupPath(path, {}).node as unknown as FolderNode;
    const original = node.node_ops;
    node.node_ops = {
      ...original,
      lookup(parent: FolderNode, name: string): unknown {
        if (isFilled || !/\.(control|so)$/.test(name)) return original.lookup(parent, name);
        fillOnce();
        return FS.lookupPath(`${path}/${name}`, {}).node;
      },
      readdir(listed: FolderNode): string[] {
        fillOnce();
        return original.readdir(listed);
      },
    };
  }
}

export async function addContribExtensions(pg: PGlite): Promise<void> {
  // PGlite keeps all the archives in one folder, so any extension shows where the others are.
  const { bundlePath } = await citext.setup(pg, {});
  fillOnDemand(pg, () => unpackArchives(pg, new URL(".", bundlePath)));
}
