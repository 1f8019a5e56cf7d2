/**
 * The text of a statement with the parts that the compiler cannot decide. A bundle holds the pieces,
 * and the runtime only picks among them.
 *
 *     UPDATE account SET [name = $1][, plan = $2‹cast›] WHERE id = $3
 *
 * Here a patch decides which of the two assignments a call sends, and the catalog decides whether
 * `plan` is an enum that needs a cast.
 */

import type { FittedType, QualifiedName } from "./tree.ts";

/** The place of a cast, which is needed if the column is not of the `type` that it is declared with. */
export interface CastPiece {
  readonly kind: "cast";
  readonly type: FittedType;
  readonly table: QualifiedName;
  readonly column: string;
}

export type Piece =
  | string
  | CastPiece
  | {
    readonly kind: "ifTable";
    readonly table: QualifiedName;
    readonly then: Template;
    readonly otherwise: Template;
  }
  /** Items with commas between them. If none is left, `open` and `close` go too. */
  | {
    readonly kind: "list";
    readonly open: string;
    readonly close: string;
    readonly items: readonly { readonly optional?: string | undefined; readonly text: Template }[];
  };

export type Template = readonly Piece[];

export interface Choices {
  /** Whether the optional items with this switch are kept. */
  isOn(optional: string): boolean;
  isTable(table: QualifiedName): boolean;
  /** Gives the cast that a value needs for its column, or nothing. */
  findCast(piece: CastPiece): string;
}

/** Assumes that the tables are as `graph.jsonc` declares them. */
export function assumeDeclared(isOn: Choices["isOn"]): Choices {
  return { isOn, isTable: () => true, findCast: () => "" };
}

export function render(template: Template, choices: Choices): string {
  return template.map((piece) => {
    if (typeof piece === "string") return piece;
    if (piece.kind === "cast") return choices.findCast(piece);
    if (piece.kind === "ifTable") {
      return render(choices.isTable(piece.table) ? piece.then : piece.otherwise, choices);
    }
    const items = piece.items.filter(({ optional }) => !optional || choices.isOn(optional));
    const text = items.map((item) => render(item.text, choices)).join(", ");
    return items.length === 0 ? "" : piece.open + text + piece.close;
  }).join("");
}

/** Changes each piece of plain text, however deep it lies. */
export function mapTexts(template: Template, change: (text: string) => string): Template {
  return template.map((piece): Piece => {
    if (typeof piece === "string") return change(piece);
    if (piece.kind === "cast") return piece;
    if (piece.kind === "ifTable") {
      return {
        ...piece,
        then: mapTexts(piece.then, change),
        otherwise: mapTexts(piece.otherwise, change),
      };
    }
    return {
      ...piece,
      items: piece.items.map((item) => ({ ...item, text: mapTexts(item.text, change) })),
    };
  });
}
