/** Dispatches a PostgreSQL island: one statement for a whole batch of rows. */

import type { PostgresIsland } from "../bundle/format.ts";
import type { Text, TextRow } from "../drivers/driver.ts";
import { present } from "../errors.ts";
import type { Call, Registers } from "../interpreter/context.ts";
import { checkRows } from "../limits.ts";
import type { Operator, Row } from "../operators/operator.ts";
import { encoderFor, printArray } from "../values/wire.ts";
import { readerOf } from "./terms.ts";

export function postgresOperator(island: PostgresIsland): Operator {
  const { statement, ordinal } = island;
  const parameters = island.parameters.map(({ value, wire, perRow }) => {
    const [read, encode] = [readerOf(value), encoderFor(wire)];
    return { perRow, text: (frame: Registers, call: Call): Text => encode(read(frame, [], call)) };
  });
  const varying = parameters.filter(({ perRow }) => perRow);
  const outputs = island.outputs.map(({ register, value }) => ({
    register,
    read: readerOf(value),
  }));

  /** Gives the result of each row. Rows that ask the same are sent once. */
  async function fetchEach(rows: readonly Row[], call: Call): Promise<(readonly TextRow[])[]> {
    const first = present(rows[0]).values;
    if (ordinal === undefined) {
      const result = await call.fetch(statement, parameters.map(({ text }) => text(first, call)));
      return rows.map(() => result);
    }
    const requests = new Map<string, { texts: Text[]; result: TextRow[] }>();
    const results = rows.map(({ values }) => {
      const texts = varying.map(({ text }) => text(values, call));
      const key = JSON.stringify(texts);
      const request = requests.get(key) ?? { texts, result: [] };
      requests.set(key, request);
      return request.result;
    });
    const batch = [...requests.values()];
    const params = parameters.map((parameter) => {
      const at = varying.indexOf(parameter);
      return at < 0
        ? parameter.text(first, call)
        : printArray(batch.map(({ texts }) => texts[at] ?? null));
    });
    for (const columns of await call.fetch(statement, params)) {
      present(batch[Number(columns[ordinal]) - 1]).result.push(columns);
    }
    return results;
  }

  function extend(produced: Row[], { origin, values: frame }: Row, result: readonly TextRow[], call: Call): Row[] {
    checkRows(produced.length + result.length, call.limits);
    for (const columns of result) {
      const values = frame.slice();
      for (const { register, read } of outputs) values[register] = read(frame, columns, call);
      produced.push({ origin, values });
    }
    return produced;
  }

  const operator: Operator = async (rows, call) => {
    if (rows.length === 0) return rows;
    const results = await fetchEach(rows, call);
    return rows.reduce((produced: Row[], row, i) => extend(produced, row, present(results[i]), call), []);
  };
  operator.flow = async function* (input, call): AsyncGenerator<Row[]> {
    for await (const rows of input) {
      const [first] = rows;
      if (first === undefined) continue;
      const params = parameters.map(({ perRow, text }) =>
        perRow ? printArray(rows.map(({ values }) => text(values, call))) : text(first.values, call)
      );
      if (ordinal === undefined && rows.length > 1) {
        const result = await call.fetch(statement, params);
        for (const row of rows) yield extend([], row, result, call);
        continue;
      }
      for await (const batch of call.browse(statement, params)) {
        const rowOf = (columns: TextRow): Row => ordinal === undefined ? first : present(rows[Number(columns[ordinal]) - 1]);
        yield batch.reduce((produced: Row[], columns) => extend(produced, rowOf(columns), [columns], call), []);
      }
    }
  };
  return operator;
}
