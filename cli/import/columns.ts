/** Decides what each column of a file holds: a property, an end of an edge, or something special. */

import { didYouMean } from "../../compiler/diagnostics/suggest.ts";
import type { Properties, StoredLabel } from "../../runtime/bundle/schema.ts";
import type { Shape } from "../../runtime/storage/store/declarations.ts";
import { acceptsNull, type ValueType } from "../../runtime/values/value_type.ts";
import type { HeaderRating } from "../files/layout.ts";
import { type FileRecord, folded } from "../files/records.ts";
import { type Annotation, isNeptuneHeader, parseAnnotation } from "./annotations.ts";
import { countNamedEnds, type End, EndFinder } from "./ends.ts";
import type { Target } from "./target.ts";

const UUID: ValueType = { kind: "Uuid" };
const INSTANT: ValueType = { kind: "DateTime" };
export const LABELS: ValueType = { kind: "List", element: { kind: "String" } };

/** The columns that say something other than a property. */
const SPECIAL: ReadonlyMap<string, ValueType> = new Map<string, ValueType>([
  ["$id", UUID],
  ["$source", UUID],
  ["$target", UUID],
  ["$labels", LABELS],
  ["$validFrom", INSTANT],
  ["$validTo", INSTANT],
  ["$metadata", { kind: "Json" }],
]);

export interface Column {
  readonly position: number;
  readonly header: string;
  readonly role: "property" | "special" | "from" | "to";
  /** The name of the property, of the special column, or of the part of an end's key. */
  readonly name: string;
  readonly type: ValueType | undefined;
}

export interface ColumnContext {
  readonly target: Target;
  readonly shape: Shape;
  /** The label whose key an `:ID` column holds. */
  readonly keyedLabel: StoredLabel | undefined;
  readonly isText: boolean;
  readonly ignoreExtra: boolean;
  /** Records a guess that the user should be told of. */
  note(text: string): void;
  fail(why: string, position?: number): never;
}

function findProperty(name: string, among: Properties): Properties[number] | undefined {
  return among.find(([known]) => known === name) ??
    among.find(([known]) => folded(known) === folded(name));
}

/** Reads the annotation of each header. One that is a declared property as it stands has none. */
export function readAnnotations(
  names: readonly string[],
  declared: Properties,
): (Annotation | undefined)[] {
  const isNeptune = isNeptuneHeader(names);
  return names.map((header) => {
    const annotation = parseAnnotation(header, isNeptune);
    const isDeclared = annotation?.role === "property"
      ? findProperty(header, declared)
      : declared.some(([name]) => name === header);
    // Beside `dc:title`, `dc:date` is a name in a namespace, and not a date called "dc".
    const isNamespace = annotation?.role === "property" &&
      names.some((other) => other.startsWith(`${annotation.name}:`) && !parseAnnotation(other));
    return isDeclared || isNamespace ? undefined : annotation;
  });
}

/** Rates a row as the header of a file of vertices or edges that have this shape. */
export function rateHeader(
  fields: readonly string[],
  { declared, open }: Shape,
  isEdge: boolean,
): HeaderRating {
  const names = fields.map((name) => name.trim()).filter((name) => name !== "");
  const annotations = readAnnotations(names, declared);
  const namedEnds = isEdge && !annotations.some((each) => each?.role === "from")
    ? countNamedEnds(names)
    : 0;
  // The first two fields of an edge may be keys, and a key may be spelled like a property.
  const firstProperty = isEdge && namedEnds === 0 ? 2 : 0;
  const bareNames = names.map((name, i) => annotations[i]?.name ?? name);
  const known = bareNames.filter((name, i) =>
    SPECIAL.has(name) || name === "" || (i >= firstProperty && findProperty(name, declared))
  );
  const hasRequired = declared.every(([name, type]) =>
    acceptsNull(type) || bareNames.some((header) => folded(header) === folded(name))
  );
  const unknown = names.length - known.length - (isEdge ? 2 : 0);
  return {
    matches: known.length + namedEnds,
    isAllowed: (hasRequired && (open || unknown <= 0)) ||
      annotations.some((each) => each?.role === "key"),
  };
}

