/** Compares the columns that a bundle counts on with those that the database has. */

import { BASE_TYPES } from "../../../sql/catalog.ts";
import { quoteQualified } from "../../../sql/quote.ts";
import type { CastPiece } from "../../../sql/template.ts";
import type { FittedType, QualifiedName, RowLock } from "../../../sql/tree.ts";
import type { ColumnUse } from "../../bundle/schema.ts";
import { pickForm, type Statement } from "../../bundle/statement.ts";
import type { Requirement } from "../../bundle/writes.ts";
import type { Connection, TextRow } from "../../drivers/driver.ts";
import { fail } from "../../errors.ts";
import { COLUMN_KINDS } from "../../values/sql_type.ts";
import { showValueType, withoutNull } from "../../values/value_type.ts";
import { printArray } from "../../values/wire.ts";
import { meetsRequirement, readTableTraits, type TableTraits } from "./table_traits.ts";

export interface LiveType {
  /** Of the column or its elements, quoted where it needs to be. */
  readonly name: string;
  readonly array: boolean;
  /** For a type of pgvector: its length, or -1 if that is open. */
  readonly modifier: number;
}

const COLUMNS = `WITH RECURSIVE ${BASE_TYPES}
SELECT wanted, attname, b.name, b.is_array, atttypmod, EXISTS (
  SELECT FROM pg_operator o WHERE oprname = '<=>' AND oprleft = atttypid AND pg_operator_is_visible(o.oid)
) FROM unnest($1::text::text[]) AS wanted
JOIN pg_attribute ON attrelid = to_regclass(wanted) AND attnum > 0 AND NOT attisdropped
JOIN base_type b ON b.declared = atttypid`;

const INDEXES =
  "SELECT name FROM unnest($1::text::text[]) AS name WHERE to_regclass('skerry.' || quote_ident(name)) IS NOT NULL";

const TABLE_INDEXES = `SELECT wanted, (
  SELECT json_agg(attname ORDER BY position)::text
  FROM unnest((indkey::int2[])[0:indnkeyatts - 1]) WITH ORDINALITY AS listed(number, position)
  LEFT JOIN pg_attribute ON attrelid = indrelid AND attnum = number
) FROM unnest($1::text::text[]) AS wanted
JOIN pg_index ON indrelid = to_regclass(wanted) AND indisvalid AND indpred IS NULL`;

/** Besides its own kind, what a column of each kind can be declared as without loss. */
export const READABLE_AS: Readonly<Record<string, readonly string[]>> = {
  Integer: ["Decimal", "Float"],
  Decimal: ["Float"],
  Uuid: ["String"],
};

const HELP =
  "Bring graph.jsonc in line with the database (`skerry introspect` prints one), and compile again";

export function leadsWith(index: readonly (string | null)[], columns: readonly string[]): boolean {
  return columns.every((name, i) => index[i] === name);
}

const PGVECTOR_TYPE = /\.(vector|halfvec)$/;

function holdsVectors({ name, array, modifier }: LiveType, dimensions: number): boolean {
  return array
    ? name === "float4"
    : PGVECTOR_TYPE.test(name) && [-1, dimensions].includes(modifier);
}

/** What a statement needs if it sorts by an operator of pgvector. `table` is quoted. */
export function nameColumnSearch(table: string, column: string): string {
  return `pgvector on ${table}.${column}`;
}

/** Whether two names mean one type. A column may change between `text` and `varchar`. */
function isSameType(declared: QualifiedName, live: string): boolean {
  const normalise = (name: string): string => name.replaceAll('"', "").replace(/^varchar$/, "text");
  return normalise(declared.join(".")) === normalise(live);
}

/** The other type of column that takes a value of each type as it is. */
const ASSIGNABLE_FROM: Partial<Record<FittedType, string>> = { text: "varchar", float8: "float4" };

/** Further forms of one statement are planned at each call, and not kept prepared. */
const MAX_FORMS = 64;

export class LiveCatalog {
  readonly #forms = new WeakMap<Statement, Map<string, Statement>>();

  private constructor(
    private readonly tables: ReadonlyMap<string, ReadonlyMap<string, LiveType>>,
    private readonly indexes: ReadonlySet<unknown>,
    private readonly tableIndexes: readonly TextRow[],
    private readonly traits: ReadonlyMap<string, TableTraits>,
  ) {}

  get isEmpty(): boolean {
    return this.tables.size === 0;
  }

  /** Whether a search can use one of the store's optional indexes, or pgvector on a column. */
  hasIndex(name: string): boolean {
    return this.indexes.has(name);
  }

  /** The columns of each index of a table; null stands for an expression. */
  indexesOf(table: QualifiedName): (string | null)[][] {
    const name = quoteQualified(table);
    return this.tableIndexes.flatMap(([owner, columns]) =>
      owner === name && columns ? [JSON.parse(columns)] : []
    );
  }

