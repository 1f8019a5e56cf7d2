/** Turns `sslmode` and the parameters around it into the TLS settings that are tried, in order. */

import { createPrivateKey } from "node:crypto";
import { fail, reasonOf } from "../errors.ts";

/** What postgres.js takes as `ssl`: no TLS, TLS if the server offers it, or the options of `node:tls`. */
export type TlsSetting = false | "prefer" | object;

/** The second setting, if there is one, is tried when the server rejects the first. */
export type TlsPolicy = readonly TlsSetting[];

const MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"];

/** How node-postgres and postgres.js spell some of the modes. */
const MODE_ALIASES = new Map([
  ["true", "verify-full"],
  ["1", "verify-full"],
  ["false", "disable"],
  ["0", "disable"],
  ["no-verify", "require"],
]);

/**
 * `take` removes a parameter from the URL and gives its value. `serverName` is the name that the
 * certificate must bear, where that is not the host that is connected to.
 */
export function takeTlsParameters(
  take: (name: string) => string | undefined,
  serverName: string | undefined,
): TlsPolicy {
  const modes = [take("sslmode"), take("ssl"), take("requiressl") === "1" ? "require" : undefined];
  const given = modes.find(Boolean) ?? readEnv("PGSSLMODE") ?? readEnv("PGSSL");
  const strict = take("sslaccept") === "strict";
  const passphrase = take("sslpassword");
  const minVersion = take("ssl_min_protocol_version");
  const maxVersion = take("ssl_max_protocol_version");
  const urlKeyPath = take("sslkey");
  const urlCertificatePath = take("sslcert");
  const keyPath = urlKeyPath ?? readEnv("PGSSLKEY");
  const certificatePath = urlCertificatePath ?? readEnv("PGSSLCERT");
  // In Prisma's URLs, `sslcert` comes without a key and names the authority.
  let authorityPath = take("sslrootcert") ?? (keyPath ? undefined : urlCertificatePath);

  let mode = MODE_ALIASES.get(given ?? "") ?? given ?? "prefer";
  if (!MODES.includes(mode)) {
    fail("connect/target", `\`sslmode\` must be one of: ${MODES.join(", ")}`);
  }
  if (mode === "disable") return [false];
  // The environment serves many databases, so its authority does not make TLS a requirement.
  if (mode !== "allow" && mode !== "prefer") authorityPath ??= readEnv("PGSSLROOTCERT");
  if (strict || authorityPath === "system") mode = "verify-full";
  const verifies = mode.startsWith("verify") || authorityPath !== undefined;

  const options = {
    ...authorityPath && authorityPath !== "system" && { ca: readPem(authorityPath) },
    ...keyPath && certificatePath &&
      { cert: readPem(certificatePath), key: readKey(keyPath, passphrase) },
    ...minVersion && { minVersion },
    ...maxVersion && { maxVersion },
  };
  const secure = {
    ...options,
    ...serverName && { servername: serverName },
    rejectUnauthorized: verifies,
    // Any site can get a certificate from the system's authorities, so with those the name always counts.
    ...mode !== "verify-full" && authorityPath && { checkServerIdentity: (): void => {} },
  };
  if (verifies || mode === "require") return [secure];
  if (mode === "allow") return [false, secure];
  if (urlKeyPath && given === undefined) return [secure];
  return [Object.keys(options).length > 0 ? secure : "prefer", false];
}

function readEnv(name: string): string | undefined {
  return Deno.env.get(name) || undefined;
}

function readPem(path: string): string {
  try {
    return Deno.readTextFileSync(path);
  } catch (error) {
    return fail(
      "connect/target",
      `Cannot read the certificate or key "${path}": ${reasonOf(error)}`,
    );
  }
}

function readKey(path: string, passphrase: string | undefined): string {
  const key = readPem(path);
  if (passphrase === undefined) return key;
  try {
    return String(createPrivateKey({ key, passphrase }).export({ type: "pkcs8", format: "pem" }));
  } catch {
    return fail("connect/target", `Cannot decrypt the key "${path}". Check \`sslpassword\``);
  }
}
