/** Opens Skerry's own pool on a server, trying the addresses and TLS settings that a URL allows. */

import postgres from "postgres";
import { fail, QueryError, reasonOf } from "../errors.ts";
import { NUMBER_TYPES } from "./byte_decoders.ts";
import { connectError, mayDependOnTls, pickTlsFailure } from "./connect_error.ts";
import { type Driver, PARAMETER_OIDS } from "./driver.ts";
import { driverOnOwnPool, type ServerOptions } from "./server.ts";
import { type Address, isSocket, type ServerUrl, showAddress } from "./server_url.ts";
import { SESSION_SETTINGS } from "./settings.ts";
import type { TlsSetting } from "./tls.ts";

/** One way to reach the server. */
interface Route {
  readonly url: ServerUrl;
  readonly addresses: readonly Address[];
  readonly options: ServerOptions;
}

const verbatim = (text: string): string => text;

export async function openServer(url: ServerUrl, options: ServerOptions): Promise<Driver> {
  let failure: QueryError | undefined;
  for (const addresses of groupAddresses(url.addresses)) {
    try {
      return await negotiateTls({ url, addresses, options });
    } catch (error) {
      if (error instanceof QueryError) throw error;
      failure = connectError(error, url.addresses.map(showAddress).join(", "));
      if (failure.code !== "connect/unreachable") break;
    }
  }
  throw failure;
}

/** A postgres.js pool fails over between TCP hosts by itself, but takes only one Unix socket. */
function groupAddresses(addresses: readonly Address[]): Address[][] {
  return [...Map.groupBy(addresses, (address) => isSocket(address) ? address : "tcp").values()];
}

async function negotiateTls(route: Route): Promise<Driver> {
  // Like libpq, Skerry never uses TLS on a Unix socket.
  const [first = false, second] = route.addresses.some(isSocket) ? [] : route.url.tls;
  try {
    return await negotiateSettings(route, first);
  } catch (error) {
    if (second === undefined || !mayDependOnTls(error)) throw error;
    return await negotiateSettings(route, second).catch((later: unknown) => {
      throw pickTlsFailure(error, later);
    });
  }
}

/** A pooler refuses start-up settings that it does not know. They then go with each statement. */
async function negotiateSettings(route: Route, ssl: TlsSetting): Promise<Driver> {
  const { searchPath } = route.url;
  const settings = { ...SESSION_SETTINGS, ...searchPath && { search_path: searchPath } };
  try {
    return await openPool(route, ssl, settings);
  } catch (error) {
    if (!/startup parameter/.test(String(error))) throw error;
    return await openPool(route, ssl, {});
  }
}

async function openPool(
  route: Route,
  ssl: TlsSetting,
  settings: Record<string, string>,
): Promise<Driver> {
  const { url, options } = route;
  const sql = createPool(route, ssl, settings);
  const prepare = options.prepare ?? (url.pooled ? false : undefined);
  try {
    return await driverOnOwnPool(sql, prepare, url.searchPath);
  } catch (error) {
    await sql.end({ timeout: 0 });
    throw error;
  }
}

function createPool(
  { url, addresses, options }: Route,
  ssl: TlsSetting,
  settings: Record<string, string>,
): postgres.Sql {
  try {
    return postgres(url.hrefFor(addresses), {
      ssl,
      max: options.max ?? url.max ?? 10,
      connect_timeout: url.connectTimeout,
      // While it backs off, postgres.js repeats its last error, even if the server is back by then.
      backoff: () => 0.01,
      fetch_types: false,
      onnotice: () => {},
      connection: { application_name: "skerry", ...settings },
      types: {
        verbatim: { to: 25, from: [...PARAMETER_OIDS], serialize: verbatim, parse: verbatim },
        ...NUMBER_TYPES,
      },
    });
  } catch (error) {
    return fail("connect/target", `The URL cannot be used: ${reasonOf(error)}`);
  }
}