  isIndexedBy(table: QualifiedName, columns: readonly string[]): boolean {
    return this.indexesOf(table).some((index) => leadsWith(index, columns));
  }

  traitsOf(table: QualifiedName): TableTraits | undefined {
    return this.traits.get(quoteQualified(table));
  }

  meets(requirement: Requirement): boolean {
    const traits = this.traitsOf(requirement.table);
    return traits !== undefined && meetsRequirement(traits, requirement);
  }

  /**
   * Locking a row takes the right to update it, and hides the rows that a policy keeps from being
   * updated, although it may let them be deleted. A view may not allow locks at all.
   */
  allowsLock(table: QualifiedName, lock: RowLock): boolean {
    const { isTable, mayUpdate, hasPolicies } = this.traitsOf(table) ?? {};
    return isTable === true && mayUpdate === true && (!hasPolicies || lock === "NO KEY UPDATE");
  }

  /** Gives the form of a statement that fits the tables, and has the optional parts that are `on`. */
  fit(statement: Statement, on: readonly string[] = []): Statement {
    if (statement.template === undefined) return statement;
    const forms = this.#forms.get(statement) ?? new Map<string, Statement>();
    this.#forms.set(statement, forms);
    const key = on.join("\0");
    const known = forms.get(key);
    if (known) return known;
    const form = pickForm(statement, {
      isOn: (optional) => on.includes(optional),
      isTable: (table) => this.traitsOf(table)?.isTable ?? false,
      findCast: (piece) => this.#findCast(piece),
    });
    if (forms.size >= MAX_FORMS) return { ...form, name: "" };
    forms.set(key, form);
    return form;
  }

  #findCast({ table, column, type }: CastPiece): string {
    const { name, array } = this.typeOf(table, column);
    if (name === type || name === ASSIGNABLE_FROM[type]) return "";
    const qualified = /[."]/.test(name) ? name : `pg_catalog."${name}"`;
    return `${type === "text" && !array ? "" : "::text"}::${qualified}${array ? "[]" : ""}`;
  }

  static async read(
    connection: Connection,
    tables: readonly QualifiedName[],
    indexes: readonly string[],
  ): Promise<LiveCatalog> {
    const found = indexes.length === 0
      ? []
      : await connection.runOnce(INDEXES, [printArray(indexes)]);
    const names = printArray([...new Set(tables.map(quoteQualified))]);
    const [rows, tableIndexes, traits] = tables.length === 0 ? [[], [], new Map()] : [
      await connection.runOnce(COLUMNS, [names]),
      await connection.runOnce(TABLE_INDEXES, [names]),
      await readTableTraits(connection, names),
    ];
    return new LiveCatalog(
      new Map([...Map.groupBy(rows, ([table]) => table ?? "")].map(([table, columns]) => [
        table,
        new Map(
          columns.map((
            [, column, name, array, modifier],
          ) => [column ?? "", {
            name: name ?? "",
            array: array === "t",
            modifier: Number(modifier),
          }]),
        ),
      ])),
      new Set([
        ...found.flat(),
        ...rows.flatMap(([table, column, name, , , hasOperators]) =>
          hasOperators === "t" && PGVECTOR_TYPE.test(name ?? "")
            ? nameColumnSearch(`${table}`, `${column}`)
            : []
        ),
      ]),
      tableIndexes,
      traits,
    );
  }

  typeOf(table: QualifiedName, column: string): LiveType {
    const name = quoteQualified(table);
    const columns = this.tables.get(name) ??
      fail("install/mismatch", `There is no table ${name}. ${HELP}`);
    return columns.get(column) ??
      fail("install/mismatch", `Table ${name} has no column "${column}". ${HELP}`);
  }

  check({ table, name, type }: ColumnUse): void {
    const live = this.typeOf(table, name);
    const declared = withoutNull(type);
    const item = declared.kind === "List" ? withoutNull(declared.element) : declared;
    const { kind } = item;
    const own = item.kind === "String" ? item.database?.name : undefined;
    const actual = COLUMN_KINDS.get(live.name) ?? "String";
    if (declared.kind === "Vector" && holdsVectors(live, declared.dimensions)) return;
    if (
      live.array === (declared.kind === "List") &&
      (kind === actual || READABLE_AS[actual]?.includes(kind)) &&
      (own === undefined || isSameType(own, live.name))
    ) return;
    const length = PGVECTOR_TYPE.test(live.name) && live.modifier > 0 ? `(${live.modifier})` : "";
    const found = `${live.name}${length}${live.array ? "[]" : ""}`;
    fail(
      "install/mismatch",
      `Column "${name}" of table ${quoteQualified(table)} has the type ${found}, which is no ${
        own?.join(".") ?? showValueType(declared)
      }. ${HELP}`,
    );
  }
}
