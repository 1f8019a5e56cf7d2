/** One call's writes to the store. They gather here, and go to the database as one statement. */

import type { StoredLabel, StoreSchema } from "../bundle/schema.ts";
import type { Executor } from "../drivers/driver.ts";
import { namedStatement } from "../bundle/statement.ts";
import { fail, present, QueryError } from "../errors.ts";
import { compareStrings, identityOf } from "../values/compare.ts";
import { encodeProperties, encodeValue } from "../values/stored.ts";
import { formatTemporal, fromPostgresText, postgresText } from "../values/temporal.ts";
import { utcAt } from "../values/temporal/moment.ts";
import { floorDivide } from "../values/temporal/units.ts";
import { EdgeValue, type Element, type Struct, VertexValue } from "../values/value.ts";
import { printArray } from "../values/wire.ts";
import {
  barredTypes,
  checkEnds,
  checkRequired,
  declaredLabels,
  edgeShape,
  type Shape,
  typedProperties,
  vertexShape,
} from "./declarations.ts";
import { newId } from "./ids.ts";
import { duplicateKeyStatement } from "./indexes.ts";
import { FOREVER, type Period, type State, Timeline, versionFor } from "./timeline.ts";

const STAMP = namedStatement("skerry.stamp", "SELECT skerry.stamp()", []);
const WRITE = namedStatement("skerry.write", "SELECT skerry.write($1::jsonb)", ["jsonb"]);

function sameProperties(a: Struct, b: Struct): boolean {
  return a.size === b.size &&
    a.entries().every(([key, value]) =>
      b.has(key) && encodeValue(value) === encodeValue(b.get(key) ?? null)
    );
}

function sortedLabels(labels: readonly string[]): string[] {
  return [...new Set(labels)].sort(compareStrings);
}

export class StoreChanges {
  readonly #timelines = new Map<string, Timeline>();
  /** The edges that the call has seen, by the ids of their ends. */
  readonly #edgesAt = new Map<string, Set<EdgeValue>>();
  readonly #changed = new Set<Timeline>();
  /** The ids of the vertices that may have a key that they did not have before. */
  readonly #rekeyed = new Set<string>();
  /** The lists of records that `skerry.write` takes, as JSON. */
  readonly #lists = new Map<string, Set<string>>();
  readonly #timeTexts = new Map([[FOREVER, "infinity"]]);

  /** Whether it has read what was recorded after its own time of recording. */
  #late = false;

  private constructor(
    private readonly executor: Executor,
    private readonly schema: StoreSchema,
    /** Receives the id of each element that is changed. */
    private readonly written: Set<string> | undefined,
    /** The time of recording, which all writes of a transaction share. */
    private readonly stamp: bigint,
  ) {}

  static async begin(
    executor: Executor,
    schema: StoreSchema,
    written: Set<string> | undefined,
  ): Promise<StoreChanges> {
    const [row] = await executor.run(STAMP, []);
    const stamp = fromPostgresText("DateTime", present(row?.[0] ?? undefined));
    return new StoreChanges(executor, schema, written, stamp.epochNanoseconds);
  }

  period(
    from: Temporal.ZonedDateTime | null,
    to: Temporal.ZonedDateTime | null,
    dated: boolean,
  ): Period {
    const micros = (time: Temporal.ZonedDateTime): bigint =>
      floorDivide(time.epochNanoseconds, 1000n) * 1000n;
    const start = from === null ? this.stamp : micros(from);
    return {
      from: dated || start > this.stamp ? start : this.stamp,
      to: to === null ? FOREVER : micros(to),
    };
  }

