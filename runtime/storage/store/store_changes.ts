/** One call's writes to the store. They gather here, and go to the database as one statement. */

import type { StoreSchema } from "../../bundle/schema.ts";
import type { Executor } from "../../drivers/driver.ts";
import { fail, present } from "../../errors.ts";
import type { Pacer } from "../../limits/pacer.ts";
import { compareStrings } from "../../values/compare.ts";
import { encodeProperties, encodeValue } from "../../values/stored.ts";
import { formatTemporal, fromPostgresText, postgresText } from "../../values/temporal.ts";
import { utcAt } from "../../values/temporal/moment.ts";
import { floorDivide } from "../../values/temporal/units.ts";
import {
  EdgeValue,
  type Element,
  isList,
  type Struct,
  type Value,
  VertexValue,
} from "../../values/value.ts";
import { joinTexts, parseArray } from "../../values/wire.ts";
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
import { identityStatement } from "./identities.ts";
import { newId } from "./ids.ts";
import { PairClaims } from "./pair_claims.ts";
import {
  findGaps,
  FOREVER,
  intersect,
  overlaps,
  type Period,
  periodOf,
  type Piece,
  type State,
  Timeline,
  versionFor,
} from "./timeline.ts";
import {
  explainDuplicateKey,
  overtaken,
  STAMP,
  WRITE,
  WRITE_AND_LIST_DETACHED,
} from "./write_statements.ts";

/** The units of work that it takes to encode the changes to one version. */
const RECORD_WORK = 64;

/** The part of valid time that a write applies to, as the query gave it. Null is an open end. */
export interface When {
  readonly from: Temporal.ZonedDateTime | null;
  readonly to: Temporal.ZonedDateTime | null;
  /** Whether the statement has a `VALID FROM`. Without one, the past is never changed. */
  readonly dated: boolean;
}

function sortedLabels(labels: readonly string[]): string[] {
  return [...new Set(labels)].sort(compareStrings);
}

export class StoreChanges {
  /** A timeline for each version that the call has read or created, by the element's id. */
  readonly #timelinesById = new Map<string, Timeline[]>();
  /** The timeline to which each object in the rows of the query belongs. */
  readonly #timelines = new Map<Element, Timeline>();
  /** The versions of edges that the call has seen, by the ids of their ends. */
  readonly #edgesAt = new Map<string, Set<EdgeValue>>();
  readonly #changed = new Set<Timeline>();
  /** The timelines of the elements that have been created since the last flush. */
  readonly #created = new Set<Timeline>();
  /** The ids of the vertices that may have a key that they did not have before. */
  readonly #rekeyed = new Set<string>();
  /** The lists of records that `skerry.write` takes, as JSON. */
  readonly #lists = new Map<string, Set<string>>();
  /** The labels and the types of all that the call has seen, which tell the store in which tables to look. */
  readonly #labels = new Set<string>();
  readonly #types = new Set<string>();
  readonly #writtenIds = new Set<string | null>();
  readonly #timeTexts = new Map([[FOREVER, "infinity"]]);
  /** The ids that the call has given out, which no other writer can know yet. */
  readonly #newIds = new Set<string>();
  #pairClaims: PairClaims | undefined;

  /** Whether it has read what was recorded after its own time of recording. */
  #late = false;

  private constructor(
    private readonly executor: Executor,
    private readonly pacer: Pacer,
    private readonly schema: StoreSchema,
    /** Receives the id of each element that is changed. */
    private readonly written: Set<string> | undefined,
    /** The time of recording, which all writes of a transaction share. */
    private readonly stamp: bigint,
  ) {}

  static async begin(
    executor: Executor,
    pacer: Pacer,
    schema: StoreSchema,
    written: Set<string> | undefined,
  ): Promise<StoreChanges> {
    const [row] = await executor.run(STAMP, []);
    const stamp = fromPostgresText("DateTime", present(row?.[0] ?? undefined));
    return new StoreChanges(executor, pacer, schema, written, stamp.epochNanoseconds);
  }

  /** How many vertices and edges have been created, changed or deleted. */
  get count(): number {
    return this.#writtenIds.size;
  }

  period({ from, to, dated }: When): Period {
    const micros = (time: Temporal.ZonedDateTime): bigint =>
      floorDivide(time.epochNanoseconds, 1000n) * 1000n;
    const start = from === null ? this.stamp : micros(from);
    return {
      from: dated || start > this.stamp ? start : this.stamp,
      to: to === null ? FOREVER : micros(to),
    };
  }

