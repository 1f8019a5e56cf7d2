/**
 * Dispatches a statement that makes all the changes of a query. If the tables or the input rows are
 * not what the statement assumes, the island's fallback does the same work in several statements.
 */

import type { PostgresIsland } from "../../bundle/format.ts";
import type { Statement } from "../../bundle/statement.ts";
import { CHECK_RESULT } from "../../bundle/writes.ts";
import type { Text, TextRow } from "../../drivers/driver.ts";
import { present, QueryError } from "../../errors.ts";
import type { Call, Registers } from "../../interpreter/context.ts";
import { DEFAULT_LIMITS } from "../../limits/limits.ts";
import type { Task } from "../../limits/pacer.ts";
import type { Written } from "../../storage/tables/row_writer.ts";
import { identityOf } from "../../values/compare.ts";
import type { Value } from "../../values/value.ts";
import { weighRow } from "../../values/weight.ts";
import { encoderFor, printArrayItem } from "../../values/wire.ts";
import { framesOf, type Loader, type Operator, type Row } from "../operators/operator.ts";
import type { Installation } from "./backend.ts";
import { readTerms } from "./long_terms.ts";
import { type Reader, readerOf } from "./terms.ts";
import { type Chooser, chooser } from "./variants.ts";

type Write = NonNullable<PostgresIsland["write"]>;

/** The form of the statement that a call needs, and its parameters. */
interface Request {
  readonly on: readonly string[];
  readonly params: readonly Text[];
}

const NO_COLUMNS: TextRow = [];

/** How many input rows are encoded between two chances to pause. */
const ROWS_PER_SLICE = 1024;

class RequestBuilder {
  readonly #parameters: readonly {
    read: Reader;
    encode(value: Value): Text;
    perRow: boolean;
  }[];
  readonly #assumptions: readonly Reader[];
  readonly #distinct: readonly (readonly Reader[])[];
  readonly #switches: readonly { name: string; read: Reader }[];

  constructor({ parameters }: PostgresIsland, readonly write: Write) {
    this.#parameters = parameters.map(({ value, wire, perRow }) => ({
      read: readerOf(value),
      encode: encoderFor(wire),
      perRow,
    }));
    this.#assumptions = write.assumptions.map(readerOf);
    this.#distinct = write.distinct.map((terms) => terms.map(readerOf));
    this.#switches = write.switches.map(({ name, test }) => ({ name, read: readerOf(test) }));
  }

  /** Gives undefined if the rows break an assumption of the statement. */
  *build(frames: readonly Registers[], call: Call): Task<Request | undefined> {
    const first = present(frames[0]);
    const on = yield* readTerms(() =>
      this.#switches.filter(({ read }) => read(first, NO_COLUMNS, call)).map(({ name }) => name)
    );
    if (!this.write.anyOf.every((names) => names.some((name) => on.includes(name)))) return;
    const keys = this.#distinct.map(() => new Set<Value>());
    const chunks = this.#parameters.map((): string[] => []);
    for (let at = 0; at < frames.length; at += ROWS_PER_SLICE) {
      const slice = frames.slice(at, at + ROWS_PER_SLICE);
      const texts = yield* readTerms(() => this.#encodeSlice(slice, on, keys, call));
      if (texts === undefined) return;
      texts.forEach((text, i) => chunks[i]?.push(text));
      yield texts.reduce((work, { length }) => work + (length >> 3), slice.length);
    }
    if (keys.some(({ size }) => size < frames.length)) return;
    const params = yield* readTerms(() =>
      this.#parameters.map(({ read, encode, perRow }, i) =>
        perRow ? `{${chunks[i]?.join()}}` : encode(read(first, NO_COLUMNS, call))
      )
    );
    return { on, params };
  }

  /** Gives, for each parameter, its items of these rows with commas between them. */
  #encodeSlice(
    frames: readonly Registers[],
    on: readonly string[],
    keys: readonly Set<Value>[],
    call: Call,
  ): string[] | undefined {
    const isAlways = (read: Reader, wanted: boolean): boolean =>
      frames.every((frame) => read(frame, NO_COLUMNS, call) === wanted);
    if (!this.#assumptions.every((read) => isAlways(read, true))) return;
    if (!this.#switches.every(({ name, read }) => isAlways(read, on.includes(name)))) return;
    this.#distinct.forEach((readers, i) => {
      const [only] = readers.length === 1 ? readers : [];
      for (const frame of frames) {
        const key = only
          ? only(frame, NO_COLUMNS, call)
          : readers.map((read) => read(frame, NO_COLUMNS, call));
        keys[i]?.add(typeof key === "object" ? identityOf(key) : key);
      }
    });
    return this.#parameters.map(({ read, encode, perRow }) =>
      perRow
        ? frames.map((frame) => printArrayItem(encode(read(frame, NO_COLUMNS, call)))).join()
        : ""
    );
  }
}

export function dispatchDirectWrite(
  island: PostgresIsland,
  write: Write,
  loader: Loader,
  { catalog, replans }: Installation,
): Operator {
  const otherwise = write.otherwise && loader.operator(write.otherwise);
  if (otherwise && !write.requirements.every((each) => catalog.meets(each))) return otherwise;
  const builder = new RequestBuilder(island, write);
  const outputs = island.outputs.map(({ register, value }) => ({
    register,
    read: readerOf(value),
  }));
  const choosers = new WeakMap<Statement, Chooser>();

  function send({ on, params }: Request, call: Call, commits: boolean): Promise<Written> {
    const form = catalog.fit(island.statement, commits ? [...on, CHECK_RESULT] : on);
    const choose = choosers.get(form) ?? chooser(form, island.parameters, replans);
    choosers.set(form, choose);
    return call.write(...choose(params), commits);
  }

  /** A result that cannot be returned must undo the write, so such a call is repeated in a transaction. */
  async function sendAndCommit(request: Request, call: Call): Promise<Written> {
    try {
      return await send(request, call, true);
    } catch (error) {
      if (!(error instanceof QueryError) || error.code !== "value/unrepresentable") throw error;
      return await send(request, call, false);
    }
  }

  async function readRows(rows: Row[], result: readonly TextRow[], call: Call): Promise<Row[]> {
    const { ordinal } = island;
    const found: Row[] = [];
    await call.pacer.forEach(result, (columns) => {
      const position = ordinal === undefined ? 0 : Number(columns[ordinal]) - 1;
      const { origin, values: frame } = present(rows[position]);
      const values = frame.slice();
      for (const { register, read } of outputs) values[register] = read(frame, columns, call);
      found.push({ origin, values });
      return weighRow(columns);
    });
    return found;
  }

  return async (rows, call, seeds) => {
    if (rows.length === 0) return [];
    // A value that cannot be computed may belong to a row that matches nothing, and is then no error.
    const request = await call.pacer.run(builder.build(framesOf(rows), call)).catch((error) =>
      otherwise && error instanceof QueryError && !error.code.startsWith("call/")
        ? undefined
        : Promise.reject(error)
    );
    if (request === undefined) return await present(otherwise)(rows, call, seeds);
    // Only a transaction can undo a write whose result exceeds a limit.
    const commits = write.isLast && call.mayCommit &&
      (!write.givesRows || call.limits.rows >= DEFAULT_LIMITS.rows);
    const written = await (commits ? sendAndCommit(request, call) : send(request, call, false));
    call.directCount = write.count === undefined
      ? written.count
      : Number(written.rows[0]?.[write.count] ?? 0);
    return write.givesRows ? await readRows(rows, written.rows, call) : [];
  };
}
