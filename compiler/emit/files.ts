/** The files that `skerry compile` writes. */

import type { BundleData } from "../../runtime/bundle/format.ts";
import { preparation } from "../../runtime/bundle/statement.ts";
import type { Compilation } from "../project.ts";
import { typescriptOf } from "./typescript.ts";

function statementsOf({ queries }: BundleData): string {
  const statements = Object.values(queries).flatMap(({ islands }) =>
    islands.flatMap((island) =>
      island.backend === "postgres"
        ? [
          island,
          ...[island.ifIndexed, island.ifLockable].flatMap((variant) =>
            variant ? { ...island, ...variant } : []
          ),
        ]
        : []
    )
  );
  const prepared = statements.map(({ statement, needs }) => {
    const text = `${preparation(statement)};`;
    return needs ? `-- Only with pgvector:\n${text.replace(/^/gm, "-- ")}\n` : `${text}\n`;
  });
  return [
    "-- Written by `skerry compile`, for review and for psql. Do not edit.\n",
    ...new Set(prepared),
  ].join("\n");
}

export function generatedFiles(compilation: Compilation): ReadonlyMap<string, string> {
  return new Map([
    ["bundle.json", `${JSON.stringify(compilation.bundle, null, 1)}\n`],
    ["queries.ts", typescriptOf(compilation)],
    ["statements.sql", statementsOf(compilation.bundle)],
  ]);
}
