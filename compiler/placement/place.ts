/** Places each step on a backend, and writes the plan: islands, and MIR over dense registers. */

import type {
  BackendStep,
  PlanBody,
  PlanCode,
  PlanStep,
  Query,
  Register,
} from "../../runtime/bundle/format.ts";
import type {
  Op as PlanOp,
  Statement as PlanStatement,
  Terminator as PlanTerminator,
} from "../../runtime/bundle/mir.ts";
import { present } from "../../runtime/errors.ts";
import { encodeValue } from "../../runtime/values/stored.ts";
import {
  type Backend,
  type Claim,
  listFallbackSteps,
  type Offer,
  type Resume,
  type Site,
  type Surroundings,
} from "../backends/backend.ts";
import { Demands, WHOLE } from "../backends/demand.ts";
import { EMBEDDING } from "../backends/embedding/backend.ts";
import { claimOperation, POSTGRES } from "../backends/postgres/backend.ts";
import {
  type Block,
  type Body,
  type Code,
  definitionsIn,
  freeValuesOf,
  isEffect,
  isRepeatable,
  type Jump,
  type Mir,
  type MirPipeline,
  type MirStep,
  type Op,
  type Terminator,
  type ValueId,
} from "../mir/mir.ts";
import { withoutOrigin } from "../plan/origins.ts";
import {
  columnsBoundBy,
  isLocal,
  isWrite,
  looksAtAllRows,
  mapLocalStep,
  mapTail,
} from "../plan/walk.ts";
import { delegateComparisons } from "./database_keys.ts";
import type { IslandNote } from "./island_graph.ts";
import { stopsEarly } from "./laziness.ts";
import { lightUses, type MirHop } from "./light_uses.ts";
import { accessOf, type PlacementOptions, Planner, SEARCHES } from "./planner.ts";
import { withProbes } from "./probes.ts";

export interface PhysicalPlan extends Pick<Query, "access" | "functions" | "islands"> {
  readonly usesStore: boolean;
  /** Whether the interpreter has steps that write. */
  readonly writesInMemory: boolean;
  /** By island. */
  readonly notes: readonly IslandNote[];
}

/** In the order in which they are asked. */
const BACKENDS: readonly Backend[] = [EMBEDDING, POSTGRES];

class FunctionPlanner {
  readonly #registers = new Map<ValueId, Register>();
  readonly #around: Surroundings;
  readonly #demands: Demands;
  readonly #site: Site;
  readonly #unfinished: (() => void)[] = [];

