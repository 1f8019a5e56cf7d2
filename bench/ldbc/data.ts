/** Loads the LDBC sample into plain tables, multiplies it, and copies it into the store. */

import { ldbcRows } from "../../tests/support/ldbc.ts";
import { install, loadVersions } from "../social/data.ts";
import { type Arena, vacuum } from "../support/arena.ts";
import { EDGES, IN_STORE, VERTICES } from "./schema.ts";

/** This is greater than any id of the sample. Each copy's ids are shifted by a multiple of it. */
const SHIFT = 2 ** 44;

/** Holds values in the order of the table's columns. */
type Row = readonly (string | undefined)[];

const time = (milliseconds: string | undefined): string =>
  new Date(Number(milliseconds)).toISOString();
const timed = (file: string): Row[] => ldbcRows(file).map(([a, b, at]) => [a, b, time(at)]);

/** Reads a file of pairs as a function from one of its columns to the other. */
function link(file: string, from = 0): (id: string | undefined) => string | undefined {
  const pairs = new Map(ldbcRows(file).map((row) => [row[from], row[1 - from]]));
  return (id) => pairs.get(id!);
}

function sharedRows(): Record<string, Row[]> {
  const partOf = link("static/place_isPartOf_place");
  const superclass = link("static/tagclass_isSubclassOf_tagclass");
  const classOf = link("static/tag_hasType_tagclass");
  const seat = link("static/organisation_isLocatedIn_place");
  return {
    place: ldbcRows("static/place").map(([id, name, , kind]) => [id, name, kind, partOf(id)]),
    tag_class: ldbcRows("static/tagclass").map(([id, name]) => [id, name, superclass(id)]),
    tag: ldbcRows("static/tag").map(([id, name]) => [id, name, classOf(id)]),
    organisation: ldbcRows("static/organisation").map((
      [id, kind, name],
    ) => [id, name, kind, seat(id)]),
  };
}

function messages(): Row[] {
  const forum = link("dynamic/forum_containerOf_post", 1);
  const post = link("dynamic/comment_replyOf_post");
  const comment = link("dynamic/comment_replyOf_comment");
  const rowsOf = (kind: string, own: (row: string[]) => Row): Row[] => {
    const creator = link(`dynamic/${kind}_hasCreator_person`);
    const country = link(`dynamic/${kind}_isLocatedIn_place`);
    return ldbcRows(`dynamic/${kind}`).map((row) => {
      const [id] = row;
      return [id, ...own(row), creator(id), country(id), forum(id), post(id) ?? comment(id)];
    });
  };
  return [
    ...rowsOf("post", ([, image, at, , , , text, length]) => [time(at), text || image, length]),
    ...rowsOf("comment", ([, at, , , text, length]) => [time(at), text, length]),
  ];
}

function networkRows(): Record<string, Row[]> {
  const city = link("dynamic/person_isLocatedIn_place");
  const moderator = link("dynamic/forum_hasModerator_person");
  return {
    person: ldbcRows("dynamic/person").map((
      [id, given, family, , , at, , browser],
    ) => [id, given, family, browser, time(at), city(id)]),
    forum: ldbcRows("dynamic/forum").map(([id, title, at]) => [id, title, time(at), moderator(id)]),
    message: messages(),
    knows: timed("dynamic/person_knows_person"),
    member: timed("dynamic/forum_hasMember_person"),
    likes: ["post", "comment"].flatMap((kind) => timed(`dynamic/person_likes_${kind}`)),
    job: ldbcRows("dynamic/person_workAt_organisation"),
    interest: ldbcRows("dynamic/person_hasInterest_tag"),
    message_tag: ["post", "comment"].flatMap((kind) => ldbcRows(`dynamic/${kind}_hasTag_tag`)),
  };
}

/** Gives each table's row in a copy whose ids are shifted by `s`. All copies share places and tags. */
const COPIED = {
  person: "id + s, given, family, browser, created, city",
  forum: "id + s, title, created, moderator + s",
  message: "id + s, created, content, length, creator + s, country, forum + s, parent + s",
  knows: "a + s, b + s, since",
  member: "forum + s, person + s, joined",
  likes: "person + s, message + s, created",
  job: "person + s, organisation, since",
  interest: "person + s, tag",
  message_tag: "message + s, tag",
};

const literal = (value: string | undefined): string =>
  value === undefined ? "NULL" : `'${value.replaceAll("'", "''")}'`;

export async function loadTables(on: Arena, copies: number): Promise<void> {
  await on.script(Deno.readTextFileSync(new URL("tables.sql", import.meta.url)));
  for (const [table, rows] of Object.entries({ ...sharedRows(), ...networkRows() })) {
    const values = rows.map((row) => `(${row.map(literal)})`);
    await on.script(`INSERT INTO ldbc.${table} VALUES ${values}`);
  }
  for (const [table, columns] of Object.entries(COPIED)) {
    await on.script(`INSERT INTO ldbc.${table} SELECT ${columns}
      FROM generate_series(${SHIFT}, ${(copies - 1) * SHIFT}, ${SHIFT}) s, ldbc.${table}`);
  }
  if (copies > 1) {
    // One friendship in five also reaches into the next copy.
    await on.script(`INSERT INTO ldbc.knows SELECT a, (b + ${SHIFT}) % ${copies * SHIFT}, since
      FROM ldbc.knows WHERE (a + b) % 5 = 0`);
  }
  await on.script("INSERT INTO ldbc.knows SELECT b, a, since FROM ldbc.knows");
  for (const { table, source, target, from, to } of EDGES) {
    for (const [column, label] of [[source, from], [target, to]] as const) {
      if (column === "id") continue;
      await on.script(
        `ALTER TABLE ${table} ADD FOREIGN KEY (${column}) REFERENCES ${VERTICES[label]!.table}`,
      );
    }
  }
  await vacuum(on);
}

/** Ids rise with the rows, as those that the runtime makes do. */
const uuid = (kind: number, n: string): string =>
  `(lpad(to_hex(${kind}), 2, '0') || lpad(to_hex(${n}), 14, '0') || left(md5((${n})::text), 16))::uuid`;
const LABELS = Object.keys(VERTICES);
const vertexId = (label: string, key: string): string => uuid(LABELS.indexOf(label), key);

const stored = (properties: Readonly<Record<string, string>>): string =>
  `jsonb_build_object(${
    Object.entries(properties).map(([name, type]) =>
      `'${name}', ${
        type === "DateTime"
          ? `jsonb_build_object('$datetime', (${name} AT TIME ZONE 'UTC') || '+00')`
          : name
      }`
    )
  })`;

/** Copies within the database. Each friendship is one edge. */
export async function loadStore(on: Arena): Promise<void> {
  await install(on, IN_STORE, "MATCH (p:Person) RETURN p");
  for (const [label, { table, properties }] of Object.entries(VERTICES)) {
    await loadVersions(
      on,
      "vertices",
      `${vertexId(label, "id")}, ARRAY['${label}'], ${stored(properties)}`,
      table,
    );
  }
  for (const [i, { type, from, to, table, source, target, properties }] of EDGES.entries()) {
    await loadVersions(
      on,
      "edges",
      `${uuid(LABELS.length + i, "n")}, '${type}', ${vertexId(from, source)}, ${
        vertexId(to, target)
      }, ${stored(properties)}`,
      `(SELECT *, row_number() OVER () AS n FROM ${table}) numbered
      WHERE ${type === "KNOWS" ? "a < b" : `${source} IS NOT NULL AND ${target} IS NOT NULL`}`,
    );
  }
  await vacuum(on);
}
