/**
 * The tables, views, functions and operators that statements name, read from PostgreSQL's catalog.
 * What a view, a generated column or a function in SQL gives is inferred from its definition.
 */

import type { FuncCall, Node, RangeVar } from "libpg-query";
import type { Connection } from "../../../runtime/drivers/driver.ts";
import { TypeCatalog } from "../../../runtime/native/type_catalog.ts";
import { NAMED_RELATIONS } from "../../../sql/catalog.ts";
import { quoteQualified } from "../../../sql/quote.ts";
import type { QualifiedName } from "../../../sql/tree.ts";
import { type Fact, factOfType } from "./facts.ts";
import { findAll, findRelations, nameOfRelation, readNames } from "./tree.ts";

export interface TableColumn {
  readonly name: string;
  readonly fact: Fact;
  /** Whether null may be assigned to it, as far as its declaration says. */
  readonly takesNull: boolean;
  readonly isGenerated: boolean;
}

export interface Table {
  readonly columns: readonly TableColumn[];
  /** False for a view and for a table with rules, where `RETURNING` may give anything. */
  readonly isPlain: boolean;
  /** Whether a trigger may change a row before it is stored. */
  readonly hasTriggers: boolean;
  /** Whether reading it locks rows or calls a volatile function, as a view may. */
  readonly hasEffects: boolean;
}

/** What inference made of the query that defines a view or a function. */
export interface Definition {
  /** Absent if they are not known. */
  readonly columns: readonly Fact[] | undefined;
  readonly hasRow: boolean;
  readonly hasEffects: boolean;
}

export interface Overload {
  readonly schema: string;
  readonly isVisible: boolean;
  /** Whether it is built in or an extension's, so that it behaves as its name suggests. */
  readonly isTrusted: boolean;
  readonly isAggregate: boolean;
  readonly isVolatile: boolean;
  readonly isStrict: boolean;
  readonly returnsSet: boolean;
  readonly fewestArguments: number;
  /** Null if it is variadic. */
  readonly mostArguments: number | null;
  readonly returns: number;
  /** The names of its `OUT` and `TABLE` parameters. */
  readonly outputs: readonly (string | null)[];
  /** The text of a user's function in SQL. */
  readonly body: string | null;
}

interface TableRow {
  readonly definition: string | null;
  readonly isPlain: boolean;
  readonly isView: boolean;
  readonly hasTriggers: boolean;
  readonly columns: readonly {
    readonly name: string;
    readonly type: number;
    readonly dimensions: number;
    readonly takesNull: boolean;
    readonly isEnforced: boolean;
    readonly expression: string | null;
  }[];
}

const isFromExtension = (catalog: string, oid: string): string =>
  `EXISTS (SELECT FROM pg_depend WHERE classid = '${catalog}'::regclass AND objid = ${oid} AND deptype = 'e')`;

/** `NOT NULL` counts only if every table that inherits has it too, none is foreign, and it is valid. */
const TABLES = `SELECT wanted.key, json_build_object(
  'definition', CASE WHEN relkind IN ('v', 'm') THEN pg_get_viewdef(c.oid) END,
  'isPlain', relkind IN ('r', 'p') AND NOT relhasrules, 'isView', relkind = 'v',
  'hasTriggers', EXISTS (SELECT FROM pg_trigger WHERE tgrelid = ANY (family.oids) AND tgtype & 3 = 3),
  'columns', ARRAY(
    SELECT json_build_object('name', attname, 'type', atttypid::int8, 'dimensions', attndims,
      'takesNull', NOT attnotnull AND NOT (SELECT typnotnull FROM pg_type WHERE oid = atttypid),
      'isEnforced', attnotnull AND NOT EXISTS (
        SELECT FROM pg_attribute own JOIN pg_class member ON member.oid = own.attrelid
        WHERE own.attrelid = ANY (family.oids) AND own.attname = a.attname
          AND (NOT own.attnotnull OR member.relkind = 'f' OR EXISTS (
            SELECT FROM pg_constraint WHERE conrelid = own.attrelid AND contype = 'n'
              AND NOT convalidated AND own.attnum = ANY (conkey)))),
      'expression', (SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef
        WHERE adrelid = attrelid AND adnum = attnum AND attgenerated <> ''))
    FROM pg_attribute a WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum))
FROM ${NAMED_RELATIONS}, LATERAL (
  WITH RECURSIVE member(oid) AS (SELECT c.oid UNION SELECT inhrelid FROM pg_inherits JOIN member ON inhparent = member.oid)
  SELECT array_agg(oid) AS oids FROM member) AS family`;

const FUNCTIONS = `SELECT proname, json_build_object(
  'schema', nspname, 'isVisible', nspname = ANY (current_schemas(true)),
  'isTrusted', nspname = 'pg_catalog' OR ${isFromExtension("pg_proc", "p.oid")},
  'isAggregate', prokind = 'a', 'isVolatile', provolatile = 'v', 'isStrict', proisstrict,
  'returnsSet', proretset, 'returns', prorettype::int8, 'fewestArguments', pronargs - pronargdefaults,
  'mostArguments', CASE WHEN provariadic = 0 THEN pronargs END,
  'outputs', ARRAY(SELECT nullif(name, '') FROM unnest(proargmodes, proargnames) AS argument(mode, name)
    WHERE mode IN ('o', 'b', 't')),
  'body', CASE WHEN lanname = 'sql' AND nspname <> 'pg_catalog' AND proconfig IS NULL THEN nullif(prosrc, '') END)
FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace JOIN pg_language l ON l.oid = prolang
WHERE proname IN (SELECT json_array_elements_text($1::text::json)::name) ORDER BY nspname, p.oid`;

