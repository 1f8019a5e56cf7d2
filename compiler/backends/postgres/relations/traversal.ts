/** A variable-length pattern as a recursive query: one that lists paths, or one that finds their ends. */

import { present } from "../../../../runtime/errors.ts";
import type { ValueType } from "../../../../runtime/values/value_type.ts";
import {
  and,
  array,
  binary,
  call,
  cast,
  FALSE,
  literal,
  not,
  notNull,
  or,
  TRUE,
  when,
} from "../../../../sql/build.ts";
import type { SqlExpr } from "../../../../sql/tree.ts";
import type { MirStep, ValueId } from "../../../mir/mir.ts";
import type { Context } from "../context.ts";
import { equality } from "../expressions/compare.ts";
import { as, scalar, scalarOf, storedOf } from "../expressions/lower.ts";
import { elementOf, idWireOf } from "../expressions/raise.ts";
import {
  built,
  constant,
  type Element,
  isNullConstant,
  kindOf,
  refuse,
  type Sym,
} from "../expressions/symbolic.ts";
import { branchOut } from "./branches.ts";
import { fixpoint, type FoldSteps, withVertexAgain } from "./recursion.ts";
import {
  addFilter,
  lookUpIn,
  type Projection,
  type Relation,
  selectFrom,
  withColumns,
  within,
} from "./relation.ts";

type Traverse = MirStep & { readonly kind: "traverse" };

const INTEGER: ValueType = { kind: "Integer" };
const ID_LIST: ValueType = { kind: "List", element: { kind: "String" } };

/** Up to this length a path records all its edges; beyond it, only those that it could meet again. */
const LONG = 64;
/** Carrying so many bytes of a path counts as one more step of the budget. */
const BYTES_PER_STEP = 512;

/** Up to this length, joins find the ends faster than a recursion does. */
const UNROLLED = 2;
/** Up to this length, the paths of one fixed length are plain joins. */
const UNROLLED_FIXED = 3;

class Traversal {
  readonly #idWire: Element["idWire"];

  constructor(readonly cx: Context, readonly step: Traverse, readonly foldSteps: FoldSteps) {
    this.#idWire = idWireOf(cx);
  }

