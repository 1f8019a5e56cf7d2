/** The social network, as plain tables and as a copy of them in the store. */

import { compile } from "../../compiler/mod.ts";
import type { Loose } from "../../tests/support/queries.ts";
import { type Arena, vacuum } from "../support/arena.ts";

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
  await vacuum(on);
}

/** Ids rise with the rows, as those that the runtime makes do. */
const uuid = (kind: number, n: string): string =>
  `('0${kind}' || lpad(to_hex(${n}), 14, '0') || left(md5((${n})::text), 16))::uuid`;

/** Stores a version from 2020 on for each row. `items` are the columns of a generic table up to `properties`. */
export async function loadVersions(
  on: Arena,
  kind: "vertices" | "edges",
  items: string,
  from: string,
): Promise<void> {
  const [since, open] = ["timestamptz '2020-01-01'", "timestamptz 'infinity'"];
  await on.script(
    `DECLARE versions CURSOR FOR SELECT ${items}, ${since}, ${open}, ${since}, ${open}, NULL::jsonb FROM ${from};
    SELECT skerry.load_${kind}('versions', NULL)`,
  );
}

/** Copies the plain tables into the store, where each friendship becomes one edge. */
export async function loadStore(on: Arena): Promise<void> {
  await install(on, IN_STORE, "MATCH (p:Person) RETURN p");
  const [person, message] = [uuid(1, "id"), uuid(2, "id")];
  await loadVersions(on, "vertices", `${person}, ARRAY['Person'], to_jsonb(p)`, "social.person p");
  await loadVersions(
    on,
    "vertices",
    `${message}, ARRAY['Message'], to_jsonb(m) - 'creator'`,
    "social.message m",
  );
  await loadVersions(
    on,
    "edges",
    `${uuid(3, "(a << 24) + b")}, 'KNOWS', ${uuid(1, "a")}, ${uuid(1, "b")}, jsonb '{}'`,
    "social.knows WHERE a < b",
  );
  await loadVersions(
    on,
    "edges",
    `${uuid(4, "id")}, 'WROTE', ${uuid(1, "creator")}, ${message}, jsonb '{}'`,
    "social.message",
  );
  await vacuum(on);
}
