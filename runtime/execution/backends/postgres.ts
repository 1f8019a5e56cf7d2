/** Dispatches a PostgreSQL island: one statement for a whole batch of rows. */

import type { PostgresIsland } from "../../bundle/format.ts";
import { preparation, type Statement } from "../../bundle/statement.ts";
import type { Connection, Text, TextRow } from "../../drivers/driver.ts";
import { present } from "../../errors.ts";
import type { Call, Registers } from "../../interpreter/context.ts";
import type { Task } from "../../limits/pacer.ts";
import type { LiveCatalog } from "../../storage/tables/catalog.ts";
import { weighRow } from "../../values/weight.ts";
import { encoderFor, printLongArray } from "../../values/wire.ts";
import { expandLists, WORK_PER_LAZY_BATCH } from "../operators/batches.ts";
import { blocking, expanding, framesOf, type Operator, type Row } from "../operators/operator.ts";
import type { Backend } from "./backend.ts";
import { dispatchDirectWrite } from "./direct_write.ts";
import { readTerms } from "./long_terms.ts";
import { readerOf } from "./terms.ts";
import { type Chooser, chooser } from "./variants.ts";

const FRAMES_PER_READ = 32;
const WORK_PER_READ = 1000;

function postgresOperator(island: PostgresIsland, choose: Chooser): Operator {
  const { ordinal } = island;
  const parameters = island.parameters.map(({ value, wire, perRow }) => {
    const [read, encode] = [readerOf(value), encoderFor(wire)];
    return { perRow, text: (frame: Registers, call: Call): Text => encode(read(frame, [], call)) };
  });
  const varying = parameters.filter(({ perRow }) => perRow);
  const outputs = island.outputs.map(({ register, value }) => ({
    register,
    read: readerOf(value),
  }));
  const known = island.known?.map(readerOf) ?? [];

  /** `batch` holds, for each request, the texts of the parameters that vary. */
  function statementFor(
    frames: readonly Registers[],
    batch: readonly Text[][],
    call: Call,
  ): Promise<ReturnType<Chooser>> {
    return call.pacer.run(function* (): Task<ReturnType<Chooser>> {
      const arrays: string[] = [];
      for (const at of varying.keys()) {
        arrays.push(yield* printLongArray(batch, (texts) => texts[at] ?? null));
      }
      return yield* readTerms(() => chooseStatement(frames, arrays, call));
    }());
  }

  function chooseStatement(
    frames: readonly Registers[],
    arrays: readonly string[],
    call: Call,
  ): ReturnType<Chooser> {
    for (const read of known) {
      for (const frame of frames) call.readsAsKnownAt(read(frame, [], call));
    }
    const first = present(frames[0]);
    return choose(parameters.map((parameter) => {
      if (!parameter.perRow) return parameter.text(first, call);
      return present(arrays[varying.indexOf(parameter)]);
    }));
  }

  /** Hands `take` the texts of the parameters that vary, for each frame in turn. */
  function* readVarying(
    frames: readonly Registers[],
    call: Call,
    take: (texts: Text[]) => void,
  ): Task<void> {
    const readFrame = (frame: Registers): Text[] => varying.map(({ text }) => text(frame, call));
    for (let at = 0, size = 1; at < frames.length;) {
      const some = frames.slice(at, at += size);
      let weight = 0;
      for (const texts of yield* readTerms(() => some.map(readFrame))) {
        take(texts);
        weight += weighRow(texts);
      }
      yield weight;
      // A chance to pause costs more than reading a narrow row, so those are read many at a time.
      size = weight < WORK_PER_READ ? Math.min(2 * size, FRAMES_PER_READ) : 1;
    }
  }

  async function fetchAll(frames: readonly Registers[], call: Call): Promise<TextRow[]> {
    const result: TextRow[] = [];
    await call.fetch(...await statementFor(frames, [], call), (columns) => result.push(columns));
    return result;
  }

  /** Gives the result of each frame. Frames that ask the same are sent once. */
  async function fetchEach(
    frames: readonly Registers[],
    call: Call,
  ): Promise<(readonly TextRow[])[]> {
    if (ordinal === undefined && island.inputs === "volatile") {
      const results: TextRow[][] = [];
      for (const frame of frames) results.push(await fetchAll([frame], call));
      return results;
    }
    if (ordinal === undefined) {
      const result = await fetchAll(frames, call);
      return frames.map(() => result);
    }
    const requests = new Map<Text, { texts: Text[]; result: TextRow[] }>();
    const results: TextRow[][] = [];
    await call.pacer.run(readVarying(frames, call, (texts) => {
      const content = texts.length === 1 ? texts[0] ?? null : JSON.stringify(texts);
      const key = island.inputs === "volatile" ? String(requests.size) : content;
      const request = requests.get(key) ?? { texts, result: [] };
      requests.set(key, request);
      results.push(request.result);
    }));
    const batch = [...requests.values()];
    await call.fetch(
      ...await statementFor(frames, batch.map(({ texts }) => texts), call),
      (columns) => present(batch[Number(columns[ordinal]) - 1]).result.push(columns),
    );
    return results;
  }

  const filler: NonNullable<Operator["source"]>["filler"] = (wanted) => {
    const picked = outputs.filter(({ register }) => wanted(register));
    return (copy, frame, columns, call) => {
      for (const { register, read } of picked) copy[register] = read(frame, columns, call);
    };
  };
  const fill = filler(() => true);

  function extended({ origin, values: frame }: Row, columns: TextRow, call: Call): Row {
    const values = frame.slice();
    fill(values, frame, columns, call);
    return { origin, values };
  }

  const operator = expanding(async function* (rows, call): AsyncGenerator<Row[]> {
    if (rows.length === 0) return;
    const results = await fetchEach(framesOf(rows), call);
    yield* expandLists(results, (columns, i) => extended(present(rows[i]), columns, call), call);
  });

  if (island.inputs) return blocking(operator);

  /** Reads the parameters of the first frames, as many as one statement of a stream should take. */
  function* readBatch(frames: readonly Registers[], call: Call): Task<Text[][]> {
    const batch: Text[][] = [];
    let weight = 0;
    for (const frame of frames) {
      if (weight >= WORK_PER_LAZY_BATCH) break;
      yield* readVarying([frame], call, (texts) => {
        batch.push(texts);
        weight += weighRow(texts);
      });
    }
    return batch;
  }

  async function* browseRows(rows: Row[], texts: Text[][], call: Call): AsyncGenerator<Row[]> {
    const rowOf = (columns: TextRow): Row =>
      present(rows[ordinal === undefined ? 0 : Number(columns[ordinal]) - 1]);
    for await (const batch of call.browse(...await statementFor(framesOf(rows), texts, call))) {
      yield batch.map((columns) => extended(rowOf(columns), columns, call));
    }
  }

  operator.flow = async function* (input, call): AsyncGenerator<Row[]> {
    for await (const rows of input) {
      const frames = framesOf(rows);
      if (ordinal === undefined && rows.length > 1) {
        const result = await fetchAll(frames, call);
        for (const row of rows) {
          yield result.map((columns) => extended(row, columns, call));
          if (call.pacer.spend(result.length)) await call.pacer.pause();
        }
      } else {
        for (let at = 0; at < rows.length;) {
          const texts = await call.pacer.run(readBatch(frames.slice(at), call));
          yield* browseRows(rows.slice(at, at + texts.length), texts, call);
          at += texts.length;
        }
      }
    }
  };

  if (ordinal === undefined) {
    operator.source = {
      outputs: island.outputs,
      fetch: async (frame, call, take) =>
        call.fetch(...await statementFor([frame], [], call), take),
      filler,
    };
  }
  return operator;
}

