/** Describes a database's function as an entry of `"databaseFunctions"`. */

import type { CatalogField, CatalogFunction } from "./catalog.ts";
import { buildObject, getText, type JsonObject, readNames } from "./json.ts";
import { qualifyName } from "./names.ts";
import type { TypeSystem } from "./type_system.ts";

/** Lists the columns that `SELECT * FROM f()` gives, if the function returns rows. */
function findResultColumns(
  { parameters, returns }: CatalogFunction,
  types: TypeSystem,
): readonly CatalogField[] | undefined {
  const { base, isArray } = types.resolveType(returns);
  if (base.fields !== null && !isArray) return base.fields;
  const outputs = parameters.filter(({ mode }) => "obt".includes(mode));
  if (outputs.length < 2 && outputs[0]?.mode !== "t") return undefined;
  return outputs.map(({ name, type }, i) => ({ name: name || `column${i + 1}`, type }));
}

/** Returns undefined for a function that has no fixed signature, such as a polymorphic one. */
export function describeFunction(
  routine: CatalogFunction,
  types: TypeSystem,
): JsonObject | undefined {
  if (routine.parameters.some(({ mode }) => mode === "v")) return undefined;
  const params = routine.parameters.filter(({ mode }) => "ib".includes(mode));
  const columns = findResultColumns(routine, types);
  const returns = types.nameType(routine.returns);
  const results = columns ?? (returns === "void" ? [] : [{ type: routine.returns }]);
  const isPseudo = ({ type }: { type: number }): boolean => types.resolveType(type).base.isPseudo;
  if ([...params, ...results].some(isPseudo) || columns?.length === 0) return undefined;
  return buildObject({
    function: qualifyName(routine),
    params: params.map(({ type }) => types.nameType(type)),
    defaults: routine.defaults || undefined,
    returns: columns ? undefined : returns,
    columns: columns && new Map(columns.map(({ name, type }) => [name, types.nameType(type)])),
    set: routine.returnsSet || undefined,
    volatile: routine.volatile || undefined,
  });
}

/** Identifies an entry among the overloads of all functions, as in `public.add(int4, int4)`. */
export function printSignature(entry: JsonObject): string {
  return `${getText(entry, "function")}(${readNames(entry.get("params")).join(", ")})`;
}
