/** Judges writes to the store by a model that keeps a whole graph for each day. */

import assert from "node:assert/strict";
import { connect, QueryError } from "../../mod.ts";
import { freshServerDatabase, serverAvailable } from "../support/databases.ts";
import { type Loose, PLACEMENTS, Session } from "../support/queries.ts";
import { type Dice, forAll } from "../support/random.ts";
import { applyWrite, describeGraph, findViolation, type Graph } from "./bitemporal_model.ts";
import { LAST_KEY } from "./bitemporal_terms.ts";
import { generateItem, generateLinks, generateWrite, SCHEMA } from "./bitemporal_writes.ts";

/** The dates at which a `VALID FROM … TO` starts and ends. The present lies between them. */
const DATES = ["2020-01-01", "2020-01-02", "2020-01-03", "2020-01-04", "2200-01-01", "2200-01-02"];
const WRITES_IN_A_HISTORY = 24;
const ALWAYS = "TIMELINE '2000-01-01', '3000-01-01' AS KNOWN AT $known";

/** The graph that holds from an instant until the start of the next day. */
interface Day {
  readonly start: Temporal.Instant;
  readonly graph: Graph;
}

function startOf(date: string): Temporal.Instant {
  return Temporal.Instant.from(`${date}T00:00Z`);
}

function isBefore(a: Temporal.Instant, b: Temporal.Instant): boolean {
  return Temporal.Instant.compare(a, b) < 0;
}

/** Picks a time clause. Without one, a write applies from `now` on. */
function pickPeriod(dice: Dice, now: Temporal.Instant, early: boolean) {
  if (!early && dice.chance(20)) return { text: "", from: now, to: undefined };
  const first = dice.int(0, early || dice.chance(40) ? 1 : DATES.length - 1);
  const from = DATES[first]!;
  const to = dice.chance(early ? 75 : 40) ? undefined : DATES[dice.int(first + 1, DATES.length)];
  return {
    text: `VALID FROM '${from}'${to ? ` TO '${to}'` : ""}`,
    from: startOf(from),
    to: to === undefined ? undefined : startOf(to),
  };
}

/** Makes `now` the start of a day, which holds what the day before it holds. */
function insertDay(days: readonly Day[], now: Temporal.Instant): Day[] {
  const position = days.findIndex(({ start }) => isBefore(now, start));
  return days.toSpliced(position, 0, { start: now, graph: days[position - 1]!.graph });
}

/** Picks the versions that hold at an instant, and makes a graph of them. */
function graphAt(vertices: Loose[], edges: Loose[], instant: Temporal.Instant): Graph {
  const holds = ({ from, to }: Loose) =>
    !isBefore(instant, from.toInstant()) && (to === null || isBefore(instant, to.toInstant()));
  const held = vertices.filter(holds).map(({ n }) => n);
  const byId = new Map(held.map((vertex) => [vertex.id, vertex]));
  assert.equal(byId.size, held.length, "A vertex has two versions at one instant");
  const findEnd = (id: string) => byId.get(id) ?? assert.fail("An edge outlives its end");
  return {
    vertices: held,
    edges: edges.filter(holds).map(({ r }) => ({
      source: findEnd(r.source),
      target: findEnd(r.target),
      properties: r.properties,
    })),
  };
}

