import { compileProject, queryNameOf } from "../../compiler/project.ts";
import { present } from "../../runtime/errors.ts";
import { CALL_FLAGS, queryNamed } from "../calling.ts";
import { type Command, DATABASE_FLAGS, UsageError } from "../command.ts";
import { analyse } from "../explain/analyse.ts";
import { explanationOf } from "../explain/explanation.ts";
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
  anf: "normalise",
  lowered: "lower",
  mir: "optimise",
  plan: "place",
};

export const explain: Command = {
  summary: "Show where each part of a query runs, and why",
  operand: "NAME",
  flags: {
    stage: {
      choices: [...Object.keys(STAGES), "sql"],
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
    const sources = Object.entries(await querySources(folder));
    const name = queryNamed(present(call.operand), sources.map(([file]) => queryNameOf(file)));
    const own = sources.filter(([file]) => queryNameOf(file) === name);
    const printers = new Map<string, () => string>();
    const compilation = compileProject(Object.fromEntries(own), {
      schema: schemaText(folder),
      onWarning: printWarning,
    }, {
      observe: (ended, print) => printers.set(ended, print),
    });
    const explanation = explanationOf(name, present(own[0])[1].replace(/^\uFEFF/, ""), compilation);
    if (stage) {
      const statements = explanation.islands.flatMap(({ backend, code }) =>
        backend === "postgres" ? `${code};` : []
      );
      return console.log("%s", printers.get(STAGES[stage] ?? "")?.() ?? statements.join("\n\n"));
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
