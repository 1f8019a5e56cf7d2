/** J-Expr's `Entity`, as a view of the store. Each field is a leaf, so only those read are selected. */

import { present } from "../../../../runtime/errors.ts";
import type { ValueType } from "../../../../runtime/values/value_type.ts";
import {
  array,
  binary,
  call,
  cast,
  column,
  isNull,
  literal,
  NULL,
  scalarQuery,
  select,
} from "../../../../sql/build.ts";
import { EDGE_VIEW, INFINITY, VERTEX_VIEW } from "../../../../sql/store/layout.ts";
import type { SqlExpr } from "../../../../sql/tree.ts";
import { entityOf, VERSIONED_URL } from "../../../analyse/jexpr/library/types.ts";
import type { ValueId } from "../../../mir/mir.ts";
import type { Time } from "../../../plan/nodes.ts";
import { describe } from "../../../types/describe.ts";
import { UNKNOWN } from "../../../types/type.ts";
import type { Context } from "../context.ts";
import { jsonObject, scalar } from "../expressions/lower.ts";
import { member, unquoted } from "../expressions/raise.ts";
import { built, constant, sqlIn, structOf, type Sym } from "../expressions/symbolic.ts";
import { branchOut } from "./branches.ts";
import { addJoin, lookUpIn, type Projection, type Relation } from "./relation.ts";
import { readView } from "./store.ts";

const NIL_UUID = "00000000-0000-0000-0000-000000000000";
const ENTITY = describe(entityOf(UNKNOWN));
const ANY: ValueType = { kind: "Any" };

/** A value without its newtypes. `absent` stands for the member of a union that holds null. */
type Plain = Sym | { readonly kind?: undefined; readonly fields: Record<string, Plain> } | {
  readonly kind?: undefined;
  readonly absent: SqlExpr;
  readonly present: Plain;
};

const record = (fields: Record<string, Plain>): Plain => ({ fields });

function addNewtypes(plain: Plain, type: ValueType): Sym {
  if (type.kind === "Tagged") {
    return built("tag", constant(type.tag), addNewtypes(plain, type.content));
  }
  if (plain.kind !== undefined) return plain;
  if ("fields" in plain) {
    return structOf(
      type.kind === "Struct"
        ? type.fields.map((
          [name, field],
        ) => [name, addNewtypes(present(plain.fields[name]), field)])
        : [],
    );
  }
  const [some, none] = type.kind === "Union" ? type.members : [];
  return {
    kind: "choice",
    test: plain.absent,
    then: addNewtypes(constant(null), present(none)),
    otherwise: addNewtypes(plain.present, present(some)),
  };
}

const text = (sql: SqlExpr): Sym => scalar({ kind: "String" }, "text", sql);

/** Rounded up, so that reading at this time finds the version that began at it. */
function millis(time: SqlExpr): Sym {
  return scalar(
    { kind: "Integer" },
    "int8",
    cast(
      call("ceil", binary(call("pg_catalog.extract", literal("epoch"), time), "*", literal(1000))),
      "int8",
    ),
  );
}

function period(from: SqlExpr, to: SqlExpr): Plain {
  return record({
    start: millis(from),
    end: { absent: binary(to, "=", INFINITY), present: millis(call("nullif", to, INFINITY)) },
  });
}

/** A label such as `https://acme.test/person/v/2` has a version; any other is at version 1. */
function typeIds(cx: Context, labels: SqlExpr): Sym {
  const alias = cx.alias("label");
  const label = column(alias, "value");
  const url = jsonObject([
    ["base_url", call("regexp_replace", label, literal("/v/[^/]+$"), literal("/"))],
    [
      "version",
      call("coalesce", call("pg_catalog.substring", label, literal("/v/([^/]+)$")), literal("1")),
    ],
  ]);
  const source = {
    kind: "function",
    call: call("unnest", labels),
    columns: ["value"],
    ordinality: false,
  } as const;
  const query = select({
    items: [{ name: "value", value: url }],
    from: [{ join: "inner", source, alias }],
  });
  return scalar(
    { kind: "List", element: describe(VERSIONED_URL) },
    "jsonb",
    call("to_jsonb", { kind: "subquery", form: "array", query }),
  );
}

/** One value from the first or the last version of an element that is on record. */
function fromHistory(
  cx: Context,
  table: readonly string[],
  id: SqlExpr,
  name: string,
  descending: boolean,
): SqlExpr {
  const [left, right] = (["=", "<"] as const).map((op) => {
    const alias = cx.alias("version");
    return select({
      items: [...new Set([name, "recorded_from", "valid_from"])].map((name) => ({
        name,
        value: column(alias, name),
      })),
      from: [{ join: "inner", source: { kind: "table", name: table }, alias }],
      where: [
        binary(column(alias, "id"), "=", id),
        binary(column(alias, "recorded_to"), op, INFINITY),
      ],
    });
  });
  const alias = cx.alias("history");
  const query = {
    kind: "compound",
    op: "UNION ALL",
    left: present(left),
    right: present(right),
  } as const;
  const orderBy = ["recorded_from", "valid_from"].map((name) => ({
    by: column(alias, name),
    descending,
    nullsFirst: descending,
  }));
  return scalarQuery(column(alias, name), {
    from: [{ join: "inner", source: { kind: "query", query, lateral: false }, alias }],
    orderBy,
    limit: literal(1),
  });
}

