/** Compiles the project in `crm/`, loads its data into an embedded database, and runs its app. */

import { fileURLToPath } from "node:url";

const project = fileURLToPath(new URL("crm", import.meta.url));
const cli = fileURLToPath(new URL("../cli/main.ts", import.meta.url));
const database = await Deno.makeTempDir({ prefix: "skerry-demo-" });

async function run(script: string, ...args: string[]): Promise<void> {
  if (script === cli) console.log(`$ skerry ${args.join(" ").replace(/ --db .*/, "")}`);
  const options = {
    args: ["run", "-A", script, ...args],
    cwd: project,
    env: { INIT_CWD: project },
  };
  const { success } = await new Deno.Command(Deno.execPath(), options).spawn().status;
  if (!success) throw new Error(`The demo stopped: ${script} failed`);
}

function load(file: string, flags: string): Promise<void> {
  return run(
    cli,
    "import",
    `data/${file}`,
    ...flags.split(" "),
    "--valid-from",
    "2024-01-01",
    "--db",
    database,
  );
}

try {
  await run(cli, "compile");
  await load("accounts.csv", "--vertex Account");
  await load("contacts.csv", "--vertex Contact");
  await load("cases.jsonl", "--vertex Case");
  await load("account_contacts.csv", "--edge LOOKUP --from Account --to Contact");
  await load("contact_cases.csv", "--edge LOOKUP --from Contact --to Case");
  await run("app.ts", database);
} finally {
  await Deno.remove(database, { recursive: true });
}
