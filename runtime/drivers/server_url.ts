/**
 * Reads the URL of a server as libpq and Prisma write it.
 *
 *     postgres://app@/shop?host=/var/run/postgresql
 *     postgres://app@one:5432,two:5433/shop?target_session_attrs=read-write
 *     postgres://app@localhost/shop?schema=sales&pgbouncer=true&connection_limit=5
 *
 * The `URL` class accepts neither of the first two. No message here quotes the URL, since it may
 * hold a password.
 */

import { quoteName } from "../../sql/quote.ts";
import { fail } from "../errors.ts";
import { takeTlsParameters, type TlsPolicy } from "./tls.ts";

export interface Address {
  /** A host name, an IP address, or the folder of a Unix socket. */
  readonly host: string;
  readonly port: number;
}

export interface ServerUrl {
  /** In the order in which they are tried. */
  readonly addresses: readonly Address[];
  readonly tls: TlsPolicy;
  readonly max: number | undefined;
  /** Whether the URL says that a pooler stands before the server. */
  readonly pooled: boolean;
  /** In seconds; zero means no limit. */
  readonly connectTimeout: number;
  readonly searchPath: string | undefined;
  /** Gives a URL for postgres.js that names these addresses, and has the parameters left for it. */
  hrefFor(addresses: readonly Address[]): string;
}

/** Options that tune another client. Left in the URL, they would reach the server as settings. */
const IGNORED_PARAMETERS = [
  // libpq
  "gssdelegation",
  "gssencmode",
  "gsslib",
  "keepalives",
  "keepalives_count",
  "keepalives_idle",
  "keepalives_interval",
  "krbsrvname",
  "load_balance_hosts",
  "sslcompression",
  "sslsni",
  "tcp_user_timeout",
  // Skerry always speaks UTF-8.
  "client_encoding",
  // Prisma
  "max_connection_lifetime",
  "max_idle_connection_lifetime",
  "pool_timeout",
  "socket_timeout",
  "statement_cache_size",
  // node-postgres, and Supabase's markers
  "uselibpqcompat",
  "supa",
  "workaround",
];

/** Ignoring one of these would connect somewhere else, or less safely, than the URL asks. */
const UNSUPPORTED_PARAMETERS = [
  "passfile",
  "requirepeer",
  "service",
  "sslcrl",
  "sslcrldir",
  "sslidentity",
];

const URL_PARTS = /^[^:]+:\/\/([^/?#]*@)?([^/?#]*)([^?#]*)(?:\?([^#]*))?/;
const HOST_AND_PORT = /^(?:\[([^\]]+)\]|([^:[\]\s]*))(?::(\d*))?$/;

export function isSocket({ host }: Address): boolean {
  return host.startsWith("/");
}

export function showAddress(address: Address): string {
  const { host, port } = address;
  if (isSocket(address)) return `${host}/.s.PGSQL.${port}`;
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

export function parseServerUrl(target: string): ServerUrl {
  const [, credentials = "", authority = "", path = "", query = ""] =
    URL_PARTS.exec(target.trim()) ?? failMalformed();
  const parameters = new URLSearchParams(query);
  /** Removes a parameter and gives its value. As in libpq, the last counts, and an empty one is unset. */
  function take(name: string): string | undefined {
    const value = parameters.getAll(name).at(-1);
    parameters.delete(name);
    return value || undefined;
  }

  for (const name of UNSUPPORTED_PARAMETERS) {
    if (take(name)) fail("connect/target", `The URL parameter "${name}" is not supported`);
  }
  if (take("gssencmode") === "require") {
    fail("connect/target", 'The URL parameter "gssencmode=require" is not supported');
  }
  for (const name of IGNORED_PARAMETERS) parameters.delete(name);
  if (parameters.get("target_session_attrs") === "any") parameters.delete("target_session_attrs");
  const fallbackName = take("fallback_application_name");
  if (fallbackName && !parameters.has("application_name")) {
    parameters.set("application_name", fallbackName);
  }

  const named = readAddresses(authority, take("host"), take("port"));
  // With `hostaddr`, the host's name serves only to check its certificate.
  const numeric = take("hostaddr")?.split(",");
  const schema = take("schema");
  return {
    addresses:
      numeric?.map((host, i) => ({ host, port: named[i]?.port ?? named[0]?.port ?? 5432 })) ??
        named,
    tls: takeTlsParameters(take, numeric && named.length === 1 ? named[0]?.host : undefined),
    max: readInteger("connection_limit", take("connection_limit"), 1),
    pooled: take("pgbouncer") === "true",
    connectTimeout: readInteger("connect_timeout", take("connect_timeout"), 0) ?? 10,
    // Extensions usually live in `public`, and their operators must stay visible.
    searchPath: schema === undefined || schema === "public"
      ? schema
      : `${quoteName(schema)}, public`,
    hrefFor(addresses): string {
      const hosts = addresses.map(({ host, port }) => `${encodeURIComponent(host)}:${port}`);
      return `postgres://${credentials}${hosts.join(",")}${path}?${parameters}`;
    },
  };
}

/** The parameters `host` and `port` override the URL's authority, which overrides the environment. */
function readAddresses(
  authority: string,
  hostParameter: string | undefined,
  portParameter: string | undefined,
): Address[] {
  const listed = authority.split(",").map((entry) => HOST_AND_PORT.exec(entry) ?? failMalformed());
  let hosts = hostParameter?.split(",") ?? listed.map(([, ipv6, name]) => decodeHost(ipv6 ?? name));
  if (hosts.join() === "") hosts = (Deno.env.get("PGHOST") ?? "").split(",");
  let ports = portParameter?.split(",") ?? listed.map(([, , , port = ""]) => port);
  if (ports.join("") === "") ports = (Deno.env.get("PGPORT") ?? "").split(",");
  if (ports.length > 1 && ports.length !== hosts.length) {
    fail("connect/target", `The URL has ${ports.length} ports for ${hosts.length} hosts`);
  }
  return hosts.map((entry, i) => {
    // Unlike libpq, postgres.js also accepts `host=name:port`.
    const [, ipv6, name = entry, ownPort] = HOST_AND_PORT.exec(entry) ?? [];
    const port = Number(ownPort || (ports[i] ?? ports[0]) || 5432);
    if (!Number.isInteger(port) || port < 1 || port > 65535) failMalformed();
    return { host: ipv6 ?? (name || "localhost"), port };
  });
}

function decodeHost(host = ""): string {
  try {
    return decodeURIComponent(host);
  } catch {
    return failMalformed();
  }
}

function readInteger(name: string, text: string | undefined, least: number): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
  return fail(
    "connect/target",
    `The URL parameter "${name}" must be an integer of at least ${least}`,
  );
}

function failMalformed(): never {
  return fail(
    "connect/target",
    "The URL is malformed. Check its host and port, and percent-encode special characters in a password",
  );
}
