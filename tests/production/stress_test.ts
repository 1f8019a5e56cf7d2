/** Eight writers, while backends are killed and the server crashes. SKERRY_RUNS makes it longer. */

import assert from "node:assert/strict";
import { compile } from "../../compiler/mod.ts";
import { connect, QueryError } from "../../mod.ts";
import { serverAvailable } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import { Server } from "../support/postgres_server.ts";
import { type Loose, Session } from "../support/queries.ts";
import { settings } from "../support/random.ts";
import { sleep, until } from "../support/waiting.ts";
import { assertInvariants, SCHEMA } from "./invariants.ts";

const bundle = compile({
  "mark.bql": "MATCH (v:N {id: $id}) SET v.n = v.n + 1, v.marks = v.marks + [$mark::String]",
  "date.bql":
    "MATCH (v:N {id: $id}) SET v.marks = v.marks + [$mark::String] VALID FROM $from TO $to",
  "merge.bql": "MERGE (v:N {id: $id}) ON CREATE SET v.n = 0",
  "create.bql": "CREATE (:N {id: $id, n: 0}) VALID FROM $from TO $to",
  "link.bql": "MATCH (a:N {id: $a}), (b:N {id: $b}) CREATE (a)-[:R]->(b)",
  "remove.bql": "MATCH (v:N {id: $id}) DETACH DELETE v",
  "cut.bql": "MATCH (v:N {id: $id}) DETACH DELETE v VALID FROM $from TO $to",
  "known.bql": "MATCH (v:N) RETURN count(*) AS vertices, sum(v.n) AS marks AS KNOWN AT $at",
  "marks.bql": "MATCH (v:N {id: $id}) RETURN v.marks AS marks, v.n AS n AT TIME $at",
}, { schema: SCHEMA });

/** Vertices below this id are never deleted, so every mark on them must last. */
const LASTING = 4;

function randomFrom(seed: number): (below: number) => number {
  return (
    below,
  ) => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0, Math.floor(seed / 2 ** 32 * below));
}

Deno.test(
  `Under load and faults nothing is lost${
    serverAvailable ? "" : " (skipped: PostgreSQL is not installed)"
  }`,
  { ignore: !serverAvailable },
  async () => {
    const { seed, numRuns } = settings(80);
    using server = Server.start(["synchronous_commit=on", "deadlock_timeout=50ms"]);
    await using db = await connect(server.url, { max: 9 });
    const q = await db.install<Loose>(bundle);
    await new Session(db, { schema: SCHEMA }).run(
      `UNWIND range(0, ${
        LASTING - 1
      }) AS id CREATE (:N {id: id, n: 0, marks: []}) VALID FROM '2000-01-01'`,
    );

    const marks: { mark: string; id: number; at: string; acknowledged: boolean }[] = [];
    const readings: [Temporal.Instant, unknown][] = [];
    const failures = new Map<string, number>();
    let done = 0;

    async function writer(number: number): Promise<void> {
      const random = randomFrom(seed + number);
      for (let turn = 0; turn < numRuns; turn++, done++) {
        const [id, other, year] = [LASTING + random(5), random(LASTING + 5), 2001 + random(20)];
        const period = { from: `${year}-01-01`, to: `${year + 1 + random(3)}-01-01` };
        const own: typeof marks = [];
        const marking = (at: string) => {
          own.push({
            mark: `${number}.${turn}.${own.length}`,
            id: random(LASTING),
            at,
            acknowledged: false,
          });
          marks.push(own.at(-1)!);
          return { id: own.at(-1)!.id, mark: own.at(-1)!.mark };
        };
        const actions = [
          () => q.mark(marking("9000-01-01")),
          () => q.date({ ...marking(period.from), ...period }),
          () => q.merge({ id }),
          () => q.create({ id, ...period }),
          () => q.link({ a: id, b: other }),
          () => q.remove({ id }),
          () => q.cut({ id, ...period }),
          () =>
            db.transaction(async (tx) => {
              await q.merge({ id }, { tx });
              await q.mark(marking("9000-01-01"), { tx });
              await q.link({ a: other, b: id }, { tx });
            }),
          async () => {
            const at = Temporal.Now.instant();
            readings.push([at, await q.known({ at })]);
          },
        ];
        const choice = random(actions.length);
        try {
          await actions[choice]!();
          for (const each of own) each.acknowledged = true;
        } catch (error) {
          assert.ok(error instanceof QueryError, String(error));
          const expected = error.code.startsWith("connect/") ||
            (choice === 3 && error.code === "write/duplicate-key") ||
            (choice === 7 && error.code === "write/conflict");
          assert.ok(expected, `${error.code}: ${error.message}`);
          failures.set(error.code, (failures.get(error.code) ?? 0) + 1);
          if (error.code.startsWith("connect/")) await sleep(100);
        }
      }
    }

    async function saboteur(): Promise<void> {
      for (const share of [0.15, 0.3, 0.45, 0.8]) {
        await until(() => done > share * 8 * numRuns);
        if (share === 0.45) await server.crashAndRestart();
        else {await sqlOn(
            server.url,
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'skerry' AND pid <> pg_backend_pid()",
          );}
      }
    }

    await Promise.all([saboteur(), ...Array.from({ length: 8 }, (_, number) => writer(number))]);
    assert.ok(
      failures.has("connect/lost") &&
        marks.filter(({ acknowledged }) => acknowledged).length > numRuns,
      Deno.inspect(failures),
    );
    for (const { mark, id, at, acknowledged } of marks) {
      const [row] = await q.marks({ id, at });
      const times = row.marks.filter((each: string) => each === mark).length;
      assert.ok(times === 1 || (times === 0 && !acknowledged), `${mark} is stored ${times} times`);
      if (at.startsWith("9")) assert.equal(row.n, row.marks.length);
    }
    for (const [at, reading] of readings) assert.deepEqual(await q.known({ at }), reading);
    await assertInvariants(server.url);
  },
);
