/** Runs a loaded query, and hands its result over as the application's own values. */

import type { BundleData, Query, Register } from "../../bundle/format.ts";
import type { MixedRow, NumberForm, Text, TextRow } from "../../drivers/driver.ts";
import { fail, present } from "../../errors.ts";
import type { Batches } from "../../execution/operators/operator.ts";
import { flowFrom, runFromFrames } from "../../execution/operators/sequence.ts";
import type { Finale, Program } from "../../execution/orchestrator.ts";
import type { Call, Registers } from "../../interpreter/context.ts";
import { checkRows } from "../../limits/limits.ts";
import { objectMaker } from "../../native/rows.ts";
import { hostConverter } from "../../values/host.ts";
import { AS_DECODED } from "../../values/stored.ts";
import { showValueType, type ValueType } from "../../values/value_type.ts";
import { decoderFor } from "../../values/wire.ts";
import { type Converter, convertInPieces, rowAppender } from "./conversion.ts";
import { typeGuard } from "./type_guard.ts";

export interface Results {
  whole(call: Call): Promise<unknown>;
  /** The items of a list, or else the one value. */
  batches(call: Call): AsyncGenerator<readonly unknown[], void>;
  /** Present if each row of the result is made from one row of the last statement, and nothing else. */
  readonly readRow?: ((columns: TextRow) => unknown) | undefined;
  /** Present if that can also be done where these columns are numbers, which is faster. */
  readonly numbers?: {
    readonly forms: readonly (NumberForm | undefined)[];
    readonly readRow: (columns: MixedRow) => unknown;
  };
}

/** `declared` says whether the types rest on declarations, which the data may have come to contradict. */
function converter(
  bundle: BundleData,
  declared: boolean,
  place: string,
  type: ValueType,
): Converter {
  const convert = hostConverter(bundle, place);
  const fits = declared ? typeGuard(type, bundle.store) : undefined;
  return (value, how) =>
    fits === undefined || fits(value) ? how ? how(value, convert) : convert(value) : fail(
      "value/type",
      `${place} should be of type ${
        showValueType(type)
      }, but what is stored does not fit graph.jsonc. ` +
        "Mend the data, or declare the property as it is",
    );
}

/** Makes a row of what each reader finds in a source. */
function rowMaker<S>(
  columns: readonly string[] | null,
  readers: readonly ((source: S) => unknown)[],
): (source: S) => unknown {
  return columns === null ? present(readers[0]) : objectMaker(columns, readers);
}

/** Reads a register straight from a statement's column, if that is all that it holds. */
function textReader(
  { operator }: Finale,
  register: Register,
  convert: Converter,
  { integers }: BundleData,
): ((columns: readonly Text[]) => unknown) | undefined {
  const term = operator.source?.outputs.find((output) => output.register === register)?.value;
  if (term?.kind !== "column" || term.collapsed || term.wire === "properties") return undefined;
  const [{ position, wire }, decode] = [term, decoderFor(term.wire)];
  const general = (text: Text | undefined): unknown =>
    convert(typeof text === "string" ? decode(text, AS_DECODED) : null);
  if (wire === "text") return (columns) => columns[position] ?? general(null);
  if (wire !== "int8" || integers !== "number") return (columns) => general(columns[position]);
  return (columns) => {
    const text = columns[position];
    return text && text.length < 16 ? Number(text) : general(text);
  };
}

export function resultsOf(
  program: Program,
  query: Query,
  bundle: BundleData,
  declared: boolean,
): Results {
  const { finale } = program;
  const { columns, result } = query;
  if (finale === undefined) {
    const convert = converter(bundle, declared, "The result", columns ? { kind: "Any" } : result);
    const named = (row: unknown): unknown =>
      Object.fromEntries(
        present(columns ?? undefined).map((name, i) => [name, (row as unknown[])[i]]),
      );
    const whole = async (call: Call): Promise<unknown> => {
      const [value = null] = await program.run(program.newFrame(), call);
      await call.changes?.flush();
      const converted = await convertInPieces(value, convert, call);
      if (!columns) return converted;
      const rows = converted as unknown[];
      await call.pacer.forEach(rows, (row, i) => void (rows[i] = named(row)));
      return rows;
    };
    return {
      whole,
      async *batches(call): AsyncGenerator<readonly unknown[], void> {
        const value = await whole(call);
        yield result.kind === "List" || columns ? value as unknown[] : [value];
      },
    };
  }

  const { operator, tail, lazy } = finale;
  const registers = tail.kind === "rows" ? tail.columns : "column" in tail ? [tail.column] : [];
  const types = result.kind === "Tuple" && columns
    ? result.items
    : result.kind === "List"
    ? [result.element]
    : [];
  const converters = registers.map((_, i) =>
    converter(
      bundle,
      declared,
      columns ? `Column "${columns[i]}"` : "The result",
      types[i] ?? { kind: "Any" },
    )
  );
  const fromFrame = rowMaker(
    columns,
    registers.map((register, i) => {
      const convert = present(converters[i]);
      return (frame: Registers) => convert(frame[register] ?? null);
    }),
  );
  const appendRows = rowAppender(
    registers,
    converters,
    fromFrame,
    (cells) => columns ? Object.fromEntries(columns.map((name, i) => [name, cells[i]])) : cells[0],
  );
  const readers = registers.flatMap((register, i) =>
    textReader(finale, register, present(converters[i]), bundle) ?? []
  );
  const fromText = readers.length > 0 && readers.length === registers.length
    ? rowMaker(columns, readers)
    : undefined;

  return {
    readRow: fromText,
    async whole(call): Promise<unknown> {
      const frame = program.newFrame();
      await program.run(frame, call);
      if (fromText && operator.source) {
        const rows: unknown[] = [];
        await operator.source.fetch(frame, call, (columns) => rows.push(fromText(columns)));
        return rows;
      }
      let batches: Batches;
      if (call.changes) {
        // The database may still fill in parts of what was written, so the rows wait for the flush.
        const rows = await operator([{ origin: 0, values: frame.slice() }], call, [frame]);
        if (call.changes.isUsed) await call.changes.flush(registers.length === 0);
        if (registers.length === 0) return [];
        batches = [rows];
      } else {
        batches = lazy ? flowFrom(operator, frame, call) : runFromFrames(operator, [frame], call);
      }
      const results: unknown[] = [];
      for await (const rows of batches) {
        if (registers.length === 0) continue;
        checkRows(results.length + rows.length, call.limits);
        await appendRows(rows, results, call);
      }
      return results;
    },
    async *batches(call): AsyncGenerator<readonly unknown[], void> {
      const frame = program.newFrame();
      await program.run(frame, call);
      for await (const rows of flowFrom(operator, frame, call)) {
        yield await appendRows(rows, [], call);
      }
    },
  };
}
