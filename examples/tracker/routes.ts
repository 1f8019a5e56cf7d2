/** What each route does. Its result is the JSON of the response, and a `Refusal` rolls it back. */

import type { Transaction } from "@skerry/skerry";
import { q } from "./database.ts";
import {
  readFields,
  readInteger,
  readList,
  readNullable,
  readOptional,
  readStage,
  readText,
  Refusal,
} from "./input.ts";

export interface Call {
  /** The transaction that sees only the caller's tenant. Every query here must be given it. */
  readonly tx: Transaction;
  readonly login: string;
  readonly path: Record<string, string | undefined>;
  readonly search: URLSearchParams;
  readonly body: unknown;
}

export type Handler = (call: Call) => Promise<unknown>;

/** The handlers, by path and then by method. */
export const ROUTES: Record<string, Record<string, Handler>> = {
  "/projects/:project/tasks": { GET: listTasks, POST: addTasks },
  "/tasks/:task": { GET: getTask, PATCH: patchTask },
  "/tasks/:task/estimate": { PUT: saveEstimate },
  "/tasks/:task/blockers": { POST: addBlocker },
  "/search": { GET: searchTasks },
  "/notices": { GET: listNotices },
};

async function listTasks(call: Call) {
  const project = readInteger(call.path.project, "The project's id");
  const after = readNullable(call.search.get("after"), "after", readInteger);
  const size = readPageSize(call);
  await requireAccess(call, project, "read");
  // The extra row tells whether another page follows.
  const rows = await q.listTasks({ project, after, size: size + 1 }, { tx: call.tx });
  const tasks = rows.slice(0, size);
  return { tasks, next: rows.length > size ? tasks.at(-1)?.id : null };
}

async function addTasks(call: Call) {
  const project = readInteger(call.path.project, "The project's id");
  const tasks = readList(call.body, "The body")
    .map((task) => readFields(task, "A task", ["title", "assignee"]));
  const titles = tasks.map(({ title }) => readText(title, "title"));
  const assignees = tasks.map(({ assignee }) => readNullable(assignee, "assignee", readText));
  await requireAccess(call, project, "edit");
  return await q.addTasks({ project, titles, assignees }, { tx: call.tx });
}

function getTask(call: Call) {
  return findTask(call, readInteger(call.path.task, "The task's id"));
}

async function patchTask(call: Call) {
  const patch = readFields(call.body, "The body", ["title", "stage", "assignee"]);
  const { id } = await getEditableTask(call);
  return await q.patchTask({
    id,
    title: readOptional(patch.title, "title", readText),
    stage: readOptional(patch.stage, "stage", readStage),
    reassign: "assignee" in patch,
    assignee: readNullable(patch.assignee, "assignee", readText),
  }, { tx: call.tx });
}

async function saveEstimate(call: Call) {
  const hours = readInteger(readFields(call.body, "The body", ["hours"]).hours, "hours");
  const { id } = await getEditableTask(call);
  await q.saveEstimate({ task: id, login: call.login, hours }, { tx: call.tx });
  return await findTask(call, id);
}

async function addBlocker(call: Call) {
  const blocker = readInteger(readFields(call.body, "The body", ["id"]).id, "id");
  const { id } = await getEditableTask(call);
  await findTask(call, blocker);
  // Two racing requests could each add half of a cycle, so they take turns. The lock needs its own
  // statement, because a statement sees only what was committed before it began.
  await q.lockBlockers({}, { tx: call.tx });
  const verdict = await q.addBlocker({ task: id, blocker }, { tx: call.tx });
  if (verdict?.cyclic) {
    throw new Refusal(409, `Task ${id} cannot wait for task ${blocker}: that would make a cycle`);
  }
  return await findTask(call, id);
}

function searchTasks(call: Call) {
  const text = readText(call.search.get("q"), "q");
  return q.searchTasks({ text, size: readPageSize(call) }, { tx: call.tx });
}

function listNotices(call: Call) {
  return q.listNotices({ login: call.login, size: readPageSize(call) }, { tx: call.tx });
}

function readPageSize({ search }: Call): number {
  return readInteger(search.get("size") ?? 20, "size", 100);
}

async function findTask({ tx }: Call, id: number) {
  const task = await q.getTask({ id }, { tx });
  if (task === null) throw new Refusal(404, `There is no task ${id}`);
  return task;
}

async function getEditableTask(call: Call) {
  const task = await getTask(call);
  await requireAccess(call, task.project, "edit");
  return task;
}

/** Anyone in the tenant may read a project. Another tenant's project seems not to exist. */
async function requireAccess({ tx, login }: Call, project: number, need: "read" | "edit") {
  const access = await q.getProjectAccess({ project, login }, { tx });
  if (access === null) throw new Refusal(404, `There is no project ${project}`);
  if (need === "edit" && !access.mayEdit) {
    throw new Refusal(403, `${login} is not in a team that may edit project ${project}`);
  }
}
