/**
 * A new test is a new file. In `stages/`, the printed IRs of each query stand beside it; `-- --bless`
 * rewrites them. In `errors/`, each offending line ends in `//~ code`, and optionally a part of the help.
 */

import assert from "node:assert/strict";
import { compile } from "../compiler/mod.ts";
import { compileProject } from "../compiler/project.ts";
import { diagnosticsOf } from "./support/queries.ts";

const urlOf = (path: string) => new URL(`fixtures/${path}`, import.meta.url);
const read = (path: string) => Deno.readTextFileSync(urlOf(path));
const queriesIn = (folder: string) =>
  [...Deno.readDirSync(urlOf(folder))].map(({ name }) => name).filter((name) =>
    !name.endsWith(".txt")
  ).sort();
const schema = read("graph.jsonc");

for (const name of queriesIn("stages")) {
  Deno.test(`Stages of ${name}`, () => {
    const sections: string[] = [];
    const observe = (stage: string, print: () => string) =>
      ["check", "normalise", "optimise"].includes(stage) &&
      sections.push(`== ${stage}\n${print()}`);
    const [query] = Object.values(
      compileProject({ [name]: read(`stages/${name}`) }, { schema }, { observe }).bundle.queries,
    );
    const islands = query!.islands.map((island) =>
      `== ${island.backend}: requires [${island.requires}] provides [${island.provides}]\n${
        island.backend === "postgres" ? island.statement.text : island.reason
      }`
    );
    const actual = `${[...sections, ...islands].join("\n\n")}\n`;
    if (Deno.args.includes("--bless")) Deno.writeTextFileSync(urlOf(`stages/${name}.txt`), actual);
    assert.equal(actual, read(`stages/${name}.txt`));
  });
}

for (const name of queriesIn("errors")) {
  Deno.test(`Diagnostics of ${name}`, () => {
    // A line of dashes parts the sources in one file.
    for (const text of read(`errors/${name}`).split(/^-{3,}\n/m)) {
      const expected = text.split("\n").flatMap((line, i) => {
        const [, code, help = ""] = /\/\/~ (\S+) ?(.*)/.exec(line) ?? [];
        return code ? [{ line: i + 1, code, help }] : [];
      });
      const found = diagnosticsOf(() =>
        name.startsWith("schema")
          ? compile({}, { schema: text })
          : compile({ [name]: text }, { schema })
      );
      assert.deepEqual(
        found.map(({ line, code }) => [line, code]),
        expected.map(({ line, code }) => [line, code]),
        `${text}\n${Deno.inspect(found)}`,
      );
      found.forEach(({ help }, i) => assert.ok(help.includes(expected[i]!.help), help));
    }
  });
}
