/** The social network, as plain tables and as a copy of them in the store. */

import { compile } from "../../compiler/mod.ts";
import type { Loose } from "../../tests/support/queries.ts";
import type { Arena } from "../support/arena.ts";

export interface Size {
  readonly people: number;
  readonly messages: number;
}

export const LARGE: Size = { people: 10_000, messages: 1_000_000 };
export const SMALL: Size = { people: 1000, messages: 100_000 };

const PROPERTIES = {
  Person: { id: "Integer", given: "String", family: "String", born: "Integer", email: "String" },
  Message: { id: "Integer", created: "Integer", content: "String" },
  Note: { id: "Integer", body: "String" },
};

function schemaWith(place: (table: string, source?: string, target?: string) => object): object {
  return {
    vertices: Object.fromEntries(
      Object.entries(PROPERTIES).map((
        [label, properties],
      ) => [label, { key: "id", properties, ...place(label.toLowerCase()) }]),
    ),
    edges: {
      KNOWS: { from: "Person", to: "Person", ...place("knows", "a", "b") },
      WROTE: { from: "Person", to: "Message", ...place("message", "creator", "id") },
    },
  };
}

export const IN_STORE = schemaWith(() => ({}));
export const IN_TABLES = schemaWith((table, source, target) => ({
  table: `social.${table}`,
  source,
  target,
}));

export async function install(on: Arena, schema: object, text: string): Promise<Loose> {
  return (await on.db.install<Loose>(compile({ "q.bql": text }, { schema }))).q;
}

export async function loadTables(on: Arena, { people, messages }: Size): Promise<void> {
  const script = Deno.readTextFileSync(new URL("social.sql", import.meta.url));
  await on.script(
    script.replaceAll(":people", String(people)).replaceAll(":messages", String(messages)),
  );
  await on.script("VACUUM ANALYZE");
}

/** Ids rise with the rows, as those that the runtime makes do. */
const uuid = (kind: number, n: string): string =>
  `('0${kind}' || lpad(to_hex(${n}), 14, '0') || left(md5((${n})::text), 16))::uuid`;
const PERIODS = "'2020-01-01', 'infinity', '2020-01-01'";

/** Copies within the database, in the layout of docs/store.md. Each friendship is one edge. */
export async function loadStore(on: Arena): Promise<void> {
  await install(on, IN_STORE, "MATCH (p:Person) RETURN p");
  const [vertices, edges] = ["vertex (id, labels", "edge (id, type, source, target"].map((head) =>
    `INSERT INTO skerry.${head}, properties, valid_from, valid_to, recorded_from) SELECT`
  );
  await on.script(`
    ${vertices} ${uuid(1, "id")}, '{Person}', to_jsonb(p), ${PERIODS} FROM social.person p;
    ${vertices} ${uuid(2, "id")}, '{Message}', to_jsonb(m) - 'creator', ${PERIODS}
      FROM social.message m;
    ${edges} ${uuid(3, "(a << 24) + b")}, 'KNOWS', ${uuid(1, "a")}, ${
    uuid(1, "b")
  }, '{}', ${PERIODS}
      FROM social.knows WHERE a < b;
    ${edges} ${uuid(4, "id")}, 'WROTE', ${uuid(1, "creator")}, ${uuid(2, "id")}, '{}', ${PERIODS}
      FROM social.message`);
  await on.script("VACUUM ANALYZE");
}
