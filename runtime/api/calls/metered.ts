/** Measures the work of an island. */

import { present } from "../../errors.ts";
import type { Operator, Row } from "../../execution/operators/operator.ts";
import { flowOf } from "../../execution/operators/sequence.ts";
import type { Meter } from "../../interpreter/meter.ts";

async function* measuredBatches(
  batches: AsyncIterable<Row[]> | Iterable<Row[]>,
  meter: Meter,
  island: number,
  sign: number,
): AsyncGenerator<Row[]> {
  await using stack = new AsyncDisposableStack();
  const source = (async function* (): AsyncGenerator<Row[], undefined> {
    yield* batches;
  })();
  stack.defer(async () => void await source.return(undefined));
  for (;;) {
    const { value } = await meter.measure(
      island,
      () => source.next(),
      ({ value }) => sign > 0 ? value?.length ?? 0 : 0,
      sign,
    );
    if (value === undefined) return;
    yield value;
  }
}

export function metered(operator: Operator, island: number): Operator {
  const watched: Operator = (rows, call, seeds) =>
    present(call.meter).measure(island, () => operator(rows, call, seeds), ({ length }) => length);
  watched.flow = (input, call, seeds, lazy) => {
    const meter = present(call.meter);
    return measuredBatches(
      flowOf(operator)(measuredBatches(input, meter, island, -1), call, seeds, lazy),
      meter,
      island,
      1,
    );
  };
  return watched;
}
