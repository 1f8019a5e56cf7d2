/** Works out the one type that values take where they meet, and whether a value may fit a type at all. */

import type { ScalarKind } from "../../../runtime/values/value_type.ts";
import type { Hir } from "../../plan/hir.ts";
import { distance } from "../../plan/intrinsics/table.ts";
import { elementOf, isOpen, membersOf, nonNull } from "../../types/algebra.ts";
import {
  DATABASE_TEXT,
  familyOf,
  isNamed,
  itemTypeOf,
  scalarIn,
} from "../../types/database_types.ts";
import { FLOAT, isScalar, listOf, type ScalarType, type Type } from "../../types/type.ts";
import { isText, MOMENTS, NUMBERS, readsText, SPELLED } from "./coercion.ts";

/** Text takes the collation that any of the others was given. */
export function withCollationOf(text: ScalarType, others: readonly Type[]): ScalarType {
  const given = others.map((type) => itemTypeOf(type)?.database).find((database) =>
    database?.collation
  );
  if (given === undefined) return text;
  const { collation, nondeterministic } = given;
  const database = { name: text.database?.name ?? ["text"], collation };
  return {
    kind: "String",
    database: nondeterministic ? { ...database, nondeterministic } : database,
  };
}

/** As in PostgreSQL, `char(n)` wins if it comes first, and otherwise kinds of text meet as `text`. */
function commonText(types: readonly ScalarType[], sql: boolean): ScalarType | undefined {
  const own = types.filter(({ database }) => database);
  const [first] = sql ? types : own;
  if (first === undefined) return STRING_SCALAR;
  const name = first.database?.name.join();
  // Only a graph query computes Strings that are of no type in PostgreSQL.
  const others = sql || familyOf(first) === "enum" ? types : own;
  if (others.every(({ database }) => database?.name.join() === name)) {
    return withCollationOf(first, own);
  }
  if (own.some((type) => familyOf(type) === "opaque" && !isNamed(type, "inet"))) return undefined;
  if (isNamed(first, "bpchar")) return withCollationOf(first, own);
  return withCollationOf(
    own.some((type) => /^text/.test(familyOf(type) ?? "")) ? DATABASE_TEXT : STRING_SCALAR,
    own,
  );
}

const STRING_SCALAR: ScalarType = { kind: "String" };

function commonScalar(types: readonly ScalarType[], sql: boolean): ScalarType | undefined {
  const kinds = new Set(types.map(({ kind }) => kind));
  const family = [NUMBERS, MOMENTS].find((family) =>
    [...kinds].every((kind) => family.includes(kind))
  );
  const kind = kinds.size === 1
    ? types[0]?.kind
    : types.find(({ kind }) =>
      sql && kind === family?.findLast((each) => kinds.has(each as ScalarKind))
    )?.kind;
  if (kind === undefined) return undefined;
  const ofKind = types.filter((type) => type.kind === kind);
  if (kind === "String") return commonText(ofKind, sql);
  return ofKind.every(({ database }) => database) ? ofKind[0] : { kind };
}

/** The one type to which values that meet are converted, if there is any. */
export function commonType(values: readonly Hir[], sql: boolean): Type | undefined {
  const members = values.filter((value) => !isText(value)).flatMap(({ type }) =>
    membersOf(nonNull(type))
  );
  const areLists = sql && members.length > 0 && members.every(({ kind }) => kind === "List");
  const items = areLists ? members.flatMap((list) => membersOf(nonNull(elementOf(list)))) : members;
  const scalar = items.every(isScalar) ? commonScalar(items, sql) : undefined;
  const type = scalar && areLists ? listOf(scalar) : scalar;
  return type && (!values.some(isText) || readsText(type, sql)) ? type : undefined;
}

/** The type in which two values are compared. PostgreSQL picks an operator, and so has rules of its own. */
export function comparisonType(a: Hir, b: Hir, sql: boolean): Type | undefined {
  const pair = [a, b];
  const has = (...names: string[]): boolean => pair.some(({ type }) => isNamed(type, ...names));
  const typed = !pair.some(isText) && pair.every(({ type }) => scalarIn(type));
  if (typed && has("float4") && pair.some(({ type }) => familyOf(type) === undefined)) {
    return commonType(pair, sql) && FLOAT;
  }
  // A `char(n)` is compared as one with a `varchar`, but as text with text.
  const paddedFirst = has("varchar") || !sql;
  return commonType(isNamed(a.type, "bpchar") === paddedFirst ? pair : [b, a], sql);
}

/** Whether any value of the first type could be one of the second. */
export function mayFit(found: Type, expected: Type): boolean {
  const members = membersOf(nonNull(found));
  return members.length === 0 ||
    members.some((member) =>
      isOpen(member) || membersOf(expected).some((wanted) => {
        if (member.kind === "List" && wanted.kind === "List") {
          return mayFit(member.element, wanted.element);
        }
        return distance(member, wanted) !== undefined;
      })
    );
}

/** Whether the store could convert a value of the first type for a property of the second. */
export function mayStore(found: Type, declared: Type): boolean {
  const wanted = nonNull(declared);
  return wanted.kind === "Json" || mayFit(found, wanted) ||
    membersOf(nonNull(found)).some((member) => {
      if (member.kind === "List") {
        return wanted.kind === "Vector" ||
          (wanted.kind === "List" && mayStore(member.element, wanted.element));
      }
      if (member.kind === "String") {
        return SPELLED.includes(wanted.kind) || wanted.kind === "Decimal";
      }
      return [NUMBERS, MOMENTS].some((family) =>
        family.includes(member.kind) && family.includes(wanted.kind)
      );
    });
}