Deno.test("A write does at each instant what it would do to the graph of that instant", async () => {
  await using db = await connect(serverAvailable ? await freshServerDatabase() : ":memory:");
  const schemaless = new Session(db);
  const sessions = PLACEMENTS.map((placement) => new Session(db, { schema: SCHEMA, placement }));
  const clear = await schemaless.prepare("MATCH (n) DETACH DELETE n VALID FROM '2000-01-01'");
  // A tick is a vertex, outside the days that are compared, whose time of recording can be read.
  const tick = await schemaless.prepare(
    "CREATE (t:Tick) RETURN recordedFrom(t) AS at VALID FROM '1990-01-01' TO '1990-01-02'",
  );
  const readers = await Array.fromAsync(sessions, async (session) => ({
    vertices: await session.prepare(
      `MATCH (n) RETURN n, validFrom(n) AS from, validTo(n) AS to ${ALWAYS}`,
    ),
    edges: await session.prepare(
      `MATCH ()-[r]->() RETURN DISTINCT r, validFrom(r) AS from, validTo(r) AS to ${ALWAYS}`,
    ),
    counts: await session.prepare(
      `MATCH (n) OPTIONAL MATCH (n)-[r]->() RETURN count(DISTINCT n) AS vertices, count(r) AS edges
       AT TIME $at AS KNOWN AT $known`,
    ),
  }));
  const totals = { compared: 0, changing: 0, refused: 0, orderDependent: 0 };

  await forAll(14, async (dice) => {
    await clear();
    const statements: string[] = [];
    const history: { known: Temporal.ZonedDateTime; days: readonly Day[] }[] = [];
    let days: Day[] = DATES.map((date) => ({
      start: startOf(date),
      graph: { vertices: [], edges: [] },
    }));

    async function compare({ known, days }: typeof history[number]): Promise<void> {
      const reader = dice.pick(...readers);
      const vertices = await reader.vertices({ known });
      const edges = await reader.edges({ known });
      for (const { start, graph } of days) {
        const found = describeGraph(graphAt(vertices, edges, start));
        const expected = describeGraph(graph);
        if (found.join() === expected.join()) continue;
        assert.fail(
          [...statements, `At ${start}:`, ...found, "The model has:", ...expected].join("\n"),
        );
      }
      const { start, graph } = dice.pick(...days);
      assert.deepEqual(await reader.counts({ at: start, known }), [
        { vertices: graph.vertices.length, edges: graph.edges.length },
      ]);
    }

    for (let count = 0; count < WRITES_IN_A_HISTORY; count++) {
      const now = Temporal.Now.instant();
      const { text, from, to } = pickPeriod(dice, now, count <= LAST_KEY);
      const clauses = count < LAST_KEY
        ? generateItem(dice, count)
        : count === LAST_KEY
        ? generateLinks(dice)
        : generateWrite(dice, text !== "");
      const before = text === "" ? insertDay(days, now) : days;
      const graphs = before.map(({ start, graph }) =>
        isBefore(start, from) || (to && !isBefore(start, to)) ? graph : applyWrite(graph, clauses)
      );
      if (!graphs.every((graph) => graph !== undefined)) {
        totals.orderDependent++;
        continue;
      }
      if (graphs.some(({ vertices, edges }) => vertices.length + edges.length > 40)) continue;

      const session = dice.pick(...sessions);
      const statement = [...clauses.map(({ text }) => text), text].join(" ").trim();
      statements.push(`${statement} // ${session.options.placement}`);
      const violations = graphs.flatMap((graph) => findViolation(graph) ?? []);
      const error = await session.run(statement).then(() => undefined, (error) => error);
      if (error instanceof QueryError && violations.includes(error.code)) totals.refused++;
      else if (error || violations.length > 0) {
        assert.fail([...statements, `Expected [${violations}], and got ${error}`].join("\n"));
      }

      const known: Temporal.ZonedDateTime = (await tick())[0].at;
      if (!error) {
        const describe = (graph: Graph) => describeGraph(graph).join();
        if (graphs.some((graph, i) => describe(graph) !== describe(before[i]!.graph))) {
          totals.changing++;
        }
        // A write without a date starts some time between `now` and `known`.
        days = before.map(({ start }, i) => ({
          start: start === now ? known.toInstant() : start,
          graph: graphs[i]!,
        }));
      }
      history.push({ known, days });
      await compare(history.at(-1)!);
      totals.compared++;
    }
    for (let count = 0; count < 3; count++) await compare(dice.pick(...history));
  });

  console.log(totals);
  assert.ok(totals.changing > totals.compared / 3, "Too few writes change anything");
});
