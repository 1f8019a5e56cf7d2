/** The second half of compiling a `.sql` statement: makes the bundle's query from a draft and its description. */

import { isDeepStrictEqual } from "node:util";
import type {
  Parameter,
  PostgresIsland,
  Query,
  StatementParameter,
} from "../../runtime/bundle/format.ts";
import { namedTemplate } from "../../runtime/bundle/statement.ts";
import { present } from "../../runtime/errors.ts";
import {
  orNull,
  showValueType,
  type ValueType,
  withoutNull,
} from "../../runtime/values/value_type.ts";
import { assumeDeclared, mapTexts, type Piece, render } from "../../sql/template.ts";
import { rewriteParameters } from "../../sql/tokens.ts";
import type { Problem, Report, Span } from "../diagnostics/diagnostic.ts";
import type { Answer, DescribedColumn, Description } from "./description.ts";
import type { Draft } from "./draft.ts";
import { EditedText } from "./edited_text.ts";
import { numberInputs } from "./graph_table/terms.ts";

export interface CompiledStatement {
  readonly query: Query;
  readonly usesStore: boolean;
  readonly doc: string;
  /** The types of the columns for `queries.ts`, which show the shapes of JSON. */
  readonly shapes: readonly ValueType[];
  /** The statement as it is written. */
  readonly source: string;
}

interface Column extends DescribedColumn {
  readonly name: string;
}

function listDistinct<T>(items: readonly T[]): T[] {
  return [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];
}

/** Moves a problem from the text that PostgreSQL saw to the user's file, and names parameters as that does. */
function relocate({ sql, parameters, graphTables }: Draft, problem: Problem): Problem {
  const rename = (text: string): string =>
    text.replace(/(?<=parameter )\$(\d+)/g, (written, number) => {
      const use = parameters[number - 1];
      return !use
        ? written
        : use.membership
        ? `$${use.name}`
        : sql.source.slice(use.start, use.end);
    });
  const outer = graphTables.flatMap(({ start: offset, outerColumns }) =>
    outerColumns.filter(({ start, end }) =>
      offset + start <= problem.span.start && problem.span.start < offset + end
    )
  );
  return {
    ...problem,
    span: outer[0]?.origin ?? sql.findOrigin(problem.span),
    message: rename(problem.message),
  };
}

/** A parameter that a `GRAPH_TABLE` uses too must have one type in both. */
function listParameters(draft: Draft, description: Description, report: Report): Parameter[] {
  const byName = new Map(draft.parameters.map(({ name }, i) => {
    const { type, isOptional } = present(description.parameters[i]);
    return [name, { type, optional: isOptional }];
  }));
  for (const graph of draft.graphTables) {
    for (const { name, type, optional } of graph.inputs) {
      const known = byName.get(name);
      const own = withoutNull(type);
      const other = withoutNull(known?.type ?? own);
      if (own.kind !== other.kind && own.kind !== "Any" && other.kind !== "Any") {
        report({
          code: "sql/parameter",
          span: draft.sql.findOrigin(graph),
          message: `Parameter "${name}" is of type ${
            showValueType(own)
          } in this GRAPH_TABLE, and of type ${showValueType(other)} elsewhere`,
          help: "Cast it to one type in both places, or use two parameters",
        });
      }
      byName.set(name, {
        type: own.kind === "Any" ? other : type,
        optional: optional || known?.optional === true,
      });
    }
  }
  return Array.from(byName, ([name, { type, optional }]) => ({
    name,
    type: orNull(type ?? { kind: "Any" }, optional),
    optional,
  }));
}

