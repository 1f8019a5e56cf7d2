/** The graph that the tables hold, as a schema for those tables and as one for the store. */

type Properties = Readonly<Record<string, string>>;

export interface VertexTable {
  readonly table: string;
  readonly properties: Properties;
  readonly indexes?: readonly (readonly string[])[];
}

export interface EdgeTable {
  readonly type: string;
  readonly from: string;
  readonly to: string;
  readonly table: string;
  readonly source: string;
  readonly target: string;
  readonly properties: Properties;
}

const vertex = (table: string, properties: Properties): VertexTable => ({
  table: `ldbc.${table}`,
  properties: { id: "Integer", ...properties },
  ..."name" in properties && { indexes: [["name"]] },
});

export const VERTICES: Readonly<Record<string, VertexTable>> = {
  Place: vertex("place", { name: "String", kind: "String" }),
  TagClass: vertex("tag_class", { name: "String" }),
  Tag: vertex("tag", { name: "String" }),
  Organisation: vertex("organisation", { name: "String", kind: "String" }),
  Person: vertex("person", {
    given: "String",
    family: "String",
    browser: "String",
    created: "DateTime",
  }),
  Forum: vertex("forum", { title: "String", created: "DateTime" }),
  Message: vertex("message", { created: "DateTime", content: "String", length: "Integer" }),
};

const edge = (
  [from, type, to]: readonly [string, string, string],
  [table, source, target]: readonly [string, string, string],
  properties: Properties = {},
): EdgeTable => ({ type, from, to, table: `ldbc.${table}`, source, target, properties });

export const EDGES: readonly EdgeTable[] = [
  edge(["Place", "PART_OF", "Place"], ["place", "id", "parent"]),
  edge(["TagClass", "SUBCLASS_OF", "TagClass"], ["tag_class", "id", "parent"]),
  edge(["Tag", "HAS_TYPE", "TagClass"], ["tag", "id", "class"]),
  edge(["Organisation", "LOCATED_IN", "Place"], ["organisation", "id", "place"]),
  edge(["Person", "LOCATED_IN", "Place"], ["person", "id", "city"]),
  edge(["Message", "LOCATED_IN", "Place"], ["message", "id", "country"]),
  edge(["Forum", "HAS_MODERATOR", "Person"], ["forum", "id", "moderator"]),
  edge(["Message", "HAS_CREATOR", "Person"], ["message", "id", "creator"]),
  edge(["Forum", "CONTAINS", "Message"], ["message", "forum", "id"]),
  edge(["Message", "REPLY_OF", "Message"], ["message", "id", "parent"]),
  edge(["Person", "KNOWS", "Person"], ["knows", "a", "b"], { since: "DateTime" }),
  edge(["Forum", "HAS_MEMBER", "Person"], ["member", "forum", "person"], { joined: "DateTime" }),
  edge(["Person", "LIKES", "Message"], ["likes", "person", "message"], { created: "DateTime" }),
  edge(["Person", "WORKS_AT", "Organisation"], ["job", "person", "organisation"], {
    since: "Integer",
  }),
  edge(["Person", "HAS_INTEREST", "Tag"], ["interest", "person", "tag"]),
  edge(["Message", "HAS_TAG", "Tag"], ["message_tag", "message", "tag"]),
];

/** Times are Dates, as the driver gives them to hand-written SQL. */
function schemaOf(mapped: boolean): object {
  const edges: Record<string, object[]> = {};
  for (const { type, from, to, properties, ...place } of EDGES) {
    (edges[type] ??= []).push({ from, to, properties, ...mapped && place });
  }
  const vertices = Object.entries(VERTICES).map((
    [label, { table, ...declared }],
  ) => [label, { key: "id", ...declared, ...mapped && { table } }]);
  return { times: "date", vertices: Object.fromEntries(vertices), edges };
}

export const IN_TABLES = schemaOf(true);
export const IN_STORE = schemaOf(false);
