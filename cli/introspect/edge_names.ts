/** Proposes names for edge types. Each function returns its candidates with the best one first. */

import type { CatalogTable } from "./catalog.ts";
import { splitWords } from "./names.ts";
import { findKey, type ForeignKey } from "./relationships.ts";

/** `customer` gives `HAS_CUSTOMER`, and `reports to` gives `REPORTS_TO`. */
function toEdgeType(words: readonly string[]): string {
  const name = words.join("_").toUpperCase();
  return /_(TO|BY|OF|IN|FROM|WITH|FOR|AT|ON)$/.test(name) ? name : `HAS_${name}`;
}

/** Splits a column's name into words, without a last word such as `id`. */
function findStem(column: string): string[] {
  const words = splitWords(column);
  return /^(id|key|code|fk|uuid|no)$/i.test(words.at(-1) ?? "") ? words.slice(0, -1) : words;
}

/**
 * Finds the columns that say what a foreign key is for: `parent_id` in `(org_id, parent_id)`.
 *
 * A tenant column such as `org_id` says nothing. It is recognised by having the same name in both
 * tables, by being part of another foreign key, or by being part of the table's own key.
 */
function findRoleColumns(key: ForeignKey, siblings: readonly ForeignKey[]): readonly string[] {
  if (key.columns.length === 1) return key.columns;
  const dropUnlessAll = (columns: readonly string[], dropped: readonly string[]) => {
    const rest = columns.filter((column) => !dropped.includes(column));
    return rest.length > 0 ? rest : columns;
  };
  const shared = siblings.flatMap((other) => other === key ? [] : other.columns);
  const renamed = dropUnlessAll(key.columns, shared)
    .filter((column) => column !== key.references[key.columns.indexOf(column)]);
  return dropUnlessAll(renamed, findKey(key.table));
}

function findCommonPrefix(columns: readonly string[]): string[] {
  const [first = [], ...rest] = columns.map(splitWords);
  const end = first.findIndex((word, i) => rest.some((words) => words[i] !== word));
  return end < 0 ? first : first.slice(0, end);
}

function listCandidates(key: ForeignKey, siblings: readonly ForeignKey[]): string[] {
  const columns = findRoleColumns(key, siblings);
  const target = splitWords(key.target.name);
  const role = columns.length === 1 ? findStem(columns[0] ?? "") : findCommonPrefix(columns);
  const namesTarget = target.join("_").toLowerCase().startsWith(role.join("_").toLowerCase());
  const byRole = role.length > 0 ? role : target;
  const byRoleAndTarget = namesTarget ? byRole : [...role, ...target];
  const byColumns = (columns.length > 0 ? columns : key.columns).flatMap(splitWords);
  // `HAS_TEAM` from a team to a team would be merged with the edges of a team's members.
  if (key.target === key.table && role.length === 0) return [toEdgeType(byColumns)];
  const candidates = columns.length === 1
    ? [byRole, byRoleAndTarget, byColumns]
    : [byRoleAndTarget, byColumns];
  return candidates.map(toEdgeType);
}

/**
 * Proposes names for the edge of a foreign key, given all the foreign keys of its table. If two of
 * them would get the same name, neither gets it, since it would not say which one is meant.
 */
export function proposeForeignKeyNames(key: ForeignKey, siblings: readonly ForeignKey[]): string[] {
  const candidates = listCandidates(key, siblings);
  const rivals = siblings.filter((other) => other !== key)
    .map((other) => listCandidates(other, siblings))
    .filter(([best]) => best === candidates[0]).flat();
  const distinct = candidates.filter((name) => !rivals.includes(name));
  return distinct.length > 0 ? distinct : candidates;
}

export function proposeJoinTableNames({ schema, name }: CatalogTable): string[] {
  return [name, `${schema} ${name}`].map((text) =>
    splitWords(text).join("_").toUpperCase() || "LINK"
  );
}
