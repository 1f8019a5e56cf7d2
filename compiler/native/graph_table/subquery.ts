/**
 * Compiles a `GRAPH_TABLE` with the main pipeline, and makes a subquery of its one statement.
 *
 * Describe is given a stand-in with the same column types, such as `(SELECT NULL::int8 AS id)`. So
 * compiling needs no store in the database, and a change to a pattern alone needs no database at all.
 */

import type { Parameter, PostgresIsland, Register } from "../../../runtime/bundle/format.ts";
import type { ColumnUse } from "../../../runtime/bundle/schema.ts";
import { present } from "../../../runtime/errors.ts";
import {
  acceptsNull,
  showValueType,
  type ValueType,
  withoutNull,
} from "../../../runtime/values/value_type.ts";
import { type ParameterWire, sqlTypeOf, type WireType } from "../../../runtime/values/wire.ts";
import { printType } from "../../../sql/print.ts";
import { quoteName } from "../../../sql/quote.ts";
import { mapTexts, type Template } from "../../../sql/template.ts";
import { rewriteParameters } from "../../../sql/tokens.ts";
import { wireOf } from "../../backends/postgres/expressions/lower.ts";
import { Refusal } from "../../backends/postgres/expressions/symbolic.ts";
import { Fatal, type Report, type Span } from "../../diagnostics/diagnostic.ts";
import { type CompiledQuery, compileQuery, type Settings } from "../../pipeline.ts";
import { originOf } from "../../plan/origins.ts";
import { elementOf } from "../../types/algebra.ts";
import { describeFully } from "../../types/describe.ts";
import type { OuterColumn } from "../description.ts";
import type { GraphTableMacro } from "../macros.ts";
import {
  evaluateUpToRead,
  inlineRegisters,
  type InputTerm,
  listInputs,
  type Registers,
} from "./terms.ts";
import { type GraphText, rewriteGraphTable } from "./text.ts";

export interface TermParameter {
  readonly term: InputTerm;
  readonly wire: ParameterWire;
  readonly chooses?: boolean | undefined;
}

export interface GraphSubquery {
  /** The parameters of the query that it uses. */
  readonly inputs: readonly Parameter[];
  readonly standIn: string;
  /** The offsets in `standIn` of each `NULL` that stands for a column that is never null. */
  readonly nonNullAt: readonly number[];
  /** The columns of the enclosing statement in `standIn`, each with its place in the file. */
  readonly outerColumns: readonly (OuterColumn & { readonly origin: Span })[];
  /** The `$1`, `$2`, … of `template`. */
  readonly parameters: readonly TermParameter[];
  readonly template: Template;
  readonly columns: readonly ColumnUse[];
  readonly known: readonly InputTerm[];
  readonly usesStore: boolean;
}

const OUTER = "skerry_outer";
const MOVE_OUT =
  "Move it out of GRAPH_TABLE into the SQL around it, or write the query as a .bql file";

/** Whether `jsonb` holds a value of this type as plain JSON, without the tags of the stored form. */
function isPlainJson(type: ValueType): boolean {
  if (type.kind === "Union") return type.members.every(isPlainJson);
  if (type.kind === "List") return isPlainJson(type.element);
  if (type.kind === "Struct") return type.fields.every(([, field]) => isPlainJson(field));
  return /^(Any|Map|Null|Boolean|Integer|Float|String|Uuid)$/.test(type.kind);
}

/** Gives the type that a value has in the user's table. The generated SQL reads an enum as text. */
function printColumnType(type: ValueType, wire: WireType): string {
  const whole = withoutNull(type);
  const item = whole.kind === "List" ? withoutNull(whole.element) : whole;
  const named = "database" in item && wire !== "jsonb" ? item.database?.name : undefined;
  return named ? printType({ named, array: item !== whole }) : sqlTypeOf(wire);
}

class SubqueryBuilder {
  readonly #parameters: TermParameter[] = [];
  /** The columns of the enclosing statement that are read. */
  readonly #outer: { name: string; wire: WireType; type: ValueType; origin: Span }[] = [];
  readonly #island: PostgresIsland;
  readonly #results: readonly Register[];
  readonly #registers: Registers;