  constructor(readonly planner: Planner, readonly code: Code, isMain: boolean) {
    const {
      mir: { values },
      options: { schema, declared, addressed, subtyping, sql, isSubquery },
      versions,
      graph,
    } = planner;
    const definitions = definitionsIn(code.body);
    const own = code.body.blocks.flatMap((
      { params, statements, terminator },
    ) => [
      ...params,
      ...statements.map(({ target }) => target),
      ...isEffect(terminator) ? [terminator.target] : [],
    ]);
    const invariant = new Set(isMain ? own : []);
    this.#around = {
      schema,
      declared,
      addressed,
      values,
      definitions,
      subtyping,
      sql,
      isSubquery,
      written: planner.written.values,
      versions,
      invariant,
    };
    this.#demands = new Demands(
      values,
      definitions,
      (value, demand) => graph.require(value, demand),
    );
    this.#site = {
      around: this.#around,
      query: planner.options.query,
      writes: planner.writes,
      integers: planner.options.integers,
      lock: planner.written.deletes ? "UPDATE" : "NO KEY UPDATE",
      automatic: planner.options.placement === "auto",
      demands: this.#demands,
      register: this.#register,
      setting(name, type): ValueId {
        const value = values.add(type, name);
        return (invariant.add(value), value);
      },
      place: (steps, after, alone) =>
        this.#steps(
          steps,
          undefined,
          false,
          BACKENDS.slice(after ? BACKENDS.indexOf(after) + 1 : 0),
          alone,
        ),
      nest: (claim, steps) => this.#claimedIsland(claim, steps),
      noteStore: () => planner.usesStore = true,
    };
  }

  plan(): PlanCode {
    const params = this.code.params.map(this.#register);
    const body = this.#body(this.code.body);
    // A statement selects what those after it need, so the last is finished first.
    // A hop also needs what the next hop will start from, which shows only once it is finished.
    const rounds = this.planner.steps.isDisjointFrom(SEARCHES) ? 1 : 2;
    for (let round = 0; round < rounds; round++) {
      for (const finish of this.#unfinished.toReversed()) {
        finish();
      }
    }
    return { params, thunk: this.code.thunk, body, registers: this.#registers.size };
  }

  readonly #register = (value: ValueId): Register => {
    if (!this.#registers.has(value)) this.#registers.set(value, this.#registers.size);
    return present(this.#registers.get(value));
  };

  readonly #use = (value: ValueId): Register => {
    this.#demands.add(value, WHOLE);
    return this.#register(value);
  };

  readonly #body = ({ blocks }: Body): PlanBody => ({
    blocks: blocks.flatMap((block) => this.#block(block)),
  });

  /** A block ends at each operation that only PostgreSQL has, which becomes a read of one value. */
  #block({ id, params, statements, terminator }: Block): PlanBody["blocks"] {
    const blocks: PlanBody["blocks"][number][] = [];
    let open = {
      id,
      params: params.map(this.#register),
      statements: [] as PlanStatement<Register, string>[],
    };
    for (const { target, op } of statements) {
      if (op.kind !== "database") {
        open.statements.push({ op: this.#op(op), target: this.#register(target) });
        continue;
      }
      const steps = [this.#claimedIsland(claimOperation(target, op, this.#site), [])];
      const pipeline = { steps, tail: { kind: "first", column: this.#use(target) } } as const;
      const next = { block: this.#around.values.newBlock(), args: [] };
      blocks.push({
        ...open,
        terminator: { kind: "read", pipeline, target: this.#register(target), next },
      });
      open = { id: next.block, params: [], statements: [] };
    }
    return [...blocks, { ...open, terminator: this.#terminator(terminator) }];
  }

  #op(op: Exclude<Op, { kind: "database" }>): PlanOp<Register, string> {
    this.#demands.addOperands(op);
    if (op.kind === "const") return { kind: "const", value: encodeValue(op.value) };
    if (!("args" in op)) return op;
    const args = op.args.map(this.#register);
    return op.kind === "closure"
      ? { ...op, args, code: this.planner.numberOf(op.code) }
      : { ...op, args };
  }

  #terminator(terminator: Terminator): PlanTerminator<Register, string, BackendStep> {
    const jump = ({ block, args }: Jump): { block: number; args: Register[] } => ({
      block,
      args: args.map(this.#use),
    });
    switch (terminator.kind) {
      case "goto":
        return { kind: "goto", next: jump(terminator.next) };
      case "switch":
        return {
          kind: "switch",
          test: this.#use(terminator.test),
          then: jump(terminator.then),
          otherwise: jump(terminator.otherwise),
        };
      case "return":
        return { kind: "return", value: this.#use(terminator.value) };
      case "read":
      case "write": {
        const { kind, pipeline, target, next } = terminator;
        const once = this.#around.invariant.has(target);
        const steps = this.#steps(pipeline.steps, pipeline.tail, once);
        const uniform = !once && this.#isUniform(pipeline);
        const lazy = (once || uniform) && !this.planner.writes && !this.planner.hasSideEffects &&
          stopsEarly(this.planner.graph.stepsOf(steps), pipeline.tail);
        this.planner.lazy ||= lazy;
        return {
          kind,
          uniform,
          lazy,
          pipeline: { steps, tail: mapTail(pipeline.tail, this.#use) },
          target: this.#register(target),
          next: jump(next),
        };
      }
    }
  }

  /** Whether the pipeline reads nothing that differs from row to row, `except` for one value. */ #isUniform(
    pipeline: MirPipeline,
    except?: ValueId,
  ): boolean {
    const { invariant } = this.#around;
    const terminator = {
      kind: "read",
      pipeline,
      target: -1 as ValueId,
      next: { block: 0, args: [] },
    } as const;
    const body = { blocks: [{ id: 0, params: [], statements: [], terminator }] };
    return isRepeatable(body) &&
      freeValuesOf(body).every((value) => value === except || invariant.has(value));
  }

  #steps(
    given: readonly MirStep[],
    tail?: MirPipeline["tail"],
    once = false,
    backends = BACKENDS,
    startsAlone = true,
  ): PlanStep[] {
    const steps = [...given];
    const placed: PlanStep[] = [];
    let local: (MirStep | Resume)[] = [];
    let reason: string | undefined;
    const closeLocal = (): void => {
      if (local.length > 0) placed.push(this.#interpreterIsland(local, reason));
      [local, reason] = [[], undefined];
    };

    for (let at = 0, alone = startsAlone; at < steps.length;) {
      const offer: Offer = { steps: steps.slice(at), alone, tail, once };
      const claim = backends.values().map((backend) => backend.claim(offer, this.#site)).find(
        Boolean,
      );
      const step = present(steps[at]);
      if (typeof claim !== "object" && step.kind === "oneStatement") {
        steps.splice(at, 1, ...listFallbackSteps(step, this.#around.values));
        this.planner.refusal = claim;
        continue;
      }
      if (typeof claim !== "object") {
        at++;
        const delegated = delegateComparisons(step, this.#around);
        if (delegated.rankings.length > 0) closeLocal();
        for (const { bind, call } of delegated.rankings) {
          placed.push(this.#claimedIsland(claimOperation(bind, call, this.#site, true), []));
        }
        local.push(...delegated.steps);
        reason ??= claim;
        alone &&= step.kind === "map";
        continue;
      }
      closeLocal();
      at += claim.length;
      placed.push(this.#claimedIsland(claim, offer.steps.slice(0, claim.length)));
      [local, reason, alone] = [[...claim.left], claim.reason, false];
    }
    closeLocal();
    return placed;
  }

  #claimedIsland(claim: Claim, steps: readonly MirStep[]): PlanStep {
    const { graph } = this.planner;
    const island = graph.open(claim.provides, steps);
    const finish = claim.generate();
    this.#unfinished.push(() => graph.fill(island, finish, (value) => this.#demands.of(value)));
    return { kind: "island", island };
  }

  #interpreterIsland(steps: readonly (MirStep | Resume)[], reason: string | undefined): PlanStep {
    const { graph } = this.planner;
    const island = graph.open([], steps);
    const { refusal } = this.planner;
    const why = steps.some(isWrite)
      ? `the runtime applies these changes in memory, and then sends them${
        refusal ? `: ${refusal}` : ""
      }`
      : reason ?? "it needs no data, or its rows come from the runtime";
    graph.fill(island, () => ({
      backend: "interpreter",
      reason: why.charAt(0).toUpperCase() + why.slice(1),
      steps: steps.map((step) => this.#localStep(withoutOrigin(step), island)),
    }), (value) => this.#demands.of(value));
    return { kind: "island", island };
  }

  #localStep(given: MirStep | Resume, island: number): PlanStep {
    const step = given.kind === "shortest" ? withProbes(given, this.#site) : given;
    if (step.kind === "resume") {
      const locals = step.locals.map(({ value, type }) => ({
        register: this.#register(value),
        type,
      }));
      return {
        kind: "resume",
        continuation: this.#use(step.continuation),
        locals,
        test: this.#body(step.test),
      };
    }
    if (!isLocal(step)) throw new Error(`PostgreSQL refused to ${step.kind}`);
    this.planner.steps.add(step.kind);
    const light = lightUses(step, this.#demands);
    const placed = mapLocalStep<ValueId, Body, Register, PlanBody, BackendStep>(step, {
      use: (value) => light.has(value) ? this.#register(value) : this.#use(value),
      bind: (value) => (this.planner.graph.provide(island, value), this.#register(value)),
      body: this.#body,
      steps: (nested) => this.#steps(nested),
    });
    const sharing = <H>(hop: H, of: MirHop | undefined): H =>
      of
        ? {
          ...hop,
          shared: this.#isUniform({ steps: of.hop, tail: { kind: "exists" } }, of.cursor),
        }
        : hop;
    if (step.kind === "traverse") return sharing(placed, step);
    if (step.kind === "shortest" && placed.kind === "shortest") {
      return {
        ...placed,
        forward: sharing(placed.forward, step.forward),
        backward: sharing(placed.backward, step.backward),
        detail: sharing(placed.detail, step.detail),
      };
    }
    if (step.kind !== "join" || placed.kind !== "join" || looksAtAllRows(step)) return placed;
    const uniform = this.#isUniform({ steps: step.steps, tail: { kind: "exists" } });
    return {
      ...placed,
      shared: uniform ? columnsBoundBy(step.steps).map(this.#register) : undefined,
    };
  }
}

export function place(mir: Mir, options: PlacementOptions): PhysicalPlan {
  const planner = new Planner(mir, options);
  const functions: PlanCode[] = [];
  for (const code of planner.reached) {
    functions.push(new FunctionPlanner(planner, present(mir.functions[code]), code === 0).plan());
  }
  const islands = planner.graph.islands();
  return {
    access: accessOf(planner, islands, mir),
    functions,
    islands,
    usesStore: planner.usesStore,
    writesInMemory: planner.steps.values().some((kind) => isWrite({ kind })),
    notes: planner.graph.notes(),
  };
}
