/** Vertices, edges and paths, as an application receives them. */

/** A vertex, with all its properties. */
export class Vertex<Properties = Record<string, unknown>> {
  /** Skerry makes these; applications read them. */
  constructor(
    /** The same in every version of the vertex. */
    readonly id: string,
    /** In alphabetical order. */
    readonly labels: string[],
    /** A property that is null is left out. */
    readonly properties: Properties,
  ) {}
}

/** An edge, with all its properties. */
export class Edge<Properties = Record<string, unknown>> {
  /** Skerry makes these; applications read them. */
  constructor(
    /** The same in every version of the edge. */
    readonly id: string,
    /** The edge's type, such as `KNOWS`. */
    readonly type: string,
    /** The id of the vertex that it leaves. */
    readonly source: string,
    /** The id of the vertex that it enters. */
    readonly target: string,
    /** A property that is null is left out. */
    readonly properties: Properties,
  ) {}
}

/** A walk through the graph: one more vertex than edges. */
export class Path {
  /** Skerry makes these; applications read them. */
  constructor(
    /** From the start of the pattern to its end. */
    readonly vertices: Vertex[],
    /** The edge at each position joins the vertex at that position to the next. */
    readonly edges: Edge[],
  ) {}
}
