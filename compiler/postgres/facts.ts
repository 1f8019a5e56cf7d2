/** What the backend needs to know of an SQL expression that it has built. */

import type { Query, SqlExpr } from "../../sql/tree.ts";
import { mapExpr, type Visit, visitParts } from "../../sql/walk.ts";
import { INPUT } from "./context.ts";

export interface Facts {
  /** How many nodes it prints as. A shared part counts each time. */
  size: number;
  fails: boolean;
  /** Whether it reads a column other than those that the runtime sent. */
  readsRows: boolean;
}

const CONSTANT: Facts = { size: 1, fails: false, readsRows: false };
const COLUMN: Facts = { ...CONSTANT, readsRows: true };

const known = new WeakMap<SqlExpr, Facts>();

export function factsOf(expr: SqlExpr): Facts {
  const cached = known.get(expr);
  if (cached) return cached;
  if (expr.kind === "column") return expr.table === INPUT ? CONSTANT : COLUMN;
  if (expr.kind === "literal" || expr.kind === "param") return CONSTANT;
  const facts = { ...CONSTANT };
  const visit: Visit = {
    expr(part): SqlExpr {
      const { size, fails, readsRows } = factsOf(part);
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
