/** Queries built in TypeScript, compiled by the command line. */

import assert from "node:assert/strict";
import { deno, Project } from "../support/cli.ts";

const HEAD = `import { distance, graph, input, type Vertices } from "@skerry/skerry/builder";
  import type { Schema } from "../generated/queries.ts";
  const g = graph<Schema>();`;

const FILES = {
  "graph.jsonc": {
    vertices: {
      Person: {
        key: "id",
        properties: {
          id: "Integer",
          "full name": "String",
          age: "Integer",
          email: "String?",
          taste: "Vector<2, euclidean>",
        },
      },
      City: { properties: { name: "String" } },
    },
    edges: { KNOWS: { from: "Person", to: "Person" }, IN: { from: "Person", to: "City" } },
    functions: { shout: { params: ["String"], returns: "String" } },
  },
  "queries/seed.bql":
    `CREATE (a:Person {id: 1, \`full name\`: 'Ada', age: 36, taste: [0, 0]})-[:KNOWS]->(:Person {id: 2, \`full name\`: 'Bo', age: 12, taste: [1, 1]}),
    (a)-[:KNOWS]->(:Person {id: 3, \`full name\`: 'Cy', age: 50, email: 'cy@x', taste: [5, 5]})-[:IN]->(:City {name: 'Oslo'})`,
  "queries/fragments.ts":
    `${HEAD} export const adults = (people: Vertices<Schema, "Person">) => people.where((p) => p.age.gte(input("adult", "Integer", 18)));`,
  "queries/adult_friends.ts": `${HEAD} import { adults } from "./fragments.ts";
    export default adults(g.vertices("Person").where((p) => p.id.eq(input("id", "Integer"))).out("KNOWS"))
      .select((p) => ({ name: g.call("shout", p["full name"]), email: p.email, older: g.vertices("Person").where((o) => o.age.gt(p.age)).count() }))
      .orderBy((row) => row.name, "desc").collect();`,
  "queries/cities.ts":
    `${HEAD} export default g.vertices("Person").where((p) => p.email.isNull().and(p.id.in([1, 2]))).reach<"City">("KNOWS+ IN").select((c) => c.name).collect();`,
  "queries/closest.ts":
    `${HEAD} export default g.vertices("Person").orderBy((p) => distance(p.taste, input("to", "List<Number>"))).limit(1).select((p) => p.email.orElse("none")).collect();`,
  "app.ts": `import { connect } from "@skerry/skerry";
    import { graph } from "@skerry/skerry/builder";
    import { bundle, type Schema } from "./generated/queries.ts";
    await using db = await connect(":memory:");
    const q = await db.install(bundle, { functions: { shout: (text) => text.toUpperCase() } });
    await q.seed();
    const friends: { name: string; email: string | null; older: number }[] = await q.adultFriends({ id: 1 });
    console.log(JSON.stringify([friends, (await q.adultFriends({ id: 1, adult: 0 })).length, await q.cities(), await q.closest({ to: [4, 4.5] })]));
    const g = graph<Schema>();
    // @ts-expect-error: there is no such label
    g.vertices("Persn");
    // @ts-expect-error: nor such a property
    g.vertices("Person").out("IN").where((city) => city.age.eq(1));
    // @ts-expect-error: the edge does not leave a city
    g.vertices("City").out("KNOWS");
    // @ts-expect-error: an age is no text
    g.vertices("Person").where((p) => p.age.eq("1"));
    await import("./queries/adult_friends.ts");`,
};

Deno.test("Built queries compile, are typed, and run", async () => {
  using project = new Project(FILES);
  await project.succeed("compile");
  const { out, err } = await deno(["run", "-A", "--check", "app.ts"], project.folder);
  assert.equal(out, '[[{"name":"CY","email":"cy@x","older":0}],2,["Oslo"],["cy@x"]]\n', err);
  assert.equal(
    JSON.parse(Deno.readTextFileSync(project.path("generated/bundle.json"))).queries.closest
      .islands[0].backend,
    "embedding",
  );

  project.write({ "queries/cities.ts": `${HEAD} export default g.vertices("City");` });
  await project.fail(1, /cities\.ts: The query is not finished/, "compile");
  project.write({ "queries/cities.ts": `${HEAD} export default g.vertices("Cty").count();` });
  await project.fail(1, /cities\.ts \(as J-Expr\).*Unknown label "Cty"/, "compile");
});
