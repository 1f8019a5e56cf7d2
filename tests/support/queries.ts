/** Compiles and calls queries through the public API. */

import assert from "node:assert/strict";
import { CompileError } from "../../compiler/mod.ts";
import { connect, type Database, QueryError } from "../../mod.ts";
import { testOnEach } from "./databases.ts";
import { compileVerified, type TestOptions } from "./rules.ts";

// deno-lint-ignore no-explicit-any
export type Loose = any;

export const PLACEMENTS = ["auto", "interpreter"] as const;
export type Placement = typeof PLACEMENTS[number];

/** Text is a `.bql` query, and anything else a J-Expr program. */
export function bundleOf(query: unknown, options: TestOptions = {}): Loose {
  return compileVerified(
    typeof query === "string" ? { "q.bql": query } : { "q.jsonc": JSON.stringify(query) },
    options,
  ).bundle;
}

export function backendsOf(query: unknown, options: TestOptions = {}): string[] {
  return bundleOf(query, options).queries.q.islands.map(({ backend }: Loose) => backend);
}

/** A result as plain data, since `deepEqual` sees no difference between Temporal objects. */
export function plain(value: Loose): Loose {
  if (
    typeof value !== "object" || value === null || ArrayBuffer.isView(value) || value instanceof Map
  ) return value;
  if (String(value[Symbol.toStringTag]).startsWith("Temporal.")) return String(value);
  return Array.isArray(value)
    ? value.map(plain)
    : Object.fromEntries(Object.entries(value).map(([key, item]) => [key, plain(item)]));
}

export function sorted<T>(items: readonly T[]): T[] {
  const key = (item: T) =>
    Deno.inspect(item, { depth: Infinity, sorted: true, iterableLimit: Infinity });
  return items.map((item) => [key(item), item] as const).sort(([a], [b]) => a < b ? -1 : 1).map((
    [, item],
  ) => item);
}

export class Session {
  constructor(readonly db: Database, readonly options: TestOptions = {}) {}

  with(options: TestOptions): Session {
    return new Session(this.db, { ...this.options, ...options });
  }

  async prepare(query: unknown): Promise<Loose> {
    return (await this.db.install<Loose>(bundleOf(query, this.options))).q;
  }

  async run(query: unknown, params: object = {}): Promise<Loose> {
    return (await this.prepare(query))(params);
  }

  /** Runs a read under both placements. Rows are compared as arrays, and in order only after `ORDER BY`. */
  async expect(query: unknown, expected: unknown, params: object = {}): Promise<void> {
    for (const placement of PLACEMENTS) {
      const result = plain(await this.with({ placement }).run(query, params));
      const arrange = typeof query === "string" && !/ORDER BY[^()]*(\([^()]*\)[^()]*)*$/.test(query)
        ? sorted
        : (rows: Loose) => rows;
      assert.deepEqual(
        arrange(typeof query === "string" ? result.map(Object.values) : result),
        arrange(expected),
        `${placement}: ${Deno.inspect(query)}`,
      );
    }
  }

  async refuse(query: unknown, code: string, params: object = {}, message = /./): Promise<void> {
    for (const placement of PLACEMENTS) {
      await rejects(this.with({ placement }).run(query, params), code, message);
    }
  }
}

export async function rejects(
  promise: Promise<unknown>,
  code: string,
  message = /./,
): Promise<void> {
  await assert.rejects(promise, (error) => {
    assert.ok(error instanceof QueryError, String(error));
    assert.equal(error.code, code, error.message);
    assert.match(error.message, message);
    return true;
  });
}

export function diagnosticsOf(compileIt: () => unknown): CompileError["diagnostics"] {
  try {
    compileIt();
  } catch (error) {
    if (error instanceof CompileError) return error.diagnostics;
    throw error;
  }
  return assert.fail("It compiled");
}

/** Registers steps that share one database, embedded and on a server. The store is emptied before each. */
export function suite(
  name: string,
  options: TestOptions,
  steps: Record<string, (s: Session, target: string) => Promise<void>>,
): void {
  testOnEach(name, async (target, t) => {
    await using db = await connect(target);
    const clear = await new Session(db).prepare(
      "MATCH (n) DETACH DELETE n VALID FROM '0001-01-01'",
    );
    for (const [title, step] of Object.entries(steps)) {
      await t.step(title, async () => {
        await clear();
        await step(new Session(db, options), target);
      });
    }
  });
}
