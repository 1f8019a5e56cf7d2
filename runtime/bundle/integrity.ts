/** Seals a bundle with a hash, and checks one before anything in it is trusted. */

import { createHash } from "node:crypto";
import { fail } from "../errors.ts";
import { type BundleContent, type BundleData, FORMAT_VERSION } from "./format.ts";

export function digest(text: string): string {
  return createHash("sha256").update(text).digest("hex");
}

/** Keys are sorted, so a bundle survives a formatter, or a stay in a `jsonb` column. */
export function canonical(value: unknown): string {
  if (typeof value !== "object" || value === null) {
    return typeof value === "string" ? JSON.stringify(value) : String(value);
  }
  if (Array.isArray(value)) return `[${value.map(canonical).join()}]`;
  let members = "";
  for (const key of Object.keys(value).sort()) {
    const item: unknown = Reflect.get(value, key);
    if (item !== undefined) members += `${key.length}:${key}${canonical(item)},`;
  }
  return `{${members}}`;
}

export function seal(content: BundleContent): BundleData {
  const { format, ...rest } = content;
  return { format, hash: digest(canonical(content)), ...rest };
}

export function verified(bundle: unknown): BundleData {
  if (typeof bundle !== "object" || bundle === null || !("format" in bundle)) {
    const help = "Pass `bundle` from generated/queries.ts, or the parsed generated/bundle.json";
    return fail("bundle/damaged", `This is not a Skerry bundle. ${help}`);
  }
  const { format } = bundle;
  if (
    typeof format !== "number" || !Number.isInteger(format) || format < 1 || format > FORMAT_VERSION
  ) {
    fail(
      "bundle/version",
      `The bundle has format version ${format}, and this runtime reads 1 to ${FORMAT_VERSION}. ` +
        "Upgrade Skerry, or compile the queries again with this release",
    );
  }
  const { hash, ...content } = bundle as BundleData;
  if (hash !== digest(canonical(content))) {
    const help = "Compile the queries again with `skerry compile`, and do not edit the output";
    fail("bundle/damaged", `The bundle is damaged: its content does not match its hash. ${help}`);
  }
  return bundle as BundleData;
}
