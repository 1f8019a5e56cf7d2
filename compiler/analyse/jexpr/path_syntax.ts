/** Parses J-Expr's strings: paths with their field and index steps, and types. */

import { Fatal, type Span } from "../../diagnostics/diagnostic.ts";

export interface Name {
  readonly text: string;
  readonly span: Span;
}

export interface Path {
  readonly rooted: boolean;
  readonly modules: readonly Name[];
  readonly name: Name;
  /** `label` is the name before a colon, as in `N: Number`. */
  readonly args: readonly { readonly label: Name | undefined; readonly type: TypeSyntax }[];
  readonly span: Span;
}

export type TypeSyntax =
  | { readonly kind: "hole" }
  | { readonly kind: "path"; readonly path: Path }
  | { readonly kind: "Union" | "Intersection" | "Tuple"; readonly parts: readonly TypeSyntax[] }
  | { readonly kind: "Struct"; readonly fields: readonly (readonly [Name, TypeSyntax])[] };

export type Accessor =
  & { readonly span: Span }
  & ({ readonly field: string | number } | { readonly index: bigint | PathExpr });

export interface PathExpr {
  readonly path: Path;
  readonly accessors: readonly Accessor[];
}

const SIGNS = String.raw`(?:[!#$%&*+./<=>?@\\^|\-~[\]]|(?![\0-\x7f])[\p{P}\p{S}])+`;
const WORD = /\p{XID_Start}\p{XID_Continue}*|_\p{XID_Continue}+/uy;
const SYMBOL = new RegExp(SIGNS, "uy");
const QUOTED = new RegExp(`\`(?:${SIGNS}|https?://[^\`\\s]+/)\``, "uy");

export class StringParser {
  #at = 0;

  /** `start` is where the string's content begins in the file. */
  constructor(readonly text: string, readonly start: number) {}

  whole<T>(read: (parser: this) => T): T {
    const result = read(this);
    if (this.#skipSpace() < this.text.length) this.#fail("the end of the string");
    return result;
  }

  expression(): PathExpr {
    const path = this.path();
    const accessors: Accessor[] = [];
    for (let from = this.#skipSpace();; from = this.#skipSpace()) {
      if (this.#take(".")) {
        const digits = this.#match(/\d+/y);
        accessors.push({
          field: digits === undefined ? this.name().text : Number(digits),
          span: this.#span(from + 1),
        });
      } else if (this.#take("[")) {
        const digits = this.#match(/\d{1,18}/y);
        const index = digits === undefined ? this.expression() : BigInt(digits);
        this.#expect("]");
        accessors.push({ index, span: this.#span(from) });
      } else return { path, accessors };
    }
  }

  name(): Name {
    const from = this.#skipSpace();
    const text = this.#match(WORD) ?? this.#match(SYMBOL) ?? this.#match(QUOTED)?.slice(1, -1) ??
      this.#fail("a name");
    return { text: text.normalize("NFC"), span: this.#span(from) };
  }

  path(): Path {
    const from = this.#skipSpace();
    const rooted = this.#take("::");
    const modules: Name[] = [];
    let name = this.name();
    for (; this.#take("::"); name = this.name()) modules.push(name);
    const args = this.#take("<")
      ? this.#list(">", () => ({ label: this.#label(), type: this.type() }))
      : [];
    return { rooted, modules, name, args, span: this.#span(from) };
  }

  /** `|` binds tighter than `&`. */
  type(): TypeSyntax {
    return this.#joined("&", "Intersection", () => this.#joined("|", "Union", () => this.#atom()));
  }

  #joined(sign: string, kind: "Union" | "Intersection", read: () => TypeSyntax): TypeSyntax {
    const first = read();
    const parts = [first];
    while (this.#take(sign)) parts.push(read());
    return parts.length === 1 ? first : { kind, parts };
  }

  #atom(): TypeSyntax {
    if (this.#match(/_(?!\p{XID_Continue})/uy) !== undefined) return { kind: "hole" };
    if (!this.#take("(")) return { kind: "path", path: this.path() };
    if (this.#match(/:\s*\)/y) !== undefined) return { kind: "Struct", fields: [] };
    if (this.#take(")")) return { kind: "Tuple", parts: [] };
    const from = this.#at;
    const labelled = this.#label() !== undefined;
    this.#at = from;
    if (labelled) {
      return {
        kind: "Struct",
        fields: this.#list(
          ")",
          () => [this.#label() ?? this.#fail("a field's name and a colon"), this.type()] as const,
        ),
      };
    }
    const first = this.type();
    if (this.#take(")")) return first;
    this.#expect(",");
    return {
      kind: "Tuple",
      parts: [first, ...this.#take(")") ? [] : this.#list(")", () => this.type())],
    };
  }

  #label(): Name | undefined {
    const ahead = /(?:[\p{XID_Continue}]+|`[^`]*`)\s*:(?!:)/uy;
    ahead.lastIndex = this.#skipSpace();
    if (!ahead.test(this.text)) return undefined;
    const name = this.name();
    this.#expect(":");
    return name;
  }

  #list<T>(close: string, read: () => T): T[] {
    const items = [read()];
    while (!this.#take(close)) {
      if (!this.#take(",")) this.#fail(`"," or "${close}"`);
      if (this.#take(close)) break;
      items.push(read());
    }
    return items;
  }

  #skipSpace(): number {
    while (/\s/.test(this.text[this.#at] ?? "")) this.#at++;
    return this.#at;
  }

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#skipSpace();
    const text = pattern.exec(this.text)?.[0];
    this.#at += text?.length ?? 0;
    return text;
  }

  #take(sign: string): boolean {
    const found = this.text.startsWith(sign, this.#skipSpace());
    if (found) this.#at += sign.length;
    return found;
  }

  #expect(sign: string): void {
    if (!this.#take(sign)) this.#fail(`"${sign}"`);
  }

  #span(from: number): Span {
    return {
      start: this.start + from,
      end: this.start + this.text.slice(0, this.#at).trimEnd().length,
    };
  }

  #fail(expected: string): never {
    const start = this.start + this.#at;
    throw new Fatal({
      code: "syntax/path",
      span: { start, end: start + 1 },
      message: `Expected ${expected} in ${JSON.stringify(this.text)}`,
      help:
        'A bare string is a path. Write text as {"#literal": "…"}, and a symbol next to < or > in backticks',
    });
  }
}
