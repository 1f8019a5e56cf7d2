/** Steps that treat each row on its own. */

import type { PlanBody, Register } from "../bundle/format.ts";
import { present } from "../errors.ts";
import { isTrue } from "../interpreter/interpreter.ts";
import { conform } from "../values/conform.ts";
import { asList } from "../values/operands.ts";
import { isList } from "../values/value.ts";
import {
  extended,
  framesOf,
  loadBranch,
  type Loader,
  type Operator,
  spread,
  type StepOf,
} from "./operator.ts";

export function filter(step: StepOf<"filter">, loader: Loader): Operator {
  const test = loader.body(step.test);
  const operator: Operator = async (rows, call) => {
    const outcomes = await test(framesOf(rows), call);
    return rows.filter((_, i) => isTrue(outcomes[i] ?? null));
  };
  const reads = registersReadBy(step.test);
  if (reads === undefined) return operator;
  operator.sieve = {
    reads,
    passes(frame, call): boolean | undefined {
      const outcome = test.atOnce(frame, call);
      return outcome === undefined ? undefined : isTrue(outcome);
    },
  };
  return operator;
}

/** Undefined for a body that holds a pipeline. */
function registersReadBy({ blocks }: PlanBody): Set<Register> | undefined {
  const read: Register[] = [];
  for (const { statements, terminator: end } of blocks) {
    for (const { op } of statements) if ("args" in op) read.push(...op.args);
    if (end.kind === "return") read.push(end.value);
    else if (end.kind === "goto") read.push(...end.next.args);
    else if (end.kind === "switch") read.push(end.test, ...end.then.args, ...end.otherwise.args);
    else return undefined;
  }
  return new Set(read);
}

/** Rows that PostgreSQL accepted pass; each of the others goes on from the block that it names. */
export function resume(step: StepOf<"resume">, loader: Loader): Operator {
  const test = loader.body(step.test);
  return async (rows, call) => {
    const open = rows.flatMap((row) => {
      const [decided, block, locals = null, values = null] = asList(
        row.values[step.continuation] ?? null,
      );
      if (decided === true) return [];
      asList(locals).forEach((local, i) => {
        const { register, type } = present(step.locals[Number(local)]);
        row.values[register] = present(conform(asList(values)[i] ?? null, type));
      });
      return [{ row, block: Number(block) }];
    });
    const outcomes = await test(
      open.map(({ row }) => row.values),
      call,
      (i) => present(open[i]).block,
    );
    const rejected = new Set(
      open.filter((_, i) => !isTrue(outcomes[i] ?? null)).map(({ row }) => row),
    );
    return rows.filter((row) => !rejected.has(row));
  };
}

export function map(step: StepOf<"map">, loader: Loader): Operator {
  const value = loader.body(step.value);
  return async (rows, call) => {
    const values = await value(framesOf(rows), call);
    rows.forEach((row, i) => row.values[step.bind] = values[i] ?? null);
    return rows;
  };
}

/** Null gives no row, and any other value that is not a list gives itself. */
export function unwind(step: StepOf<"unwind">, loader: Loader): Operator {
  const list = loader.body(step.list);
  return async (rows, call) => {
    const lists = await list(framesOf(rows), call);
    return spread(
      rows,
      lists.map((value, i) => {
        const items = isList(value) ? value : value === null ? [] : [value];
        return items.map((item) => extended(present(rows[i]).values, [step.bind], [item]));
      }),
    );
  };
}

export function apply(step: StepOf<"apply">, loader: Loader): Operator {
  const run = loader.steps(step.steps);
  return async (rows, call) => {
    const results = await run(framesOf(rows), call);
    // The registers that the steps would have bound are still null.
    if (step.optional) rows.forEach((row, i) => results[i]?.length || results[i]?.push(row.values));
    return spread(rows, results);
  };
}

export function union(step: StepOf<"union">, loader: Loader): Operator {
  const branches = step.branches.map((branch) => loadBranch(branch, step.binds, loader));
  return async (rows, call) => {
    const results: Awaited<ReturnType<typeof branches[number]>>[] = [];
    for (const branch of branches) results.push(await branch(framesOf(rows), call));
    return spread(rows, rows.map((_, i) => results.flatMap((result) => present(result[i]))));
  };
}
