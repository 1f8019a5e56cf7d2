/** The folder of an embedded database: who may open it, and with which PostgreSQL. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import { fail } from "../errors.ts";

/** The major version of PostgreSQL in PGlite. One cannot read the files of another. */
export const EMBEDDED_VERSION = "19";

const LOCK = "skerry.lock";
/** There from before the data files are made until they are complete, and so before any write. */
const CREATING = "skerry.creating";

/** The operating system holds the lock, so it ends with its process, however that ends. */
async function lock(folder: string): Promise<Deno.FsFile> {
  const path = join(folder, LOCK);
  const file = await Deno.open(path, { create: true, write: true });
  if (!await file.tryLock(true)) {
    file.close();
    const holder = await Deno.readTextFile(path).catch(() => "");
    fail(
      "connect/locked",
      `The database in ${folder} is open in process ${holder || "unknown"}. ` +
        "Close it there first, or use a PostgreSQL server, which many processes can share",
    );
  }
  await file.truncate();
  await file.write(new TextEncoder().encode(String(Deno.pid)));
  return file;
}

export class DataFolder {
  readonly data: string;

  private constructor(private readonly path: string, private readonly lock: Deno.FsFile) {
    this.data = join(path, "pgdata");
  }

  static async claim(path: string): Promise<DataFolder> {
    await Deno.mkdir(path, { recursive: true });
    const names = (await Array.fromAsync(Deno.readDir(path))).map(({ name }) => name);
    const isOurs = names.includes(LOCK) || existsSync(join(path, "pgdata", "PG_VERSION"));
    if (!isOurs && names.some((name) => !name.startsWith("."))) {
      fail(
        "connect/target",
        `${path} holds other files, and no database. Name a new or empty folder`,
      );
    }
    const folder = new DataFolder(path, await lock(path));
    await folder.#prepare().catch((error: unknown) => {
      folder.release();
      throw error;
    });
    return folder;
  }

  async noteCreated(): Promise<void> {
    if (existsSync(join(this.path, CREATING))) await Deno.remove(join(this.path, CREATING));
  }

  release(): void {
    this.lock.close();
  }

  async #prepare(): Promise<void> {
    const { path, data } = this;
    if (existsSync(join(path, CREATING)) && existsSync(data)) {
      await Deno.remove(data, { recursive: true });
    }
    if (!existsSync(data)) return await Deno.writeTextFile(join(path, CREATING), "");
    const version = await Deno.readTextFile(join(data, "PG_VERSION")).then(
      (text) => text.trim(),
      () =>
        fail(
          "connect/unreachable",
          `The database in ${path} is damaged: pgdata/PG_VERSION cannot be read. Nothing was deleted`,
        ),
    );
    if (version === EMBEDDED_VERSION) return;
    fail(
      "connect/version",
      `The database in ${path} was made by PostgreSQL ${version}, and this release embeds version ${EMBEDDED_VERSION}. ` +
        "Nothing was changed. Run `skerry export` with the release that made it, and `skerry import` with this one",
    );
  }
}