  /** Takes note of a version, and gives the one object that stands for it in every row. */
  adopt<E extends Element>(element: E, stored = true): E {
    const version = present(element.version);
    this.#late ||= version.recordedFrom.epochNanoseconds > this.stamp;
    const period = periodOf(version);
    const timelines = this.#timelinesById.get(element.id) ?? [];
    for (const known of timelines) {
      const piece = known.pieces.find((piece) => !piece.deleted && overlaps(piece, period));
      if (piece) return this.elementFor(known.element as E, piece);
    }
    const timeline = new Timeline(element, stored, this.stamp);
    timelines.push(timeline);
    this.#timelinesById.set(element.id, timelines);
    this.#timelines.set(element, timeline);
    if (!stored) {
      this.#created.add(timeline);
      this.#changed.add(timeline);
      this.#rekeyed.add(element.id);
    }
    if (element instanceof VertexValue) {
      for (const label of element.labels) this.#labels.add(label);
    } else if (element instanceof EdgeValue) {
      this.#types.add(element.type);
      for (const end of [element.source, element.target]) {
        this.#edgesAt.set(end, (this.#edgesAt.get(end) ?? new Set<EdgeValue>()).add(element));
      }
    }
    return element;
  }

  /** Gives the pieces into which the call has cut an element's version. A table's row has none. */
  piecesOf(element: Element): readonly Piece[] {
    return this.#timelines.get(element)?.pieces ?? [];
  }

  /** Gives the object that stands for one of those pieces. */
  elementFor<E extends Element>(element: E, piece: Piece): E {
    const timeline = this.#timelineOf(element);
    const found = timeline.elementFor(piece);
    this.#timelines.set(found, timeline);
    return found as E;
  }

  /**
   * Finds, for each vertex that a `MERGE` is about to create, the id of a vertex that has the same
   * key at another time. A `MERGE` that creates from now on and for ever starts a new history, and
   * so costs no statement here.
   */
  async findIdentities(
    labels: readonly string[],
    vertices: readonly { properties: Struct; when: When }[],
  ): Promise<(string | undefined)[]> {
    const label = declaredLabels(this.schema, labels).find(({ key }) => key.length > 0);
    const gaps = vertices.map(({ properties, when }) => ({ properties, ...this.period(when) }));
    const isDated = ({ from, to }: Period): boolean => from !== this.stamp || to !== FOREVER;
    if (label === undefined || !gaps.some(isDated)) return [];
    const shape = vertexShape(this.schema, labels);
    const records = gaps.map(({ properties, ...period }) =>
      `{"properties":${encodeProperties(typedProperties(shape, properties))},${
        this.#printPeriod(period)
      }}`
    );
    const rows = await this.executor.run(identityStatement(label), [`[${records.join()}]`]);
    return gaps.map((gap, i) => isDated(gap) ? rows[i]?.[0] ?? undefined : undefined);
  }

