/**
 * Drops the columns of subqueries that nothing reads, and the joins that were made only for them.
 * Sources that share an alias keep the columns that are read of any of them.
 */

import { select } from "./build.ts";
import type { Cte, FromItem, Query, Select, SqlExpr, SqlStatement, Write } from "./tree.ts";
import { mapClauses, mapExpr, type Visit } from "./walk.ts";

type Wanted = ReadonlySet<string> | "all";

/** No column can have this name. */
const WHOLE_ROW = "";

/** Whether the first source is the empty `SELECT` that stood there for a join which has been dropped. */
function isNeedless(first: FromItem | undefined, next: FromItem | undefined): boolean {
  const query = first?.source.kind === "query" ? first.source.query : undefined;
  if (query?.kind !== "select" || next?.join !== "inner" || next.on !== undefined) return false;
  const { items, from, where, groupBy, limit, offset } = query;
  return [items, from, where].every(({ length }) => length === 0) && !groupBy && !limit && !offset;
}

class Pruner implements Visit {
  /** The columns that are read, by alias. */
  readonly read = new Map<string | undefined, Set<string>>();
  /** The same for CTEs, by name, whatever alias they go by. */
  readonly #ctes = new Map<string, Set<string>>();

  /** The names of the tables and CTEs that are read from. */
  readonly #mentioned = new Set<string>();

  readonly expr = (node: SqlExpr): SqlExpr => {
    if (node.kind === "column") this.#columnsOf(node.table).add(node.name);
    if (node.kind === "wholeRow") this.#columnsOf(node.table).add(WHOLE_ROW);
    return mapExpr(node, this);
  };

  readonly query = (query: Query, wanted: Wanted = "all"): Query => {
    if (query.kind === "select") return this.#select(query, wanted);
    if (query.kind === "compound") {
      const { op, distinctBy } = query;
      const kept = op !== "UNION"
        ? wanted
        : distinctBy && wanted !== "all"
        ? wanted.union(new Set(distinctBy))
        : "all";
      return { ...query, left: this.query(query.left, kept), right: this.query(query.right, kept) };
    }
    const carried = new Set(query.definition.distinctBy);
    this.#ctes.set(query.name, carried);
    const body = this.#select(query.body, wanted);
    // A column that the next round reads must be carried too, and so may need more.
    for (;;) {
      const before = new Set(carried);
      const definition = this.query(query.definition, before);
      if (carried.size === before.size && definition.kind === "compound") {
        return { ...query, definition, body };
      }
    }
  };

  statement(statement: SqlStatement): SqlStatement {
    if (statement.kind !== "with") {
      return "rows" in statement ? this.#write(statement, "all") : this.query(statement);
    }
    for (const { name } of statement.ctes) this.#ctes.set(name, new Set());
    const body = this.#select(statement.body, "all");
    const ctes = statement.ctes.toReversed().flatMap(({ name, statement: own }): Cte[] => {
      const wanted = this.#ctes.get(name) ?? "all";
      if ("rows" in own) return [{ name, statement: this.#write(own, wanted) }];
      const query = this.#mentioned.has(name) ? this.query(own, wanted) : undefined;
      return query && query.kind !== "recursive" ? [{ name, statement: query }] : [];
    });
    return { ...statement, ctes: ctes.reverse(), body };
  }

  #write(write: Write, wanted: Wanted): Write {
    const { items } = this.#select(select({ items: write.returning }), wanted);
    for (const { value } of write.onConflict?.update ?? []) this.expr(value);
    return { ...write, returning: items, rows: this.#select(write.rows, "all") };
  }

  #columnsOf(alias: string | undefined): Set<string> {
    const columns = this.read.get(alias) ?? new Set();
    this.read.set(alias, columns);
    return columns;
  }

  #select(select: Select, wanted: Wanted): Select {
    const items = wanted === "all"
      ? select.items
      : select.items.filter(({ name, volatile }) => volatile || wanted.has(name));
    const clauses = mapClauses({ ...select, items }, this);
    // Only what stands after a source can read it.
    const from = select.from.toReversed().flatMap((item) => this.#source(item)).reverse();
    return { ...clauses, from: isNeedless(from[0], from[1]) ? from.slice(1) : from };
  }

  #source(item: FromItem): FromItem[] {
    const columns = this.#columnsOf(item.alias);
    if (item.onDemand && columns.size === 0) return [];
    const on = item.on && this.expr(item.on);
    const { source } = item;
    if (source.kind === "query") {
      return [{
        ...item,
        on,
        source: {
          ...source,
          query: this.query(source.query, columns.has(WHOLE_ROW) ? "all" : columns),
        },
      }];
    }
    if (item.ifIndexed) return [{ ...item, on, ifIndexed: this.query(item.ifIndexed, columns) }];
    if (source.kind === "arrays") {
      // Even if no column is read, one array must say how many rows there are.
      const read = [...source.arrays].filter(([name]) => columns.has(name));
      const arrays = new Map(read.length > 0 ? read : [...source.arrays].slice(0, 1));
      return [{ ...item, on, source: { ...source, arrays } }];
    }
    if (source.kind === "table") {
      this.#mentioned.add(source.name.join("."));
      for (const name of columns) this.#ctes.get(source.name.join("."))?.add(name);
    }
    const call = source.kind === "function" ? this.expr(source.call) : undefined;
    return [{
      ...item,
      on,
      source: source.kind === "function" && call?.kind === "call" ? { ...source, call } : source,
    }];
  }
}

/** Also gives the columns that are still read, by alias. */
export function prune<S extends SqlStatement>(
  query: S,
): { query: S; read: ReadonlyMap<string | undefined, ReadonlySet<string>> } {
  const pruner = new Pruner();
  return { query: pruner.statement(query) as S, read: pruner.read };
}

/** The aliases of which the query reads a column. */
export function aliasesReadBy(query: Query): Set<string | undefined> {
  const { read } = prune(query);
  return new Set(read.keys().filter((alias) => read.get(alias)?.size));
}
