/**
 * Dispatches a statement that makes all the changes of a query. If the tables or the input rows are
 * not what the statement assumes, the island's fallback does the same work in several statements.
 */

import type { PostgresIsland } from "../../bundle/format.ts";
import type { Statement } from "../../bundle/statement.ts";
import { CHECK_RESULT } from "../../bundle/writes.ts";
import type { TextRow } from "../../drivers/driver.ts";
import { present, QueryError } from "../../errors.ts";
import type { Call } from "../../interpreter/context.ts";
import { DEFAULT_LIMITS } from "../../limits/limits.ts";
import type { Written } from "../../storage/tables/row_writer.ts";
import { weighRow } from "../../values/weight.ts";
import type { InputRows, Loader, Operator, Row } from "../operators/operator.ts";
import type { Installation } from "./backend.ts";
import { readerOf } from "./terms.ts";
import { type Chooser, chooser } from "./variants.ts";
import { type WriteRequest, WriteRequestBuilder } from "./write_requests.ts";

type Write = NonNullable<PostgresIsland["write"]>;

export function dispatchDirectWrite(
  island: PostgresIsland,
  write: Write,
  loader: Loader,
  { catalog, replans }: Installation,
): Operator {
  const otherwise = write.otherwise && loader.operator(write.otherwise);
  if (otherwise && !write.requirements.every((each) => catalog.meets(each))) return otherwise;
  const builder = new WriteRequestBuilder(island, write);
  const outputs = island.outputs.map(({ register, value }) => ({
    register,
    read: readerOf(value),
  }));
  const choosers = new WeakMap<Statement, Chooser>();

  function send({ on, params }: WriteRequest, call: Call, commits: boolean): Promise<Written> {
    const form = catalog.fit(
      island.statement,
      commits && write.givesRows ? [...on, CHECK_RESULT] : on,
    );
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
    call.directCount = write.count === undefined
      ? written.count
      : Number(written.rows[0]?.[write.count] ?? 0);
    return write.givesRows ? await readRows(rows, written.rows, call) : [];
  }

  const operator: Operator = async (rows, call, seeds) =>
    await writeRows({ length: rows.length, frameAt: (at) => present(rows[at]).values }, call) ??
      await present(otherwise)(rows, call, seeds);
  operator.writeRows = writeRows;
  return operator;
}
