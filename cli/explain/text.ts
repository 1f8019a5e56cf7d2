import { indent } from "../../compiler/plan/print.ts";
import type { Paint } from "../terminal.ts";
import { type Explanation, factsOf, summaryOf } from "./explanation.ts";

/** An explanation, for the terminal. */

const COLOURS = { postgres: "blue", interpreter: "yellow", embedding: "magenta" } as const;

export function asText(explanation: Explanation, paint: Paint): string {
  const islands = explanation.islands.map((view) => {
    const parts = [
      factsOf(view, explanation.report !== undefined).map(([heading, text]) =>
        `${paint("bold", `${heading}:`)} ${text}`
      ).join("\n"),
      view.code,
      view.plan && `${paint("bold", "PostgreSQL's plan:")}\n${view.plan}`,
      ...view.warnings.map((warning) => `${paint("red", "warning:")} ${warning}`),
    ];
    const body = indent(parts.filter(Boolean).join("\n\n")).replace(/^ +$/gm, "");
    return `${paint(COLOURS[view.backend], `Island ${view.number}: ${view.backend}`)}\n${body}`;
  });
  return [`${paint("bold", explanation.name)}: ${summaryOf(explanation)}`, ...islands].join("\n\n");
}
