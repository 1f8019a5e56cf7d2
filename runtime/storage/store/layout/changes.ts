/**
 * Compares a schema with the layout that a store has recorded.
 *
 * Two versions of a bundle run side by side, so a layout keeps the columns that a schema no longer
 * declares. Only a rename or another type takes a column away.
 */

import type { Properties, Renames, StoreSchema } from "../../../bundle/schema.ts";
import { fail, present } from "../../../errors.ts";
import { type Column, findColumnForm, type Owner, type TableLayout } from "./tables.ts";

/** What a schema says of one label, or of all the entries of one edge type. */
export interface Declared extends Owner, Renames {
  readonly properties: Properties;
  readonly key: readonly string[];
  readonly indexes: readonly (readonly string[])[];
}

export interface TableChange {
  readonly declared: Declared;
  /** Undefined if the tables have yet to be made. */
  readonly before: TableLayout | undefined;
  readonly after: TableLayout;
  readonly added: readonly Column[];
  readonly dropped: readonly Column[];
  /** The renames that have yet to be made. */
  readonly renamedFrom: string | undefined;
  readonly renamedProperties: TableLayout["formerProperties"];
}

export function listDeclared({ vertices, edges }: StoreSchema): Declared[] {
  return [
    ...vertices.map(({ label, ...own }): Declared => ({ ...own, kind: "vertex", name: label })),
    ...Map.groupBy(edges, ({ type }) => type).values().map((pairs): Declared => {
      const { type, properties } = present(pairs[0]);
      return {
        kind: "edge",
        name: type,
        properties,
        key: [],
        indexes: [],
        renamedFrom: pairs.map((pair) => pair.renamedFrom).find(Boolean),
        renamedProperties: pairs.map((pair) => pair.renamedProperties).find(Boolean),
      };
    }),
  ];
}

export function listColumns({ properties }: Pick<Declared, "properties">): Column[] {
  return properties.map(([property, type]) => ({ property, form: findColumnForm(type) }));
}

/** Lists the columns of a label's key, in the order of its properties. */
export function listColumnsInKey(label: Pick<Declared, "properties" | "key">): Column[] {
  return listColumns(label).filter(({ property }) => label.key.includes(property));
}

/** The layout that a declaration gets in a new store. */
export function layOut(declared: Declared): TableLayout {
  const { kind, name, key } = declared;
  return { kind, name, key, columns: listColumns(declared), formerNames: [], formerProperties: [] };
}

/** A bundle from before a rename would find nothing under the old name, and say so without an error. */
function refuseOldName(former: string, current: string): never {
  return fail(
    "install/store",
    `The store has renamed ${former} to ${current}, and this schema still has the old name. ` +
      "Compile the queries with the current graph.jsonc. To use the old name for something new, declare both",
  );
}

function refuseTakenName(owner: string, former: string, current: string): never {
  return fail(
    "install/store",
    `Cannot rename ${owner}.${former} to ${current}: the store keeps the values of an earlier property of that name. ` +
      `Choose another name, or declare both, and copy ${former} to ${current} with SET`,
  );
}

function compareTable(declared: Declared, recorded: readonly TableLayout[]): TableChange {
  const { name, key } = declared;
  const before = recorded.find((table) => table.name === name);
  const renamedFrom = before ? undefined : declared.renamedFrom;
  const earlier = before ?? recorded.find((table) => table.name === renamedFrom);
  const existing = earlier?.columns ?? [];
  const wanted = listColumns(declared);
  const has = (columns: readonly Column[], property: string): boolean =>
    columns.some((column) => column.property === property);
  for (const [former, current] of earlier?.formerProperties ?? []) {
    const isRenamedBack = declared.renamedProperties?.some(([, next]) => next === former);
    if (has(wanted, former) && !has(wanted, current) && !has(existing, former) && !isRenamedBack) {
      refuseOldName(`${name}.${former}`, current);
    }
  }
  for (const [former, current] of declared.renamedProperties ?? []) {
    const isDone = earlier?.formerProperties.some(([a, b]) => a === former && b === current);
    if (!isDone && has(existing, former) && has(existing, current)) {
      refuseTakenName(name, former, current);
    }
  }
  const renamedProperties = (declared.renamedProperties ?? []).filter(([, current]) =>
    !has(existing, current)
  );
  const added = wanted.filter(({ property, form }) =>
    !existing.some((column) => column.property === property && column.form === form)
  );
  const dropped = existing.filter(({ property }) =>
    has(added, property) || renamedProperties.some(([former]) => former === property)
  );
  const after = {
    kind: declared.kind,
    name,
    key,
    columns: [...existing.filter((column) => !dropped.includes(column)), ...added],
    formerNames: [...earlier?.formerNames ?? [], ...renamedFrom === undefined ? [] : [renamedFrom]],
    formerProperties: [...earlier?.formerProperties ?? [], ...renamedProperties],
  };
  return { declared, before, after, added, dropped, renamedFrom, renamedProperties };
}

/** Gives an entry for each label and edge type of the schema, changed or not. */
export function compareLayouts(
  schema: StoreSchema,
  recorded: readonly TableLayout[],
): TableChange[] {
  const all = listDeclared(schema);
  return all.map((declared) => {
    const { kind, name, renamedFrom } = declared;
    const tables = recorded.filter((table) => table.kind === kind);
    const successor = tables.find(({ formerNames }) => formerNames.includes(name));
    const isReused = successor?.name === renamedFrom || tables.some((it) => it.name === name) ||
      all.some((other) => other.kind === kind && other.name === successor?.name);
    if (successor && !isReused) refuseOldName(name, successor.name);
    return compareTable(declared, tables);
  });
}

export function changesLayout({ before, after, added, dropped }: TableChange): boolean {
  return before === undefined || added.length + dropped.length > 0 ||
    JSON.stringify(before.key) !== JSON.stringify(after.key);
}
