/**
 * A new test is a new file. In `stages/`, the printed IRs of each query stand beside it. In `rules/`,
 * each rule has a file of queries, beside their plans before and after it. `-- --bless` rewrites the
 * printed files. In `errors/`, each offending line ends in `//~ code`, and optionally a part of the help.
 */

import assert from "node:assert/strict";
import { compile } from "../compiler/mod.ts";
import { compileProject } from "../compiler/project.ts";
import { RULES } from "../compiler/rules/mod.ts";
import { diagnosticsOf } from "./support/queries.ts";
import { compileVerified } from "./support/rules.ts";

const urlOf = (path: string) => new URL(`fixtures/${path}`, import.meta.url);
const read = (path: string) => Deno.readTextFileSync(urlOf(path));
const queriesIn = (folder: string) =>
  [...Deno.readDirSync(urlOf(folder))].map(({ name }) => name).filter((name) =>
    !name.endsWith(".txt")
  ).sort();
const schema = read("graph.jsonc");

/** A line of dashes parts the sources in one file. */
const DASHES = /^-{3,}\n/m;

function expectPrinted(path: string, sections: readonly string[]): void {
  const actual = `${sections.join("\n\n")}\n`;
  if (Deno.args.includes("--bless")) Deno.writeTextFileSync(urlOf(path), actual);
  assert.equal(actual, read(path));
}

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
    expectPrinted(`stages/${name}.txt`, [...sections, ...islands]);
  });
}

for (const { apply: { name: rule } } of RULES) {
  Deno.test(`Fixtures of the rule ${rule}`, () => {
    const file = `rules/${rule.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)}.bql`;
    // This rule finds only the patterns that the one before it leaves.
    const without = rule === "expandPatterns" ? "orderPatternJoins" : undefined;
    const sections = read(file).split(DASHES).map((text) => {
      let plan = "";
      let outcome: string | undefined;
      function observe(stage: string, print: () => string): void {
        if (stage === rule) outcome = `== before\n${plan}\n== after\n${print()}`;
        else if (stage === "check" || RULES.some(({ apply }) => apply.name === stage)) {
          plan = print();
        }
      }
      compileVerified({ "q.bql": text }, { schema, without }, { observe });
      assert.equal(outcome === undefined, text.startsWith("// Unchanged"), text);
      return text + (outcome ?? "== unchanged");
    });
    expectPrinted(`${file}.txt`, sections);
  });
}

for (const name of queriesIn("errors")) {
  Deno.test(`Diagnostics of ${name}`, () => {
    for (const text of read(`errors/${name}`).split(DASHES)) {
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
