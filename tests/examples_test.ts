import assert from "node:assert/strict";
import { deno, example, Running } from "./support/cli.ts";
import { freePort } from "./support/postgres_server.ts";

async function outputOf(name: string): Promise<string[]> {
  using project = example(name);
  await project.succeed("compile");
  const { code, out, err } = await deno(["run", "-A", "--check", "app.ts"], project.folder);
  assert.equal(code, 0, err);
  return out.trim().split("\n");
}

Deno.test("In the settings example, the nearest rule wins", async () => {
  assert.deepEqual(await outputOf("settings"), [
    "Engineering: region = eu, set by Company",
    "Engineering: reviewers = 1, set by Engineering",
    "Payments: deploys = daily, set by Payments",
    "Payments: region = eu, set by Company",
    "Payments: reviewers = 2, set by Strict",
  ]);
});

Deno.test("The search example finds documents, and follows their edges", async () => {
  assert.deepEqual(await outputOf("search"), [
    "Platform team: Restoring a database backup",
    "Security team: Encrypting database backups",
  ]);
});

Deno.test("The server example keeps the versions of a note", async () => {
  using project = example("server");
  await project.succeed("compile");
  const port = freePort();
  await using server = new Running(
    Deno.execPath(),
    ["run", "-A", "--check", "app.ts", `${port}`],
    project.folder,
    { DATABASE_URL: ":memory:" },
  );
  await server.prints(/Listening/);
  async function request(body?: string): Promise<[number, string]> {
    const response = await fetch(
      `http://127.0.0.1:${port}/notes/todo`,
      body ? { method: "PUT", body } : {},
    );
    return [response.status, await response.text()];
  }
  assert.deepEqual([await request(), await request("milk"), await request("tea")], [[404, "[]"], [
    204,
    "",
  ], [204, ""]]);
  assert.deepEqual(JSON.parse((await request())[1]).map(({ text }: { text: string }) => text), [
    "tea",
    "milk",
  ]);
  assert.equal((await request("a\0b"))[0], 400);
});
