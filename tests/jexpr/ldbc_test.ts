import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { Project } from "../support/cli.ts";
import { corpusPath, corpusTestOnEach } from "../support/corpora.ts";
import { planOf } from "../support/explain.ts";
import { chain, fn, lit, struct, vertices } from "../support/jexpr.ts";
import { LDBC_SCHEMA, ldbcRows } from "../support/ldbc.ts";
import { bundleOf, type Loose, Session } from "../support/queries.ts";

const BY_ID = ["filter", fn("p", ["==", "p.id", ["input", "id", "Integer"]])] as [string, unknown];
const IDS = [["map", fn("v", "v.id")], ["sort", fn("id", "id")], "collect"] as [
  [string, unknown],
  [string, unknown],
  string,
];
const ascending = (ids: string[]) => ids.map(Number).sort((a, b) => a - b);

corpusTestOnEach("J-Expr over LDBC agrees with the CSV files", "ldbc", async (target, t) => {
  using project = new Project({ "graph.jsonc": LDBC_SCHEMA }, target);
  const load = (file: string, ...flags: string[]) =>
    project.succeed("import", corpusPath("ldbc", `${file}_0_0.csv`), ...flags);
  await load("dynamic/person", "--vertex", "Person");
  await load("static/place", "--vertex", "Place");
  await load("dynamic/person_knows_person", "--edge", "KNOWS");
  await load("dynamic/person_isLocatedIn_place", "--edge", "IS_LOCATED_IN", "--from", "Person");
  const [people, places, knows, located] = [
    "dynamic/person",
    "static/place",
    "dynamic/person_knows_person",
    "dynamic/person_isLocatedIn_place",
  ].map(ldbcRows) as Loose;
  const friendsOf = (id: string): string[] =>
    knows.flatMap(([a, b]: string[]) => a === id ? [b] : b === id ? [a] : []);
  const someone: string[] = people.toSorted((a: Loose, b: Loose) =>
    friendsOf(b[0]).length - friendsOf(a[0]).length
  )[0];
  const params = { id: Number(someone[0]) };
  const lookup = chain(vertices("Person"), BY_ID, [
    "map",
    fn("p", struct({ name: "p.firstName", languages: "p.language" })),
  ], "first");
  {
    await using db = await connect(project.target);
    const s = new Session(db, { schema: LDBC_SCHEMA });

    await t.step("a lookup by key", () =>
      s.expect(lookup, { name: someone[1], languages: someone[8]!.split(";") }, params));

    await t.step("friends of friends", () =>
      s.expect(
        chain(vertices("Person"), BY_ID, ["adjacent", lit("KNOWS")], ["adjacent", lit("KNOWS")], [
          "distinct",
        ], ...IDS),
        ascending([...new Set(friendsOf(someone[0]!).flatMap(friendsOf))]),
        params,
      ));

    await t.step("a nested read for each row", () => {
      const city = chain(
        vertices("Person"),
        ["filter", fn("q", ["==", "q.id", "p.id"])],
        ["outgoing", lit("IS_LOCATED_IN")],
        ["map", fn("c", "c.name")],
        "first",
      );
      const cityOf = (id: number) =>
        places.find(([place]: Loose) =>
          place === located.find(([person]: Loose) =>
            Number(person) === id
          )[1]
        )[1];
      const expected = ascending(people.map(([id]: Loose) => id)).slice(0, 5).map(cityOf);
      return s.expect(
        chain(vertices("Person"), ["sort", fn("p", "p.id")], ["limit", lit(5)], [
          "map",
          fn("p", city),
        ], "collect"),
        expected,
      );
    });

    await t.step("a filter that is split through a continuation row", async () => {
      const letters = [
        "::core::list::fold",
        "p.email",
        lit(0),
        fn("sum e", ["+", "sum", ["::core::string::length", "e"]]),
      ];
      const test = ["&&", ["==", "p.gender", lit("female")], ["||", [
        "==",
        "p.browserUsed",
        lit("Chrome"),
      ], [">", letters, lit(60)]]];
      const query = chain(vertices("Person"), ["filter", fn("p", test)], ...IDS);
      const [database, interpreter] = bundleOf(query, s.options).queries.q.islands;
      assert.match(database.statement.text, /AS filter, .* AS block, .* AS locals, .* AS "?values/);
      assert.match(
        database.statement.text,
        /\n {2}AND \w+\.gender_string = 'female'/,
      );
      assert.equal(interpreter.steps[0].kind, "resume");
      assert.ok(
        interpreter.requires.includes("vertex.email") && !database.provides.includes("vertex"),
      );
      const expected = people.filter((p: Loose) =>
        p[3] === "female" && (p[7] === "Chrome" || p[9].replaceAll(";", "").length > 60)
      );
      await s.expect(query, ascending(expected.map(([id]: Loose) => id)));
    });
  }
  await t.step("the lookup is an index scan", async () => {
    const plan = await planOf(project.target, bundleOf(lookup, { schema: LDBC_SCHEMA }), [
      someone[0]!,
    ]);
    assert.match(
      plan,
      /Index Scan using person_id_\w+ on "Person\$vertices"[^]*Index Cond: \(id_integer/,
    );
  });
});
