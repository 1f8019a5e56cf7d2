import assert from "node:assert/strict";
import { QueryError } from "../../mod.ts";
import { PLACEMENTS, sorted, suite } from "../support/queries.ts";
import { forAll } from "../support/random.ts";

const schema = {
  vertices: { Item: { key: "id", properties: { id: "Integer", x: "Integer" } } },
  edges: { NEXT: { from: "Item", to: "Item" } },
};

const WRITES = {
  create: "CREATE (:Item {id: $a, x: $b})",
  set: "MATCH (n:Item {id: $a}) SET n.x = $b",
  add: "UPDATE Item SET x = x + $b WHERE id >= $a",
  delete: "DELETE FROM Item WHERE id = $a AND $b >= 0",
  detach: "MATCH (n:Item {id: $a}) WHERE n.x >= $b DETACH DELETE n",
  link: "MATCH (m:Item {id: $a}), (n:Item {id: $b}) CREATE (m)-[:NEXT]->(n)",
  unlink: "MATCH (:Item {id: $a})-[r:NEXT]->(:Item {id: $b}) DELETE r",
};

/** The model is the whole state on each day. The last day lasts forever. */
interface Day {
  items: Map<number, number>;
  edges: [number, number][];
}
const DAYS = 8;
const dateOf = (day: number) => `2020-01-0${day + 1}`;

/** Changes one day, and gives false if the write must fail. */
function applyTo(day: Day, write: keyof typeof WRITES, a: number, b: number): boolean {
  const { items } = day;
  if (write === "create") return !items.has(a) && Boolean(items.set(a, b));
  if (write === "delete") {
    return !day.edges.some((edge) => edge.includes(a)) && (items.delete(a), true);
  }
  if (write === "set" && items.has(a)) items.set(a, b);
  if (write === "add") { for (const [id, x] of items) if (id >= a) items.set(id, x + b); }
  if (write === "detach" && (items.get(a) ?? -1) >= b) {
    [day.edges] = [day.edges.filter((edge) => !edge.includes(a)), items.delete(a)];
  }
  if (write === "link" && items.has(a) && items.has(b)) day.edges.push([a, b]);
  if (write === "unlink") day.edges = day.edges.filter(([from, to]) => from !== a || to !== b);
  return true;
}

suite("Dated writes", { schema }, {
  async "agree with a model, at any point of both axes"(base) {
    const sessions = await Array.fromAsync(PLACEMENTS, async (placement) => {
      const s = base.with({ placement });
      const writes = await Array.fromAsync(Object.entries(WRITES), async ([name, text]) => [name, {
        bounded: await s.prepare(`${text} VALID FROM $from TO $to`),
        open: await s.prepare(`${text} VALID FROM $from`),
      }]);
      const read = await s.prepare(
        `MATCH (n:Item) OPTIONAL MATCH (n)-[:NEXT]->(m) RETURN n.id, n.x, m.id AT TIME $at AS KNOWN AT $known`,
      );
      return {
        writes: Object.fromEntries(writes),
        read,
        timeline: await s.prepare(
          "SELECT id, x, validFrom(i), validTo(i) FROM Item i TIMELINE '2020-01-01', '2021-01-01'",
        ),
      };
    });
    // With a schema that has no key for it, a tick is a vertex whose time of recording can be read back.
    const tick = await base.with({ schema: undefined }).prepare(
      "CREATE (t:Tick) RETURN recordedFrom(t) AS at",
    );
    const clear = await base.prepare("MATCH (n) DETACH DELETE n VALID FROM '2000-01-01'");

    await forAll(8, async (dice) => {
      await clear();
      let days: Day[] = Array.from({ length: DAYS }, () => ({ items: new Map(), edges: [] }));
      const history = [];
      for (let step = 0; step < 14; step++) {
        const write = step < 3
          ? "create"
          : dice.pick(...Object.keys(WRITES) as (keyof typeof WRITES)[], "link", "set");
        const [a, b, from] = [
          step < 3 ? step : dice.int(0, 2),
          dice.int(0, 2),
          dice.int(0, step < 3 ? 2 : DAYS - 1),
        ];
        const to = dice.chance(50) ? DAYS : dice.int(from + 1, DAYS);
        const next = structuredClone(days);
        const allowed = next.slice(from, to).every((day) => applyTo(day, write, a, b));
        const { open, bounded } = dice.pick(...sessions).writes[write];
        const outcome = to === DAYS
          ? open({ a, b, from: dateOf(from) })
          : bounded({ a, b, from: dateOf(from), to: dateOf(to) });
        if (allowed) [days] = [next, await outcome];
        else {await assert.rejects(outcome, (error) =>
            error instanceof QueryError && /duplicate-key|connected/.test(error.code));}
        history.push({ known: (await tick())[0].at, days });
      }
      for (let probe = 0; probe < 25; probe++) {
        const [{ known, days }, day] = [dice.pick(...history), dice.int(0, DAYS - 1)];
        const { items, edges } = days[day]!;
        const expected = [...items].flatMap(([id, x]) => {
          const targets = edges.filter(([from]) => from === id).map(([, to]) => to);
          return (targets.length > 0 ? targets : [null]).map((to) => [id, x, to]);
        });
        const rows = await dice.pick(...sessions).read({
          at: dateOf(day) + dice.pick("", "T23:59:59.999999Z"),
          known,
        });
        assert.deepEqual(sorted(rows.map(Object.values)), sorted(expected));
      }
      const versions = await dice.pick(...sessions).timeline();
      const held = days.map((_, day) =>
        versions.filter((v: typeof versions) =>
          v.validfrom.day <= day + 1 && (v.validto?.day ?? Infinity) > day + 1
        ).map(({ id, x }: typeof versions) => [id, x])
      );
      assert.deepEqual(held.map(sorted), days.map(({ items }) => sorted([...items])));
    });
  },
});
