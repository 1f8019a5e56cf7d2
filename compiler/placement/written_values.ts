/** Finds the vertices and edges that a query reads in order to change them, so that they can be locked. */

import type { Schema } from "../catalog/schema.ts";
import { tableSchemaOf } from "../catalog/tables.ts";
import { allBlocks, type Body, type Mir, type MirStep, type ValueId } from "../mir/mir.ts";
import { visitSteps } from "../plan/walk.ts";

export interface Written {
  readonly values: ReadonlySet<ValueId>;
  readonly deletes: boolean;
}

/** The value that a body merely hands on, if it does no more than check what kind it is. */
function handedOn({ blocks: [block, other] }: Body): ValueId[] {
  if (block?.terminator.kind !== "return" || other) return [];
  const { value } = block.terminator;
  const op = block.statements.find(({ target }) => target === value)?.op;
  return op?.kind === "intrinsic" && /^as(Vertex|Edge)$/.test(op.name) ? [...op.args] : [value];
}

/** Says for the source and for the target of such edges whether its row holds them as a foreign key. */
function findHoldingEnds(schema: Schema, types: readonly string[] | undefined): boolean[] {
  const edges = tableSchemaOf(schema).edges.filter(({ type }) => types?.includes(type) ?? true);
  return [0, 1].map((side) => edges.some(({ ends }) => ends[side]?.holdsEdge));
}

/** Lists the vertices whose rows change if the edge of a hop does. */
function listHolders(
  schema: Schema,
  { types, direction, from, to }: MirStep & { kind: "expand" },
): ValueId[] {
  const [inSource, inTarget] = findHoldingEnds(schema, types);
  const holds = (side: "in" | "out"): boolean =>
    (inSource === true && direction !== side) ||
    (inTarget === true && (direction === side || direction === "both"));
  return [...holds("in") ? [from] : [], ...holds("out") ? [to] : []];
}

function listTargets(schema: Schema, step: MirStep): readonly ValueId[] {
  switch (step.kind) {
    case "update":
      return step.changes.flatMap(({ target }) => handedOn(target));
    case "delete":
      return step.targets;
    case "updateRow":
    case "deleteRow":
      return [step.target];
    case "createEdge":
      return [step.source, step.target].filter((_, i) => findHoldingEnds(schema, [step.type])[i]);
    case "merge": {
      // Writers that merge an edge from one row take turns, so the second finds what the first made.
      const isUndirected = step.match.steps.some((each) =>
        each.kind === "expand" && each.direction === "both"
      );
      return step.create.steps.flatMap((each) =>
        each.kind === "createEdge" ? [each.source, ...isUndirected ? [each.target] : []] : []
      );
    }
    default:
      return [];
  }
}

/**
 * Follows the targets of writes back through renamings, unions and `MERGE`. A row that gets there
 * by way of a list is not found, and is protected by the check that the write itself makes.
 */
export function findWritten(mir: Mir, schema: Schema): Written {
  const values = new Set<ValueId>();
  const sources = new Map<ValueId, ValueId[]>();
  let deletes = false;
  function note(step: MirStep): void {
    if (step.kind === "map") sources.set(step.bind, handedOn(step.value));
    if (step.kind === "union" || step.kind === "merge") {
      const branches = step.kind === "union" ? step.branches : [step.match];
      step.binds.forEach((bind, i) =>
        sources.set(bind, branches.flatMap(({ columns }) => columns[i] ?? []))
      );
    }
    if (step.kind === "expand") sources.set(step.edge, listHolders(schema, step));
    for (const target of listTargets(schema, step)) values.add(target);
    deletes ||= step.kind === "delete" || step.kind === "deleteRow";
  }
  for (const { terminator } of mir.functions.flatMap(({ body }) => allBlocks(body))) {
    if (terminator.kind === "write") visitSteps(terminator.pipeline.steps, { step: note });
  }
  for (const value of values) for (const source of sources.get(value) ?? []) values.add(source);
  return { values, deletes };
}
