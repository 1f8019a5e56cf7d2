/** Runs the examples in the manual. A query ends in `// => result`, and may have `// with parameters` before that. */

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { functionNames } from "../compiler/analyse/binder/functions.ts";
import { buildProject } from "../compiler/build.ts";
import { typescriptOf } from "../compiler/emit/typescript.ts";
import { compile } from "../compiler/mod.ts";
import { connect, type Database } from "../mod.ts";
import { deno, Project, ROOT } from "./support/cli.ts";
import { suiteOnTables } from "./support/existing_database.ts";
import { diagnosticsOf, type Loose, plain } from "./support/queries.ts";

const read = (path: string) => Deno.readTextFileSync(join(ROOT, path));
const PAGES = [
  "README.md",
  ...[...Deno.readDirSync(join(ROOT, "docs"))].map(({ name }) => `docs/${name}`).filter((page) =>
    page.endsWith(".md")
  ).sort(),
];
const schema = read("examples/crm/graph.jsonc");

const examplesIn = (page: string) =>
  [...read(page).matchAll(/^```(\w+)\n([^]*?)^```/gm)].map(([, language, text]) => ({
    language,
    text: text!,
  }));

/** The page whose queries run on the tables that its `sql` block creates, and not on examples/crm. */
const TABLES_PAGE = "docs/database-types.md";

const textsOnTablesPage = (wanted: string) =>
  examplesIn(TABLES_PAGE).filter(({ language }) => language === wanted).map(({ text }) => text);

async function checkQuery(db: Database, schema: string, file: string, text: string): Promise<void> {
  const [, params = "{}", expected] = /(?:\/\/ with (.*)\n)?\/\/ => (.*)/.exec(text) ??
    assert.fail("It shows no result");
  const compileIt = () => compile({ [file]: text }, { schema });
  if (expected!.startsWith("error: ")) {
    return assert.deepEqual(diagnosticsOf(compileIt).map(({ help }) => `error: ${help}`), [
      expected,
    ]);
  }
  assert.deepEqual(
    plain(await (await db.install<Loose>(compileIt())).q(JSON.parse(params))),
    JSON.parse(expected!),
  );
}

const IMPORTS = [
  "accounts.csv --vertex Account",
  "contacts.csv --vertex Contact",
  "cases.jsonl --vertex Case",
  "account_contacts.csv --edge LOOKUP --from Account",
  "contact_cases.csv --edge LOOKUP --from Contact",
];

Deno.test("The queries in the manual give what it says", async (t) => {
  using project = new Project({ "graph.jsonc": schema });
  for (const [file, ...flags] of IMPORTS.map((line) => line.split(" "))) {
    await project.succeed(
      "import",
      join(ROOT, "examples/crm/data", file!),
      ...flags,
      "--valid-from",
      "2024-01-01",
    );
  }
  await using db = await connect(project.target);
  for (const page of PAGES.filter((page) => page !== TABLES_PAGE)) {
    for (
      const { language, text } of examplesIn(page).filter(({ language }) =>
        language === "bql" || language === "jsonc"
      )
    ) {
      await t.step(`${page}: ${text.slice(0, 60).replaceAll("\n", " ")}`, async () => {
        if (text.includes('"vertices": {') || text.includes('"ddl":')) {
          return assert.equal(compile({}, { schema: text }).format, 3);
        }
        await checkQuery(db, schema, `q.${language}`, text);
      });
    }
  }
});

suiteOnTables("The manual's examples on tables", textsOnTablesPage("sql").join(""), {
  "introspect writes the schema that is shown"(d) {
    assert.deepEqual(textsOnTablesPage("jsonc").map((text) => JSON.parse(text)), [
      JSON.parse(d.options.schema as string),
    ]);
  },

  async "the queries give what it says"(d) {
    for (const text of textsOnTablesPage("bql")) {
      await checkQuery(d.db, d.options.schema as string, "q.bql", text);
    }
  },
});

