/** Encodes the input rows of a statement that writes, and checks what the statement assumes of them. */

import type { PostgresIsland } from "../../bundle/format.ts";
import type { Text, TextRow } from "../../drivers/driver.ts";
import { present } from "../../errors.ts";
import type { Call, Registers } from "../../interpreter/context.ts";
import type { Task } from "../../limits/pacer.ts";
import { identityOf } from "../../values/compare.ts";
import type { Value } from "../../values/value.ts";
import { encoderFor, itemEncoderFor } from "../../values/wire.ts";
import type { InputRows } from "../operators/operator.ts";
import { readTerms } from "./long_terms.ts";
import { type Reader, readerOf } from "./terms.ts";

/** The form of the statement that a call needs, and its parameters. */
export interface WriteRequest {
  readonly on: readonly string[];
  readonly params: readonly Text[];
}

const NO_COLUMNS: TextRow = [];

/** How many input rows are encoded between two chances to pause. */
const ROWS_PER_SLICE = 1024;

export class WriteRequestBuilder {
  readonly #scalars: readonly ((frame: Registers, call: Call) => Text)[];
  readonly #arrays: readonly { position: number; read: Reader; encode(value: Value): string }[];
  readonly #assumptions: readonly Reader[];
  readonly #distinct: readonly Reader[];
  readonly #switches: readonly { name: string; read: Reader }[];
  readonly #anyOf: readonly (readonly string[])[];

  constructor({ parameters }: PostgresIsland, write: NonNullable<PostgresIsland["write"]>) {
    this.#scalars = parameters.map(({ value, wire, perRow }) => {
      const read = readerOf(value);
      const encode = encoderFor(wire);
      return (frame, call) => perRow ? null : encode(read(frame, NO_COLUMNS, call));
    });
    this.#arrays = parameters.flatMap(({ value, wire, perRow }, position) =>
      perRow ? { position, read: readerOf(value), encode: itemEncoderFor(wire) } : []
    );
    this.#assumptions = write.assumptions.map(readerOf);
    this.#distinct = write.distinct.map((args) =>
      readerOf(args.length === 1 ? present(args[0]) : { kind: "intrinsic", name: "list", args })
    );
    this.#switches = write.switches.map(({ name, test }) => ({ name, read: readerOf(test) }));
    this.#anyOf = write.anyOf;
  }

  /** Whether the statement takes arrays, with an item for each input row. */
  get isBatch(): boolean {
    return this.#arrays.length > 0;
  }

  /** Gives the request with the parameters that all rows share, unless the row breaks an assumption. */
  buildForOneRow(frame: Registers, call: Call): WriteRequest | undefined {
    const on: string[] = [];
    for (const read of this.#assumptions) if (read(frame, NO_COLUMNS, call) !== true) return;
    for (const { name, read } of this.#switches) if (read(frame, NO_COLUMNS, call)) on.push(name);
    for (const names of this.#anyOf) if (!names.some((name) => on.includes(name))) return;
    return { on, params: this.#scalars.map((encode) => encode(frame, call)) };
  }

  /** Gives undefined if the rows break an assumption of the statement. */
  *build(rows: InputRows, call: Call): Task<WriteRequest | undefined> {
    const shared = yield* readTerms(() => this.buildForOneRow(rows.frameAt(0), call));
    if (shared === undefined) return;
    const keys = this.#distinct.map(() => new Set<Value>());
    const chunks = this.#arrays.map((): string[] => []);
    for (let from = 0; from < rows.length; from += ROWS_PER_SLICE) {
      const to = Math.min(from + ROWS_PER_SLICE, rows.length);
      const texts = this.#encodeSlice(rows, from, to, shared.on, keys, call);
      if (texts === undefined || keys.some(({ size }) => size < to)) return;
      texts.forEach((text, i) => chunks[i]?.push(text));
      if (to < rows.length) {
        yield texts.reduce((work, { length }) => work + (length >> 3), to - from);
      }
    }
    const params = [...shared.params];
    this.#arrays.forEach(({ position }, i) => params[position] = `{${chunks[i]?.join()}}`);
    return { on: shared.on, params };
  }

  /** Gives, for each array, its items of these rows with commas between them. */
  #encodeSlice(
    rows: InputRows,
    from: number,
    to: number,
    on: readonly string[],
    keys: readonly Set<Value>[],
    call: Call,
  ): string[] | undefined {
    const tests = [
      ...this.#assumptions.map((read) => ({ read, wanted: true })),
      ...this.#switches.map(({ name, read }) => ({ read, wanted: on.includes(name) })),
    ];
    const distinct = this.#distinct.map((read, i) => ({ read, seen: present(keys[i]) }));
    const arrays = this.#arrays.map(({ read, encode }) => ({
      read,
      encode,
      items: [] as string[],
    }));
    for (let at = from; at < to; at++) {
      const frame = rows.frameAt(at);
      for (const { read, wanted } of tests) if (read(frame, NO_COLUMNS, call) !== wanted) return;
      for (const { read, seen } of distinct) seen.add(toSetKey(read(frame, NO_COLUMNS, call)));
      for (const { read, encode, items } of arrays) {
        items.push(encode(read(frame, NO_COLUMNS, call)));
      }
    }
    return arrays.map(({ items }) => items.join());
  }
}

/** A set hashes numbers much faster than big integers. */
function toSetKey(value: Value): Value {
  if (typeof value === "bigint") return Math.abs(Number(value)) < 2 ** 53 ? Number(value) : value;
  return typeof value === "object" ? identityOf(value) : value;
}
