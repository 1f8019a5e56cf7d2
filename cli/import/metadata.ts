/** The keys of `$metadata`, which J-Expr's `Entity` reads. */

import { didYouMean } from "../../compiler/diagnostics/suggest.ts";
import { fail } from "../../runtime/errors.ts";
import { conform } from "../../runtime/values/conform.ts";
import { isStruct, type Value } from "../../runtime/values/value.ts";

const KINDS = new Map(
  Object.entries(
    {
      Uuid: "web_id draft_id edition_id created_by_id edition_created_by_id",
      Boolean: "archived read_only",
      Float: "confidence left_confidence right_confidence",
      Any: "inferred edition property_metadata vectors left_provenance right_provenance",
    } as const,
  ).flatMap(([kind, names]) =>
    names.split(" ").map((name) => [name, kind as "Uuid" | "Boolean" | "Float" | "Any"])
  ),
);

export function checkMetadata(document: Value): void {
  if (!isStruct(document)) fail("value/type", "Metadata must be an object");
  for (const [name, value] of document) {
    const kind = KINDS.get(name) ??
      fail(
        "value/type",
        `Unknown key "${name}". ${
          didYouMean(name, KINDS.keys(), `The keys are ${[...KINDS.keys()].join(", ")}`)
        }`,
      );
    if (value !== null && conform(value, { kind }) === undefined) {
      fail("value/type", `"${name}" must be a ${kind}`);
    }
  }
}