const ROW = [
  "id",
  "labels",
  "source",
  "target",
  "properties",
  "metadata",
  "validFrom",
  "validTo",
  "recordedFrom",
  "recordedTo",
] as const;
type Row = Record<typeof ROW[number], SqlExpr>;

function entity(cx: Context, row: Row): Sym {
  const given = (key: string, metadata = row.metadata): SqlExpr => unquoted(member(metadata, key));
  const uuid = (key: string, metadata = row.metadata): Sym =>
    text(call("coalesce", given(key, metadata), literal(NIL_UUID)));
  const flag = (key: string): Sym =>
    scalar(
      { kind: "Boolean" },
      "boolean",
      call("coalesce", cast(given(key), "boolean"), literal(false)),
    );
  const json = (key: string): Sym =>
    scalar(ANY, "jsonb", call("coalesce", member(row.metadata, key), literal("{}")));
  const confidence = (key: string): Plain => ({
    absent: isNull(given(key)),
    present: scalar({ kind: "Float" }, "float8", cast(given(key), "float8")),
  });
  const entityId = (id: SqlExpr, metadata: SqlExpr): Plain =>
    record({
      web_id: uuid("web_id", metadata),
      entity_uuid: scalar({ kind: "String" }, "uuid", id),
      draft_id: {
        absent: isNull(given("draft_id", metadata)),
        present: text(given("draft_id", metadata)),
      },
    });
  const end = (id: SqlExpr): Plain =>
    entityId(id, fromHistory(cx, VERTEX_VIEW, id, "metadata", true));
  const created = (name: string): Sym =>
    millis(
      call(
        "coalesce",
        ...[VERTEX_VIEW, EDGE_VIEW].map((table) => fromHistory(cx, table, row.id, name, false)),
      ),
    );
  const epoch = (time: SqlExpr): SqlExpr => call("pg_catalog.extract", literal("epoch"), time);
  const edition = cast(
    cast(
      call(
        "md5",
        call("concat_ws", literal(" "), row.id, epoch(row.recordedFrom), epoch(row.validFrom)),
      ),
      "uuid",
    ),
    "text",
  );

  return addNewtypes(
    record({
      properties: scalar(ANY, "jsonb", row.properties),
      metadata: record({
        record_id: record({
          entity_id: entityId(row.id, row.metadata),
          edition_id: text(call("coalesce", given("edition_id"), edition)),
        }),
        temporal_versioning: record({
          decision_time: period(row.validFrom, row.validTo),
          transaction_time: period(row.recordedFrom, row.recordedTo),
        }),
        entity_type_ids: typeIds(cx, row.labels),
        archived: flag("archived"),
        read_only: flag("read_only"),
        confidence: confidence("confidence"),
        provenance: record({
          created_by_id: uuid("created_by_id"),
          edition_created_by_id: uuid("edition_created_by_id"),
          created_at_transaction_time: created("recorded_from"),
          created_at_decision_time: created("valid_from"),
          inferred: json("inferred"),
          edition: json("edition"),
        }),
        properties: json("property_metadata"),
      }),
      link_data: {
        absent: isNull(row.source),
        present: record({
          left_entity_id: end(row.source),
          right_entity_id: end(row.target),
          left_entity_confidence: confidence("left_confidence"),
          right_entity_confidence: confidence("right_confidence"),
          left_entity_provenance: json("left_provenance"),
          right_entity_provenance: json("right_provenance"),
        }),
      },
      encodings: record({ vectors: scalar(ANY, "jsonb", member(row.metadata, "vectors")) }),
    }),
    ENTITY,
  );
}

export function entitiesOf(cx: Context, start: Relation, time: Time<ValueId>): Projection {
  const branches = (["vertex", "edge"] as const).map((kind) => (relation: Relation): Projection => {
    const { item, visible, element } = readView(cx, kind, kind, time, lookUpIn(relation));
    const [source = cast(NULL, "uuid"), target = cast(NULL, "uuid")] = element.ends;
    const labels = kind === "edge" ? array([element.labels]) : element.labels;
    const exprs = [
      element.id,
      labels,
      source,
      target,
      column(item.alias, "properties"),
      column(item.alias, "metadata"),
      ...element.version,
    ];
    return {
      relation: addJoin(cx, relation, item, visible),
      values: exprs.map((sql) => scalar(ANY, "jsonb", sql)),
    };
  });
  const { relation, values } = branchOut(cx, start, branches, "entity");
  const exprs = values.flatMap(sqlIn);
  return {
    relation,
    values: [
      entity(cx, Object.fromEntries(ROW.map((name, i) => [name, present(exprs[i])])) as Row),
    ],
  };
}
