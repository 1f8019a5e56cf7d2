/** Turns HIR into ANF: names every intermediate value, hoists, and wraps definitions in thunks. */

import { present } from "../../../runtime/errors.ts";
import { encodeValue } from "../../../runtime/values/stored.ts";
import { hostCallsLast } from "../../plan/expressions.ts";
import { type Hir, literal, type Plan, type Variable } from "../../plan/hir.ts";
import { compareInDatabase } from "../../plan/intrinsics/database_comparisons.ts";
import { traitsOf } from "../../plan/intrinsics/table.ts";
import { isFetch, isWrite, mapPipeline, visitSteps } from "../../plan/walk.ts";
import { BOOLEAN, signature, type Type } from "../../types/type.ts";
import type { Anf, Atom, Computation, Name } from "./anf.ts";
import { Region, Regions, type Traits } from "./hoisting.ts";

type Of<Kind> = Hir & { readonly kind: Kind };

const PURE: Traits = { fails: false, pinned: false };

function together(...regions: readonly Region[]): [reach: number, traits: Traits] {
  const traits = {
    fails: regions.some(({ fails }) => fails),
    pinned: regions.some(({ pinned }) => pinned),
  };
  return [Math.max(...regions.map(({ reach }) => reach)), traits];
}

function withHostCallsLast(hir: Of<"intrinsic">): Of<"intrinsic"> {
  const [a, b] = hir.args;
  return a && b && (hir.name === "and" || hir.name === "or")
    ? { ...hir, args: hostCallsLast(a, b) }
    : hir;
}

class Normaliser {
  readonly regions = new Regions();
  readonly #atoms = new Map<Variable, Atom>();
  /** The thunks among them, with the types of their values. */
  readonly #thunks = new Map<Atom, Type>();

  constructor(readonly program: Plan) {}

  /** The outermost definitions: one that can fail or read runs only if it is used. */
  definitions(hir: Hir): Atom {
    for (; hir.kind === "let" && this.program.lazy; hir = hir.body) {
      const { variable, value } = hir;
      const region = new Region("once", true);
      const body = this.regions.block(region, () => this.atom(value, variable.name));
      if (region.fails || region.pinned) {
        const thunk = this.regions.bind(
          variable.name,
          signature([], value.type),
          { kind: "function", params: [], body, thunk: true },
          0,
          PURE,
        );
        this.#thunks.set(thunk, value.type);
        this.#atoms.set(variable, thunk);
      } else {
        this.regions.absorb(region);
        this.#atoms.set(variable, body.result);
      }
    }
    return this.atom(hir);
  }

