/** What placement asks of a backend. The interpreter needs no entry: it takes whatever is left. */

import type { Island, PlanStep, Register } from "../../runtime/bundle/format.ts";
import { present } from "../../runtime/errors.ts";
import type { IntegerMode } from "../../runtime/values/host.ts";
import type { ValueType } from "../../runtime/values/value_type.ts";
import type { RowLock } from "../../sql/tree.ts";
import type { Schema } from "../catalog/schema.ts";
import type { Body, MirPipeline, MirStep, Op, ValueId, Values } from "../mir/mir.ts";
import type { OneStatement } from "../plan/write_nodes.ts";
import type { Type } from "../types/type.ts";
import type { Demands } from "./demand.ts";

/** The function that is being placed. */
export interface Surroundings {
  /** In a query that writes, its tables have only the columns that the query reads. */
  readonly schema: Schema;
  /** The whole schema. */
  readonly declared: Schema;
  /** The labels without a key whose rows the query changes, and so knows by their addresses. */
  readonly addressed: ReadonlySet<string>;
  readonly values: Values;
  readonly definitions: ReadonlyMap<ValueId, Op>;
  /** Values that are the same for all the rows of one call. */
  readonly invariant: ReadonlySet<ValueId>;
  /** Whether a value may be wider than its type says, as in J-Expr. */
  readonly subtyping: boolean;
  /** Whether values compare by SQL's rules, where those differ from openCypher's. */
  readonly sql: boolean;
  /** Whether SQL reads the result, and not the runtime, so that each value must be one plain column. */
  readonly isSubquery: boolean;
  /** The vertices and edges that the query goes on to change. */
  readonly written: ReadonlySet<ValueId>;
  /** Whether the query reads the periods of elements. */
  readonly versions: boolean;
}

/** The rest of a filter that a backend began. */
export interface Resume {
  readonly kind: "resume";
  readonly continuation: ValueId;
  readonly locals: readonly { readonly value: ValueId; readonly type: ValueType }[];
  /** The blocks at which rows resume, and those that they lead to. */
  readonly test: Body;
}

/** What a backend is offered. */
export interface Offer {
  readonly steps: readonly MirStep[];
  /** Whether they start from a single row, so that it can see all rows of the pipeline at once. */
  readonly alone: boolean;
  readonly tail: MirPipeline["tail"] | undefined;
  /** Whether the pipeline runs once in a call, and not for each row of another. */
  readonly once: boolean;
}

type Unlinked<I> = I extends Island ? Omit<I, "requires" | "provides" | "after"> : never;

export type IslandContent = Unlinked<Island>;

/** The planner, as a backend sees it. */
export interface Site {
  readonly around: Surroundings;
  readonly query: string;
  readonly writes: boolean;
  readonly integers: IntegerMode;
  /** The lock to take on the rows that the query goes on to change. */
  readonly lock: RowLock;
  /** Whether backends may do more than fetch. */
  readonly automatic: boolean;
  readonly demands: Demands;
  register(value: ValueId): Register;
  /** A new value that the island itself will set, alike for all the rows of a statement. */
  setting(name: string, type: Type): ValueId;
  /** Places steps inside an island: on any backend, or on those that come `after` this one. */
  place(steps: readonly MirStep[], after: Backend | undefined, alone?: boolean): PlanStep[];
  /** Makes an island of a claim, for use inside another. */
  nest(claim: Claim, steps: readonly MirStep[]): PlanStep;
  noteStore(): void;
}

export interface Claim {
  /** How many of the steps it stands for, those it leaves included. */
  readonly length: number;
  /** Steps that the interpreter runs on the island's rows. */
  readonly left: readonly (MirStep | Resume)[];
  /** Why the first step that it did not take could not join. */
  readonly reason: string | undefined;
  readonly provides: readonly ValueId[];
  /** Begins the island. The function that it gives ends it, once all demands on it are known. */
  generate(): () => IslandContent;
}

export interface Backend {
  /** Claims steps from the first on, if it can run them and that pays; or may say why not. */
  claim(offer: Offer, site: Site): Claim | string | undefined;
}

/** Gives the steps that make a query's changes in memory, where one statement cannot make them. */
export function listFallbackSteps(
  { otherwise, binds }: OneStatement<ValueId, Body>,
  values: Values,
): MirStep[] {
  const copies = binds.map((bind, i): MirStep => {
    const terminator = { kind: "return", value: present(otherwise.columns[i]) } as const;
    const block = { id: values.newBlock(), params: [], statements: [], terminator };
    return { kind: "map", bind, value: { blocks: [block] } };
  });
  return [...otherwise.steps, ...copies];
}
