/** Counts the verdicts of a run, groups its failures, and prints both. */

import type { Case } from "./generate/statement.ts";
import type { Judge, Verdict } from "./judge.ts";
import { printStatement } from "./print.ts";
import { type FailedCase, measureStatement, shrinkCase } from "./shrink.ts";
import { listNodes } from "./tree.ts";

const VERDICTS = ["agreed", "tolerated", "refused", "rejected", "both failed", "failure"] as const;
const PLAIN_TYPE = /^(bool|int[248]|text)$/;

/** Removes the names and numbers from a message, so that messages of one kind look alike. */
function generaliseMessage(message: string): string {
  return message.replace(/\b[a-z]{1,3}\d+(_\d+)?\b(?<!int\d)/g, "x").replace(/-?\b\d[\d.]*/g, "N")
    .slice(0, 110);
}

/** Gives a rough signature. Without a topic, the statement's verb and least plain type stand in. */
function findSignature({ statement, failure }: FailedCase): string {
  const types = listNodes(statement).flatMap(({ type }) =>
    type && !PLAIN_TYPE.test(type) ? type : []
  );
  const verb = statement.target ? "write" : "query";
  const topic = failure.topic.replace(/"[^"]*"|'[^']*'/g, "…") ||
    `${verb} with ${types.at(-1) ?? "plain types"}`;
  return `${failure.kind}: ${generaliseMessage(topic)}`;
}

export function showCase({ statement }: Case): string {
  const { text, parameters } = printStatement(statement, "skerry");
  const values = parameters.map(({ parameter, type }, i) =>
    `$${i + 1} = ${JSON.stringify(parameter!.value)} (${type})`
  );
  return values.length > 0 ? `${text}\n      with ${values.join(", ")}` : text;
}

export function showFailure(failed: FailedCase): string {
  const { placement, detail } = failed.failure;
  return `    ${showCase(failed)}\n      case ${failed.number}, ${placement}: ${
    detail.slice(0, 300)
  }`;
}

interface Group {
  count: number;
  /** The shortest cases. */
  examples: FailedCase[];
}

export class Report {
  readonly #reasons = new Map<string, Map<string, number>>(
    VERDICTS.map((verdict) => [verdict, new Map()]),
  );
  readonly #groups = new Map<string, Group>();

  constructor(readonly examplesPerGroup: number) {}

  addVerdict(each: Case, verdict: Verdict): void {
    const reasons = this.#reasons.get(verdict.verdict)!;
    const reason = verdict.verdict === "failure" ? verdict.kind : generaliseMessage(verdict.reason);
    reasons.set(reason, (reasons.get(reason) ?? 0) + 1);
    if (verdict.verdict !== "failure") return;
    const failed = { ...each, failure: verdict };
    const signature = findSignature(failed);
    const { count, examples } = this.#groups.get(signature) ?? { count: 0, examples: [] };
    const shortest = [...examples, failed]
      .sort((a, b) => measureStatement(a.statement) - measureStatement(b.statement));
    this.#groups.set(signature, {
      count: count + 1,
      examples: shortest.slice(0, this.examplesPerGroup),
    });
  }

  countVerdict(verdict: Verdict["verdict"]): number {
    return this.#reasons.get(verdict)!.values().reduce((sum, count) => sum + count, 0);
  }

  /** Shrinks and shows the examples of the largest groups of failures. */
  async *showFailures(judge: Judge, mostGroups: number): AsyncIterable<string> {
    const groups = [...this.#groups].sort(([, a], [, b]) => b.count - a.count);
    for (const [signature, { count, examples }] of groups.slice(0, mostGroups)) {
      const shown = new Map<string, string>();
      for (const example of examples) {
        const shrunk = await shrinkCase(judge, example);
        shown.set(showCase(shrunk), showFailure(shrunk));
      }
      yield [`${count} × ${signature}`, ...shown.values()].join("\n");
    }
    if (groups.length > mostGroups) yield `… and ${groups.length - mostGroups} smaller groups`;
  }

  showSummary(mostReasons: number): string {
    const total = VERDICTS.reduce((sum, verdict) => sum + this.countVerdict(verdict), 0);
    return VERDICTS.flatMap((verdict) => {
      const count = this.countVerdict(verdict);
      const reasons = [...this.#reasons.get(verdict)!].filter(([reason]) => reason)
        .sort(([, a], [, b]) => b - a).slice(0, verdict === "both failed" ? 3 : mostReasons);
      return [
        `${verdict}: ${count} (${(100 * count / total).toFixed(1)}%)`,
        ...reasons.map(([reason, count]) => `${String(count).padStart(8)}  ${reason}`),
      ];
    }).join("\n");
  }
}
