/** Reads a folder of TCK feature files as cases, with outlines expanded. */

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { AstBuilder, compile, GherkinClassicTokenMatcher, Parser } from "@cucumber/gherkin";

export interface Step {
  text: string;
  query?: string;
  table?: string[][];
}

export interface Case {
  /** `path/File1.feature [3] Title`, and `#2` for the second row of an outline. */
  id: string;
  group: "core" | "temporal" | "call";
  steps: Step[];
}

export function readCases(folder: string): Case[] {
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((file) =>
    file.endsWith(".feature")
  ).sort();
  let ids = 0;
  const newId = () => String(ids++);
  return files.flatMap((file) => {
    const path = join(folder, file).replaceAll("\\", "/");
    const document = new Parser(new AstBuilder(newId), new GherkinClassicTokenMatcher()).parse(
      Deno.readTextFileSync(path),
    );
    const rows = new Map<string, number>();
    return compile(document, file, newId).map(({ name, steps, astNodeIds }): Case => {
      const row = (rows.get(astNodeIds[0]!) ?? 0) + 1;
      rows.set(astNodeIds[0]!, row);
      return {
        id: `${path.replace(/^.*\//, "")} ${name.match(/^\[\d+\]/)?.[0] ?? name}${
          astNodeIds.length > 1 ? ` #${row}` : ""
        }`,
        group: path.includes("expressions/temporal/")
          ? "temporal"
          : path.includes("clauses/call/")
          ? "call"
          : "core",
        steps: steps.map(({ text, argument }) => ({
          text,
          query: argument?.docString?.content,
          table: argument?.dataTable?.rows.map(({ cells }) => cells.map(({ value }) => value)),
        })),
      };
    });
  });
}
