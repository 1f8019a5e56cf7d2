/** MIR as the compiler holds it, and the walks that every pass shares. */

import type * as mir from "../../runtime/bundle/mir.ts";
import { present } from "../../runtime/errors.ts";
import type { Value } from "../../runtime/values/value.ts";
import type { DatabaseCall } from "../plan/database_operation.ts";
import { isVolatile } from "../plan/intrinsics/table.ts";
import type { LogicalStep, Pipeline, Step } from "../plan/nodes.ts";
import { mapPipeline, visitSteps } from "../plan/walk.ts";
import type { Type } from "../types/type.ts";

export type ValueId = number & { readonly brand: "ValueId" };

type Logical = LogicalStep<ValueId, Body>;

export type Op = mir.Op<ValueId, Value> | DatabaseCall<ValueId>;
export type Statement = mir.Statement<ValueId, Value, DatabaseCall<ValueId>>;
export type Jump = mir.Jump<ValueId>;
export type Terminator = mir.Terminator<ValueId, Value, Logical, DatabaseCall<ValueId>>;
export type Effect = Terminator & { readonly kind: "read" | "write" };
export type Block = mir.Block<ValueId, Value, Logical, DatabaseCall<ValueId>>;
export interface Body {
  readonly blocks: readonly Block[];
}
export type Code = mir.Code<ValueId, Value, Logical, DatabaseCall<ValueId>>;
export type MirStep = Step<ValueId, Body>;
export type MirPipeline = Pipeline<ValueId, Body>;

/** Hands out the ids of one query, and keeps what is known of each value. */
export class Values {
  readonly #entries: { readonly type: Type; readonly name: string }[] = [];
  #blocks = 0;

  add(type: Type, name = ""): ValueId {
    return this.#entries.push({ type, name }) - 1 as ValueId;
  }

  copy(value: ValueId): ValueId {
    return this.add(this.typeOf(value), this.nameOf(value));
  }

  typeOf(value: ValueId): Type {
    return present(this.#entries[value]).type;
  }

  /** What the query called it, if anything. */
  nameOf(value: ValueId): string {
    return present(this.#entries[value]).name;
  }

  newBlock(): number {
    return this.#blocks++;
  }
}

export interface Mir {
  /** The first is the query itself. */
  readonly functions: readonly Code[];
  readonly values: Values;
}

export function operandsOf(op: Op): readonly ValueId[] {
  return "args" in op ? op.args : [];
}

export function isEffect(terminator: Terminator): terminator is Effect {
  return terminator.kind === "read" || terminator.kind === "write";
}

export function jumpsOf(terminator: Terminator): readonly Jump[] {
  if (terminator.kind === "return") return [];
  return terminator.kind === "switch" ? [terminator.then, terminator.otherwise] : [terminator.next];
}

export function mapJumps(terminator: Terminator, change: (jump: Jump) => Jump): Terminator {
  if (terminator.kind === "return") return terminator;
  if (terminator.kind !== "switch") return { ...terminator, next: change(terminator.next) };
  return { ...terminator, then: change(terminator.then), otherwise: change(terminator.otherwise) };
}

export interface Renaming {
  use(value: ValueId): ValueId;
  bind?(value: ValueId): ValueId;
  block?(id: number): number;
}

/** Renames values and blocks, in nested bodies too. */
export function renameBlock(block: Block, renaming: Renaming): Block {
  const {
    use,
    bind = (value: ValueId): ValueId => value,
    block: blockId = (id: number): number => id,
  } = renaming;
  const params = block.params.map((param) => bind(param));
  const statements = block.statements.map(({ target, op }) => ({
    op: "args" in op ? { ...op, args: op.args.map((arg) => use(arg)) } : op,
    target: bind(target),
  }));
  let { terminator } = block;
  if (terminator.kind === "return") terminator = { ...terminator, value: use(terminator.value) };
  else if (terminator.kind === "switch") terminator = { ...terminator, test: use(terminator.test) };
  else if (isEffect(terminator)) {
    const pipeline = mapPipeline(terminator.pipeline, {
      use,
      bind,
      body: (body) => renameBody(body, renaming),
    });
    terminator = { ...terminator, pipeline, target: bind(terminator.target) };
  }
  terminator = mapJumps(
    terminator,
    (jump) => ({ block: blockId(jump.block), args: jump.args.map((arg) => use(arg)) }),
  );
  return { id: blockId(block.id), params, statements, terminator };
}

export function renameBody(body: Body, renaming: Renaming): Body {
  return { blocks: body.blocks.map((block) => renameBlock(block, renaming)) };
}

export function withAliases(body: Body, aliases: ReadonlyMap<ValueId, ValueId>): Body {
  const use = (value: ValueId): ValueId =>
    aliases.has(value) ? use(present(aliases.get(value))) : value;
  return aliases.size === 0 ? body : renameBody(body, { use });
}

/** Rewrites a body and those nested in it, the innermost first. */
export function mapBodies(
  body: Body,
  change: (body: Body, nested: boolean) => Body,
  nested = false,
): Body {
  const same = (value: ValueId): ValueId => value;
  const blocks = body.blocks.map((block) => {
    const { terminator } = block;
    if (!isEffect(terminator)) return block;
    const pipeline = mapPipeline(terminator.pipeline, {
      use: same,
      bind: same,
      body: (inner) => mapBodies(inner, change, true),
    });
    return { ...block, terminator: { ...terminator, pipeline } };
  });
  return change({ blocks }, nested);
}

/** The blocks of a body and of those nested in it, each before the ones that it encloses. */
export function allBlocks(body: Body, blocks: Block[] = []): Block[] {
  for (const block of body.blocks) {
    blocks.push(block);
    if (isEffect(block.terminator)) {
      visitSteps(block.terminator.pipeline.steps, { body: (inner) => allBlocks(inner, blocks) });
    }
  }
  return blocks;
}

export function definitionsIn(body: Body): Map<ValueId, Op> {
  const definitions = new Map<ValueId, Op>();
  for (const { statements } of allBlocks(body)) {
    for (const { target, op } of statements) definitions.set(target, op);
  }
  return definitions;
}

/** What a body reads and does not bind, in order of first use. */
export function freeValuesOf(body: Body): ValueId[] {
  const [used, bound] = [new Set<ValueId>(), new Set<ValueId>()];
  renameBody(body, {
    use: (value) => (used.add(value), value),
    bind: (value) => (bound.add(value), value),
  });
  return [...used].filter((value) => !bound.has(value));
}

export function sizeOf(body: Body): number {
  return allBlocks(body).reduce((size, { statements }) => size + statements.length + 1, 0);
}

export function isVolatileOp(op: Op): boolean {
  return op.kind === "database"
    ? op.operation.volatile === true
    : op.kind === "intrinsic" && isVolatile(op.name);
}

/** Whether it gives the same answer each time. */
export function isRepeatable(body: Body): boolean {
  return allBlocks(body).every((block) =>
    !hasSideEffects(block) && block.statements.every(({ op }) => !isVolatileOp(op))
  );
}

/** Whether the block itself calls a volatile function of the database, which may change data. */
export function hasSideEffects({ statements, terminator }: Block): boolean {
  let found = statements.some(({ op }) => op.kind === "database" && op.operation.volatile);
  if (isEffect(terminator)) {
    visitSteps(terminator.pipeline.steps, {
      step: (step) => found ||= step.kind === "call" && step.volatile,
    });
  }
  return found;
}

export function hostCallsIn(body: Body): string[] {
  return allBlocks(body).flatMap(({ statements }) =>
    statements.flatMap(({ op }) => op.kind === "host" ? op.name : [])
  );
}
