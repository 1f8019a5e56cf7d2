/**
 * A typed way to write J-Expr. A file in `queries/` that exports a finished query as its default is
 * compiled like any other.
 *
 * @module
 */

export {
  type Graph,
  graph,
  type GraphSchema,
  type Query,
  type Rows,
  type Vertices,
} from "./graph.ts";
export {
  distance,
  type Expr,
  input,
  type InputTypes,
  type Operand,
  type Optional,
  type Row,
} from "./expression.ts";