/** Applies an alias such as `"total!"`. A table's own column may end in such a sign, and is left alone. */
function applyOverride(column: Column, sql: string): Column {
  const [, name, mark] = /^(.+)([!?])$/s.exec(column.name) ?? [];
  const quoted = `"${column.name.replaceAll('"', '""')}"`;
  const isAlias = sql.split(quoted).slice(0, -1).some((before) =>
    !/([.,(]|\b(SELECT|RETURNING|DISTINCT))\s*$/i.test(before)
  );
  if (name === undefined || !isAlias) return column;
  const override = (type: ValueType): ValueType => mark === "!" ? withoutNull(type) : orNull(type);
  return {
    ...column,
    name,
    type: override(column.type),
    shape: column.shape && override(column.shape),
    notNull: [],
  };
}

function listColumns(draft: Draft, { columns, signature }: Description): Column[] {
  let position = 0;
  const named = columns.map((column): Column => {
    const { name } = present(signature.columns[position]);
    const object = withoutNull(column.type);
    const isEmbedded = column.embed !== undefined && object.kind === "Struct";
    position += isEmbedded ? object.fields.length : 1;
    return isEmbedded
      ? { ...column, name: present(draft.embeds[column.embed]) }
      : applyOverride({ ...column, name }, draft.sql.text);
  });
  const taken = new Set(named.map(({ name }) => name));
  return named.map((column, i) => {
    if (named.findIndex(({ name }) => name === column.name) === i) return column;
    let suffix = 2;
    while (taken.has(`${column.name}_${suffix}`)) suffix++;
    taken.add(`${column.name}_${suffix}`);
    return { ...column, name: `${column.name}_${suffix}` };
  });
}

/** Puts the subqueries in the place of their stand-ins. Their parameters follow the statement's own. */
function buildIsland(
  draft: Draft,
  { edits }: Description,
  names: readonly string[],
  columns: readonly Column[],
): PostgresIsland {
  const parameters = draft.parameters.map((_, register): StatementParameter => ({
    value: { kind: "register", register },
    wire: "inferred",
    perRow: false,
  }));
  function copy(span: Span): string {
    const edited = new EditedText(draft.sql.text);
    edited.copy(span, edits);
    return edited.text;
  }
  const template: Piece[] = [];
  let copied = 0;
  for (const graph of draft.graphTables) {
    const numbers = graph.parameters.map(({ term, wire, chooses }) => {
      const parameter = { value: numberInputs(term, names), wire, perRow: false, chooses };
      return parameters.findIndex((each) => isDeepStrictEqual(each, parameter)) + 1 ||
        parameters.push(parameter);
    });
    const renumber = (text: string): string => rewriteParameters(text, (i) => `$${numbers[i]}`);
    template.push(copy({ start: copied, end: graph.start }), ...mapTexts(graph.template, renumber));
    copied = graph.end;
  }
  template.push(copy({ start: copied, end: draft.sql.text.length }));

  const budget = parameters.findIndex(({ value }) => value.kind === "budget");
  const known = draft.graphTables.flatMap((graph) =>
    graph.known.map((term) => numberInputs(term, names))
  );
  const printed = {
    text: render(template, assumeDeclared(() => true)),
    template: template.some((piece) => typeof piece !== "string") ? template : undefined,
    params: [],
  };
  return {
    backend: "postgres",
    statement: { ...namedTemplate(draft.name, printed), budget: budget < 0 ? undefined : budget },
    parameters,
    columns: draft.graphTables.flatMap((graph) => graph.columns),
    ordinal: undefined,
    known: known.length > 0 ? known : undefined,
    outputs: [],
    requires: names,
    provides: columns.map(({ name }) => name),
    after: [],
  };
}

/** Gives undefined if it reported a mistake. */
export function assembleQuery(
  draft: Draft,
  answer: Answer,
  report: Report,
): CompiledStatement | undefined {
  if ("problem" in answer) return void report(relocate(draft, answer.problem));
  for (const warning of answer.warnings) report(relocate(draft, warning));
  const { kind, doc, span, sql } = draft;
  const { signature, isCommand, written, hasEffects } = answer;
  if (kind === "one" && signature.columns.length === 0) {
    return void report({
      code: "sql/kind",
      span,
      message: "A query of kind :one must give columns",
      help: "Add RETURNING, or make it :exec or :execrows",
    });
  }
  const parameters = listParameters(draft, answer, report);
  const columns = listColumns(draft, answer);
  const returned = kind === "many" || kind === "one" ? columns : [];
  const query: Query = {
    parameters,
    columns: columns.map(({ name }) => name),
    result: { kind: "Tuple", items: columns.map(({ type }) => type) },
    access: hasEffects ? "write" : "single",
    native: {
      kind,
      isCommand,
      signature,
      embedded: columns.flatMap(({ embed }, i) => embed === undefined ? [] : i),
      notNull: listDistinct(returned.flatMap(({ notNull }) => notNull)),
      inJson: listDistinct(returned.flatMap(({ inJson }) => inJson)),
      written,
    },
    functions: [],
    islands: [buildIsland(draft, answer, parameters.map(({ name }) => name), columns)],
  };
  return {
    query,
    usesStore: draft.store !== undefined || draft.graphTables.some(({ usesStore }) => usesStore),
    doc,
    shapes: columns.map(({ type, shape }) => shape ?? type),
    source: sql.source.slice(span.start, span.end),
  };
}