const USER_OPERATORS = `SELECT oprname, bool_or(provolatile = 'v')
FROM pg_operator o JOIN pg_proc p ON p.oid = oprcode
WHERE oprnamespace <> 'pg_catalog'::regnamespace
  AND NOT (proisstrict AND provolatile <> 'v' AND ${isFromExtension("pg_operator", "o.oid")})
GROUP BY oprname`;

export class Catalog {
  readonly types: TypeCatalog;
  /** By the JSON of a name. One that names nothing, as that of a CTE does, has undefined. */
  readonly #tables = new Map<string, Table | undefined>();
  readonly #overloads = new Map<string, Overload[]>();
  readonly #bodies = new Map<Overload, Definition | undefined>();
  /** Whether each operator that the user has defined is volatile, by its name. */
  #userOperators: ReadonlyMap<unknown, boolean> | undefined;

  constructor(
    private readonly connection: Connection,
    /** `mayDescribe` is false for the body of a function, which cannot be prepared by itself. */
    private readonly inferDefinition: (sql: string, mayDescribe: boolean) => Promise<Definition>,
  ) {
    this.types = new TypeCatalog(connection);
  }

  /** Loads all that a statement names, after which the other methods can answer for it. */
  async load(statement: Node): Promise<void> {
    this.#userOperators ??= new Map(
      (await this.connection.runOnce(USER_OPERATORS)).map((
        [name, isVolatile],
      ) => [name, isVolatile === "t"]),
    );
    for (const relation of findRelations(statement)) {
      await this.#loadTable(nameOfRelation(relation));
    }
    const calls = findAll(statement, "FuncCall");
    await this.#loadOverloads(calls.map(({ funcname }) => readNames(funcname).at(-1) ?? ""));
    for (const call of calls) {
      const [only, another] = this.findOverloads(call);
      if (!only?.body || another || this.#bodies.has(only)) continue;
      // A function that calls itself finds nothing known of that call.
      this.#bodies.set(only, undefined);
      this.#bodies.set(only, await this.inferDefinition(only.body, false));
    }
  }

  findTable(relation: RangeVar): Table | undefined {
    return this.#tables.get(JSON.stringify(nameOfRelation(relation)));
  }

  /** Gives the functions that a call may mean, judged by its name and the number of its arguments. */
  findOverloads({ funcname, args = [] }: FuncCall): Overload[] {
    const [name = "", schema] = readNames(funcname).reverse();
    const named =
      this.#overloads.get(name)?.filter((each) =>
        schema ? each.schema === schema : each.isVisible
      ) ?? [];
    const fitting = named.filter(({ fewestArguments, mostArguments }) =>
      args.length >= fewestArguments && args.length <= (mostArguments ?? Infinity)
    );
    return fitting.length > 0 ? fitting : named;
  }

  /** Gives what is known of the body of the one function that a call can mean. */
  findBody(call: FuncCall): Definition | undefined {
    const [only, another] = this.findOverloads(call);
    return only && !another ? this.#bodies.get(only) : undefined;
  }

  /** Whether every operator of this name is built in, or a strict one of an extension. */
  isTrustedOperator(name: string): boolean {
    return !this.#userOperators?.has(name);
  }

  isVolatileOperator(name: string): boolean {
    return this.#userOperators?.get(name) ?? false;
  }

  async #loadOverloads(names: readonly string[]): Promise<void> {
    const missing = [...new Set(names).difference(this.#overloads)];
    if (missing.length === 0) return;
    for (const name of missing) this.#overloads.set(name, []);
    for (
      const [name, json] of await this.connection.runOnce(FUNCTIONS, [JSON.stringify(missing)])
    ) {
      this.#overloads.get(String(name))?.push(JSON.parse(String(json)));
    }
    await this.types.load(
      missing.flatMap((name) => this.#overloads.get(name) ?? []).map(({ returns }) => returns),
    );
  }

  async #loadTable(table: QualifiedName): Promise<void> {
    const key = JSON.stringify(table);
    if (this.#tables.has(key)) return;
    this.#tables.set(key, undefined);
    const [[, json] = []] = await this.connection.runOnce(TABLES, [`[${key}]`]);
    if (!json) return;
    const row: TableRow = JSON.parse(json);
    const { isPlain, hasTriggers } = row;
    await this.types.load(row.columns.map(({ type }) => type));
    const columns = row.columns.map((
      { name, type, dimensions, takesNull, isEnforced, expression },
    ) => ({
      name,
      fact: {
        ...factOfType(this.types.get(type), dimensions),
        source: { table, column: name },
        proof: isEnforced ? [{ table, column: name }] : undefined,
      },
      takesNull,
      isGenerated: expression !== null,
    }));
    // The expressions of generated columns read the other columns of this very table.
    this.#tables.set(key, { columns, isPlain, hasTriggers, hasEffects: false });
    const expressions = row.columns.map(({ expression }) => expression ?? "NULL");
    const generated = columns.some(({ isGenerated }) => isGenerated)
      ? `SELECT ${expressions.join(", ")} FROM ${quoteQualified(table)}`
      : null;
    const query = row.definition ?? generated;
    if (query === null) return;
    const definition = await this.inferDefinition(query, true);
    const inferred = definition.columns?.length === columns.length ? definition.columns : [];
    this.#tables.set(key, {
      columns: columns.map((column, i) => {
        const own = column.fact;
        const { proof, item = own.item, json = own.json } = inferred[i] ?? {};
        return { ...column, fact: { ...own, proof: own.proof ?? proof, item, json } };
      }),
      isPlain,
      hasTriggers,
      hasEffects: row.isView && definition.hasEffects,
    });
  }
}