/** Finds the columns that hold the keys of an edge's ends. `areNamed` is false if only their position says so. */
export function planEnds(
  record: FileRecord,
  { target, shape, isText, fail }: ColumnContext,
): { columns: Column[]; areNamed: boolean; note?: string | undefined } {
  const { names } = record;
  if (target.kind === "vertex") return { columns: [], areNamed: true };
  const ends = (["from", "to"] as const).flatMap((role): End[] => {
    const label = target[role];
    if (names.includes(role === "from" ? "$source" : "$target")) return [];
    return label?.key.length ? [{ role, label }] : fail(
      `Nothing says which vertices the edges lead ${role}. Give --${role} LABEL, for a label that has a key`,
    );
  });
  const annotations = isText ? readAnnotations(names, shape.declared) : [];
  const candidates = [...names.keys()].filter((i) =>
    !SPECIAL.has(names[i] ?? "") &&
    ["property", "from", "to"].includes(annotations[i]?.role ?? "property")
  );
  const isProperty = (i: number): boolean =>
    findProperty(annotations[i]?.name ?? names[i] ?? "", shape.declared) !== undefined;
  const { placement, isNamed, note } = new EndFinder(record, ends, candidates, isProperty, fail)
    .findEnds(isText);
  const columns = ends.flatMap(({ role, label }, i) =>
    label.key.map((name, part): Column => {
      const position = placement[i]?.[part] ?? 0;
      const type = findProperty(name, label.properties)?.[1];
      return { position, header: names[position] ?? "", role, name, type };
    })
  );
  return { columns, areNamed: isNamed, note: ends.length > 0 ? note : undefined };
}

/**
 * Names the properties that an `:ID` or `~id` column fills. Edges refer to this column, so it must
 * be the label's key. An undeclared label's key is `id`, so `movieId:ID` then fills both.
 */
function nameKeyProperties({ name }: Annotation, { keyedLabel, shape }: ColumnContext): string[] {
  const [key, ...otherParts] = keyedLabel?.key ?? [];
  if (key === undefined || otherParts.length > 0) return [name || "id"];
  if (name === "" || folded(name) === folded(key)) return [key];
  const keepsName = keyedLabel?.properties.length === 0 || findProperty(name, shape.declared);
  return keepsName ? [name, key] : [key];
}

/** Plans all columns of a record, except those that are ignored or hold labels or a type. */
export function planColumns(record: FileRecord, context: ColumnContext): Column[] {
  const { target, shape, fail } = context;
  const { columns: ends, note } = planEnds(record, context);
  if (note !== undefined) context.note(note);
  const annotations = context.isText ? readAnnotations(record.names, shape.declared) : [];
  const positionsByName = new Map<string, number>();

  function planProperty(position: number, header: string, given: string): Column[] {
    const annotation = annotations[position];
    const [name = given, declaredType] = findProperty(given, shape.declared) ?? [];
    if (declaredType === undefined && (!shape.open || given === "" || given.startsWith("$"))) {
      if (context.ignoreExtra) return [];
      const known = [...shape.declared.map(([name]) => name), ...SPECIAL.keys()];
      const help = didYouMean(given, known, "Declare it in graph.jsonc, or pass --ignore-extra");
      fail(`${shape.owner} has no such property. ${help}`, position);
    }
    const { unsupported } = annotation ?? {};
    const isSettled = declaredType && /^(point|vector)$/.test(unsupported ?? "");
    if (unsupported && !isSettled && unsupported !== `label:${context.keyedLabel?.label}`) {
      fail(`"${unsupported}" cannot be imported. Take it out of the header`, position);
    }
    const other = positionsByName.get(name);
    if (other !== undefined) {
      const help = [other, position].some((i) => annotations[i]?.role === "key")
        ? ". The ID column must hold the key, since edges refer to it. Rename the other column, or declare another key"
        : "";
      fail(`Another column also holds "${name}"${help}`, position);
    }
    positionsByName.set(name, position);
    return [{ position, header, role: "property", name, type: declaredType ?? annotation?.type }];
  }

  return record.names.flatMap((header, position): Column[] => {
    const end = ends.find((column) => column.position === position);
    if (end) return [end];
    if (SPECIAL.has(header)) {
      return [{ position, header, role: "special", name: header, type: SPECIAL.get(header) }];
    }
    const annotation = annotations[position];
    switch (annotation?.role) {
      case undefined:
      case "property":
        return planProperty(position, header, annotation?.name ?? header);
      case "key":
        return nameKeyProperties(annotation, context).flatMap((name) =>
          planProperty(position, header, name)
        );
      case "labels":
      case "ignored":
        return [];
      case "type":
      case "from":
      case "to":
        if (target.kind === "vertex") {
          fail("This column belongs to a file of edges. Import it with --edge TYPE", position);
        }
        return annotation.role === "type" ? [] : fail("Another column holds this end", position);
    }
  });
}
