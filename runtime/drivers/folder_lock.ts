/** Keeps a second process out of an embedded database's folder. */

import { join } from "node:path";
import { fail } from "../errors.ts";

/** The operating system holds the lock, so it ends with its process, however that ends. */
export async function lockFolder(folder: string): Promise<Disposable> {
  const path = join(folder, "skerry.lock");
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
