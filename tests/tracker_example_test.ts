/** Drives examples/tracker over HTTP, and runs the SQL examples of docs/moving.md. */

import assert from "node:assert/strict";
import { join } from "node:path";
import postgres from "postgres";
import { build } from "../compiler/mod.ts";
import { connect } from "../mod.ts";
import { deno, example, type Project, ROOT, Running } from "./support/cli.ts";
import { testOnEach, testOnServer } from "./support/databases.ts";
import { freePort } from "./support/postgres_server.ts";
import type { Loose } from "./support/queries.ts";
import { until } from "./support/waiting.ts";

interface Task {
  id: number;
  title: string;
}

interface Notice {
  message: string;
  worker: string;
}

let compiled: Promise<Project> | undefined;

/** Compiles one copy of the example, which all the tests share. */
function compileTracker(): Promise<Project> {
  return compiled ??= (async () => {
    const project = example("tracker");
    addEventListener("unload", () => project[Symbol.dispose]());
    await project.succeed("compile");
    return project;
  })();
}

/** Starts the service. A request is written as `"ada GET /tasks/1"`, with the caller first. */
async function startTracker(target: string) {
  const { folder } = await compileTracker();
  const port = freePort();
  const args = ["run", "-A", "--check", "app.ts", `${port}`];
  const process = new Running(Deno.execPath(), args, folder, { DATABASE_URL: target });
  try {
    await process.prints(/Listening/);
  } catch (error) {
    await process[Symbol.asyncDispose]();
    throw error;
  }

  async function send(request: string, body?: unknown) {
    const [login = "", method = "", path = ""] = request.split(" ");
    const response = await fetch(`http://127.0.0.1:${port}${path}`, {
      method,
      headers: { "X-Login": login },
      body: typeof body === "string" ? body : JSON.stringify(body) ?? null,
    });
    return { status: response.status, json: await response.json() };
  }

  async function succeed<Result>(request: string, body?: unknown): Promise<Result> {
    const { status, json } = await send(request, body);
    assert.equal(status, 200, `${request}: ${json.error}`);
    return json;
  }

  async function fail(expected: number, message: RegExp, request: string, body?: unknown) {
    const { status, json } = await send(request, body);
    assert.equal(status, expected, `${request}: ${json.error}`);
    assert.match(json.error, message);
  }

  return { send, succeed, fail, [Symbol.asyncDispose]: () => process[Symbol.asyncDispose]() };
}

const listIds = (tasks: Task[]) => tasks.map(({ id }) => id);

Deno.test("The tracker does not start without DATABASE_URL", async () => {
  const { folder } = await compileTracker();
  const { code, err } = await deno(["run", "-A", "app.ts"], folder, { DATABASE_URL: "" });
  assert.equal(code, 2);
  assert.match(err, /Set DATABASE_URL/);
});

