/**
 * The PostgreSQL types that Skerry has no value of its own for, such as enums, `citext`, `money`
 * and ranges. Such a value crosses the runtime as a String (a `real` as a Float, a `json` as a
 * Json), and its static type remembers what it is in PostgreSQL, which alone operates on it.
 */

import type { QualifiedName } from "../../sql/tree.ts";

export interface DatabaseType {
  /** A type of `pg_catalog` has one part, and any other has its schema first. */
  readonly name: QualifiedName;
  /** The labels of an enum, in their declared order. */
  readonly labels?: readonly string[] | undefined;
  /** The name of the type of a range's bounds. */
  readonly subtype?: string | undefined;
  /** The collation of text, unless it is the database's default. */
  readonly collation?: QualifiedName | undefined;
  /** Whether the collation can find different texts equal, as one that ignores case does. */
  readonly nondeterministic?: true | undefined;
  /** Whether PostgreSQL has no `=` and `<` for the type, as for `point`. */
  readonly incomparable?: true | undefined;
}
