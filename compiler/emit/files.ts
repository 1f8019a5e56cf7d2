/** The files that `skerry compile` writes. */

import type { BundleData, PostgresIsland } from "../../runtime/bundle/format.ts";
import { pickForm, preparation, type Statement } from "../../runtime/bundle/statement.ts";
import {
  CHECK_RESULT,
  RETURN_POSITION,
  RETURN_ROW,
  type RowStatements,
} from "../../runtime/bundle/writes.ts";
import { assumeDeclared } from "../../sql/template.ts";
import type { Compilation } from "../project.ts";
import { typescriptOf } from "./typescript.ts";

function commentOut(heading: string, text: string): string {
  return `-- ${heading}\n${text.replace(/^/gm, "-- ")}\n`;
}

/**
 * Prints the forms of a statement that have these sets of switches on. If a call can switch on more,
 * the whole follows as a comment, since it may name a column that cannot be written.
 */
function printForms(statement: Statement, switches: readonly (readonly string[])[]): string[] {
  const forms = switches.map((on) =>
    pickForm(statement, assumeDeclared((name) => on.includes(name)))
  );
  const printed = forms.map((form) => `${preparation(form)};\n`);
  if (forms.includes(statement)) return printed;
  const heading = "With all its optional parts, of which a call sends those that it needs:";
  return [...printed, commentOut(heading, `${preparation(statement)};`)];
}

function printIsland({ statement, ifIndexed, ifLockable, needs, write }: PostgresIsland): string[] {
  const variants = [ifIndexed, ifLockable].flatMap((variant) => variant?.statement ?? []);
  return [statement, ...variants].flatMap((each) =>
    needs
      ? commentOut("Only with pgvector:", `${preparation(each)};`)
      : printForms(each, write?.anyOf.length ? [] : [[], [CHECK_RESULT]])
  );
}

function printRowStatements(rows: RowStatements): string[] {
  const { insert, update, reread, detach, findReferenced } = rows;
  return [insert, update, rows.delete, reread, ...detach, ...findReferenced].flatMap((sql) => {
    if (sql === undefined) return [];
    const on = [...sql.named ?? [], RETURN_POSITION];
    const isKnown = sql.named !== undefined || (sql !== insert && sql !== update);
    return printForms(sql.statement, isKnown ? [on, [...on, RETURN_ROW]] : []);
  });
}

function statementsOf({ queries }: BundleData): string {
  const prepared = Object.values(queries).flatMap(({ islands, rowStatements = [], native }) => [
    ...islands.filter((island) => island.backend === "postgres").flatMap((island) =>
      native?.isCommand
        ? commentOut("PREPARE does not take this command:", `${island.statement.text};`)
        : printIsland(island)
    ),
    ...rowStatements.flatMap(printRowStatements),
  ]);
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
