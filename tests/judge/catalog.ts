/**
 * Reads from PostgreSQL the signatures of the functions and operators that the compiler has names
 * for, and of the fixture's own functions. A function that is added to the compiler is therefore
 * generated without a change to the judge.
 */

import type postgres from "postgres";
import { functionNames } from "../../compiler/analyse/binder/functions.ts";
import { operatorNames } from "../../compiler/syntax/expression.ts";
import { TYPES } from "./samples.ts";

export interface TypeInfo {
  readonly name: string;
  readonly category: string;
  readonly preferred: boolean;
  /** The element type of an array, or the base type of a domain. */
  readonly inner: number;
}

/** A row of `pg_proc` or `pg_operator`, for one number of arguments. */
export interface Overload {
  readonly name: string;
  readonly kind: "operator" | "function" | "aggregate" | "ordered-set" | "window";
  /** May hold polymorphic types, and types that the judge does not cover. */
  readonly declared: readonly string[];
  readonly signatures: Signature[];
}

/** An overload with the fixture's types in place of its polymorphic ones. */
export interface Signature {
  readonly overload: Overload;
  /** `any` stands for an argument of any type. */
  readonly args: readonly string[];
  readonly result: string;
}

export interface Catalog {
  readonly typesByOid: ReadonlyMap<number, TypeInfo>;
  readonly types: ReadonlyMap<string, TypeInfo>;
  /** The context of each cast, by "source target": implicit, assignment or explicit. */
  readonly casts: ReadonlyMap<string, "i" | "a" | "e">;
  readonly overloads: ReadonlyMap<string, readonly Overload[]>;
}

const TYPES_QUERY = `
  SELECT oid::int, typname::text AS name, typcategory::text AS category, typispreferred AS preferred,
    (CASE WHEN typcategory = 'A' THEN typelem ELSE typbasetype END)::int AS inner
  FROM pg_type`;

const CASTS_QUERY = `
  SELECT s.typname || ' ' || t.typname AS pair, castcontext::text AS context
  FROM pg_cast JOIN pg_type s ON s.oid = castsource JOIN pg_type t ON t.oid = casttarget`;

/**
 * It leaves out what is volatile or reads the clock, as `now()` and `age(x)` do, and names such as
 * `timestamp` that the grammar does not allow in a call.
 */
const OVERLOADS_QUERY = `
  SELECT proname::text AS name, array_to_string(proargtypes, ' ') AS args, prorettype::int AS result,
    pronargdefaults::int AS defaults, provariadic::int AS variadic,
    CASE WHEN prokind = 'f' THEN 'function' WHEN prokind = 'w' THEN 'window'
      WHEN aggkind = 'n' THEN 'aggregate' ELSE 'ordered-set' END AS kind
  FROM pg_proc p LEFT JOIN pg_aggregate ON aggfnoid = p.oid
  WHERE (proname = ANY (string_to_array($1, ' ')) OR pronamespace = 'public'::regnamespace
      AND NOT EXISTS (SELECT FROM pg_depend WHERE objid = p.oid AND deptype = 'e'))
    AND NOT proretset AND provolatile <> 'v' AND aggkind IS DISTINCT FROM 'h'
    AND NOT (provolatile = 's' AND (pronargs = 0 OR proname = 'age' AND pronargs = 1))
    AND (proname IN ('extract', 'substring')
      OR proname NOT IN (SELECT word FROM pg_get_keywords() WHERE catcode IN ('C', 'R')))
  UNION ALL
  SELECT oprname::text, concat_ws(' ', nullif(oprleft, 0), oprright), oprresult::int, 0, 0, 'operator'
  FROM pg_operator
  WHERE oprname = ANY (string_to_array($2, ' ')) AND (oprkind = 'b' OR oprname IN ('+', '-'))
  ORDER BY 1, 2`;

const RANGES: Readonly<Record<string, string>> = { int4: "int4range", timestamptz: "tstzrange" };

export function isPolymorphic(type: string): boolean {
  return /^any./.test(type);
}

/** Gives the type that `declared` stands for when the element type is `element`. */
function instantiateType(declared: string, element: string): string | undefined {
  if (!isPolymorphic(declared)) return declared;
  if (declared.endsWith("nonarray")) return element.startsWith("_") ? undefined : element;
  if (declared.endsWith("array")) return `_${element}`;
  if (declared.endsWith("multirange")) return undefined;
  if (declared.endsWith("range")) return RANGES[element];
  return declared === "anyenum" && element !== "mood" ? undefined : element;
}

function instantiateOverload(overload: Overload, result: string): Signature[] {
  const elements = overload.declared.some(isPolymorphic) ? TYPES : [""];
  return elements.flatMap((element) => {
    const types = [result, ...overload.declared].map((type) =>
      instantiateType(type, element) ?? ""
    );
    if (!types.every((type) => type === "any" || TYPES.includes(type))) return [];
    return [{ overload, result: types[0]!, args: types.slice(1) }];
  });
}

/** Lists the argument types of each way to call a function that has defaults or is variadic. */
function listArities(args: string[], defaults: number, variadic: string | undefined): string[][] {
  if (variadic === undefined) {
    return Array.from({ length: defaults + 1 }, (_, left) => args.slice(0, args.length - left));
  }
  return [1, 2, 3, 4].map((count) => [...args.slice(0, -1), ...Array(count).fill(variadic)]);
}

export async function readCatalog(sql: postgres.Sql): Promise<Catalog> {
  const typeRows = await sql.unsafe<(TypeInfo & { oid: number })[]>(TYPES_QUERY);
  const typesByOid = new Map(typeRows.map((row) => [row.oid, row]));
  const findName = (oid: number | string) => typesByOid.get(Number(oid))?.name;
  const names = [functionNames().join(" ").toLowerCase(), operatorNames().join(" ")];
  const overloads: Overload[] = [];
  for (const row of await sql.unsafe(OVERLOADS_QUERY, names)) {
    const args = row.args.split(" ").filter(Boolean).map(findName);
    for (const declared of listArities(args, row.defaults, findName(row.variadic))) {
      const overload: Overload = { name: row.name, kind: row.kind, declared, signatures: [] };
      overload.signatures.push(...instantiateOverload(overload, findName(row.result)!));
      overloads.push(overload);
    }
  }
  return {
    typesByOid,
    types: new Map(typeRows.map((row) => [row.name, row])),
    casts: new Map((await sql.unsafe(CASTS_QUERY)).map((row) => [row.pair, row.context])),
    overloads: Map.groupBy(overloads, ({ name }) => name),
  };
}
