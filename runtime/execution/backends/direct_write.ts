/**
 * Dispatches a statement that makes all the changes of a query. If the tables or the input rows are
 * not what the statement assumes, the island's fallback does the same work in several statements.
 */

import type { PostgresIsland } from "../../bundle/format.ts";
import type { Statement } from "../../bundle/statement.ts";
import { CHECK_RESULT, LIST_WRITTEN } from "../../bundle/writes.ts";
import type { TextRow } from "../../drivers/driver.ts";
import { isStale, Restart } from "../../drivers/retry.ts";
import { present, QueryError } from "../../errors.ts";
import type { Call } from "../../interpreter/context.ts";
import { DEFAULT_LIMITS } from "../../limits/limits.ts";
import type { Written } from "../../storage/tables/row_writer.ts";
import { weighRow } from "../../values/weight.ts";
import { parseArray } from "../../values/wire.ts";
import type { InputRows, Loader, Operator, Row } from "../operators/operator.ts";
import type { Installation } from "./backend.ts";
import { readerOf } from "./terms.ts";
import { type Chooser, chooser } from "./variants.ts";
import { type WriteRequest, WriteRequestBuilder } from "./write_requests.ts";

type Write = NonNullable<PostgresIsland["write"]>;

/** Whether a compiled write to the store has failed for a reason that the general way may not share. */
export function needsGeneralWrite(error: unknown): boolean {
  return error instanceof QueryError && !isStale(error) &&
    !/^(connect\/|call\/|transaction\/|limit\/|write\/conflict)/.test(error.code);
}

export function dispatchDirectWrite(
  island: PostgresIsland,
  write: Write,
  loader: Loader,
  { catalog, replans }: Installation,
): Operator {
  const otherwise = write.otherwise && loader.operator(write.otherwise);
  if (otherwise && !write.requirements.every((each) => catalog.meets(each))) return otherwise;
  const { writtenIds } = write;
  const builder = new WriteRequestBuilder(island, write);
  const outputs = island.outputs.map(({ register, value }) => ({
    register,
    read: readerOf(value),
  }));
  const choosers = new WeakMap<Statement, Chooser>();

  function send({ on, params }: WriteRequest, call: Call, commits: boolean): Promise<Written> {
    const form = catalog.fit(island.statement, [
      ...on,
      ...commits && write.givesRows ? [CHECK_RESULT] : [],
      ...writtenIds !== undefined && call.changes?.written ? [LIST_WRITTEN] : [],
    ]);
    const choose = choosers.get(form) ?? chooser(form, island.parameters, replans);
    choosers.set(form, choose);
    return call.write(...choose(params), commits);
  }

  /** A result that cannot be returned must undo the write, so such a call is repeated in a transaction. */
  async function sendAndCommit(request: WriteRequest, call: Call): Promise<Written> {
    try {
      return await send(request, call, true);
    } catch (error) {
      if (!(error instanceof QueryError) || error.code !== "value/unrepresentable") throw error;
      return await send(request, call, false);
    }
  }

  async function readRows(rows: InputRows, result: readonly TextRow[], call: Call): Promise<Row[]> {
    const { ordinal } = island;
    const found: Row[] = [];
    await call.pacer.forEach(result, (columns) => {
      const position = ordinal === undefined ? 0 : Number(columns[ordinal]) - 1;
      const frame = rows.frameAt(position);
      const values = frame.slice();
      for (const { register, read } of outputs) values[register] = read(frame, columns, call);
      found.push({ origin: 0, values });
      return weighRow(columns);
    });
    return found;
  }

  /** A value that cannot be computed may belong to a row that matches nothing, and is then no error. */
  function fallBackOn(error: unknown): undefined {
    if (!otherwise || !(error instanceof QueryError) || error.code.startsWith("call/")) throw error;
  }

  /** Gives undefined, and changes nothing, if the rows need the fallback. */
  async function writeRows(rows: InputRows, call: Call): Promise<Row[] | undefined> {
    if (rows.length === 0) return [];
    const request = builder.isBatch || call.signal
      ? await call.pacer.run(builder.build(rows, call)).catch(fallBackOn)
      : builder.buildForOneRow(rows.frameAt(0), call);
    if (request === undefined) return undefined;
    // Only a transaction can undo a write whose result exceeds a limit.
    const commits = write.isLast && call.mayCommit &&
      (!write.givesRows || call.limits.rows >= DEFAULT_LIMITS.rows);
    const written =
      await (commits && write.givesRows
        ? sendAndCommit(request, call)
        : send(request, call, commits));
    if (writtenIds !== undefined && call.changes?.written) {
      const ids = written.rows.find((row) => row[writtenIds])?.[writtenIds];
      for (const id of parseArray(ids ?? "{}")) call.changes.written.add(present(id ?? undefined));
    }
    call.directCount = write.count === undefined
      ? written.count
      : Number(written.rows[0]?.[write.count] ?? 0);
    return write.givesRows ? await readRows(rows, written.rows, call) : [];
  }

  /** The store's fallback needs a transaction of its own making, and finds the right words for any error. */
  async function writeStore(rows: InputRows, call: Call): Promise<Row[] | undefined> {
    if (call.changes?.stored) return undefined;
    const result = await writeRows(rows, call).catch((error: unknown) => {
      if (call.hasCommitted || !needsGeneralWrite(error)) throw error;
    });
    if (result === undefined) throw new Restart();
    return result;
  }

  const attempt = writtenIds === undefined ? writeRows : writeStore;
  const operator: Operator = async (rows, call, seeds) =>
    await attempt({ length: rows.length, frameAt: (at) => present(rows[at]).values }, call) ??
      await present(otherwise)(rows, call, seeds);
  operator.writeRows = attempt;
  return operator;
}
