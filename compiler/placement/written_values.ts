/** Finds the vertices and edges that a query reads in order to change them, so that they can be locked. */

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

/**
 * Follows the targets of writes back through renamings, unions and `MERGE`. A row that gets there
 * by way of a list is not found, and is protected by the check that the write itself makes.
 */
export function findWritten(mir: Mir): Written {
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
    const targets = step.kind === "update"
      ? step.changes.flatMap(({ target }) => handedOn(target))
      : step.kind === "delete"
      ? step.targets
      : [];
    for (const target of targets) values.add(target);
    deletes ||= step.kind === "delete";
  }
  for (const { terminator } of mir.functions.flatMap(({ body }) => allBlocks(body))) {
    if (terminator.kind === "write") visitSteps(terminator.pipeline.steps, { step: note });
  }
  for (const value of values) for (const source of sources.get(value) ?? []) values.add(source);
  return { values, deletes };
}
