/**
 * The syntax tree of a `.bql` statement: what was written, with spans.
 *
 * No form is rewritten as another, and no default is filled in: `analyse/desugar/` does both. Only
 * comments and the choice between synonyms, such as `SKIP` and `OFFSET`, are left to the source text.
 * The tree of a statement with syntax errors also holds `ErrorNode`s and missing names.
 */

export type * from "./expressions.ts";
export type * from "./leaves.ts";
export type * from "./patterns.ts";
export type * from "./queries.ts";
