/** Picks the driver for a target. Each is loaded only when it is needed. */

import { resolve } from "node:path";
import { fail } from "../errors.ts";
import { type DenoPostgres, DenoPostgresDriver } from "./deno_postgres/mod.ts";
import type { Driver } from "./driver.ts";
import type { ServerOptions } from "./server.ts";
import { parseServerUrl, type ServerUrl } from "./server_url.ts";

/**
 * The application's own way to PostgreSQL: a postgres.js or PGlite instance, or what `denoPostgres` gives.
 *
 * @internal
 */
export type Client = DenoPostgres | { readonly reserve: unknown; readonly unsafe: unknown } | {
  readonly execProtocolStream: unknown;
};

const TARGETS = 'Pass "postgres://…", the path of a folder, or ":memory:"';

async function adopt(client: object, options: ServerOptions): Promise<Driver> {
  if (client instanceof DenoPostgresDriver) return client;
  if ("execProtocolStream" in client) return (await import("./embedded.ts")).adoptEmbedded(client);
  if ("reserve" in client && "batch" in client) {
    return (await import("./server.ts")).adoptServer(client, options);
  }
  const help = "queryArray" in client || "connect" in client
    ? "Wrap a deno_postgres Client or Pool in denoPostgres(…)"
    : "Pass an instance of postgres.js 4 or of PGlite";
  return fail("connect/target", `Skerry cannot use this client. ${help}`);
}

function serverUrl(target: string, { max = 1 }: ServerOptions): ServerUrl {
  const scheme = /^\s*([a-z][a-z0-9+.-]+):/i.exec(target)?.[1]?.toLowerCase();
  if (scheme !== "postgres" && scheme !== "postgresql") {
    fail(
      "connect/target",
      `${
        /^[^@]*:\/\/|^[^@]*$/.test(target) && scheme
          ? `Unknown URL scheme "${scheme}:"`
          : "This is no URL of a server"
      }. ${TARGETS}`,
    );
  }
  if (!Number.isInteger(max) || max < 1) fail("connect/target", "`max` must be a positive integer");
  return parseServerUrl(target);
}

async function openUrl(url: ServerUrl, options: ServerOptions): Promise<Driver> {
  return (await import("./own_pool.ts")).openServer(url, options);
}

export async function openDriver(target: unknown, options: ServerOptions): Promise<Driver> {
  if (Object(target) === target && !(target instanceof URL)) return adopt(Object(target), options);
  if (typeof target !== "string" || target.trim() === "") {
    return fail("connect/target", `No database was named. ${TARGETS}`);
  }
  // One letter before a colon is a Windows drive.
  if (/^\s*[a-z][a-z0-9+.-]+:/i.test(target)) return openUrl(serverUrl(target, options), options);
  if (/^(undefined|null)$|(^|\s)(host|dbname|password)=|:\/\/|^[^/\\]*:[^/\\]*@/.test(target)) {
    fail("connect/target", `The target is neither a URL nor a likely folder. ${TARGETS}`);
  }
  const { openEmbedded } = await import("./embedded.ts");
  return openEmbedded(target === ":memory:" ? undefined : resolve(target));
}

/** A replica is opened by the first read, so that one that is down does not keep an application from starting. */
export function replicaOpeners(
  options: ServerOptions & { readonly replicas?: readonly string[] },
): (() => Promise<Driver>)[] {
  const { replicas = [] } = options;
  if (!Array.isArray(replicas)) fail("connect/target", "`replicas` must be a list of URLs");
  return replicas.map((target) => serverUrl(String(target), options)).map((url) => () =>
    openUrl(url, options)
  );
}
