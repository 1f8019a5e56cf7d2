/** What the backend needs to know of an SQL expression that it has built. */

import type { Query, SqlExpr } from "../../../../sql/tree.ts";
import { mapExpr, type Visit, visitParts } from "../../../../sql/walk.ts";
import { INPUT } from "../context.ts";

export interface Facts {
  /** How many nodes it prints as. A shared part counts each time. */
  size: number;
  fails: boolean;
  /** Whether it reads a column other than those that the runtime sent. */
  readsRows: boolean;
  /** The volatile calls in it. One that is printed twice is listed twice. */
  volatile: readonly SqlExpr[];
}

const CONSTANT: Facts = { size: 1, fails: false, readsRows: false, volatile: [] };
const COLUMN: Facts = { ...CONSTANT, readsRows: true };

const known = new WeakMap<SqlExpr, Facts>();

export function factsOf(expr: SqlExpr): Facts {
  const cached = known.get(expr);
  if (cached) return cached;
  if (expr.kind === "column") return expr.table === INPUT ? CONSTANT : COLUMN;
  if (expr.kind === "wholeRow") return COLUMN;
  if (expr.kind === "literal" || expr.kind === "param") return CONSTANT;
  const facts = { ...CONSTANT };
  const visit: Visit = {
    expr(part): SqlExpr {
      const { size, fails, readsRows, volatile } = factsOf(part);
      if (volatile.length > 0) facts.volatile = [...facts.volatile, ...volatile];
      facts.size += size;
      facts.fails ||= fails;
      facts.readsRows ||= readsRows;
      return part;
    },
    query(query): Query {
      visitParts(query, visit);
      return query;
    },
  };
  mapExpr(expr, visit);
  known.set(expr, facts);
  return facts;
}

/** Marks an expression as one that can raise an error. */
export function fallible(expr: SqlExpr): SqlExpr {
  const marked = { ...expr };
  known.set(marked, { ...factsOf(expr), fails: true });
  return marked;
}

/** Marks an expression as one that may give another answer each time. */
export function volatileCall(expr: SqlExpr): SqlExpr {
  const marked = { ...expr };
  const facts = factsOf(expr);
  known.set(marked, { ...facts, readsRows: true, volatile: [...facts.volatile, marked] });
  return marked;
}