Deno.test("The manual's .sql files have the types, and give the results, that it says", async () => {
  const examples = examplesIn("docs/sql-files.md");
  const [ddl, ...queries] = examples.filter(({ language }) => language === "sql").map(({ text }) =>
    text
  );
  const schema = examples.find(({ language }) => language === "json")!.text;
  const compilation = await buildProject({ "manual.sql": queries.join("") }, {
    schema,
    database: { ddl: ddl! },
  });
  const types = typescriptOf(compilation).replaceAll("{ ", "{").replaceAll(" }", "}");
  await using db = await connect(":memory:");
  await db.exec(ddl!);
  const q = await db.install<Loose>(compilation.bundle);
  assert.equal(Object.keys(q).length, queries.length);
  for (const [i, name] of Object.keys(q).entries()) {
    const readLine = (word: string) => new RegExp(`^-- ${word} (.*)`, "m").exec(queries[i]!)?.[1];
    assert.ok(types.includes(`,\n    ${readLine("type")}\n`), name);
    assert.deepEqual(
      await q[name](JSON.parse(readLine("with") ?? "{}")),
      JSON.parse(readLine("=>")!),
    );
  }
});

Deno.test("The programs in the manual check and run", async () => {
  const query = examplesIn("README.md").find(({ language }) => language === "bql")!.text;
  using project = new Project({ "graph.jsonc": schema, "queries/cases_by_account.bql": query });
  await project.succeed("compile");
  for (const { text } of PAGES.flatMap(examplesIn).filter(({ language }) => language === "ts")) {
    project.write({ "app.ts": text });
    const { code, out, err } = await deno(["run", "-A", "--check", "app.ts"], project.folder, {
      DATABASE_URL: ":memory:",
    });
    assert.deepEqual([code, out[0]], [0, "["], err);
  }
});

Deno.test("The manual's links lead somewhere, and its functions exist", () => {
  for (const page of PAGES) {
    for (const [, path] of read(page).matchAll(/\]\((?!http)([\w./-]+)(#[\w-]+)?\)/g)) {
      assert.ok(existsSync(join(ROOT, dirname(page), path!)), `${page}: ${path}`);
    }
  }
  const known = functionNames().map((name) => name.toLowerCase());
  const listed = [
    ...read("docs/language.md").split("## Functions")[1]!.matchAll(/`([a-z][\w.]*)`/g),
  ].map(([, name]) => name!.toLowerCase());
  assert.deepEqual(listed.filter((name) => !known.includes(name)), ["d.year"]);
});

Deno.test("The manual lists every error code of the runtime", () => {
  const listed = read("docs/errors.md").split("\n").flatMap((line) => {
    const [first = "", ...rest] = [...(line.split("|")[1] ?? "").matchAll(/`(.*?)`/g)].map((
      [, code],
    ) => code!);
    return [first, ...rest.map((name) => first.replace(/\/.*/, `/${name}`))];
  });
  const codes = [...read("runtime/errors.ts").matchAll(/\| "(.*)"/g)].map(([, code]) => code!);
  assert.deepEqual([codes.length > 30, codes.filter((code) => !listed.includes(code))], [true, []]);
});

Deno.test("The manual's links to headings find them", () => {
  const listAnchors = (page: string) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title!.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-")
    );
  for (const page of PAGES) {
    for (const [link, path, anchor] of read(page).matchAll(/\]\(([\w./-]+\.md)?#([\w-]+)\)/g)) {
      const target = path === undefined ? page : join(dirname(page), path);
      assert.ok(listAnchors(target).includes(anchor!), `${page}: ${link}`);
    }
  }
});

Deno.test("The manual states each difference from PostgreSQL that the judge tolerates", () => {
  const joinLines = (text: string) => text.replace(/\s+/g, " ");
  const manual = joinLines(PAGES.map(read).join("\n"));
  const comments = read("tests/judge/differences.ts").match(/\/\*\*[^]*?\*\//g) ?? [];
  const quotes = comments.flatMap((comment) =>
    [...joinLines(comment.replace(/^ \*/gm, "")).matchAll(/"(.*?)"/g)].map(([, quote]) => quote!)
  );
  assert.ok(quotes.length > 0);
  assert.deepEqual(quotes.filter((quote) => !manual.includes(quote)), []);
});