  adopt<E extends Element>(element: E, stored = true): E {
    this.#late ||= present(element.version).recordedFrom.epochNanoseconds > this.stamp;
    const timeline = this.#timelines.get(element.id) ?? new Timeline();
    this.#timelines.set(element.id, timeline);
    if (!stored) this.#changed.add(timeline);
    if (!stored) this.#rekeyed.add(element.id);
    if (element instanceof EdgeValue && timeline.pieces.length === 0) {
      for (const end of [element.source, element.target]) {
        this.#edgesAt.set(end, (this.#edgesAt.get(end) ?? new Set<EdgeValue>()).add(element));
      }
    }
    return timeline.see(element, stored);
  }

  createVertex(labels: readonly string[], properties: Struct, period: Period): VertexValue {
    const typed = typedProperties(vertexShape(this.schema, labels), properties);
    return this.adopt(
      new VertexValue(newId(), sortedLabels(labels), typed, versionFor(period, this.stamp)),
      false,
    );
  }

  createEdge(
    type: string,
    source: VertexValue,
    target: VertexValue,
    properties: Struct,
    period: Period,
  ): EdgeValue {
    checkEnds(this.schema, type, source.labels, target.labels);
    for (const end of [source, target]) {
      if (!this.#timelineOf(end).covers(period)) {
        const start = formatTemporal(utcAt(period.from));
        fail("write/dangling", `A ${type} edge from ${start} on would outlive its end ${end.id}`);
      }
      this.#note("linked", end.id, period);
    }
    const typed = typedProperties(edgeShape(this.schema, type), properties);
    return this.adopt(
      new EdgeValue(newId(), type, source.id, target.id, typed, versionFor(period, this.stamp)),
      false,
    );
  }

