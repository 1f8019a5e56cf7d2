/** Skerry as a newcomer meets it: outside the checkout, and with nothing in Deno's cache. */

import assert from "node:assert/strict";
import { cpSync, mkdirSync, symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { Project, ROOT } from "./support/cli.ts";

const read = (path: string) => Deno.readTextFileSync(join(ROOT, path));

/** A folder in which `origin` is a repository of what the package publishes. */
class Desk extends Project {
  constructor() {
    super();
    Deno.removeSync(this.path("deno.json"));
    for (const name of [...JSON.parse(read("deno.json")).publish.include, "deno.lock"]) {
      cpSync(join(ROOT, name), this.path(`origin/${name}`), { recursive: true });
    }
    mkdirSync(this.path("bin"));
    symlinkSync(Deno.execPath(), this.path("bin/deno"));
  }

  /** A line `# => text` says what the commands since the last such line must print. */
  async follow(script: string): Promise<void> {
    const marked = script.replace(/^# => .*/gm, "echo @@@");
    const { success, stdout, stderr } = await new Deno.Command("bash", {
      args: [
        "-ec",
        `unset DATABASE_URL INIT_CWD; git -C origin init -q; git -C origin add .; git -C origin -c user.name=test -c user.email=test@example.org commit -qm Test
        git clone -q "file://$PWD/origin" skerry\n${marked}`,
      ],
      cwd: this.folder,
      env: {
        PATH: this.path("bin") + delimiter + Deno.env.get("PATH"),
        DENO_DIR: this.path("cache"),
        NO_COLOR: "1",
      },
    }).output();
    const out = new TextDecoder().decode(stdout);
    assert.ok(success, out + new TextDecoder().decode(stderr));
    const parts = out.split("@@@");
    [...script.matchAll(/^# => (.*)/gm)].forEach(([, text], i) =>
      assert.ok(parts[i]!.includes(text!), `${text} is not in ${parts[i]}`)
    );
  }
}

function test(name: string, script: string): void {
  const ignore = !Deno.env.get("CI");
  Deno.test({
    name: ignore ? `${name} (skipped: it downloads packages; set CI=1)` : name,
    ignore,
    async fn() {
      using desk = new Desk();
      await desk.follow(script);
    },
  });
}

const commandsIn = (page: string) =>
  [...read(page).matchAll(/^```sh\n([^]*?)^```/gm)].map(([, text]) => text).join("");

const TYPED_APP = `
cat > queries/count.ts <<'END'
import { graph } from "@skerry/skerry/builder";
import type { Schema } from "../generated/queries.ts";
export default graph<Schema>().vertices("Person").count();
END
cat >> main.ts <<'END'
const count: number = await q.count();
console.log(count, "people");
// @ts-expect-error: a name is a string
await q.circleOf({ name: 1 }).catch((error) => console.log(error.code));
END
deno task compile
deno check main.ts queries/count.ts
deno task start
# => 3 people
deno task skerry explain circleOf --html page.html
grep -c '<svg' page.html
# => 1`;

test(
  "The README and the tutorial work as written",
  `(${commandsIn("README.md")})\n# => Cy\n${commandsIn("docs/tutorial.md")}`,
);

test(
  "A linked clone compiles and runs a typed app",
  `mkdir app; cd app; echo {} > deno.json; deno link ../skerry; deno run -A @skerry/skerry/cli init${TYPED_APP}`,
);

test(
  "The tarball compiles and runs a typed app",
  `(cd skerry; deno pack --allow-dirty -o ../skerry.tgz); rm -rf skerry
  mkdir app; cd app; echo {} > package.json; npm install ../skerry.tgz; deno run -A npm:@skerry/skerry/cli init${TYPED_APP}`,
);