  constructor(
    private readonly macro: GraphTableMacro,
    /** Its position among the macros of its statement, from which a missing alias is made. */
    private readonly ordinal: number,
    private readonly text: GraphText,
    private readonly compiled: CompiledQuery,
  ) {
    const { islands, functions: [main, another] } = compiled.query;
    const position = islands.findIndex(({ backend }) => backend !== "postgres");
    const refused = islands[position];
    if (refused) {
      const reason = refused.backend === "interpreter"
        ? refused.reason
        : "It searches a vector index of the store";
      const origin = compiled.notes[position]?.steps.map(originOf).find((span) =>
        span !== undefined
      );
      this.#refuse(reason, origin && text.query.findOrigin(origin));
    }
    const [island, second] = islands;
    const { body } = present(main);
    const registers = evaluateUpToRead(body);
    const [read, later] = body.blocks.flatMap(({ terminator }) =>
      "pipeline" in terminator ? terminator : []
    );
    const tail = read?.pipeline.tail;
    const isOneStatement = !second && !later && !another && registers && tail?.kind === "rows";
    if (island?.backend !== "postgres" || island.ordinal !== undefined || !isOneStatement) {
      this.#refuse("It takes more than one statement");
    }
    this.#island = island;
    this.#results = tail.columns;
    this.#registers = registers;
  }

  #refuse(reason: string, span: Span = this.macro, help = MOVE_OUT): never {
    const message = `This part of GRAPH_TABLE cannot run in PostgreSQL. ${reason}`;
    throw new Fatal({ code: "sql/graph-table", span, message, help });
  }

  #requireTerm(term: InputTerm | undefined): InputTerm {
    return term ?? this.#refuse("It calls a function of the application");
  }

  /** Gives the SQL for a value from outside: a parameter, or a column of the enclosing statement. */
  #addParameter(parameter: TermParameter): string {
    const { term, wire } = parameter;
    const name = listInputs(term).find((each) => this.text.outerColumns.has(each));
    if (name === undefined) return `$${this.#parameters.push(parameter)}`;
    const span = this.text.outerColumns.get(name);
    const { type } = present(this.compiled.query.parameters.find((each) => each.name === name));
    if (term.kind !== "input" || wire === "inferred") {
      const help =
        "Compare the column as it is with a property, and compute the rest around GRAPH_TABLE";
      this.#refuse(`It computes a value from ${name} alone`, span, help);
    }
    if (wire === "jsonb" && (!isPlainJson(type) || type.kind === "Any")) {
      this.#refuse(
        `The type of ${name} is not known here`,
        span,
        "Compare it with a property that graph.jsonc declares",
      );
    }
    return `${OUTER}.p${
      this.#outer.push({ name, wire, type: withoutNull(type), origin: present(span) })
    }`;
  }

  #readColumn(register: Register, type: ValueType, name: string): { sql: string; type: string } {
    const output = this.#island.outputs.find((each) => each.register === register)?.value;
    const wire = output?.kind === "column" ? output.wire : wireOf(type);
    if (wire === "properties" || (wire === "jsonb" && !isPlainJson(type))) {
      const reason = `The column "${name}" is of type ${
        showValueType(type)
      }, which SQL does not have`;
      this.#refuse(reason, this.macro, "Name properties in COLUMNS, such as a.id");
    }
    const printed = printColumnType(type, wire);
    if (output?.kind === "column") {
      const sql = `c${output.position + 1}`;
      // The store holds a list as JSON, and SQL expects an array.
      if (wire !== "jsonb" || !wireOf(type).endsWith("[]")) return { sql, type: printed };
      const items = `ARRAY(SELECT jsonb_array_elements_text(${sql}))`;
      return {
        sql: `CASE jsonb_typeof(${sql}) WHEN 'array' THEN ${items} END`,
        type: sqlTypeOf(wireOf(type)),
      };
    }
    const term = this.#requireTerm(
      inlineRegisters(output ?? { kind: "register", register }, this.#registers),
    );
    return { sql: `${this.#addParameter({ term, wire })}::${sqlTypeOf(wire)}`, type: printed };
  }

  build(): GraphSubquery {
    const { statement, parameters, columns: uses, known = [] } = this.#island;
    const { query, checked, usesStore } = this.compiled;
    const replacements = parameters.map(({ value, wire, chooses }) =>
      this.#addParameter({
        term: this.#requireTerm(inlineRegisters(value, this.#registers)),
        wire,
        chooses,
      })
    );
    const row = describeFully(elementOf(checked.body.type));
    const columns = present(query.columns ?? undefined).map((written, i) => {
      const type = present(row.kind === "Tuple" ? row.items[i] : undefined);
      // As everywhere in SQL, a name without quotes is folded to lower case.
      const folded = written.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
      const name = quoteName(this.text.quotedNames.has(written) ? written : folded);
      return {
        name,
        isNullable: acceptsNull(type),
        ...this.#readColumn(present(this.#results[i]), type, written),
      };
    });

    const outer = this.#outer.map(({ name, wire }, i) =>
      `${wire === "jsonb" ? `to_jsonb(${name})` : `(${name})::${sqlTypeOf(wire)}`} AS p${i + 1}`
    ).join(", ");
    const outerTable = outer && `(SELECT ${outer}) AS ${OUTER}`;
    const opening = `${outer && !this.macro.isLateral ? "LATERAL " : ""}(SELECT `;
    const closing = this.macro.hasAlias ? ")" : `) AS graph_table_${this.ordinal}`;
    let standIn = opening;
    const nonNullAt: number[] = [];
    columns.forEach(({ name, type, isNullable }, i) => {
      if (i > 0) standIn += ", ";
      if (!isNullable) nonNullAt.push(standIn.length);
      standIn += `NULL::${type} AS ${name}`;
    });
    const outerColumns = this.#outer.map(({ name, type, origin }, i) => {
      standIn += ` ${i > 0 ? "AND" : "WHERE"} num_nulls(${name}`;
      const end = standIn.length;
      standIn += ") = 0";
      return { start: end - name.length, end, type, origin };
    });
    const items = columns.map(({ sql, type, name }) => `${sql}::${type} AS ${name}`).join(", ");
    const inner = mapTexts(
      statement.template ?? [statement.text],
      (text) =>
        rewriteParameters(text.replace(/^\/\*.*?\*\/\n/, ""), (i) => present(replacements[i])),
    );
    return {
      inputs: query.parameters.filter(({ name }) => !this.text.outerColumns.has(name)),
      // Without the limit, it would seem to have a row for certain.
      standIn: `${standIn} LIMIT 0${closing}`,
      outerColumns,
      nonNullAt,
      parameters: this.#parameters,
      template: [
        `${opening}${items} FROM ${outer && `${outerTable}, LATERAL `}(\n`,
        ...inner,
        `\n) AS skerry_graph${closing}`,
      ],
      columns: uses,
      known: known.map((term) => this.#requireTerm(inlineRegisters(term, this.#registers))),
      usesStore,
    };
  }
}

