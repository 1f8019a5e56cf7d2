/** What can be asked of vertices, edges and paths. */

import { fail } from "../../errors.ts";
import { compareStrings } from "../../values/compare.ts";
import { isUuid } from "../../values/conform.ts";
import { asList, asString, wrongType } from "../../values/operands.ts";
import {
  EdgeValue,
  Element,
  isList,
  PathValue,
  type Value,
  type Version,
  VertexValue,
} from "../../values/value.ts";
import { allStrict, type Implementation, type Implementations } from "./intrinsic.ts";
import { countCodePoints } from "./long_text.ts";

export function live<E extends Element>(element: E): E {
  return element.deleted ? fail("value/deleted", "The vertex or edge has been deleted") : element;
}

function asElement(value: Value): Element {
  return value instanceof Element ? value : wrongType("a vertex or an edge", value);
}

function asVertex(value: Value): VertexValue {
  return value instanceof VertexValue ? value : wrongType("Vertex", value);
}

function asEdge(value: Value): EdgeValue {
  return value instanceof EdgeValue ? value : wrongType("Edge", value);
}

function asPath(value: Value): PathValue {
  return value instanceof PathValue ? value : wrongType("Path", value);
}

function periodEnd(end: keyof Version): Implementation {
  return (element) => asElement(element).version?.[end] ?? null;
}

export const ELEMENTS: Implementations = allStrict({
  id: (element) => asElement(element).id,
  labels: (vertex) => live(asVertex(vertex)).labels.toSorted(compareStrings),
  type: (edge) => asEdge(edge).type,
  hasLabel: (element, label) =>
    element instanceof EdgeValue
      ? element.type === label
      : asVertex(element).labels.includes(asString(label)),
  sourceId: (edge) => asEdge(edge).source,
  targetId: (edge) => asEdge(edge).target,
  validFrom: periodEnd("validFrom"),
  validTo: periodEnd("validTo"),
  recordedFrom: periodEnd("recordedFrom"),
  recordedTo: periodEnd("recordedTo"),
  asVertex,
  asEdge,
  /** Takes a list of vertices and a list of edges. */
  path(vertices, edges): Value {
    const missing = [vertices, edges].some((list) => asList(list).includes(null));
    return missing
      ? null
      : new PathValue(asList(vertices).map(asVertex), asList(edges).map(asEdge));
  },
  nodes: (path) => asPath(path).vertices,
  relationships: (path) => asPath(path).edges,
  length: (value) =>
    BigInt(
      typeof value === "string"
        ? countCodePoints(value)
        : (isList(value) ? value : asPath(value).edges).length,
    ),
  /** Those of a list of ids that can be ids of the store. */
  storeIds: (ids) =>
    asList(ids).filter((id) => typeof id === "string" && isUuid(id) && id === id.toLowerCase()),
});
