/** Turns ANF into MIR: branches and folds become blocks, and functions become code plus an environment. */

import { present } from "../../runtime/errors.ts";
import type { Value } from "../../runtime/values/value.ts";
import { isWrite, mapPipeline } from "../plan/walk.ts";
import { BOOLEAN, INTEGER, type Type } from "../types/type.ts";
import type { Anf, Atom, Binding, Computation, Name } from "./anf/anf.ts";
import {
  type Block,
  type Body,
  type Code,
  freeValuesOf,
  type Jump,
  type Mir,
  type Op,
  renameBody,
  type Statement,
  type Terminator,
  type ValueId,
  Values,
} from "./mir.ts";

type Of<Kind> = Computation & { readonly kind: Kind };

class Lowering {
  readonly values = new Values();
  readonly closures: Code[] = [];
  readonly ids = new Map<Atom, ValueId>();

  declare(name: Name): ValueId {
    const id = this.values.add(name.type, name.name);
    this.ids.set(name, id);
    return id;
  }

  body(anf: Anf): Body {
    const builder = new BodyBuilder(this);
    builder.finish({ kind: "return", value: builder.block(anf) });
    return { blocks: builder.blocks };
  }
}

class BodyBuilder {
  readonly blocks: Block[] = [];
  #open: { id: number; params: readonly ValueId[]; statements: Statement[] };

  constructor(readonly lowering: Lowering) {
    this.#open = { id: lowering.values.newBlock(), params: [], statements: [] };
  }

  block({ bindings, result }: Anf): ValueId {
    for (const binding of bindings) this.#binding(binding);
    return this.#use(result);
  }

  finish(terminator: Terminator): void {
    this.blocks.push({ ...this.#open, terminator });
  }

  #start(id: number, ...params: ValueId[]): void {
    this.#open = { id, params, statements: [] };
  }

  #emit(type: Type, op: Op): ValueId {
    const target = this.lowering.values.add(type);
    this.#open.statements.push({ target, op });
    return target;
  }

  #constant(value: Value, type: Type): ValueId {
    return this.#emit(type, { kind: "const", value });
  }

  #use(atom: Atom): ValueId {
    return "constant" in atom
      ? this.#constant(atom.constant, atom.type)
      : present(this.lowering.ids.get(atom));
  }

  #newJump(): Jump {
    return { block: this.lowering.values.newBlock(), args: [] };
  }

  #binding({ name, value }: Binding): void {
    if (value.kind === "if") return this.#branch(name, value);
    if (value.kind === "fold") return this.#fold(name, value);
    if (value.kind === "pipeline") return this.#effect(name, value);
    const op = value.kind === "function"
      ? this.#closure(value)
      : "args" in value
      ? { ...value, args: value.args.map((arg) => this.#use(arg)) }
      : value;
    this.#open.statements.push({ target: this.lowering.declare(name), op });
  }

  #branch(name: Name, value: Of<"if">): void {
    const [then, otherwise, join] = [this.#newJump(), this.#newJump(), this.#newJump()];
    this.finish({ kind: "switch", test: this.#use(value.test), then, otherwise });
    for (const [start, arm] of [[then, value.then], [otherwise, value.otherwise]] as const) {
      this.#start(start.block);
      this.finish({ kind: "goto", next: { ...join, args: [this.block(arm)] } });
    }
    this.#start(join.block, this.lowering.declare(name));
  }

  #fold(name: Name, value: Of<"fold">): void {
    const { lowering } = this;
    const intrinsic = (type: Type, name: string, ...args: ValueId[]): ValueId =>
      this.#emit(type, { kind: "intrinsic", name, args });
    const [head, step, exit] = [this.#newJump(), this.#newJump(), this.#newJump()];
    const list = this.#use(value.list);
    const size = intrinsic(INTEGER, "size", list);
    this.finish({
      kind: "goto",
      next: { ...head, args: [this.#constant(0n, INTEGER), this.#use(value.initial)] },
    });

    const [position, total] = [lowering.values.add(INTEGER), lowering.declare(value.total)];
    this.#start(head.block, position, total);
    this.finish({
      kind: "switch",
      test: intrinsic(BOOLEAN, "lt", position, size),
      then: step,
      otherwise: { ...exit, args: [total] },
    });

    this.#start(step.block);
    lowering.ids.set(value.item, intrinsic(value.item.type, "index", list, position));
    const next = this.block(value.body);
    this.finish({
      kind: "goto",
      next: {
        ...head,
        args: [intrinsic(INTEGER, "graph.+", position, this.#constant(1n, INTEGER)), next],
      },
    });
    this.#start(exit.block, lowering.declare(name));
  }

  #effect(name: Name, value: Of<"pipeline">): void {
    const { lowering } = this;
    let writes = false;
    const pipeline = mapPipeline(value.pipeline, {
      use: (atom) => this.#use(atom),
      bind: (atom) => lowering.declare(atom as Name),
      body: (anf) => lowering.body(anf),
      after: (steps) => (writes ||= steps.some(isWrite), steps),
    });
    const next = this.#newJump();
    this.finish({
      kind: writes ? "write" : "read",
      pipeline,
      target: lowering.declare(name),
      next,
    });
    this.#start(next.block);
  }

  #closure({ params: names, body: anf, thunk }: Of<"function">): Op {
    const { lowering } = this;
    const params = names.map((name) => lowering.declare(name));
    const open = lowering.body(anf);
    const captured = freeValuesOf(open).filter((value) => !params.includes(value));
    const environment = new Map(captured.map((value) => [value, lowering.values.copy(value)]));
    const body = renameBody(open, { use: (value) => environment.get(value) ?? value });
    return {
      kind: "closure",
      code: lowering.closures.push({ params: [...environment.values(), ...params], thunk, body }),
      args: captured,
    };
  }
}

export function lower(program: Anf): Mir {
  const lowering = new Lowering();
  const body = lowering.body(program);
  return {
    functions: [{ params: [], thunk: false, body }, ...lowering.closures],
    values: lowering.values,
  };
}
