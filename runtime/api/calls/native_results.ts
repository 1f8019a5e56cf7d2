/** Runs a native query, which is one statement, and hands its result over as its kind asks. */

import type { PostgresIsland, Query } from "../../bundle/format.ts";
import type { ResultKind } from "../../bundle/native.ts";
import { present } from "../../errors.ts";
import type { Installation } from "../../execution/backends/backend.ts";
import { readTerms } from "../../execution/backends/long_terms.ts";
import { readerOf } from "../../execution/backends/terms.ts";
import { type Chooser, chooser } from "../../execution/backends/variants.ts";
import type { Call } from "../../interpreter/context.ts";
import { listNumberForms, rowReaderFor } from "../../native/rows.ts";
import type { HostTypes } from "../../values/host.ts";
import { weighRow } from "../../values/weight.ts";
import { encoderFor } from "../../values/wire.ts";
import type { Results } from "./results.ts";

/** `count` is the number in the statement's command tag, if the call was a write. */
export function shapeResult(kind: ResultKind, rows: unknown[], count: number | undefined): unknown {
  if (kind === "one") return rows[0] ?? null;
  if (kind === "exec") return undefined;
  if (kind === "execrows") return count ?? rows.length;
  return count === undefined ? rows : Object.defineProperty(rows, "count", { value: count });
}

export function nativeResultsOf(
  query: Query,
  island: PostgresIsland,
  host: HostTypes,
  { catalog, replans }: Installation,
): Results {
  const { kind } = present(query.native);
  const givesRows = kind === "many" || kind === "one";
  const readRow = givesRows ? rowReaderFor(query, host) : (): null => null;
  const choose = chooser(catalog.fit(island.statement), island.parameters, replans);
  const known = island.known?.map(readerOf) ?? [];
  const parameters = island.parameters.map(({ value, wire }) => ({
    read: readerOf(value),
    encode: encoderFor(wire),
  }));

  function prepare(call: Call): Promise<ReturnType<Chooser>> {
    const frame = query.parameters.map(({ name }) => call.inputs.get(name) ?? null);
    return call.pacer.run(readTerms(() => {
      for (const read of known) call.readsAsKnownAt(read(frame, [], call));
      return choose(parameters.map(({ read, encode }) => encode(read(frame, [], call))));
    }));
  }

  async function read(call: Call): Promise<{ rows: unknown[]; count?: number }> {
    const rows: unknown[] = [];
    await call.fetch(...await prepare(call), (columns) => {
      if (kind !== "one" || rows.length === 0) rows.push(readRow(columns));
    });
    return { rows };
  }

  async function write(call: Call): Promise<{ rows: unknown[]; count?: number }> {
    const { rows: texts, count } = await call.write(...await prepare(call), call.mayCommit);
    const rows: unknown[] = [];
    await call.pacer.forEach(kind === "one" ? texts.slice(0, 1) : texts, (columns) => {
      rows.push(readRow(columns));
      return weighRow(columns);
    });
    return { rows, count };
  }

  const run = query.access === "write" ? write : read;

  /** Does some work on the island's account, if a hook listens. */
  function measure<T>(
    call: Call,
    work: () => Promise<T>,
    count: (result: T) => number,
  ): Promise<T> {
    return call.meter ? call.meter.measure(0, work, count) : work();
  }

  const runWhole = (call: Call): ReturnType<typeof run> =>
    measure(call, () => run(call), ({ rows }) => givesRows ? rows.length : 0);

  return {
    readRow,
    numbers: { forms: listNumberForms(query, host), readRow },
    async whole(call): Promise<unknown> {
      const { rows, count } = await runWhole(call);
      return shapeResult(kind, rows, count);
    },
    async *batches(call): AsyncGenerator<readonly unknown[], void> {
      if (kind !== "many" || query.native?.isCommand) {
        const { rows } = await runWhole(call);
        return yield givesRows ? rows : [];
      }
      const cursor = call.browse(...await prepare(call))[Symbol.asyncIterator]();
      try {
        for (;;) {
          const next = await measure(call, () => cursor.next(), ({ value }) => value?.length ?? 0);
          if (next.done) return;
          yield next.value.map(readRow);
        }
      } finally {
        await cursor.return?.();
      }
    },
  };
}
