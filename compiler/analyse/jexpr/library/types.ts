/** The types of J-Expr's standard library. */

import { choose, type Hir, intrinsic, literal, share } from "../../../plan/hir.ts";
import { nonNull, union } from "../../../types/algebra.ts";
import {
  BOOLEAN,
  DATE,
  DATE_TIME,
  DECIMAL,
  INTEGER,
  listOf,
  named,
  type NamedType,
  NEVER,
  NULL,
  NUMBER,
  STRING,
  structOf,
  type Type,
  type TypeDefinition,
  UNKNOWN,
} from "../../../types/type.ts";

/** Every definition below. Its tag is its full path. */
export const LIBRARY_TYPES: TypeDefinition[] = [];

type Body = (...parameters: Type[]) => Type;

function define(
  module: string,
  name: string,
  nominal: boolean,
  body: Type | Body,
): (...args: Type[]) => NamedType {
  const make = typeof body === "function" ? body : () => body;
  const parameters = ["T", "U"].slice(0, make.length).map((name) => ({ name, bound: undefined }));
  const content = make(...parameters.map((parameter): Type => ({ kind: "Parameter", parameter })));
  const definition = { name, tag: `${module}::${name}`, nominal, parameters, body: content };
  LIBRARY_TYPES.push(definition);
  return (...args) => named(definition, ...args);
}

function inModule(
  module: string,
): Record<
  "newtype" | "alias",
  (name: string, body: Type | Body) => (...args: Type[]) => NamedType
> {
  return {
    newtype: (name, body) => define(module, name, true, body),
    alias: (name, body) => define(module, name, false, body),
  };
}

const record = (fields: Record<string, Type>): Type => structOf(Object.entries(fields));

const kernel = inModule("::kernel::type");
for (
  const [name, type] of Object.entries({
    Boolean: BOOLEAN,
    Null: NULL,
    Number: NUMBER,
    Integer: INTEGER,
    String: STRING,
  })
) {
  kernel.alias(name, type);
}
for (const name of ["Unknown", "?"]) kernel.alias(name, UNKNOWN);
for (const name of ["Never", "!"]) kernel.alias(name, NEVER);
kernel.alias("List", (element) => listOf(element));
kernel.alias("Dict", (key, value) => ({ kind: "Dict", key, value }));

const option = inModule("::core::option");
export const someOf = option.newtype("Some", (content) => content);
export const NONE = option.newtype("None", NULL)();
export const optionOf = option.alias("Option", (content) => union(someOf(content), NONE));

const result = inModule("::core::result");
const [ok, err] = [
  result.newtype("Ok", (content) => content),
  result.newtype("Err", (content) => content),
];
result.alias("Result", (value, error) => union(ok(value), err(error)));

const json = inModule("::core::json");
export const JSON_PATH = json.alias(
  "JsonPath",
  listOf(json.alias("JsonPathSegment", union(STRING, INTEGER))()),
)();
const url = inModule("::core::url").newtype("Url", STRING)();
const uuid = inModule("::core::uuid").newtype("Uuid", STRING)();
inModule("::core::time").alias("Date", DATE);
inModule("::core::time").alias("DateTime", DATE_TIME);
inModule("::core::math").alias("Decimal", DECIMAL);
inModule("::graph").alias("Graph", (element) => ({ kind: "Graph", element }));

const temporal = inModule("::graph::temporal");
export const TIMESTAMP = temporal.newtype("Timestamp", INTEGER)();
export const decisionTime = temporal.newtype("DecisionTime", (content) => content);
export const transactionTime = temporal.newtype("TransactionTime", (content) => content);
export const interval = temporal.newtype("Interval", (start, end) => record({ start, end }));
export const INCLUSIVE = temporal.newtype("InclusiveTemporalBound", TIMESTAMP)();
export const EXCLUSIVE = temporal.newtype("ExclusiveTemporalBound", TIMESTAMP)();
const unbounded = temporal.newtype("UnboundedTemporalBound", NULL)();
// A bare number from the caller is read as the first member: a start is inclusive, an end exclusive.
const anyBound = temporal.alias("TemporalBound", union(INCLUSIVE, EXCLUSIVE, unbounded))();
const finiteBound = temporal.alias("FiniteTemporalBound", union(EXCLUSIVE, INCLUSIVE))();
const openBound = temporal.alias("OpenTemporalBound", union(EXCLUSIVE, unbounded))();
const leftClosed = temporal.alias("LeftClosedTemporalInterval", interval(INCLUSIVE, openBound))();
const rightBounded = temporal.alias(
  "RightBoundedTemporalInterval",
  interval(anyBound, finiteBound),
)();
export const PINNED_TRANSACTION_TIME = temporal.newtype(
  "PinnedTransactionTimeTemporalAxes",
  record({ pinned: transactionTime(TIMESTAMP), variable: decisionTime(rightBounded) }),
)();
const pinnedDecisionTime = temporal.newtype(
  "PinnedDecisionTimeTemporalAxes",
  record({ pinned: decisionTime(TIMESTAMP), variable: transactionTime(rightBounded) }),
)();
export const AXES = temporal.alias(
  "QueryTemporalAxes",
  union(PINNED_TRANSACTION_TIME, pinnedDecisionTime),
)();

