/** Dispatches a PostgreSQL island: one statement for a whole batch of rows. */

import type { PostgresIsland } from "../bundle/format.ts";
import type { Text, TextRow } from "../drivers/driver.ts";
import { present } from "../errors.ts";
import type { Call, Registers } from "../interpreter/context.ts";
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

  return async (rows, call) => {
    if (rows.length === 0) return rows;
    const results = await fetchEach(rows, call);
    const produced: Row[] = [];
    rows.forEach(({ origin, values: frame }, i) => {
      for (const columns of present(results[i])) {
        const values = frame.slice();
        for (const { register, read } of outputs) values[register] = read(frame, columns, call);
        produced.push({ origin, values });
      }
    });
    return produced;
  };
}