  /**
   * Claims the vertices that a `MERGE` is about to connect, and gives true if it must match again.
   * `keys` are those of its rows that have a gap to fill, and `matched` those that have a match too.
   */
  async claimEnds(keys: readonly Value[], matched: readonly Value[]): Promise<boolean> {
    const claims = this.#pairClaims ??= new PairClaims(this.executor);
    if (await claims.claim(this.#findEnds(keys))) return true;
    // The edge of a writer that began later leaves a gap before it, which is not one to fill.
    if (await claims.hasLaterEdge(this.#findEnds(matched))) throw overtaken();
    return false;
  }

  /** The key of a `MERGE` lists the ids of its pattern's bound vertices, and then its properties. */
  #findEnds(keys: readonly Value[]): string[][] {
    const isSharedId = (item: Value): item is string =>
      typeof item === "string" && this.#timelinesById.has(item) && !this.#newIds.has(item);
    return keys.map((key) => isList(key) ? key.slice(0, 2).filter(isSharedId) : [])
      .filter((ids) => ids.length === 2);
  }

  /** The vertex takes the `identity` that is offered, unless this call has used it in the period. */
  createVertex(
    labels: readonly string[],
    properties: Struct,
    period: Period,
    identity: string | undefined,
  ): VertexValue {
    const isFree = identity !== undefined &&
      !this.#periodsOf(identity).some((taken) => overlaps(taken, period));
    // Two writers that continue one vertex take turns, as do two that give one key.
    if (isFree) this.#add("keys", JSON.stringify(identity));
    const id = isFree ? identity : newId();
    if (!isFree) this.#newIds.add(id);
    const typed = typedProperties(vertexShape(this.schema, labels), properties);
    return this.adopt(
      new VertexValue(id, sortedLabels(labels), typed, versionFor(period, this.stamp)),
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
      if (findGaps(period, this.#periodsOf(end.id)).length > 0) {
        const start = formatTemporal(utcAt(period.from));
        fail("write/dangling", `A ${type} edge from ${start} on would outlive its end ${end.id}`);
      }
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
      return { labels: state.labels, properties };
    });
  }

  setLabels(
    vertex: VertexValue,
    add: readonly string[],
    remove: readonly string[],
    period: Period,
  ): void {
    for (const label of add) this.#labels.add(label);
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

  delete(element: Element, detach: boolean, wanted: Period): void {
    const period = intersect(wanted, this.#timelineOf(element).period);
    if (period.from >= period.to) return;
    this.#change(element, period, () => undefined);
    if (detach) {
      for (const edge of this.#edgesAt.get(element.id) ?? []) this.delete(edge, false, period);
    }
    if (element instanceof VertexValue) {
      this.#note(detach ? "detached" : "deleted", element.id, period);
    }
  }

  async flush(): Promise<void> {
    for (const timeline of this.#changed) {
      this.#record(timeline);
      this.#writtenIds.add(timeline.element.id);
      if (this.pacer.spend(RECORD_WORK)) await this.pacer.pause();
    }
    this.#changed.clear();
    this.#rekeyed.clear();
    if (this.#lists.size === 0) return;
    if (this.#late) throw overtaken();
    const lists = [
      `"labels":${JSON.stringify([...this.#labels])}`,
      `"types":${JSON.stringify([...this.#types])}`,
    ];
    for (const [name, records] of this.#lists) {
      lists.push(`"${name}":[${await this.pacer.run(joinTexts(records, (record) => record))}]`);
    }
    const write = this.#lists.has("detached") ? WRITE_AND_LIST_DETACHED : WRITE;
    this.#lists.clear();
    const [row] = await this.executor.run(write, [`{${lists.join()}}`]).catch((error: unknown) => {
      throw explainDuplicateKey(error, this.schema);
    });
    for (const id of write === WRITE ? [] : parseArray(row?.[0] ?? "{}")) this.#writtenIds.add(id);
  }

  #record(timeline: Timeline): void {
    const { element } = timeline;
    const table = element instanceof EdgeValue ? "edge" : "vertex";
    const isNew = this.#created.delete(timeline);
    this.written?.add(element.id);
    for (const piece of timeline.replaced.splice(0)) {
      this.#note(
        `old_${table}`,
        element.id,
        piece,
        `"recorded_from":"${this.#time(present(piece.recorded))}",`,
      );
    }
    for (const piece of timeline.pieces) {
      if (piece.deleted || piece.recorded !== undefined) continue;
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
      // The store checks that the ends of a new edge exist, for whatever the call has left of it.
      if (isNew && element instanceof EdgeValue) {
        for (const end of [element.source, element.target]) this.#note("linked", end, piece);
      }
      if (this.#rekeyed.has(element.id) && !(element instanceof EdgeValue)) {
        this.#add("rekeyed", `"${element.id}"`);
      }
      piece.recorded = this.stamp;
    }
  }

  #timelineOf(element: Element): Timeline {
    return present(this.#timelines.get(element));
  }

  /** Gives the periods in which an element is known to exist. */
  #periodsOf(id: string): Period[] {
    const timelines = this.#timelinesById.get(id) ?? [];
    return timelines.flatMap(({ pieces }) => pieces.filter(({ deleted }) => !deleted));
  }

  #shapeOf(element: Element, { labels }: State): Shape {
    return element instanceof EdgeValue
      ? edgeShape(this.schema, element.type)
      : vertexShape(this.schema, labels);
  }

  #change(element: Element, period: Period, edit: (state: State) => State | undefined): void {
    const timeline = this.#timelineOf(element);
    timeline.change(period, edit);
    this.#changed.add(timeline);
  }

  #time(nanoseconds: bigint): string {
    const text = this.#timeTexts.get(nanoseconds) ?? postgresText(utcAt(nanoseconds));
    this.#timeTexts.set(nanoseconds, text);
    return text;
  }

  #printPeriod({ from, to }: Period): string {
    return `"valid_from":"${this.#time(from)}","valid_to":"${this.#time(to)}"`;
  }

  #note(list: string, id: string, period: Period, members = ""): void {
    this.#add(list, `{"id":"${id}",${members}${this.#printPeriod(period)}}`);
  }

  #add(list: string, item: string): void {
    this.#lists.set(list, (this.#lists.get(list) ?? new Set<string>()).add(item));
  }
}
