/** The steps that reach data. They ask the schema which sources hold it, and unite those. */

import { present } from "../../../../runtime/errors.ts";
import { binary, call, cast, column, FALSE, literal, when } from "../../../../sql/build.ts";
import { allowsUndeclared, edgesOfTypes, isTable, mayHaveLabel } from "../../../catalog/catalog.ts";
import type { LabelChoices, VertexDeclaration } from "../../../catalog/schema.ts";
import { mappedEdgeType } from "../../../catalog/tables.ts";
import type { ValueId } from "../../../mir/mir.ts";
import { type FetchStep, isInstant, type Time, type TopRows } from "../../../plan/nodes.ts";
import { membersOf } from "../../../types/algebra.ts";
import type { Context } from "../context.ts";
import { isAmong, storeId } from "../expressions/among.ts";
import { fromDatabaseValue, toDatabaseValue } from "../expressions/database_values.ts";
import { as, scalarOf } from "../expressions/lower.ts";
import { elementOf } from "../expressions/raise.ts";
import { type Element, isElement, isNullConstant, type Sym } from "../expressions/symbolic.ts";
import { branchOut } from "./branches.ts";
import { entitiesOf } from "./entities.ts";
import {
  addFilter,
  addJoin,
  lookUpIn,
  type Projection,
  type Relation,
  withColumns,
} from "./relation.ts";
import { storedHop } from "./store_hops.ts";
import { scanStore, type Source, storeChoices, storedEnd } from "./store_vertices.ts";
import { type Purpose, rowAgain, rowByKey, scanTable, tableHop } from "./tables.ts";

type Of<Kind> = FetchStep<ValueId> & { readonly kind: Kind };

const NOTHING = cast(literal(null), "text");

/** Stands in where no source can hold what is asked for. */
function noRows(...kinds: Element["kind"][]): Source {
  const element = (kind: Element["kind"]): Element => ({
    kind,
    nullable: false,
    id: NOTHING,
    idWire: "text",
    labels: kind === "edge" ? NOTHING : cast(literal(null), "text[]"),
    known: [],
    ends: kind === "edge" ? [NOTHING, NOTHING] : [],
    version: [],
    properties: cast(literal(null), "jsonb"),
  });
  return (start) => ({ relation: addFilter(start, FALSE), values: kinds.map(element) });
}

function tablesFitting(cx: Context, choices: LabelChoices): VertexDeclaration[] {
  return [...cx.around.schema.vertices.values()].filter(({ label, table }) =>
    table && fits(label, choices)
  );
}

function fits(label: string, choices: LabelChoices): boolean {
  return choices.some((labels) => labels.every((wanted) => wanted === label));
}

function vertexSources(
  cx: Context,
  choices: LabelChoices,
  time: Time<ValueId>,
  purpose: Purpose,
  near?: Of<"scan">["near"],
): Source[] {
  const sources = [
    ...scanStore(cx, storeChoices(cx, choices), time, purpose.hint, near),
    ...tablesFitting(cx, choices).map((vertex): Source => (start) =>
      scanTable(cx, start, vertex, purpose, near)
    ),
  ];
  return sources.length > 0 ? sources : [noRows("vertex")];
}

/** The same vertex, from a join by its id or key that is made only if more than that is read. */
export function foundAgain(
  cx: Context,
  relation: Relation,
  vertex: Element,
  time: Time<ValueId>,
): Projection | undefined {
  const { properties, known, id, idWire, nullable } = vertex;
  if (nullable) return undefined;
  if (properties.kind === "row") return rowAgain(cx, relation, properties);
  return idWire === "uuid" && isInstant(time)
    ? storedEnd(cx, relation, id, [known], [known], time, {
      hint: "",
      skipsEnd: true,
      isLookup: true,
    })
    : undefined;
}

function purposeOf({ around }: Context, vertex: ValueId): Purpose {
  return { hint: around.values.nameOf(vertex), written: around.written.has(vertex) };
}

/** Joins the rows that a function of the database gives for each row so far. */
function joinFunction(cx: Context, relation: Relation, step: Of<"call">): Projection {
  const { values } = cx.around;
  const args = step.args.map((arg, i) => {
    const value = toDatabaseValue(cx, lookUpIn(relation)(arg), values.typeOf(arg));
    const type = step.casts[i];
    return type ? cast(value, type) : value;
  });
  const alias = cx.alias(present(step.function.at(-1)));
  const columns = step.columns ? [] : ["value"];
  const source = {
    kind: "function",
    call: call(step.function, ...args),
    columns,
    ordinality: false,
  } as const;
  return {
    relation: addJoin(cx, { ...relation, anchored: false }, { join: "inner", source, alias }),
    values: step.binds.map((bind, i) =>
      fromDatabaseValue(column(alias, step.columns?.[i] ?? "value"), values.typeOf(bind))
    ),
  };
}

function labelsOf(cx: Context, value: ValueId): LabelChoices {
  return membersOf(cx.around.values.typeOf(value)).flatMap((member) =>
    member.kind === "Vertex" ? member.choices : member.kind === "Null" ? [] : [[]]
  );
}

