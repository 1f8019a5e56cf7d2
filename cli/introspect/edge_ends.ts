/** Works out which columns tie an edge to the label at each of its ends. */

import type { CatalogTable } from "./catalog.ts";
import type { Label } from "./labels.ts";
import { isSameSet, isSubset } from "./names.ts";
import type { ForeignKey } from "./relationships.ts";

export interface EndColumns {
  /** The columns of the edge's table: `"source"` or `"target"`. */
  readonly columns: readonly string[];
  /** The properties of the label that those columns hold, if they are not its key. */
  readonly references: readonly string[] | undefined;
}

/**
 * Lines up columns that hold some properties of a label with the label's key. Returns undefined if
 * the label does not declare those properties.
 */
export function alignWithKey(
  { columns, references }: Pick<ForeignKey, "columns" | "references">,
  label: Label,
): EndColumns | undefined {
  if (!isSubset(references, label.properties)) return undefined;
  if (!isSameSet(references, label.key)) return { columns, references };
  return {
    columns: label.key.map((name) => columns[references.indexOf(name)] ?? name),
    references: undefined,
  };
}

/** An end of an edge, as the file declares it. */
export interface DeclaredEnd extends EndColumns {
  readonly label: Label;
  /** Whether the edge's row is itself the vertex at this end, as for the holder of a foreign key. */
  readonly isOwnRow: boolean;
  /** The foreign key that these columns form, if the database has one. */
  readonly foreignKey: ForeignKey | undefined;
}

export function classifyEnd(
  end: EndColumns,
  label: Label,
  table: CatalogTable,
  foreignKeys: readonly ForeignKey[],
  mayBeOwnRow: boolean,
): DeclaredEnd {
  const isOwnRow = mayBeOwnRow && label.table === table && end.references === undefined &&
    end.columns.join("\0") === label.oldKey.join("\0");
  const foreignKey = foreignKeys.find(({ target, columns }) =>
    !isOwnRow && target === label.table && isSameSet(columns, end.columns)
  );
  return { ...end, label, isOwnRow, foreignKey };
}

/** Returns an end's columns after a migration, or undefined if they no longer lead to its label. */
export function followEnd(end: DeclaredEnd, table: CatalogTable): EndColumns | undefined {
  const { label, columns, references, foreignKey } = end;
  if (end.isOwnRow) return { columns: label.key, references: undefined };
  if (!isSubset(columns, table.columns.map(({ name }) => name))) return undefined;
  const aligned = alignWithKey(
    foreignKey ?? { columns, references: references ?? label.oldKey },
    label,
  );
  // The user may list the same pairs of columns in another order, or spell out the key.
  const held = references ?? label.key;
  const saysTheSame = aligned?.columns.length === held.length &&
    aligned.columns.every((column, i) =>
      held[columns.indexOf(column)] === (aligned.references ?? label.key)[i]
    );
  return saysTheSame ? end : aligned;
}
