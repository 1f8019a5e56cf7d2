/**
 * A typed way to write J-Expr. A file in `queries/` that exports a finished query as its default is
 * compiled like any other.
 *
 * @module
 */

export { distance, type Expr, input, type Row } from "./expression.ts";
export { graph, type Rows, type Vertices } from "./graph.ts";