const actorGroup = inModule("::graph::types::principal::actor_group").newtype(
  "ActorGroupEntityUuid",
  uuid,
)();
const webId = inModule("::graph::types::principal::actor_group::web").newtype(
  "WebId",
  actorGroup,
)();

const ontology = inModule("::graph::types::ontology");
export const VERSIONED_URL = ontology.newtype(
  "VersionedUrl",
  record({
    base_url: ontology.newtype("BaseUrl", url)(),
    version: ontology.newtype("OntologyTypeVersion", STRING)(),
  }),
)();
const entityType = inModule("::graph::types::ontology::entity_type");
entityType.newtype(
  "EntityType",
  record({
    id: VERSIONED_URL,
    metadata: entityType.newtype("EntityTypeMetadata", record({ web_id: optionOf(webId) }))(),
  }),
);

const knowledge = inModule("::graph::types::knowledge::entity");
const part = (name: string, body: Type): Type => knowledge.newtype(name, body)();
const confidence = optionOf(part("Confidence", NUMBER));
const provenance = part("PropertyProvenance", UNKNOWN);
const entityId = part(
  "EntityId",
  record({
    web_id: webId,
    entity_uuid: part("EntityUuid", uuid),
    draft_id: optionOf(part("DraftId", uuid)),
  }),
);
const metadata = part(
  "EntityMetadata",
  record({
    record_id: part(
      "RecordId",
      record({ entity_id: entityId, edition_id: part("EntityEditionId", uuid) }),
    ),
    temporal_versioning: part(
      "TemporalMetadata",
      record({
        decision_time: decisionTime(leftClosed),
        transaction_time: transactionTime(leftClosed),
      }),
    ),
    entity_type_ids: listOf(VERSIONED_URL),
    archived: BOOLEAN,
    read_only: BOOLEAN,
    confidence,
    provenance: part(
      "EntityProvenance",
      record({
        created_by_id: part("CreatedById", uuid),
        edition_created_by_id: part("EditionCreatedById", uuid),
        created_at_transaction_time: part("CreatedAtTransactionTime", TIMESTAMP),
        created_at_decision_time: part("CreatedAtDecisionTime", TIMESTAMP),
        inferred: part("InferredEntityProvenance", UNKNOWN),
        edition: part("EntityEditionProvenance", UNKNOWN),
      }),
    ),
    properties: part("PropertyObjectMetadata", UNKNOWN),
  }),
);
const linkData = part(
  "LinkData",
  record({
    left_entity_id: entityId,
    right_entity_id: entityId,
    left_entity_confidence: confidence,
    right_entity_confidence: confidence,
    left_entity_provenance: provenance,
    right_entity_provenance: provenance,
  }),
);
const encodings = part("EntityEncodings", record({ vectors: UNKNOWN }));
export const entityOf = knowledge.newtype(
  "Entity",
  (properties) => record({ properties, metadata, link_data: optionOf(linkData), encodings }),
);

export function wrap(type: NamedType, content: Hir): Hir {
  return intrinsic("tag", type, literal(type.definition.tag), content);
}

export function hasTag(value: Hir, type: NamedType): Hir {
  return intrinsic("hasTag", BOOLEAN, value, literal(type.definition.tag));
}

/** `None` for null, and `Some` of anything else. */
export function toOption(given: Hir): Hir {
  const content = nonNull(given.type);
  return share(
    given,
    (value) =>
      choose(
        intrinsic("isNull", BOOLEAN, value),
        wrap(NONE, literal(null)),
        wrap(someOf(content), value),
        optionOf(content),
      ),
  );
}