/** Gives undefined if it reported a mistake. */
export function compileGraphTable(
  source: string,
  macro: GraphTableMacro,
  ordinal: number,
  settings: Settings,
  report: Report,
  isDistinct = false,
): GraphSubquery | undefined {
  const text = rewriteGraphTable(source, macro, isDistinct, report);
  if (text === undefined) return undefined;
  const relocate: Report = (problem) =>
    report({ ...problem, span: text.query.findOrigin(problem.span) });
  let compiled: CompiledQuery | undefined;
  try {
    compiled = compileQuery(
      { name: "graph", language: "text", text: text.query.text, isSubquery: true },
      { ...settings, placement: "auto" },
      relocate,
    );
    if (compiled === undefined) return undefined;
    const subquery = new SubqueryBuilder(macro, ordinal, text, compiled).build();
    const nullable = new Set(
      text.parameters.flatMap(({ name, isNullable }) => isNullable ? name : []),
    );
    return {
      ...subquery,
      inputs: subquery.inputs.map((input) =>
        nullable.has(input.name) ? { ...input, optional: true } : input
      ),
    };
  } catch (error) {
    if (error instanceof Fatal) (compiled ? report : relocate)(error.problem);
    else if (error instanceof Refusal) {
      const message = `A column of this GRAPH_TABLE has no form in SQL: ${error.reason}`;
      report({ code: "sql/graph-table", span: macro, message, help: MOVE_OUT });
    } else throw error;
    return undefined;
  }
}
