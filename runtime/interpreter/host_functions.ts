/** Calls the application's own functions, for all the rows that wait for one together. */

import type { HostFunction, Register } from "../bundle/format.ts";
import { fail, present, QueryError, reasonOf, throwIfAborted } from "../errors.ts";
import { CHECK_INTERVAL } from "../limits/pacer.ts";
import { conform } from "../values/conform.ts";
import { fromHost, hostConverter, type HostTypes } from "../values/host.ts";
import { kindOf } from "../values/operands.ts";
import { encodeValue } from "../values/stored.ts";
import type { Value } from "../values/value.ts";
import { acceptsNull, showValueType } from "../values/value_type.ts";
import { weigh } from "../values/weight.ts";
import type { Call, Effect, Registers } from "./context.ts";

export type Supplied = (...args: unknown[]) => unknown;

/** How many calls of an async function that is not batched are under way at once. */
const CONCURRENCY = 64;
/** So many rows must have had mostly different arguments, before a plain function is called row by row. */
const SAMPLE = 1000;
/** A function is called row by row only if it has taken less than this for a row, in milliseconds. */
const FAST_MS = 0.05;
/** The units of work that a call of such a function counts for. */
const FAST_CALL_WORK = CHECK_INTERVAL / 16;

/** The function cannot be stopped, but the call need not wait for it. */
async function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (signal === undefined) return await work;
  const { promise: aborted, resolve } = Promise.withResolvers<void>();
  const wake = (): void => resolve();
  signal.addEventListener("abort", wake);
  try {
    if (!signal.aborted) await Promise.race([work, aborted]);
    throwIfAborted(signal);
    return await work;
  } finally {
    work.catch(() => {});
    signal.removeEventListener("abort", wake);
  }
}

function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof value === "object" && value !== null && "then" in value;
}

export function hostCall(
  name: string,
  declared: HostFunction,
  supplied: Supplied,
  types: HostTypes,
  args: readonly Register[],
): Effect {
  const { params, returns, batch } = declared;
  const toHost = hostConverter(types, `An argument of ${name}`);
  const takesNull = params.map(acceptsNull);
  let waits = false;
  /** Whether it has shown that rows gain nothing by waiting for each other. */
  let direct = false;

  function thrown(cause: unknown): never {
    throw new QueryError("function/failed", `The function "${name}" threw: ${reasonOf(cause)}`, {
      cause,
    });
  }

  function refuse(result: unknown, expected: string): never {
    const shown = Deno.inspect(result, {
      depth: 1,
      iterableLimit: 5,
      strAbbreviateSize: 40,
      compact: true,
    });
    return fail(
      "function/result",
      `The function "${name}" must return ${expected}, but returned ${shown}`,
    );
  }

  function resultOf(result: unknown): Value {
    if (typeof result === "boolean" && returns.kind === "Boolean") return result;
    let value: Value | undefined;
    try {
      value = conform(fromHost(result, types.integers), returns);
    } catch (error) {
      if (!(error instanceof QueryError)) throw error;
    }
    return value === undefined ? refuse(result, showValueType(returns)) : value;
  }

  function argumentFor(given: Value, i: number): unknown {
    const type = present(params[i]);
    if (typeof given === "string" && type.kind === "String") return given;
    const value = kindOf(given) === type.kind && type.kind !== "List" && type.kind !== "Vector"
      ? given
      : conform(given, type);
    if (value !== undefined) return toHost(value);
    return fail(
      "value/type",
      `Argument ${i + 1} of "${name}" must be of type ${showValueType(type)}, not ${kindOf(given)}`,
    );
  }

  /** Undefined if a null stands where none is declared, which gives null without a call. */
  function argumentsIn(frame: Registers): unknown[] | undefined {
    for (let i = 0; i < args.length; i++) {
      if ((frame[args[i] as Register] ?? null) === null && !takesNull[i]) return undefined;
    }
    const given = new Array<unknown>(args.length);
    for (let i = 0; i < args.length; i++) {
      given[i] = argumentFor(frame[args[i] as Register] ?? null, i);
    }
    return given;
  }

  /** A batched function takes one array for each parameter. */
  async function callBatched(calls: readonly unknown[][]): Promise<unknown[]> {
    let results: unknown;
    try {
      results = await supplied(...params.map((_, i) => calls.map((each) => each[i])));
    } catch (error) {
      thrown(error);
    }
    return Array.isArray(results) && results.length === calls.length
      ? results
      : refuse(results, `an array of ${calls.length} results`);
  }

  /** Nothing is known of how long the function takes, so the clock is read after every call. */
  async function callEach(calls: readonly unknown[][], { pacer }: Call): Promise<unknown[]> {
    const results: unknown[] = [];
    let isAsync = false;
    for (const each of calls) {
      let result: unknown;
      try {
        result = supplied(...each);
      } catch (error) {
        thrown(error);
      }
      if (isPromise(result)) {
        isAsync = true;
        const promise = result = Promise.resolve(result);
        // It may fail during a pause, or after the call has ended, when nothing awaits it.
        promise.catch(() => {});
      }
      results.push(result);
      if (pacer.spend(CHECK_INTERVAL)) await pacer.pause();
    }
    waits ||= isAsync;
    return isAsync ? await Promise.all(results).catch(thrown) : results;
  }

  async function run(calls: readonly unknown[][], call: Call): Promise<Value[]> {
    const results: Value[] = [];
    for (let at = 0, size = batch ?? CONCURRENCY; at < calls.length; at += size) {
      const some = calls.slice(at, at + size);
      const outcome = batch ? callBatched(some) : callEach(some, call);
      for (const result of await unlessAborted(outcome, call.signal)) {
        results.push(resultOf(result));
      }
      if (call.pacer.spend(CHECK_INTERVAL)) await call.pacer.pause();
    }
    return results;
  }

  // The function is pure, so rows with the same arguments share a call.
  const effect: Effect = async (frames, call) => {
    const positions = new Map<unknown, number>();
    const calls: unknown[][] = [];
    const wanted: number[] = [];
    await call.pacer.forEach(frames, (frame) => {
      const values = args.map((arg) => frame[arg] ?? null);
      const [only] = values;
      const plain = values.length === 1 &&
        (typeof only === "bigint" || (typeof only === "string" && only[0] !== "["));
      const key = plain ? only : encodeValue(values);
      let position = positions.get(key);
      if (position === undefined) {
        const given = argumentsIn(frame);
        positions.set(key, position = given ? calls.push(given) - 1 : -1);
      }
      wanted.push(position);
      return 1 + weigh(key);
    });
    const began = performance.now();
    const results = await run(calls, call);
    const isFast = performance.now() - began < FAST_MS * calls.length;
    if (frames.length >= SAMPLE) {
      direct = !batch && !waits && isFast && positions.size * 2 > frames.length;
    }
    return wanted.map((position) => results[position] ?? null);
  };

  effect.atOnce = (frame, { pacer }) => {
    if (!direct) return undefined;
    pacer.charge(FAST_CALL_WORK);
    const given = argumentsIn(frame);
    if (given === undefined) return null;
    let result: unknown;
    try {
      result = supplied(...given);
    } catch (error) {
      thrown(error);
    }
    if (!isPromise(result)) return resultOf(result);
    // It is asked again, with the other rows, and its failure is heard then.
    Promise.allSettled([result]);
    [waits, direct] = [true, false];
  };
  return effect;
}