testOnEach("The tracker serves each of its features", async (target, t) => {
  await using tracker = await startTracker(target);
  const { succeed, fail } = tracker;

  await t.step("it inserts many tasks at once, or none", async () => {
    const tasks = [
      { title: "Print tickets", assignee: "bo" },
      { title: "Refund a ticket" },
      { title: "Draw the timetable", assignee: null },
      { title: "Paint the ferry" },
    ];
    assert.deepEqual(
      await succeed("bo POST /projects/1/tasks", tasks),
      tasks.map((task, i) => ({ id: i + 1, stage: "open", assignee: null, ...task })),
    );
    await fail(400, /known person/, "bo POST /projects/1/tasks", [
      { title: "Fine" },
      { title: "Not fine", assignee: "nobody" },
    ]);
  });

  await t.step("it pages by key", async () => {
    async function readPage(search: string) {
      const page = await succeed<{ tasks: Task[]; next: number | null }>(
        `cy GET /projects/1/tasks?${search}`,
      );
      return [listIds(page.tasks), page.next];
    }
    assert.deepEqual(await readPage("size=2"), [[1, 2], 2]);
    assert.deepEqual(await readPage("size=2&after=2"), [[3, 4], null]);
  });

  await t.step("a patch tells a missing field from null", async () => {
    const patchTask = (patch: object) => succeed("bo PATCH /tasks/1", patch);
    const task = { id: 1, title: "Print tickets", stage: "started", assignee: "bo" };
    assert.deepEqual(await patchTask({ stage: "started" }), task);
    assert.deepEqual(await patchTask({ assignee: null }), { ...task, assignee: null });
    assert.deepEqual(await patchTask({ title: "Sell tickets", assignee: "bo" }), {
      ...task,
      title: "Sell tickets",
    });
  });

  await t.step("each assignment becomes a notice", async () => {
    const listMessages = async () =>
      (await succeed<Notice[]>("bo GET /notices")).map(({ message }) => message).sort();
    await until(async () => (await listMessages()).length >= 2);
    assert.deepEqual(await listMessages(), [
      "You were assigned: Print tickets",
      "You were assigned: Sell tickets",
    ]);
    assert.deepEqual(await succeed("ada GET /notices"), []);
  });

  await t.step("it refuses a blocker that would close a cycle", async () => {
    await succeed("bo POST /tasks/2/blockers", { id: 1 });
    await succeed("bo POST /tasks/3/blockers", { id: 2 });
    await succeed("bo POST /tasks/3/blockers", { id: 1 });
    await succeed("bo POST /tasks/3/blockers", { id: 1 });
    await succeed("bo POST /tasks/4/blockers", { id: 3 });
    await fail(409, /cycle/, "bo POST /tasks/1/blockers", { id: 4 });
    await fail(409, /cycle/, "bo POST /tasks/4/blockers", { id: 4 });
  });

  await t.step("an estimate replaces the same person's earlier one", async () => {
    await succeed("bo PUT /tasks/3/estimate", { hours: 2 });
    await succeed("ada PUT /tasks/3/estimate", { hours: 8 });
    await succeed("bo PUT /tasks/3/estimate", { hours: 5 });
    assert.deepEqual(await succeed("cy GET /tasks/3"), {
      id: 3,
      project: 1,
      title: "Draw the timetable",
      stage: "open",
      assignee: null,
      blockers: [{ id: 1, stage: "started" }, { id: 2, stage: "open" }],
      estimates: { ada: 8, bo: 5 },
    });
  });

  await t.step("search finds other forms of a word", async () => {
    assert.deepEqual(listIds(await succeed("cy GET /search?q=ticket")), [1, 2]);
    assert.deepEqual(listIds(await succeed("cy GET /search?q=ticket+-refunds")), [1]);
  });

  await t.step("the right to edit passes down through teams, and not up or across", async () => {
    await succeed("ada PATCH /tasks/4", { stage: "closed" });
    await fail(403, /may edit project 2/, "bo POST /projects/2/tasks", [{ title: "Hire" }]);
    await fail(403, /may edit project 1/, "cy PATCH /tasks/4", { stage: "open" });
    await fail(403, /may edit project 1/, "cy PUT /tasks/4/estimate", { hours: 1 });
    await fail(403, /may edit project 1/, "cy POST /tasks/4/blockers", { id: 1 });
  });

  await t.step("one tenant never sees another's rows", async () => {
    const own = listIds(await succeed("dee POST /projects/3/tasks", [{ title: "Ticket crates" }]));
    await fail(404, /no project 1/, "dee GET /projects/1/tasks");
    await fail(404, /no project 1/, "dee POST /projects/1/tasks", [{ title: "Intrude" }]);
    await fail(404, /no task 1/, "dee GET /tasks/1");
    await fail(404, /no task 1/, "dee PATCH /tasks/1", { stage: "closed" });
    await fail(404, /no task 1/, `dee POST /tasks/${own[0]}/blockers`, { id: 1 });
    await fail(400, /known person/, `dee PATCH /tasks/${own[0]}`, { assignee: "ada" });
    // There are more requests than connections, so the two tenants take turns on each connection.
    await Promise.all(Array.from({ length: 60 }, async (_, i) => {
      const [login, ids] = i % 2 === 0 ? ["dee", own] : ["ada", [1, 2]];
      assert.deepEqual(listIds(await succeed(`${login} GET /search?q=ticket`)), ids);
    }));
  });

  await t.step("a bad request is told what is wrong", async () => {
    await fail(401, /X-Login/, " GET /notices");
    await fail(401, /X-Login/, "nobody GET /notices");
    await fail(404, /The paths are/, "ada GET /");
    await fail(405, /Use GET or PATCH/, "ada DELETE /tasks/1");
    await fail(400, /task's id must be a whole number/, "ada GET /tasks/one");
    await fail(400, /task's id must be a whole number/, "ada GET /tasks/2147483648");
    await fail(400, /size must be .* to 100/, "ada GET /projects/1/tasks?size=101");
    await fail(400, /q must be text/, "ada GET /search");
    await fail(400, /must be JSON/, "ada PATCH /tasks/1", "{");
    await fail(400, /must be an object/, "ada PATCH /tasks/1", []);
    await fail(400, /must be an array/, "ada POST /projects/1/tasks", {});
    await fail(400, /unknown field "titel"/, "ada PATCH /tasks/1", { titel: "x" });
    await fail(400, /title must be text/, "ada PATCH /tasks/1", { title: null });
    await fail(400, /U\+0000/, "ada PATCH /tasks/1", { title: "a\0b" });
    await fail(400, /open, started, closed/, "ada PATCH /tasks/1", { stage: "lost" });
    await fail(400, /hours must be a whole number/, "ada PUT /tasks/1/estimate", { hours: 1.5 });
  });
});

testOnServer("Two trackers share a database", async (target, t) => {
  const starting = [startTracker(target), startTracker(target)] as const;
  await using first = await starting[0];
  await using second = await starting[1];
  const sql = postgres(target, { max: 2 });
  await using _closing = { [Symbol.asyncDispose]: () => sql.end() };

  async function awaitBlockedSessions(count: number): Promise<void> {
    await until(async () =>
      (await sql`
        SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'
      `).length === count
    );
  }

  await t.step("concurrent workers run each job exactly once", async () => {
    const tasks = Array.from({ length: 200 }, (_, i) => ({ title: `Job ${i}`, assignee: "bo" }));
    // The lock stops each worker after it has taken a job, until all six hold one at the same time.
    await sql.begin(async (tx) => {
      await tx`LOCK TABLE notices IN SHARE MODE`;
      await first.succeed("ada POST /projects/1/tasks", tasks);
      await awaitBlockedSessions(6);
    });
    await until(async () => (await sql`SELECT 1 FROM jobs`).length === 0);
    const notices = await sql<Notice[]>`SELECT message, worker FROM notices`;
    assert.deepEqual(
      notices.map(({ message }) => message).sort(),
      tasks.map(({ title }) => `You were assigned: ${title}`).sort(),
    );
    assert.equal(new Set(notices.map(({ worker }) => worker)).size, 6);
  });

  await t.step("two racing requests cannot make a cycle", async () => {
    // Locking the tasks stalls a request in its foreign key check, which follows its search for a
    // cycle. If the requests did not take turns, both would have found none by then.
    const { racing } = await sql.begin(async (tx) => {
      await tx`SELECT 1 FROM tasks WHERE id IN (1, 2) FOR UPDATE`;
      const racing = Promise.all([
        first.send("ada POST /tasks/1/blockers", { id: 2 }),
        second.send("bo POST /tasks/2/blockers", { id: 1 }),
      ]);
      await awaitBlockedSessions(2);
      return { racing };
    });
    assert.deepEqual((await racing).map(({ status }) => status).sort(), [200, 409]);
    assert.equal((await sql`SELECT 1 FROM blockers`).length, 1);
  });

  await t.step("the search for a cycle does not list every path", async () => {
    // Each of these tasks waits for all the later ones, which makes 2^38 paths from first to last.
    await sql`
      INSERT INTO blockers (tenant, task_id, blocker_id)
      SELECT 'harbour', a, b FROM generate_series(11, 50) a, generate_series(a + 1, 50) b
    `;
    await first.succeed("ada POST /tasks/10/blockers", { id: 11 });
    await first.fail(409, /cycle/, "ada POST /tasks/50/blockers", { id: 10 });
  });
});

Deno.test("The queries of the page on moving give what it says", async () => {
  const page = Deno.readTextFileSync(join(ROOT, "docs/moving.md"));
  const blocks = [...page.matchAll(/^```sql\n([^]*?)^```/gm)].map(([, text]) => text!);
  const ddl = blocks.find((text) => text.startsWith("-- schema"))!;
  const queries = blocks.filter((text) => text !== ddl);
  await using db = await connect(":memory:");
  await db.exec(ddl);
  const q = await db.install<Loose>(
    await build({ "moving.sql": queries.join("") }, { database: { ddl }, times: "string" }),
  );
  assert.equal(Object.keys(q).length, queries.length);
  for (const [i, name] of Object.keys(q).entries()) {
    const readLine = (word: string) =>
      JSON.parse(new RegExp(`^-- ${word} (.*)`, "m").exec(queries[i]!)![1]!);
    assert.deepEqual(await q[name](readLine("with")), readLine("=>"), name);
  }
});