  /** Gives the end, the length, the ids of the edges, the edges and the vertices of each path. */
  paths(relation: Relation, from: Element): Projection {
    const { cx, step } = this;
    const { trail, max = Infinity } = step;
    const list = (kind: "Vertex" | "Edge", sql: SqlExpr): Sym =>
      scalar({ kind: "List", element: { kind } }, "jsonb", sql);
    const single = (element: Element): SqlExpr => call("jsonb_build_array", storedOf(cx, element));
    const grown = (list: SqlExpr, more: SqlExpr): SqlExpr =>
      step.backwards ? binary(more, "||", list) : binary(list, "||", more);
    const sparse = max > LONG && !step.undirected && trail.edgeIds === undefined;
    const lastId = (id: SqlExpr): Sym => scalar({ kind: "String" }, this.#idWire, id);
    const seed = [
      ...this.#start(from),
      list("Edge", cast(literal("[]"), "jsonb")),
      list("Vertex", single(from)),
      lastId(cast(literal(null), this.#idWire)),
    ];
    const sizes = [true, trail.edges !== undefined, trail.vertices !== undefined];
    const cost = ([, , ...lists]: readonly Sym[]): SqlExpr =>
      lists.filter((_, i) => sizes[i] && (i > 0 || max > LONG)).reduce(
        (sum: SqlExpr, each) =>
          binary(
            sum,
            "+",
            binary(call("pg_column_size", scalarOf(cx, each).sql), "/", literal(BYTES_PER_STEP)),
          ),
        literal(1),
      );

    return fixpoint(
      cx,
      relation,
      { relation: within(relation), values: seed },
      (previous, values) => {
        const [, length = TRUE, ids = TRUE, edges = TRUE, vertices = TRUE, last = TRUE] = values
          .map((value, i) => i === 0 ? TRUE : scalarOf(cx, value).sql);
        const { rows, edge, next, id } = this.#hop(previous, present(values[0]), length, ids);
        const recorded = sparse
          ? or(binary(length, "<", literal(LONG)), this.#hasOtherWayIn(rows, last))
          : TRUE;
        return {
          relation: rows,
          values: [
            next,
            scalar(INTEGER, "int8", binary(length, "+", literal(1))),
            scalar(ID_LIST, `${this.#idWire}[]`, when(recorded, grown(ids, array([id])), ids)),
            list("Edge", grown(edges, single(edge))),
            list("Vertex", grown(vertices, single(next))),
            lastId(id),
          ],
        };
      },
      { distinct: false, cost: max > 1 ? cost : undefined },
    );
  }

  /** Gives each end and a length, keeping paths apart as a `Wave` with this memory does. */
  ends(relation: Relation, from: Element, memory: number, min: number): Projection {
    const { cx, step } = this;
    const counts = step.max !== undefined || step.cap !== undefined;
    const seed = this.#start(from).slice(0, memory > 0 ? 3 : 2);
    const found = fixpoint(
      cx,
      relation,
      { relation: within(relation), values: seed },
      (previous, [cursor, ...carried]) => {
        const [length = TRUE, ids] = carried.map((value) => scalarOf(cx, value).sql);
        const { rows, next, id } = this.#hop(previous, present(cursor), length, ids);
        const longer = binary(length, "+", literal(1));
        const values = [
          next,
          scalar(INTEGER, "int8", counts ? longer : call("least", longer, literal(min))),
        ];
        if (ids) {
          values.push(
            scalar(
              ID_LIST,
              `${this.#idWire}[]`,
              when(binary(length, "<", literal(memory)), binary(ids, "||", array([id])), ids),
            ),
          );
        }
        return { relation: rows, values };
      },
      { distinct: true, cost: memory > 1 ? () => literal(1) : undefined },
    );
    return longEnough(cx, found, min);
  }

  /** Going out and back along one edge is no path, so the start counts only if it is on a cycle. */
  undirectedEnds(relation: Relation, from: Element): Projection {
    const { cx } = this;
    const isStart = ({ values }: Projection): SqlExpr =>
      equality(cx, present(values[0]), from, "unknown").sql;
    return branchOut(cx, relation, [
      (start) => {
        const found = this.ends(start, from, 0, 0);
        return {
          relation: addFilter(found.relation, not(isStart(found))),
          values: found.values.slice(0, 1),
        };
      },
      (start) => {
        const found = this.ends(within(start), from, 1, 1);
        const query = selectFrom(addFilter(found.relation, isStart(found)), []);
        return {
          relation: addFilter(start, { kind: "subquery", form: "exists", query }),
          values: [from],
        };
      },
    ], "ends");
  }

  /** Gives each end of a short repetition, from one plain chain of hops for each length. */
  unrolledEnds(relation: Relation, from: Element, max: number): Projection {
    const { cx, step } = this;
    // Twice round a loop ends where once does.
    const isTrail = step.undirected || step.min > 1;
    const chains = Array.from({ length: max - step.min + 1 }, (_, i) => (start: Relation) => {
      const { rows, vertices } = this.#chain(start, from, step.min + i, isTrail);
      return { relation: rows, values: vertices.slice(-1) };
    });
    return branchOut(cx, relation, chains, "union");
  }

  /** Gives the same values as `paths`, for one length. Its lists stay in pieces until they are read. */
  unrolledPaths(relation: Relation, from: Element, length: number): Projection {
    const { rows, edges, vertices } = this.#chain(relation, from, length, true);
    const ids = edges.map((edge) => scalar({ kind: "String" }, this.#idWire, this.#idOf(edge)));
    const lists = [ids, edges, vertices].map((items: readonly Sym[]) =>
      built("list", ...this.step.backwards ? items.toReversed() : items)
    );
    return {
      relation: rows,
      values: [present(vertices.at(-1)), constant(BigInt(length)), ...lists],
    };
  }

  /** Follows so many hops. In a trail, no edge comes twice. */
  #chain(
    start: Relation,
    from: Element,
    length: number,
    isTrail: boolean,
  ): { rows: Relation; edges: Element[]; vertices: Element[] } {
    const { cx, step } = this;
    const edges: Element[] = [];
    const vertices = [from];
    let rows = start;
    while (edges.length < length) {
      rows = this.foldSteps(withColumns(rows, [step.cursor], vertices.slice(-1)), step.hop);
      const { edge } = this.#edgeIn(rows);
      if (isTrail) {
        const differs = edges.map((other) => not(equality(cx, edge, other, "unknown").sql));
        rows = addFilter(rows, and(...differs));
      }
      edges.push(edge);
      vertices.push(elementOf(cx, lookUpIn(rows)(step.next), "vertex"));
    }
    return { rows, edges, vertices };
  }

  #start(from: Element): Sym[] {
    const wire = `${this.#idWire}[]` as const;
    return [
      from,
      scalar(INTEGER, "int8", cast(literal(0), "int8")),
      scalar(ID_LIST, wire, cast(literal("{}"), wire)),
    ];
  }

  #edgeIn(rows: Relation): { edge: Element; id: SqlExpr } {
    const edge = elementOf(this.cx, lookUpIn(rows)(this.step.edge), "edge");
    return { edge, id: this.#idOf(edge) };
  }

  #idOf({ id, idWire }: Element): SqlExpr {
    return idWire === this.#idWire ? id : cast(id, this.#idWire);
  }

  #hop(
    previous: Relation,
    cursor: Sym,
    length: SqlExpr,
    used: SqlExpr | undefined,
  ): { rows: Relation; edge: Element; next: Element; id: SqlExpr } {
    const { cx, step } = this;
    const cap = step.cap === undefined ? undefined : lookUpIn(previous)(step.cap);
    const bounds = [
      ...step.max === undefined ? [] : [literal(step.max)],
      ...cap && kindOf(cap) === "Integer" ? [as(cx, cap, "int8")] : [],
    ];
    const deeper = { ...previous, where: bounds.map((bound) => binary(length, "<", bound)) };
    const rows = this.foldSteps(withColumns(deeper, [step.cursor], [cursor]), step.hop);
    const { edge, id } = this.#edgeIn(rows);
    return {
      rows: used ? addFilter(rows, not({ kind: "any", left: id, array: used })) : rows,
      edge,
      next: elementOf(cx, lookUpIn(rows)(step.next), "vertex"),
      id,
    };
  }

  /** The first edge that a path repeats leaves a vertex that it has entered in two ways. */
  #hasOtherWayIn(rows: Relation, last: SqlExpr): SqlExpr {
    const [expand] = this.step.hop;
    if (expand?.kind !== "expand") return TRUE;
    const incoming = this.foldSteps(within(rows), [{
      ...expand,
      direction: expand.direction === "in" ? "out" : "in",
    }]);
    const others = addFilter(incoming, binary(this.#edgeIn(incoming).id, "<>", last));
    // With an offset, the planner cannot turn it into a hash of all edges.
    return {
      kind: "subquery",
      form: "exists",
      query: selectFrom(others, [], { offset: literal(0) }),
    };
  }
}

function longEnough(cx: Context, { relation, values }: Projection, min: number): Projection {
  const length = scalarOf(cx, present(values[1])).sql;
  return {
    relation: addFilter(relation, min > 0 ? binary(length, ">=", literal(min)) : TRUE),
    values,
  };
}

export function traverse(
  cx: Context,
  given: Relation,
  step: Traverse,
  foldSteps: FoldSteps,
): Relation {
  const start = lookUpIn(given)(step.from);
  if (isNullConstant(start)) refuse("the path starts from null");
  const { min, max = Infinity, trail: { length, edgeIds, edges, vertices } } = step;
  const element = elementOf(cx, start, "vertex");
  const from = { ...element, nullable: false };
  const relation = addFilter(
    given,
    and(element.nullable ? notNull(from.id) : TRUE, min > max ? FALSE : TRUE),
  );

  const traversal = new Traversal(cx, step, foldSteps);
  const isFixed = !step.endsOnly && min === max && min > 0 && max <= UNROLLED_FIXED;
  const found = isFixed
    ? traversal.unrolledPaths(relation, from, max)
    : !step.endsOnly
    ? longEnough(cx, traversal.paths(relation, from), min)
    : max <= UNROLLED && min <= max && step.cap === undefined
    ? traversal.unrolledEnds(relation, from, max)
    : min === 1 && step.undirected
    ? traversal.undirectedEnds(relation, from)
    : traversal.ends(relation, from, min > 1 ? min : 0, min);
  const { relation: rows, values } = isFixed ? found : withVertexAgain(cx, found, step.hop);
  return [step.to, length, edgeIds, edges, vertices].reduce(
    (rows: Relation, bind: ValueId | undefined, i) =>
      bind === undefined ? rows : withColumns(rows, [bind], [present(values[i])]),
    rows,
  );
}