  setProperties(element: Element, given: Struct, replace: boolean, period: Period): void {
    this.#change(element, period, (state) => {
      const keys = declaredLabels(this.schema, state.labels).flatMap(({ key }) => key);
      if (keys.some((name) => given.has(name))) this.#rekeyed.add(element.id);
      const merged = replace ? given : new Map([...state.properties, ...given]);
      const properties = typedProperties(this.#shapeOf(element, state), merged);
      return sameProperties(properties, state.properties)
        ? state
        : { labels: state.labels, properties };
    });
  }

  setLabels(
    vertex: VertexValue,
    add: readonly string[],
    remove: readonly string[],
    period: Period,
  ): void {
    this.#change(vertex, period, (state) => {
      const labels = sortedLabels([...state.labels, ...add]).filter((label) =>
        !remove.includes(label)
      );
      if (encodeValue(labels) === encodeValue(state.labels)) return state;
      if (add.length > 0) this.#rekeyed.add(vertex.id);
      if (remove.length > 0 && this.schema.edges.length > 0) {
        const [asSource, asTarget] = [
          barredTypes(this.schema, labels, "from"),
          barredTypes(this.schema, labels, "to"),
        ];
        this.#note(
          "relabelled",
          vertex.id,
          period,
          `"as_source":${encodeValue(asSource)},"as_target":${encodeValue(asTarget)},`,
        );
      }
      return {
        labels,
        properties: typedProperties(vertexShape(this.schema, labels), state.properties),
      };
    });
  }

  delete(element: Element, detach: boolean, period: Period): void {
    this.#change(element, period, () => undefined);
    if (detach) {
      for (const edge of this.#edgesAt.get(element.id) ?? []) this.delete(edge, false, period);
    }
    if (element instanceof VertexValue) {
      this.#note(detach ? "detached" : "deleted", element.id, period);
    }
  }

  async flush(): Promise<void> {
    const keyed = new Map<StoredLabel, Set<string>>();
    for (const timeline of this.#changed) this.#record(timeline, keyed);
    this.#changed.clear();
    this.#rekeyed.clear();
    if (this.#lists.size === 0) return;
    if (this.#late) throw overtaken();
    const lists = [...this.#lists].map(([name, records]) => `"${name}":[${[...records].join()}]`);
    this.#lists.clear();
    await this.executor.run(WRITE, [`{${lists.join()}}`]).catch((error: unknown) => {
      if (!(error instanceof QueryError) || error.code !== "write/duplicate-key") throw error;
      const key = /\)=\((.*), [^,]*\) already/s.exec(error.message)?.[1];
      throw duplicateKey([...keyed.keys()], key, error.cause);
    });
    // The unique index catches only versions that end together; this finds any other overlap.
    for (const [label, ids] of keyed) {
      const [clash] = await this.executor.run(
        duplicateKeyStatement(label),
        [printArray([...ids]), this.#time(this.stamp)],
      );
      if (clash?.[1] === "t") throw overtaken();
      if (clash !== undefined) throw duplicateKey([label], clash[0] ?? undefined, undefined);
    }
  }

  #record(timeline: Timeline, keyed: Map<StoredLabel, Set<string>>): void {
    const { element } = timeline;
    const table = element instanceof EdgeValue ? "edge" : "vertex";
    this.written?.add(element.id);
    for (const piece of timeline.replaced.splice(0)) {
      this.#note(
        `old_${table}`,
        element.id,
        piece,
        `"recorded_from":"${this.#time(present(piece.recorded))}",`,
      );
    }
    timeline.pieces = timeline.pieces.map((piece) => {
      if (piece.recorded !== undefined) return piece;
      checkRequired(this.#shapeOf(element, piece), piece.properties);
      const own = element instanceof EdgeValue
        ? `"type":${
          encodeValue(element.type)
        },"source":"${element.source}","target":"${element.target}"`
        : `"labels":${encodeValue(piece.labels)}`;
      this.#note(
        `new_${table}`,
        element.id,
        piece,
        `${own},"properties":${encodeProperties(piece.properties)},`,
      );
      for (const label of declaredLabels(this.schema, piece.labels)) {
        if (label.key.length > 0 && this.#rekeyed.has(element.id)) {
          keyed.set(label, (keyed.get(label) ?? new Set<string>()).add(element.id));
          this.#add(
            "keys",
            JSON.stringify(identityOf([
              label.label,
              ...label.key.map((name) => piece.properties.get(name) ?? null),
            ])),
          );
        }
      }
      return { ...piece, recorded: this.stamp };
    });
  }

  #timelineOf(element: Element): Timeline {
    return present(this.#timelines.get(element.id));
  }

  #shapeOf(element: Element, { labels }: State): Shape {
    return element instanceof EdgeValue
      ? edgeShape(this.schema, element.type)
      : vertexShape(this.schema, labels);
  }

  #change(element: Element, period: Period, edit: (state: State) => State | undefined): void {
    const timeline = this.#timelineOf(element);
    timeline.change(period, this.stamp, edit);
    this.#changed.add(timeline);
  }

  #time(nanoseconds: bigint): string {
    const text = this.#timeTexts.get(nanoseconds) ?? postgresText(utcAt(nanoseconds));
    this.#timeTexts.set(nanoseconds, text);
    return text;
  }

  #note(list: string, id: string, { from, to }: Period, members = ""): void {
    const record = `{"id":"${id}",${members}"valid_from":"${this.#time(from)}","valid_to":"${
      this.#time(to)
    }"}`;
    this.#add(list, record);
  }

  #add(list: string, item: string): void {
    this.#lists.set(list, (this.#lists.get(list) ?? new Set<string>()).add(item));
  }
}

function overtaken(): QueryError {
  return new QueryError(
    "write/conflict",
    "Another transaction changed the same data after this one had begun to write",
  );
}

function duplicateKey(
  labels: readonly StoredLabel[],
  key: string | undefined,
  cause: unknown,
): QueryError {
  const owners = labels.map(({ label, key }) => `${label} (${key.join(", ")})`).join(" or ") ||
    "a label";
  const value = key === undefined ? "the same value" : `(${key})`;
  return new QueryError(
    "write/duplicate-key",
    `Duplicate key: two vertices of ${owners} would have ${value} at the same time`,
    { cause },
  );
}