  atom(hir: Hir, hint = ""): Atom {
    const { regions } = this;
    switch (hir.kind) {
      case "literal":
        return { constant: hir.value, type: hir.type };
      case "variable":
        return this.#variable(hir.variable);
      case "input":
      case "given":
        return regions.bind(
          hir.name,
          hir.type,
          { kind: hir.kind, name: hir.name },
          0,
          PURE,
          `${hir.kind} ${hir.name}`,
        );
      case "now":
        return regions.bind("now", hir.type, { kind: "now" }, 0, PURE, "now");
      case "let":
        this.#atoms.set(hir.variable, this.atom(hir.value, hir.variable.name));
        return this.atom(hir.body, hint);
      case "if":
        return this.#branch(
          hint,
          hir.type,
          this.atom(hir.test),
          () => this.atom(hir.then),
          () => this.atom(hir.otherwise),
        );
      case "function": {
        const region = new Region("repeated", true);
        let params: Name[] = [];
        const body = regions.block(
          region,
          () => (params = hir.params.map((param) => this.#declare(param)), this.atom(hir.body)),
        );
        return regions.bind(
          hint,
          hir.type,
          { kind: "function", params, body, thunk: false },
          region.reach,
          PURE,
        );
      }
      case "call":
        return this.#call(hir, hint);
      case "intrinsic": {
        const comparison = compareInDatabase(hir, this.program.sql ?? false);
        if (comparison) return this.atom(comparison, hint);
        return this.#shortCircuit(withHostCallsLast(hir), hint) ??
          this.#intrinsic(hir.name, hir.type, hir.args.map((arg) => this.atom(arg)), hint);
      }
      case "database": {
        const { operation } = hir;
        const args = hir.args.map((arg) => this.atom(arg));
        // Hoisted out of a step, it would be a statement of its own.
        return this.#operation(hint, hir.type, { kind: "database", operation, args }, {
          fails: operation.fails,
          pinned: true,
        });
      }
      case "host": {
        const args = hir.args.map((arg) => this.atom(arg));
        return this.#operation(hint, hir.type, { kind: "host", name: hir.name, args }, {
          fails: true,
          pinned: false,
        });
      }
      case "fold": {
        const [list, initial] = [this.atom(hir.list), this.atom(hir.initial)];
        const region = new Region("repeated", true);
        const [total, item] = regions.within(
          region,
          () => [this.#declare(hir.total), this.#declare(hir.item)],
        );
        const body = regions.block(region, () => this.atom(hir.body));
        const reach = Math.max(region.reach, regions.mention(list), regions.mention(initial));
        return regions.bind(
          hint,
          hir.type,
          { kind: "fold", list, initial, total, item, body },
          reach,
          { fails: true, pinned: region.pinned },
        );
      }
      case "pipeline":
        return this.#pipeline(hir, hint);
    }
  }

  #declare(variable: Variable): Name {
    const name = this.regions.declare(variable.name, present(this.program.types.get(variable)));
    this.#atoms.set(variable, name);
    return name;
  }

  #variable(variable: Variable): Atom {
    const atom = present(this.#atoms.get(variable));
    const forced = this.#thunks.get(atom);
    if (forced === undefined) return atom;
    return this.#operation(variable.name, forced, { kind: "apply", args: [atom] }, {
      fails: true,
      pinned: false,
    });
  }

  #operation(
    hint: string,
    type: Type,
    value: Computation & { args: readonly Atom[] },
    traits: Traits,
  ): Atom {
    const { regions } = this;
    const reach = value.args.reduce((deepest, arg) => Math.max(deepest, regions.mention(arg)), 0);
    const operands = value.args.map((arg) =>
      "constant" in arg ? encodeValue(arg.constant) : `%${regions.numberOf(arg)}`
    );
    return regions.bind(
      hint,
      type,
      value,
      reach,
      traits,
      `${value.kind} ${"name" in value ? value.name : ""}(${operands})`,
    );
  }

  #intrinsic(name: string, type: Type, args: readonly Atom[], hint = ""): Atom {
    const { fails, volatile } = traitsOf(name, args);
    return this.#operation(hint, type, { kind: "intrinsic", name, args }, {
      fails,
      pinned: volatile,
    });
  }

  #branch(
    hint: string,
    type: Type,
    test: Atom,
    then: () => Atom,
    otherwise: () => Atom,
    second = new Region("once", true),
  ): Atom {
    const first = new Region("once", true);
    const value: Computation = {
      kind: "if",
      test,
      then: this.regions.block(first, then),
      otherwise: this.regions.block(second, otherwise),
    };
    const [reach, { fails, pinned }] = together(first, second);
    const traits = { pinned, fails: fails || traitsOf("isTrue", [test]).fails };
    return this.regions.bind(
      hint,
      type,
      value,
      Math.max(reach, this.regions.mention(test)),
      traits,
    );
  }

  /** A second operand that can fail is computed only if the first leaves the answer open. */
  #shortCircuit(
    { name, type, args: [first, second] }: Of<"intrinsic">,
    hint: string,
  ): Atom | undefined {
    if (!["and", "or", "coalesce"].includes(name) || first === undefined || second === undefined) {
      return undefined;
    }
    const left = this.atom(first);
    const region = new Region("once", true);
    const { result: right } = this.regions.block(region, () => this.atom(second));
    const combine = (): Atom => this.#intrinsic(name, type, [left, right], hint);
    if (!region.fails) return (this.regions.absorb(region), combine());
    const open = name === "coalesce" ? this.#intrinsic("isNull", BOOLEAN, [left]) : left;
    const settled = name === "or" ? left : this.#intrinsic("not", open.type, [open]);
    return this.#branch(
      hint,
      type,
      settled,
      () => name === "coalesce" ? left : this.atom(literal(name === "or")),
      combine,
      region,
    );
  }

  #call({ callee, args, type }: Of<"call">, hint: string): Atom {
    // A function that is written where it is called needs no closure, and its body can be hoisted from.
    if (callee.kind === "function") {
      const atoms = args.map((arg) => this.atom(arg));
      callee.params.forEach((param, i) => this.#atoms.set(param, present(atoms[i])));
      return this.atom(callee.body, hint);
    }
    const atoms = [callee, ...args].map((arg) => this.atom(arg));
    return this.#operation(hint, type, { kind: "apply", args: atoms }, {
      fails: true,
      pinned: true,
    });
  }

  #pipeline(hir: Of<"pipeline">, hint: string): Atom {
    const { regions } = this;
    const columns = new Region("columns", false);
    const [tests, declared] = [new Set<Hir>(), new Set<Variable>()];
    visitSteps(hir.pipeline.steps, {
      bind: (variable) => declared.add(variable),
      step(step): void {
        columns.pinned ||= isFetch(step) || isWrite(step);
        if (step.kind === "filter") tests.add(step.test);
      },
    });
    // A thunk that a step mentions must be forced before the pipeline starts.
    const outer = new Map<Variable, Atom>();
    visitSteps(hir.pipeline.steps, {
      use: (variable) => declared.has(variable) || outer.set(variable, this.#variable(variable)),
    });
    const pipeline = regions.within(columns, () =>
      mapPipeline(hir.pipeline, {
        bind: (variable): Atom => this.#declare(variable),
        use: (variable) => {
          const atom = outer.get(variable) ?? this.#variable(variable);
          regions.mention(atom);
          return atom;
        },
        body: (logic) => {
          const row = new Region("once", columns.conditional);
          const block = regions.block(row, () => this.atom(logic));
          columns.fails ||= row.fails;
          columns.pinned ||= row.pinned;
          // A filter that is the same for all rows is a condition on what follows it.
          if (tests.has(logic) && regions.mention(block.result) < regions.depth) {
            columns.conditional = true;
          }
          return block;
        },
      }));
    const fails = columns.fails || pipeline.tail.kind === "single";
    return regions.bind(hint, hir.type, { kind: "pipeline", pipeline }, columns.reach, {
      fails,
      pinned: columns.pinned,
    });
  }
}

export function normalise(program: Plan): Anf {
  const normaliser = new Normaliser(program);
  const result = normaliser.definitions(program.body);
  return { bindings: normaliser.regions.current.bindings, result };
}
