/** Reads the headers of Neo4j's and Neptune's bulk formats, such as `year:int`, `:ID(Person)` and `~from`. */

import type { ScalarKind, ValueType } from "../../runtime/values/value_type.ts";

export interface Annotation {
  /** `labels` is Neptune's `~label`, too, which in a file of edges holds the type. */
  readonly role: "property" | "key" | "labels" | "type" | "from" | "to" | "ignored";
  /** What stands before the colon. It may be empty. */
  readonly name: string;
  readonly type?: ValueType | undefined;
  /** The ID space, which by custom is a label: `Person` in `:START_ID(Person)`. */
  readonly space?: string | undefined;
  /** A part of the header that Skerry cannot honour, such as `timezone:Europe/Paris`. */
  readonly unsupported?: string | undefined;
}

const ROLES: ReadonlyMap<string, Annotation["role"]> = new Map([
  ["id", "key"],
  ["label", "labels"],
  ["type", "type"],
  ["start_id", "from"],
  ["end_id", "to"],
  ["ignore", "ignored"],
  ["~id", "key"],
  ["~label", "labels"],
  ["~from", "from"],
  ["~to", "to"],
]);

const KINDS: ReadonlyMap<string, ScalarKind> = new Map([
  ["byte", "Integer"],
  ["short", "Integer"],
  ["int", "Integer"],
  ["integer", "Integer"],
  ["long", "Integer"],
  ["float", "Float"],
  ["double", "Float"],
  ["bool", "Boolean"],
  ["boolean", "Boolean"],
  ["char", "String"],
  ["string", "String"],
  ["date", "Date"],
  ["localtime", "LocalTime"],
  ["time", "Time"],
  ["localdatetime", "LocalDateTime"],
  ["datetime", "DateTime"],
  ["duration", "Duration"],
]);

/** A name, a colon and a keyword, and then perhaps `(space)`, `[]` and `{options}`. */
const ANNOTATED = /^(.*?):(\w+)(?:\(([^)]*)\))?(\[\])?(?:\{(.*)\})?$/;

/** Says whether these are the columns of a file in Neptune's Gremlin format. */
export function isNeptuneHeader(names: readonly string[]): boolean {
  return names.some((name) => name.startsWith("~") && ROLES.has(name.toLowerCase()));
}

function makeType(kind: ScalarKind | undefined, isList: boolean): ValueType | undefined {
  if (kind === undefined) return undefined;
  const type: ValueType = isList ? { kind: "List", element: { kind } } : { kind };
  return { kind: "Union", members: [type, { kind: "Null" }] };
}

/** Gives undefined for an ordinary header, which may hold a colon too, as `dc:title` does. */
export function parseAnnotation(header: string, isNeptune = false): Annotation | undefined {
  const neptuneRole = header.startsWith("~") ? ROLES.get(header.toLowerCase()) : undefined;
  if (neptuneRole) return { role: neptuneRole, name: "" };
  const [, given = "", written = "", space, brackets, braces] = ANNOTATED.exec(header) ?? [];
  const name = given.replaceAll("\\:", ":").trim();
  const keyword = written.toLowerCase();
  const options = braces?.split(",").map((option) => option.replace(/[\s'"]/g, "")) ?? [];
  const idType = options.find((option) => /^id-type:/i.test(option));
  const unsupported = options.find((option) => option !== idType && option !== `label:${space}`);
  const role = ROLES.get(keyword);
  // `dc:type` and `xml:id` are ordinary names.
  if (
    role &&
    (name === "" || written === written.toUpperCase() || space !== undefined ||
      keyword.includes("_"))
  ) {
    const type = makeType(KINDS.get(idType?.replace(/.*:/, "").toLowerCase() ?? ""), false);
    return { role, name, type, space, unsupported };
  }
  if (name === "") return undefined;
  if (keyword === "point" || keyword === "vector") {
    return { role: "property", name, unsupported: keyword };
  }
  // Neptune's dates may have a time of day.
  const kind = KINDS.get(isNeptune && keyword === "date" ? "datetime" : keyword);
  return kind && { role: "property", name, type: makeType(kind, Boolean(brackets)), unsupported };
}