function hopSources(cx: Context, step: Of<"expand">, from: Sym): Source[] {
  if (isNullConstant(from)) return [];
  const { schema, written } = cx.around;
  const near = labelsOf(cx, step.from);
  const purpose = purposeOf(cx, step.to);
  const declared = edgesOfTypes(schema, step.types);
  const inStore = (type: string): boolean =>
    allowsUndeclared(schema, [type]) || declared.some((edge) => edge.type === type && !edge.table);
  const types = step.types?.filter(inStore);
  const stored = (types ? types.length > 0 : schema.open || declared.some(({ table }) => !table)) &&
    storeChoices(cx, near).length > 0 && storeChoices(cx, step.choices).length > 0;

  const storedVertices = (start: Relation, label: string): Projection =>
    branchOut(
      cx,
      start,
      vertexSources(
        cx,
        storeChoices(cx, step.choices).map((labels) => [label, ...labels]),
        step.time,
        purpose,
      ),
      "vertex",
    );

  const mapped = declared.filter(({ table }) => table).flatMap((edge) =>
    [true, false].filter((forwards) => {
      const [start, end] = forwards ? [edge.from, edge.to] : [edge.to, edge.from];
      const reaches = isTable(schema, end)
        ? fits(end, step.choices)
        : storeChoices(cx, step.choices).length > 0;
      return step.direction !== (forwards ? "in" : "out") && mayHaveLabel(schema, near, start) &&
        reaches;
    }).map((forwards): Source => (start) =>
      tableHop(cx, start, from, {
        edge: mappedEdgeType(schema, edge),
        skipsEnd: step.skipsEnd === true && present(edge.table).enforced,
        forwards,
        skipLoops: !forwards && step.direction === "both",
        storedVertices,
        written: written.has(step.edge),
      }, purpose)
    )
  );
  return [
    ...stored ? [storedHop(cx, step, elementOf(cx, from, "vertex"), near, types)] : [],
    ...mapped,
  ];
}

function endpoint(cx: Context, relation: Relation, step: Of<"endpoint">): Projection {
  const given = lookUpIn(relation)(step.edge);
  if (isNullConstant(given)) return noRows("vertex")(relation);
  const edge = elementOf(cx, given, "edge");
  const id = present(edge.ends[step.end === "source" ? 0 : 1]);
  const sources = vertexSources(cx, labelsOf(cx, step.bind), step.time, {
    hint: "",
    written: false,
  }).map(
    (source): Source => (start) => {
      const found = source(start);
      const vertex = elementOf(cx, present(found.values[0]), "vertex");
      const test = binary(
        vertex.id,
        "=",
        vertex.idWire === "uuid" ? storeId(id, edge.idWire) : cast(id, "text"),
      );
      return { ...found, relation: addFilter(found.relation, test) };
    },
  );
  return branchOut(cx, relation, sources, "endpoint");
}

function markLimitable(rows: Relation, element: Sym | undefined, topRows?: TopRows): Relation {
  const row = element && isElement(element) ? element.properties : undefined;
  return topRows && row?.kind === "row"
    ? { ...rows, limitable: { alias: row.alias, topRows } }
    : rows;
}

export function foldFetch(cx: Context, relation: Relation, step: FetchStep<ValueId>): Relation {
  const bound = ({ relation, values }: Projection, ...binds: ValueId[]): Relation =>
    withColumns(relation, binds, values);
  switch (step.kind) {
    case "scan": {
      const hint = cx.around.values.nameOf(step.bind);
      const anchored = step.near !== undefined || (relation.anchored && step.isLookup === true);
      const purpose = purposeOf(cx, step.bind);
      if (step.key) {
        const key = step.key.map((part) => scalarOf(cx, lookUpIn(relation)(part)));
        const vertex = present(tablesFitting(cx, step.choices)[0]);
        return bound(rowByKey(cx, { ...relation, anchored }, vertex, key, purpose), step.bind);
      }
      const sources = vertexSources(cx, step.choices, step.time, purpose, step.near);
      const found = branchOut(cx, { ...relation, anchored }, sources, hint);
      return markLimitable(bound(found, step.bind), found.values[0], step.topRows);
    }
    case "entities":
      return bound(entitiesOf(cx, { ...relation, anchored: false }, step.time), step.bind);
    case "expand": {
      const sources = hopSources(cx, step, lookUpIn(relation)(step.from));
      const hop = branchOut(
        cx,
        relation,
        sources.length > 0 ? sources : [noRows("edge", "vertex")],
        "hop",
      );
      const rows = bound(hop, step.edge, step.to);
      if (step.probe === undefined) return markLimitable(rows, hop.values[0], step.topRows);
      cx.limit = when(as(cx, lookUpIn(relation)(step.probe.one), "boolean"), literal(1));
      const far = elementOf(cx, present(hop.values[1]), "vertex");
      return addFilter(rows, isAmong(cx, far, lookUpIn(relation)(step.probe.among)));
    }
    case "call":
      return bound(joinFunction(cx, relation, step), ...step.binds);
    case "refetch": {
      const vertex = lookUpIn(relation)(step.vertex);
      const again = isElement(vertex) ? foundAgain(cx, relation, vertex, step.time) : undefined;
      return bound(again ?? { relation, values: [vertex] }, step.bind);
    }
    case "endpoint":
      return bound(endpoint(cx, relation, step), step.bind);
  }
}
