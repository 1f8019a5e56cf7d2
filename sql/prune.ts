/**
 * Drops the columns of subqueries that nothing reads, and the joins that were made only for them.
 * It counts on each alias being unique in its statement.
 */

import type { FromItem, Query, Select, SqlExpr } from "./tree.ts";
import { mapClauses, mapExpr, type Visit } from "./walk.ts";

type Wanted = ReadonlySet<string> | "all";

class Pruner implements Visit {
  /** The columns that are read, by alias. */
  readonly read = new Map<string | undefined, Set<string>>();
  /** The same for recursive queries, by name, whatever alias they go by. */
  readonly #recursive = new Map<string, Set<string>>();

  /** The aliases of the subqueries whose rows are read whole. */
  readonly #whole = new Set<string>();

  readonly expr = (node: SqlExpr): SqlExpr => {
    if (node.kind === "column") this.#columnsOf(node.table).add(node.name);
    if (node.kind === "wholeRow") this.#whole.add(node.table);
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
    this.#recursive.set(query.name, carried);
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
    return { ...clauses, from };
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
          query: this.query(source.query, this.#whole.has(item.alias) ? "all" : columns),
        },
      }];
    }
    if (item.ifIndexed) return [{ ...item, on, ifIndexed: this.query(item.ifIndexed, columns) }];
    if (source.kind === "table") {
      for (const name of columns) this.#recursive.get(source.name.join("."))?.add(name);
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
export function prune(
  query: Query,
): { query: Query; read: ReadonlyMap<string | undefined, ReadonlySet<string>> } {
  const pruner = new Pruner();
  return { query: pruner.query(query), read: pruner.read };
}

/** The aliases of which the query reads a column. */
export function aliasesReadBy(query: Query): Set<string | undefined> {
  const { read } = prune(query);
  return new Set(read.keys().filter((alias) => read.get(alias)?.size));
}
