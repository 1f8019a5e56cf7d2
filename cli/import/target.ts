/** Decides what a file's rows become, from the flags, the schema and the file's own header. */

import { isTable } from "../../compiler/catalog/catalog.ts";
import type { Schema } from "../../compiler/catalog/schema.ts";
import { didYouMean } from "../../compiler/diagnostics/suggest.ts";
import type { StoredLabel, StoreSchema } from "../../runtime/bundle/schema.ts";
import { InputError, type Invocation, UsageError } from "../command.ts";
import { type DataFile, folded } from "../files/records.ts";
import { parseAnnotation } from "./annotations.ts";

export type Target =
  /** Without a label, each row names its own. */
  | { readonly kind: "vertex"; readonly label: string | undefined }
  | {
    readonly kind: "edge";
    /** The type of the rows that do not name their own. */
    readonly type: string | undefined;
    readonly from: StoredLabel | undefined;
    readonly to: StoredLabel | undefined;
  };

/** A label that the schema does not declare has the key `id`. */
export function findLabel(store: StoreSchema, name: string): StoredLabel {
  return store.vertices.find(({ label }) => label === name) ??
    { label: name, key: ["id"], properties: [], indexes: [] };
}

/** Says why nothing can be imported under this label or edge type, if that is so. */
export function findNameProblem(
  schema: Schema,
  kind: Target["kind"],
  name: string,
): string | undefined {
  const isMapped = kind === "vertex"
    ? isTable(schema, name)
    : schema.edges.some((edge) => edge.type === name && edge.table);
  if (isMapped) return `${name} is one of your own tables. Load it with PostgreSQL's COPY`;
  const known = kind === "vertex"
    ? [...schema.vertices.keys()]
    : schema.edges.map(({ type }) => type);
  if (schema.open || known.includes(name)) return undefined;
  return `Unknown ${kind === "vertex" ? "label" : "edge type"} "${name}". ${
    didYouMean(name, known, "Declare it in graph.jsonc")
  }`;
}

const NO_TARGET = "Give either --vertex LABEL or --edge TYPE";

/** Checks what can be checked before the file is opened. */
export function checkTargetFlags(call: Invocation, schema: Schema): void {
  if (call.has("vertex") && call.has("edge")) throw new UsageError(NO_TARGET);
  if (call.has("vertex") && (call.has("from") || call.has("to"))) {
    throw new UsageError("--from and --to go with --edge");
  }
  for (const flag of ["vertex", "from", "to", "edge"]) {
    const name = call.text(flag);
    const problem = name && findNameProblem(schema, flag === "edge" ? "edge" : "vertex", name);
    if (problem) throw new InputError(problem);
  }
}

export function chooseTarget(call: Invocation, store: StoreSchema, data: DataFile): Target {
  const label = call.text("vertex") || undefined;
  const type = call.text("edge") || undefined;
  const annotations = (data.names ?? []).map((name) => parseAnnotation(name));
  const findColumn = (role: string) => annotations.find((each) => each?.role === role);
  if (!label && !type && !findColumn("labels") && !findColumn("type")) {
    throw new UsageError(NO_TARGET);
  }
  if (label || (!type && !findColumn("from"))) return { kind: "vertex", label };

  const declared = store.edges.filter((edge) => type === undefined || edge.type === type);
  const [from, to] = (["from", "to"] as const).map((role) => {
    const space = findColumn(role)?.space;
    const flagged = call.text(role);
    const known = store.vertices.find(({ label }) => folded(label) === folded(space ?? ""))?.label;
    const allowed = flagged ? [flagged] : declared.map((edge) => edge[role]);
    // An ID space that is another label means that the file holds other edges, or reversed ones.
    if (known && allowed.length > 0 && !allowed.includes(known) && !flagged) {
      throw new InputError(
        `The header says that the edges lead ${role} ${known}, but the schema has them lead ${role} ${
          allowed.join(" or ")
        }. Correct the header, or pass --${role} ${allowed[0]} if the keys are of that label`,
      );
    }
    return flagged ?? known ?? (declared.length === 0 ? space : undefined);
  });
  const pairs = declared.filter((edge) =>
    edge.from === (from ?? edge.from) && edge.to === (to ?? edge.to)
  );
  const listChoices = (edges: typeof declared): string[] => [
    ...new Set(edges.map((edge) => `--from ${edge.from} --to ${edge.to}`)),
  ];
  if (declared.length > 0 && listChoices(pairs).length !== 1) {
    throw new UsageError(
      `Say which ${type ?? "edges"} the file holds: ${listChoices(declared).join(", or ")}`,
    );
  }
  const findEnd = (name: string | undefined) => name ? findLabel(store, name) : undefined;
  return {
    kind: "edge",
    type,
    from: findEnd(pairs[0]?.from ?? from),
    to: findEnd(pairs[0]?.to ?? to),
  };
}
