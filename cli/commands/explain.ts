import { join } from "node:path";
import { ProjectCompiler } from "../../compiler/project.ts";
import { listQueryNames } from "../../compiler/units.ts";
import { present } from "../../runtime/errors.ts";
import { AnswerSource } from "../answers.ts";
import { CALL_FLAGS, queryNamed } from "../calling.ts";
import { type Command, DATABASE_FLAGS, UsageError } from "../command.ts";
import { analyse } from "../explain/analyse.ts";
import { type Explanation, explanationOf } from "../explain/explanation.ts";
import { liveIndexes, tablesIn, warnOfIndexes } from "../explain/indexes.ts";
import { asText } from "../explain/text.ts";
import {
  hasDatabase,
  projectFolder,
  querySources,
  schemaText,
  userPath,
  withDriver,
} from "../project.ts";
import { painterFor, printWarning } from "../terminal.ts";

/** What can be printed, and the stage of the pipeline that gives it. */
const STAGES: Readonly<Record<string, string>> = {
  ast: "read",
  hir: "check",
  logical: "rewrite",
  anf: "normalise",
  lowered: "lower",
  mir: "optimise",
  plan: "place",
};

function printStage(
  stage: string,
  { islands, rules, query }: Explanation,
  printers: ReadonlyMap<string, () => string>,
): string {
  const print = (name: string): string => present(printers.get(name))();
  if (stage === "sql") {
    return islands.flatMap(({ backend, code }) => backend === "postgres" ? `${code};` : [])
      .join("\n\n");
  }
  if (query.native) return JSON.stringify(query.islands, null, 2);
  if (stage === "rules") {
    const steps = rules.map((rule) => `-- After ${rule}\n${print(rule)}`);
    return [`-- Before the rules\n${print("check")}`, ...steps].join("\n\n");
  }
  const heading = stage === "logical" ? `-- Rules: ${rules.join(", ") || "none"}\n` : "";
  return heading + print(present(STAGES[stage]));
}

export const explain: Command = {
  summary: "Show where each part of a query runs, and why",
  operand: "NAME",
  flags: {
    stage: {
      choices: [...Object.keys(STAGES), "rules", "sql"],
      help: "print the query as that stage of the compiler leaves it",
    },
    analyze: { help: "run it, and add rows, times and PostgreSQL's plans; a write is rolled back" },
    html: { value: "FILE", help: "write a page that shows the same" },
    ...CALL_FLAGS,
    ...DATABASE_FLAGS,
  },
  examples: [
    "friendsOf",
    "friendsOf --stage mir",
    "friendsOf --analyze --param id=7 --html plan.html",
  ],

  async run(call): Promise<void> {
    const [stage, html, folder] = [call.text("stage"), call.text("html"), projectFolder(call)];
    if (stage && (html || call.has("analyze"))) {
      throw new UsageError("--stage goes with neither --analyze nor --html");
    }
    const sources = await querySources(folder);
    const options = { schema: schemaText(folder), onWarning: printWarning };
    const names = Object.entries(sources).map(([file, text]) =>
      [file, listQueryNames(file, text)] as const
    );
    const name = queryNamed(present(call.operand), names.flatMap(([, own]) => own));
    const own = names.filter(([, own]) => own.includes(name)).map(([file]) =>
      [file, present(sources[file])] as const
    );
    const printers = new Map<string, () => string>();
    const project = new ProjectCompiler(Object.fromEntries(own), options, {
      observe: (ended, print) => printers.set(ended, print),
    });
    await using answers = new AnswerSource(call, folder, join(folder, "generated"));
    const compilation = project.finish(await answers.answer(project));
    const explanation = explanationOf(name, present(project.units[0]).text, compilation);
    if (stage && explanation.query.native && stage !== "sql" && stage !== "plan") {
      throw new UsageError(
        "A statement of a .sql file is sent as it is written, so it has only the stages sql and plan",
      );
    }
    if (stage) {
      return console.log("%s", printStage(stage, explanation, printers));
    }

    const tables = tablesIn(explanation);
    if (call.has("analyze") || (tables.length > 0 && hasDatabase(call))) {
      await withDriver(call, async (driver) => {
        warnOfIndexes(explanation, compilation.schema, await liveIndexes(driver, tables));
        if (call.has("analyze")) await analyse(call, driver, compilation.bundle, explanation);
      });
    } else warnOfIndexes(explanation, compilation.schema, undefined);

    if (html === undefined) return console.log("%s", asText(explanation, painterFor(Deno.stdout)));
    const { asPage } = await import("../explain/page.ts");
    await Deno.writeTextFile(userPath(html), asPage(explanation));
    console.error("%s", `Wrote ${userPath(html)}`);
  },
};
