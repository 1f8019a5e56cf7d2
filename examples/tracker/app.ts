/** Starts the tracker's workers, and serves each request in a transaction that sees one tenant. */

import { QueryError } from "@skerry/skerry";
import { db, q } from "./database.ts";
import { readBody, Refusal } from "./input.ts";
import { ROUTES } from "./routes.ts";
import { runWorker } from "./worker.ts";

const WORKER_COUNT = 3;

const PATTERNS = Object.entries(ROUTES)
  .map(([pathname, handlers]) => ({ pattern: new URLPattern({ pathname }), handlers }));

/**
 * The caller's identity comes from a header, in place of real authentication. Anyone who can reach
 * the port can claim to be anyone, so a real service must check a session or a token here.
 */
async function identifyCaller(request: Request) {
  const login = request.headers.get("X-Login");
  const person = login ? await q.findPerson({ login }) : null;
  if (person === null) throw new Refusal(401, "The header X-Login must name a known person");
  return person;
}

function findRoute({ url, method }: Request) {
  for (const { pattern, handlers } of PATTERNS) {
    const path = pattern.exec(url)?.pathname.groups;
    if (path === undefined) continue;
    const handler = Object.hasOwn(handlers, method) ? handlers[method] : undefined;
    if (handler === undefined) throw new Refusal(405, `Use ${Object.keys(handlers).join(" or ")}`);
    return { handler, path };
  }
  throw new Refusal(404, `The paths are ${Object.keys(ROUTES).join(", ")}`);
}

async function answerRequest(request: Request): Promise<Response> {
  const { handler, path } = findRoute(request);
  const { login, tenant } = await identifyCaller(request);
  const search = new URL(request.url).searchParams;
  // The body is read first, so that a slow client holds no connection to the database.
  const body = request.method === "GET" ? undefined : await readBody(request);
  const result = await db.transaction((tx) => handler({ tx, login, path, search, body }), {
    settings: { role: "tracker_request", "tracker.tenant": tenant },
  });
  return Response.json(result);
}

function answerError(error: unknown): Response {
  const reply = (status: number, message: string) => Response.json({ error: message }, { status });
  if (error instanceof Refusal) return reply(error.status, error.message);
  if (error instanceof QueryError) {
    if (error.constraint === "known_assignee") return reply(400, "assignee must be a known person");
    if (error.code === "parameter/type") return reply(400, error.message);
  }
  console.error(error);
  return reply(500, "Something went wrong");
}

for (let n = 1; n <= WORKER_COUNT; n++) runWorker(`${Deno.pid}-${n}`);

Deno.serve(
  { hostname: "127.0.0.1", port: Number(Deno.args[0] ?? 8000), onError: answerError },
  answerRequest,
);
