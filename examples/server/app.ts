/** `PUT /notes/NAME` saves a note, and `GET /notes/NAME` gives its versions, the newest first. */

import { connect, QueryError } from "@skerry/skerry";
import { bundle } from "./generated/queries.ts";

await using db = await connect(Deno.env.get("DATABASE_URL") ?? ".skerry/data");
const q = await db.install(bundle, { timeout: 5000 });

const NOTE = new URLPattern({ pathname: "/notes/:name" });

async function answer(request: Request): Promise<Response> {
  const name = NOTE.exec(request.url)?.pathname.groups.name;
  if (name === undefined) return new Response("Try /notes/NAME", { status: 404 });
  if (request.method === "PUT") {
    await q.save({ name, text: await request.text() });
    return new Response(null, { status: 204 });
  }
  if (request.method !== "GET") return new Response("Use GET or PUT", { status: 405 });
  const versions = await q.versionsOf({ name });
  return Response.json(versions, { status: versions.length > 0 ? 200 : 404 });
}

function onError(error: unknown): Response {
  if (error instanceof QueryError && error.code.startsWith("parameter/")) {
    return new Response(error.message, { status: 400 });
  }
  console.error(error);
  return new Response("Something went wrong", { status: 500 });
}

await Deno.serve({ hostname: "127.0.0.1", port: Number(Deno.args[0] ?? 8000), onError }, answer)
  .finished;
