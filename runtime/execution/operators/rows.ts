/** Steps that treat each row on its own. */

import type { PlanBody, Register } from "../../bundle/format.ts";
import { present } from "../../errors.ts";
import type { Call, Registers } from "../../interpreter/context.ts";
import { isTrue } from "../../interpreter/interpreter.ts";
import { IntegerRange } from "../../interpreter/ranges.ts";
import { checkRows } from "../../limits/limits.ts";
import { conform } from "../../values/conform.ts";
import { asList } from "../../values/operands.ts";
import { isList, type Value } from "../../values/value.ts";
import { expandLists, type Items, splitIntoBatches } from "./batches.ts";
import {
  expanding,
  extended,
  framesOf,
  type Loader,
  type Operator,
  pick,
  type Row,
  spreadInBatches,
  type StepOf,
} from "./operator.ts";
import { runFromFrames } from "./sequence.ts";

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
    const open: { row: Row; block: number }[] = [];
    await call.pacer.forEach(rows, (row) => {
      const [decided, block, locals = null, values = null] = asList(
        row.values[step.continuation] ?? null,
      );
      if (decided === true) return;
      asList(locals).forEach((local, i) => {
        const { register, type } = present(step.locals[Number(local)]);
        row.values[register] = present(conform(asList(values)[i] ?? null, type));
      });
      open.push({ row, block: Number(block) });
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
export function itemsOf(value: Value): Items<Value> {
  if (isList(value) || value instanceof IntegerRange) return value;
  return value === null ? [] : [value];
}

export function unwind({ list, bind }: StepOf<"unwind">, loader: Loader): Operator {
  const evaluate = loader.body(list);
  const operator = expanding(async function* (rows, call): AsyncGenerator<Row[]> {
    const lists = await evaluate(framesOf(rows), call);
    yield* expandLists(lists.map(itemsOf), (item, position) => {
      const { origin, values: frame } = rows[position] as Row;
      const values = frame.slice();
      values[bind] = item;
      return { origin, values };
    }, call);
  });
  if (!("reach" in evaluate) || evaluate.reach === undefined) operator.lists = { evaluate, bind };
  return operator;
}

export function apply({ steps, optional, rowByRow }: StepOf<"apply">, loader: Loader): Operator {
  const operator = loader.operator(steps);
  async function* applyTo(rows: Row[], call: Call): AsyncGenerator<Row[]> {
    // The rows before this position have been answered. One without results is passed on as it is,
    // since the registers that the steps would have bound are still null.
    let answered = 0;
    for await (const batch of runFromFrames(operator, framesOf(rows), call)) {
      const results: Row[] = [];
      for (const { origin: position, values } of batch) {
        while (optional && answered < position) results.push(present(rows[answered++]));
        answered = position + 1;
        results.push({ origin: present(rows[position]).origin, values });
      }
      yield* results.length > batch.length ? splitIntoBatches(results, call) : [results];
    }
    if (optional) yield* splitIntoBatches(rows.slice(answered), call);
  }
  async function* applyToEach(rows: Row[], call: Call): AsyncGenerator<Row[]> {
    for (const row of rows) yield* applyTo([row], call);
  }
  return expanding(rowByRow ? applyToEach : applyTo);
}

export function union({ branches, binds }: StepOf<"union">, loader: Loader): Operator {
  const operators = branches.map(({ steps }) => loader.operator(steps));
  return expanding(async function* (rows, call): AsyncGenerator<Row[]> {
    // All the results of one row come before those of the next, so with several rows they must wait.
    const waiting = rows.map((): Registers[] => []);
    let held = 0;
    for (const [i, { columns }] of branches.entries()) {
      for await (const batch of runFromFrames(present(operators[i]), framesOf(rows), call)) {
        const results = batch.map(({ origin: position, values }) => {
          const { origin, values: frame } = present(rows[position]);
          return { origin, position, values: extended(frame, binds, pick(values, columns)) };
        });
        if (rows.length === 1) yield results.map(({ origin, values }) => ({ origin, values }));
        else {
          checkRows(held += results.length, call.limits);
          for (const { position, values } of results) waiting[position]?.push(values);
        }
      }
    }
    yield* spreadInBatches(rows, waiting, call);
  });
}