/** Picks the variant of a statement that the tables allow. */
export function statementOn(
  catalog: LiveCatalog,
  { statement, ifIndexed, ifLockable }: PostgresIsland,
): Statement {
  if (ifLockable?.tables.every((table) => catalog.allowsLock(table, ifLockable.lock))) {
    return ifLockable.statement;
  }
  return ifIndexed && catalog.isIndexedBy(ifIndexed.table, ifIndexed.columns)
    ? ifIndexed.statement
    : statement;
}

/** Has PostgreSQL parse a statement and resolve its names, without running it. */
export async function checkStatement(connection: Connection, statement: Statement): Promise<void> {
  await connection.script(
    `${preparation({ ...statement, name: "skerry_check" })};\nDEALLOCATE skerry_check`,
  );
}

export const POSTGRES: Backend<PostgresIsland> = {
  async check({ statement, columns, needs, write }, connection, catalog): Promise<void> {
    if (needs !== undefined && !catalog.hasIndex(needs)) return;
    for (const use of columns) catalog.check(use);
    // An `UPDATE` of which every assignment is optional has no form that each call needs.
    if (write && (write.anyOf.length > 0 || !write.requirements.every((it) => catalog.meets(it)))) {
      return;
    }
    await checkStatement(connection, catalog.fit(statement));
  },
  dispatch(island, loader, installation): Operator {
    if (island.write) return dispatchDirectWrite(island, island.write, loader, installation);
    const { catalog, replans } = installation;
    const statement = catalog.fit(statementOn(catalog, island));
    return postgresOperator(island, chooser(statement, island.parameters, replans));
  },
};
