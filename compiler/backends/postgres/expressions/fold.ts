/**
 * Folds a body's SSA back into one symbolic value. The two arms of a branch are folded apart and
 * merged where they join, so nothing below a join is ever copied.
 */

import { present } from "../../../../runtime/errors.ts";
import { and, not, TRUE } from "../../../../sql/build.ts";
import type { SqlExpr } from "../../../../sql/tree.ts";
import { blocksById, joinPoints, loopHeads } from "../../../mir/cfg.ts";
import {
  type Block,
  type Body,
  isEffect,
  isVolatileOp,
  type Jump,
  type MirPipeline,
  type Op,
  type ValueId,
} from "../../../mir/mir.ts";
import { traitsOf } from "../../../plan/intrinsics/table.ts";
import { describe } from "../../../types/describe.ts";
import type { OutsideTerm } from "../../terms.ts";
import type { Context } from "../context.ts";
import { factsOf } from "./facts.ts";
import { applyDatabaseOperation, applyIntrinsic } from "./intrinsics.ts";
import { booleanOf, choose, failsToHold, holdsOf } from "./lower.ts";
import { built, constant, Refusal, refuse, sqlIn, type Sym } from "./symbolic.ts";

/** In nodes. A value that is used twice is printed twice, so SQL can outgrow its source. */
const MAX_SQL_SIZE = 6000;

export type LookUp = (value: ValueId) => Sym;

/** A place at which some rows must leave PostgreSQL. */
export interface Exit {
  /** Which rows, of those that no earlier exit took. */
  readonly when: SqlExpr;
  readonly block: Block;
  /** The first statement that was not folded. */
  readonly position: number;
  readonly locals: ReadonlyMap<ValueId, Sym>;
  readonly reason: string;
}

export interface FoldOptions {
  readonly lookUp: LookUp;
  subquery(pipeline: MirPipeline, lookUp: LookUp): Sym;
  /** Whether the runtime may compute, for every input row, what can fail. */
  readonly eager: boolean;
  /** Whether it may call volatile functions. The caller must then see that each is called once. */
  readonly volatile?: boolean;
  /** Receives the exits. Without it, a body folds whole or not at all. */
  readonly exits?: Exit[];
}

/** The way into a block: the SQL conditions, and the same as the runtime could test them. */
interface Path {
  readonly conditions: readonly SqlExpr[];
  readonly guards: readonly { readonly test: OutsideTerm; readonly holds: boolean }[] | undefined;
}

const BUILDERS = ["list", "tuple", "struct", "tag"] as const;

/** A value from around the statement. Where it was only put together, its pieces are used. */
export function outsideValue(cx: Context, value: ValueId): Sym {
  const { definitions, values, subtyping } = cx.around;
  const op = definitions.get(value);
  if (op?.kind === "const") return constant(op.value);
  const name = BUILDERS.find((name) =>
    op?.kind === "intrinsic" && op.name === name && op.args.length > 0
  );
  if (subtyping && name && op?.kind === "intrinsic") {
    return built(
      name,
      ...op.args.map((arg) => outsideValue(cx, arg)),
    );
  }
  const isInput = (op: Op | undefined): boolean =>
    op?.kind === "input" ||
    (op?.kind === "intrinsic" && ["field", "untag", "index"].includes(op.name) &&
      isInput(definitions.get(present(op.args[0]))));
  return {
    kind: "outside",
    term: { kind: "value", value },
    type: describe(values.typeOf(value)),
    exact: !subtyping || isInput(op),
  };
}

class Folder {
  readonly #locals = new Map<ValueId, Sym>();
  readonly #blocks: Map<number, Block>;
  readonly #joins: Map<number, number | undefined>;
  readonly #loops: ReadonlySet<number>;

  constructor(readonly cx: Context, readonly body: Body, readonly options: FoldOptions) {
    this.#blocks = blocksById(body);
    this.#joins = joinPoints(body);
    this.#loops = loopHeads(body);
  }

  readonly lookUp: LookUp = (value) => this.#locals.get(value) ?? this.options.lookUp(value);

