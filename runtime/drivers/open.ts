/** Picks the driver for a target. Each is loaded only when it is needed. */

import { resolve } from "node:path";
import { fail } from "../errors.ts";
import type { Driver } from "./driver.ts";
import type { ServerOptions } from "./server.ts";

const TARGETS = 'Pass "postgres://…", the path of a folder, or ":memory:"';

export async function openDriver(target: unknown, options: ServerOptions): Promise<Driver> {
  if (typeof target !== "string" || target.trim() === "") {
    return fail("connect/target", `No database was named. ${TARGETS}`);
  }
  // One letter before a colon is a Windows drive.
  const scheme = /^\s*([a-z][a-z0-9+.-]+):/i.exec(target)?.[1]?.toLowerCase();
  if (scheme === undefined) {
    if (/^(undefined|null)$|(^|\s)(host|dbname|password)=|:\/\//.test(target)) {
      fail("connect/target", `The target is neither a URL nor a likely folder. ${TARGETS}`);
    }
    const { openEmbedded } = await import("./embedded.ts");
    return openEmbedded(target === ":memory:" ? undefined : resolve(target));
  }
  if (scheme !== "postgres" && scheme !== "postgresql") {
    fail("connect/target", `Unknown URL scheme "${scheme}:". ${TARGETS}`);
  }
  const url = URL.parse(target) ??
    fail("connect/target", "The URL is malformed. Percent-encode special characters in a password");
  const { max = 1 } = options;
  if (!Number.isInteger(max) || max < 1) fail("connect/target", "`max` must be a positive integer");
  const { openServer } = await import("./server.ts");
  return openServer(url, options);
}
