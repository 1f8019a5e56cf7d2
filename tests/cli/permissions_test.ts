/** The tasks grant all that the commands need. Deno asks for a missing permission only on a terminal. */

import assert from "node:assert/strict";
import { delimiter, dirname } from "node:path";
import { Project, ROOT, Running, testWith } from "../support/cli.ts";
import { freshServerDatabase, serverAvailable } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";

const PROMPT = /Deno requests/;

/** Runs shell commands under a pseudo-terminal, and types a query into the REPL that comes last. */
async function expectNoPrompt(
  script: string,
  commands: string[],
  folder: string,
  url: string,
): Promise<void> {
  await using shell = new Running(script, ["-qec", commands.join(" && "), "/dev/null"], folder, {
    PATH: dirname(Deno.execPath()) + delimiter + Deno.env.get("PATH"),
    DATABASE_URL: url,
    TERM: "xterm",
  });
  const { input } = await shell.prints(/skerry> |Deno requests/);
  assert.doesNotMatch(input, PROMPT);
  await shell.type("RETURN 6 * 7;\r");
  assert.doesNotMatch((await shell.prints(/1 row in|Deno requests/)).input, PROMPT);
  await shell.type("\\quit\r");
  await shell.ends();
}

/** Gives the URL of a new database without a user name, for which the driver asks the system. */
async function makeUrlWithoutUser(): Promise<string> {
  const url = new URL(await freshServerDatabase());
  const user = new TextDecoder().decode(
    new Deno.Command("id", { args: ["-un"] }).outputSync().stdout,
  );
  if (user.trim() !== url.username) {
    await sqlOn(url.href, `CREATE ROLE "${user.trim()}" SUPERUSER LOGIN`);
  }
  url.username = "";
  return url.href;
}

testWith("script", "The checkout's task asks for no permission", async (script) => {
  using project = new Project();
  const repl = `deno task skerry repl --project '${project.folder}'`;
  await expectNoPrompt(script, [`${repl} --db '${project.path("data")}'`], ROOT, "");
  if (serverAvailable) await expectNoPrompt(script, [repl], ROOT, await freshServerDatabase());
});

testWith("script", "The tasks that init writes ask for no permission", async (script) => {
  using project = new Project({ "people.csv": "name\nDi\n" });
  await project.succeed("init");
  const commands = [
    "compile",
    "start",
    "skerry migrate",
    "skerry import people.csv --vertex Person",
    "skerry run circleOf --param name=Ada",
    "skerry explain circleOf --analyze --param name=Ada --html page.html",
    "skerry export --out backup.jsonl",
    "skerry repl",
  ].map((task) => `deno task ${task}`);
  const url = serverAvailable ? await makeUrlWithoutUser() : project.path("data");
  await expectNoPrompt(script, commands, project.folder, url);
});
