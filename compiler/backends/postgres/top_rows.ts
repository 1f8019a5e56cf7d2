/**
 * The first k rows of a join are among the first k of each row's matches. With an index in that
 * order PostgreSQL reads only those; without one, the plain join is the better plan.
 */

import { binary, column, select } from "../../../sql/build.ts";
import { prune } from "../../../sql/prune.ts";
import type { QualifiedName, Query, Select } from "../../../sql/tree.ts";
import type { Context } from "./context.ts";
import { factsOf } from "./expressions/facts.ts";
import { aliasesIn, columnOf, equated } from "./lookups.ts";
import { subqueryItem } from "./relations/relation.ts";

export interface PushedLimit {
  readonly query: Select;
  /** The index that it needs. */
  readonly table: QualifiedName;
  readonly columns: readonly string[];
}

/** From many starts, one scan in the order of the sort could end sooner. */
function startsFromKey(cx: Context, { from: [first], where }: Select): boolean {
  if (first?.source.kind !== "table") return false;
  const [name, pinned] = [
    first.source.name.join(),
    equated(first, where, (other) => !factsOf(other).readsRows),
  ];
  return cx.around.schema.vertices.values().some(({ table, key }) =>
    table?.join() === name && key.length > 0 && key.every((part) => pinned.includes(part))
  );
}

function pushed(cx: Context, outer: Select): PushedLimit | undefined {
  const { from, where, limit, offset, orderBy = [] } = outer;
  const last = from.at(-1);
  if (
    last?.source.kind !== "table" || last.on || from.length < 2 ||
    from.some(({ join }) => join !== "inner")
  ) return undefined;
  if (!limit || outer.groupBy || outer.distinctOn || !startsFromKey(cx, outer)) return undefined;
  const sorted = orderBy[0] && columnOf(last, orderBy[0].by);
  if (
    !sorted || orderBy.some(({ by }) => aliasesIn(by).difference(new Set([last.alias])).size > 0)
  ) return undefined;
  const own = where.filter((test) => aliasesIn(test).has(last.alias));
  const links = equated(
    last,
    own,
    (other) => factsOf(other).readsRows && !aliasesIn(other).has(last.alias),
  );
  if (links.length === 0 || own.some((test) => factsOf(test).fails)) return undefined;
  const names = prune(outer).read.get(last.alias) ?? [];
  const top = select({
    items: [...names].map((name) => ({ name, value: column(last.alias, name) })),
    from: [last],
    where: own,
    orderBy,
    limit: offset ? binary(limit, "+", offset) : limit,
  });
  return {
    query: {
      ...outer,
      from: from.with(-1, subqueryItem(top, last.alias, true)),
      where: where.filter((test) => !own.includes(test)),
    },
    table: last.source.name,
    columns: [...new Set([...links, sorted])],
  };
}

/** Looks at the subquery that a statement starts from, which is where a `LIMIT` leaves its rows. */
export function withLimitPushed(cx: Context, query: Query): PushedLimit | undefined {
  const first = query.kind === "select" ? query.from[0] : undefined;
  if (
    query.kind !== "select" || first?.source.kind !== "query" ||
    first.source.query.kind !== "select"
  ) return undefined;
  const inner = pushed(cx, first.source.query) ?? withLimitPushed(cx, first.source.query);
  return inner &&
    {
      ...inner,
      query: {
        ...query,
        from: query.from.with(0, { ...first, source: { ...first.source, query: inner.query } }),
      },
    };
}
