/** Narrows a scan to the candidates of a nearest-neighbour search. */

import { present } from "../../../../runtime/errors.ts";
import { OPERATORS } from "../../../../runtime/storage/store/vectors/pgvector.ts";
import { listVectorSearches } from "../../../../runtime/storage/store/vectors/searches.ts";
import { nameColumnSearch } from "../../../../runtime/storage/tables/catalog.ts";
import {
  and,
  binary,
  call,
  cast,
  column,
  literal,
  notNull,
  NULL,
  scalarQuery,
  select,
} from "../../../../sql/build.ts";
import { quoteQualified } from "../../../../sql/quote.ts";
import type { FromItem, SqlExpr } from "../../../../sql/tree.ts";
import { storeSchemaOf } from "../../../catalog/catalog.ts";
import type { ValueId } from "../../../mir/mir.ts";
import type { Near, Time } from "../../../plan/nodes.ts";
import type { Context } from "../context.ts";
import type { LookUp } from "../expressions/fold.ts";
import { as } from "../expressions/lower.ts";
import type { Element } from "../expressions/symbolic.ts";
import { vectorText } from "../expressions/vectors.ts";
import { subqueryItem } from "./relation.ts";
import { isCurrent } from "./store.ts";

/** Gives the versions that the store finds nearest, and the test that a vertex is one of them. */
export function searchStore(
  cx: Context,
  near: Near<ValueId>,
  time: Time<ValueId>,
  lookUp: LookUp,
): { item: FromItem; test: (vertex: Element) => SqlExpr } {
  const search = storeSchemaOf(cx.around.schema).vertices.flatMap(listVectorSearches)
    .find(({ label, property }) => label === near.label && property === near.property);
  const nearest = call(
    ["skerry", present(search).nearest],
    vectorText(cx, lookUp(near.to)),
    as(cx, lookUp(near.count), "int8"),
    literal(!isCurrent(time)),
    time.recorded.kind === "at" ? as(cx, lookUp(time.recorded.at), "timestamptz") : NULL,
  );
  const alias = cx.alias("nearest");
  const columns = ["id", "valid_to", "recorded_from"];
  return {
    item: {
      join: "inner",
      source: { kind: "function", call: nearest, columns, ordinality: false },
      alias,
    },
    test: ({ id, version }) =>
      and(
        ...[id, ...version.slice(1, 3)].map((own, i) =>
          binary(own, "=", column(alias, present(columns[i])))
        ),
      ),
  };
}

/**
 * Gives a subquery to stand for the user's table. It sorts by pgvector's operator on the bare column,
 * which the table's own index serves. An HNSW index gives only as many rows as `hnsw.ef_search` says.
 */
export function searchTable(
  cx: Context,
  item: FromItem,
  near: Near<ValueId>,
  lookUp: LookUp,
): FromItem {
  const { table, properties } = present(cx.around.schema.vertices.get(near.label));
  const { alias } = item;
  cx.needs = nameColumnSearch(quoteQualified(present(table)), near.property);
  const count = as(cx, lookUp(near.count), "int8");
  const operand = vectorText(cx, lookUp(near.to));
  const widens = call("set_config", literal("hnsw.ef_search"), cast(count, "text"), literal(true));
  const wanted = scalarQuery(
    { kind: "fit", operand, type: "text", table: present(table), column: near.property },
    { where: [notNull(widens)] },
  );
  const by = binary(column(alias, near.property), OPERATORS[near.metric][0], wanted);
  const query = select({
    items: [...properties.keys()].map((name) => ({ name, value: column(alias, name) })),
    from: [item],
    orderBy: [{ by, descending: false, nullsFirst: false }],
    limit: count,
  });
  return subqueryItem(query, alias, false);
}
