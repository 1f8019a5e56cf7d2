import assert from "node:assert/strict";
import { chain, fn, list, lit, struct, tuple, vertices } from "../support/jexpr.ts";
import { backendsOf, bundleOf, suite } from "../support/queries.ts";

const schema = {
  vertices: {
    Item: {
      key: "id",
      properties: { id: "Integer", name: "String", weight: "Float?", tags: "List<String>" },
    },
  },
  edges: { NEXT: { from: "Item", to: "Item" } },
};
const ITEMS =
  `CREATE (:Item {id: 1, name: 'awl', weight: 0.5, tags: ['x']})-[:NEXT]->(:Item {id: 2, name: 'bit', tags: []}),
  (:Item {id: 3, name: 'cog', weight: 2, tags: ['x', 'y']})`;
const ids = (test: unknown) =>
  chain(vertices("Item"), ["filter", fn("v", test)], ["map", fn("v", "v.id")], [
    "sort",
    fn("id", "id"),
  ], "collect");
const NOW = ["::graph::tmp::decision_time_now"];

suite("J-Expr", { schema }, {
  async "arithmetic, bits and comparisons"(s) {
    const [a, b] = [["input", "a", "Integer"], ["input", "b", "Integer"]];
    const results = ["+", "-", "*", "/", "%", "mod", "**", "&", "|", "^", "<<", ">>", "<", "!="]
      .map((op) => [op, a, b]);
    await s.expect(tuple(...results), [
      -5,
      -9,
      -14,
      -3.5,
      -1,
      1,
      49,
      0,
      -5,
      -5,
      -28,
      -2,
      true,
      true,
    ], { a: -7, b: 2 });
    await s.refuse(["+", a, b], "value/overflow", { a: 2n ** 63n - 1n, b: 1 });
    await s.refuse(["/", a, b], "value/division-by-zero", { a: 1, b: 0 });
  },

  async "equality keeps newtypes, tuples and dicts apart"(s) {
    const pairs = [
      [lit(3), ["sqrt", lit(9)]],
      [["Some", lit(1)], lit(1)],
      [["None"], lit(null)],
      [list(lit(1)), tuple(lit(1))],
      [{ "#dict": { a: lit(1) } }, struct({ a: lit(1) })],
      [tuple(), lit(null)],
    ];
    await s.expect(tuple(...pairs.map((pair) => ["==", ...pair])), [
      true,
      false,
      false,
      false,
      false,
      true,
    ]);
  },

  async "special forms can be aliased, shadowed and imported"(s) {
    await s.expect(["let", "when", "if", ["when", lit(true), lit(1), lit(2)]], 1);
    await s.expect(["let", "if", fn("x", "x"), ["if", lit(3)]], 3);
    await s.expect([
      "use",
      "core::cmp",
      struct({ gt: "above", lt: "_" }),
      tuple(["above", lit(2), lit(1)], ["lt", lit(2), lit(1)]),
    ], [true, false]);
    await s.expect(["use", "::core::math", "*", ["add", lit(1), lit(2)]], 3);
  },

  async "generics are instantiated at each mention"(s) {
    const identity = ["fn", tuple("T"), struct({ x: "T" }), "_", "x"];
    await s.expect([
      "let",
      "id",
      identity,
      tuple(["+", ["id", lit(1)], lit(1)], ["::core::string::length", ["id<String>", lit("ab")]]),
    ], [2, 2]);
  },

  async "inputs take their types from use, and may be recursive"(s) {
    await s.expect(["let", "o", ["input", "o", "_"], ["+", "o.n", lit(1)]], 3, { o: { n: 2 } });
    const tree = ["type", "Tree", struct({ n: "Integer", kids: "List<Tree>" }), [
      "::core::list::map",
      ["access", ["input", "t", "Tree"], "kids"],
      fn("k", "k.n"),
    ]];
    await s.expect(tree, [2], { t: { n: 1, kids: [{ n: 2, kids: [] }] } });
    await s.refuse(tree, "parameter/type", { t: { n: 1, kids: [{ n: "2", kids: [] }] } });
    await s.expect(["input", "n", "Integer", lit(4)], 4);
  },

  async "an unused definition does not run"(s) {
    const program = ["let", "risky", ["%", lit(1), ["input", "d", "Integer"]], [
      "if",
      ["input", "use", "Boolean"],
      "risky",
      lit(0),
    ]];
    await s.expect(program, 0, { d: 0, use: false });
    await s.refuse(program, "value/division-by-zero", { d: 0, use: true });
  },

  async "a function that is passed to itself hits the depth limit"(s) {
    await s.refuse(["let", "f", fn("g", ["g", "g"]), ["f", "f"]], "limit/exceeded");
  },

  async "optional properties are Options"(s) {
    await s.run(ITEMS);
    await s.expect(ids(["==", "v.weight", ["None"]]), [2]);
    await s.expect(ids([">", ["::core::option::unwrap_or", "v.weight", lit(1)], lit(0.7)]), [2, 3]);
    await s.expect(ids(["==", "v.weight", ["input", "w", "Option<Number>"]]), [3], { w: 2 });
    await s.refuse(
      ids([">", ["::core::option::unwrap", "v.weight"], lit(0)]),
      "value/argument",
      {},
      /unwrap None/,
    );
  },

  async "a guard protects what follows it"(s) {
    await s.run(ITEMS);
    await s.expect(
      ids(["&&", ["!=", "v.id", lit(2)], [">", ["/", lit(1), ["-", "v.id", lit(2)]], lit(0)]]),
      [3],
    );
  },

  async "inlined functions, lists and nested reads stay in one statement"(s) {
    await s.run(ITEMS);
    const hasNext = chain(vertices("Item"), ["filter", fn("w", ["==", "w.id", "v.id"])], [
      "outgoing",
      lit("NEXT"),
    ], "exists");
    const program = [
      "let",
      "tagged",
      fn("v t", ["::core::list::contains", "v.tags", "t"]),
      ids(["||", ["tagged", "v", lit("y")], hasNext]),
    ];
    assert.deepEqual(backendsOf(program, { schema }), ["postgres"]);
    await s.expect(program, [1, 3]);
  },

  async "a union whose members collapse alike is not sent as JSON"(s) {
    await s.run(ITEMS);
    const either = ["if", [">", "v.id", lit(1)], tuple("v.id"), list("v.id")];
    const values = chain(
      vertices("Item"),
      ["sort", fn("v", "v.id")],
      ["map", fn("v", either)],
      "collect",
    );
    await s.expect(["::core::list::map", values, fn("x", ["==", "x", tuple(lit(2))])], [
      false,
      true,
      false,
    ]);
  },

  async "only the demanded paths of an entity are selected"(s) {
    await s.run(ITEMS);
    const name = ["::graph::entity::property", "e", list(lit("name"))];
    const program = chain(
      ["::graph::head::entities", NOW],
      ["filter", fn("e", ["==", name, ["Some", lit("bit")]])],
      ["map", fn("e", "e.metadata.archived")],
      "collect",
    );
    await s.expect(program, [false]);
    const [fetch] = bundleOf(program, { placement: "interpreter" }).queries.q.islands;
    assert.deepEqual(fetch.provides.toSorted(), ["entity.metadata.archived", "entity.properties"]);
    assert.doesNotMatch(fetch.statement.text, /history|unnest/);
  },

  async "is_of_type, and an entity's time finds the same version"(s) {
    await s.run(ITEMS);
    const ontology = "::graph::types::ontology::";
    const url = [
      `${ontology}VersionedUrl`,
      struct({
        base_url: [`${ontology}BaseUrl`, ["Url", lit("NEXT")]],
        version: [`${ontology}OntologyTypeVersion`, lit("1")],
      }),
    ];
    const links = (axes: unknown) =>
      chain(["::graph::head::entities", axes], [
        "filter",
        fn("e", ["::graph::entity::is_of_type", "e", lit(0), url]),
      ], "collect");
    const [link] = await s.run(links(NOW));
    const { start } = link.metadata.temporal_versioning.transaction_time;
    const axes = (pinned: number) => ({
      axes: { pinned, variable: { start: null, end: start + 1 } },
    });
    await s.expect(links(["input", "axes", "_"]), [link], axes(start));
    assert.ok(
      !(await s.run(links(["input", "axes", "_"]), axes(start - 1))).some((e: typeof link) =>
        e.metadata.record_id.edition_id === link.metadata.record_id.edition_id
      ),
    );
  },
});