  /** Gives what is passed to the block `until`, or what is returned; undefined if every row exits. */
  run(
    id: number,
    args: readonly Sym[],
    until: number | undefined,
    path: Path,
  ): readonly Sym[] | undefined {
    while (id !== until) {
      const block = present(this.#blocks.get(id));
      block.params.forEach((param, i) => this.#locals.set(param, present(args[i])));
      if (this.#loops.has(id)) {
        return this.#attempt(block, 0, path, () => refuse("SQL has no loops"));
      }
      for (const [position, { target, op }] of block.statements.entries()) {
        if (!this.#assign(target, block, position, path, () => this.#operation(target, op, path))) {
          return undefined;
        }
      }
      const { terminator } = block;
      if (terminator.kind === "return") return [this.lookUp(terminator.value)];
      if (terminator.kind === "switch") {
        const join = this.#joins.get(id);
        const merged = this.#attempt(
          block,
          block.statements.length,
          path,
          () => this.#branch(terminator, join, path),
        );
        if (merged === undefined || join === undefined) return merged;
        [id, args] = [join, merged];
        continue;
      }
      if (isEffect(terminator)) {
        const subquery = (): Sym => this.options.subquery(terminator.pipeline, this.lookUp);
        if (!this.#assign(terminator.target, block, block.statements.length, path, subquery)) {
          return undefined;
        }
      }
      [id, args] = [terminator.next.block, terminator.next.args.map(this.lookUp)];
    }
    return args;
  }

  #attempt<T>(
    block: Block,
    position: number,
    path: Path,
    work: () => T,
    rescue?: (value: Sym) => T,
  ): T | undefined {
    const { exits } = this.options;
    const before = exits?.length ?? 0;
    try {
      return work();
    } catch (error) {
      if (!(error instanceof Refusal) || exits === undefined) throw error;
      exits.length = before;
      const partial = rescue && error.partial;
      const when = and(...path.conditions, partial ? not(partial.when) : TRUE);
      exits.push({ when, block, position, locals: new Map(this.#locals), reason: error.reason });
      return partial && rescue(partial.value);
    }
  }

  #assign(
    target: ValueId,
    block: Block,
    position: number,
    path: Path,
    compute: () => Sym,
  ): boolean {
    // A partial answer from inside a subquery is not that of the subquery.
    const isStatement = position < block.statements.length;
    const value = this.#attempt(
      block,
      position,
      path,
      () => bounded(compute()),
      isStatement ? (value) => value : undefined,
    );
    if (value !== undefined) this.#locals.set(target, value);
    return value !== undefined;
  }

  #branch(
    { test: tested, then, otherwise }: { test: ValueId; then: Jump; otherwise: Jump },
    join: number | undefined,
    path: Path,
  ): readonly Sym[] | undefined {
    const given = this.lookUp(tested);
    const test = booleanOf(this.cx, given);
    const arm = ({ block, args }: Jump, holds: boolean): readonly Sym[] | undefined =>
      this.run(block, args.map(this.lookUp), join, {
        conditions: [...path.conditions, holds ? holdsOf(test) : failsToHold(test)],
        guards: given.kind === "outside" && path.guards
          ? [...path.guards, { test: given.term, holds }]
          : undefined,
      });
    const known = holdsOf(test);
    if (known.kind === "literal") {
      return known.value === true ? arm(then, true) : arm(otherwise, false);
    }
    const [first, second] = [arm(then, true), arm(otherwise, false)];
    if (first === undefined || second === undefined) return first ?? second;
    return first.map((value, i) => bounded(choose(this.cx, test, value, present(second[i]))));
  }

  #operation(target: ValueId, op: Op, path: Path): Sym {
    const { cx } = this;
    const { values } = cx.around;
    if (op.kind === "const") return constant(op.value);
    if (op.kind === "host") return refuse(`"${op.name}" is a function of the application`);
    if (isVolatileOp(op) && !this.options.volatile) {
      refuse("a volatile function must be called once for each row");
    }
    if (op.kind === "database") {
      return applyDatabaseOperation(cx, op.operation, op.args.map(this.lookUp));
    }
    if (op.kind !== "intrinsic") return refuse("a function is called that could not be inlined");
    const args = op.args.map(this.lookUp);
    const type = describe(values.typeOf(target));
    const terms = args.map((arg) =>
      arg.kind === "outside" ? arg.term : arg.kind === "constant" ? arg : undefined
    ).filter((term) => term !== undefined);
    if (
      terms.length === args.length && args.some(({ kind }) => kind === "outside") &&
      !BUILDERS.some((name) => name === op.name)
    ) {
      const operands = op.args.map((arg, i) => ({
        type: values.typeOf(arg),
        constant: terms[i]?.kind === "constant" ? terms[i].value : undefined,
      }));
      const { fails } = traitsOf(op.name, operands);
      const guards = fails ? this.options.eager ? path.guards : undefined : [];
      const term = guards?.reduceRight(
        (inner: OutsideTerm, { test, holds }): OutsideTerm => ({
          kind: "if",
          args: holds ? [test, inner, constant(null)] : [test, constant(null), inner],
        }),
        { kind: "intrinsic", name: op.name, args: terms },
      );
      if (term) {
        return {
          kind: "outside",
          term,
          type,
          exact: args.every((arg) => arg.kind !== "outside" || arg.exact),
        };
      }
    }
    return applyIntrinsic(cx, op.name, type, args);
  }
}

function bounded(value: Sym): Sym {
  return (value.kind === "scalar" ? [value.sql] : sqlIn(value)).some((expr) =>
      factsOf(expr).size > MAX_SQL_SIZE
    )
    ? refuse("the SQL would grow too large")
    : value;
}

/** Gives undefined if every row leaves by an exit. */
export function foldBody(cx: Context, body: Body, options: FoldOptions): Sym | undefined {
  return new Folder(cx, body, options).run(present(body.blocks[0]).id, [], undefined, {
    conditions: [],
    guards: [],
  })?.[0];
}
