import assert from "node:assert/strict";
import { compile } from "../../compiler/mod.ts";
import { connect } from "../../mod.ts";
import { Project } from "../support/cli.ts";
import { corpusPath, corpusTest, corpusTestOnEach } from "../support/corpora.ts";
import { diagnosticsOf, type Loose, PLACEMENTS } from "../support/queries.ts";

/** By name. A body that is `_` is only a stand-in, so a literal takes its place. */
function programsIn(folder: string): Map<string, string> {
  return new Map([...Deno.readDirSync(corpusPath("hashql", folder))].map(({ name }) => {
    const text = Deno.readTextFileSync(corpusPath("hashql", folder, name)).replace(
      /\/\/[@~].*(?<!\))$/gm,
      "",
    );
    const isTypeOnly = /contractive|nested-union|unused-generic/.test(name);
    return [
      name.replace(".jsonc", ""),
      isTypeOnly ? text.replace(/"_"(?![^]*"_")/, '{"#literal": 1}') : text,
    ];
  }));
}

const WEB = crypto.randomUUID();
const DRAFT = crypto.randomUUID();
const IDS = Object.fromEntries(
  ["alice", "bob", "org", "draft_alice", "friend_link"].map((name) => [name, crypto.randomUUID()]),
);
const EVERYONE = Object.keys(IDS);
const FAR = Date.UTC(2100, 0);

const EXPECTED: Record<string, string[]> = {
  "draft-entity": ["draft_alice"],
  "filter-by-created-by": EVERYONE,
  "filter-by-entity-id": ["alice"],
  "filter-by-uuid": ["alice"],
  "filter-diamond-cfg": ["alice", "bob"],
  "filter-false": [],
  "filter-not-equal": EVERYONE.slice(1),
  "filter-sequential": ["alice"],
  "has-link-data": ["friend_link"],
  "let-binding": ["alice"],
  "metadata-leaf-fields": ["alice"],
  "null-link-data": EVERYONE.slice(0, 4),
  "organization-type": ["org"],
  "pinned-decision-time": [],
  "simple-read": EVERYONE,
};

const typeUrl = (name: string) => `https://blockprotocol.org/@alice/types/entity-type/${name}/v/1`;
const NAME = "https://blockprotocol.org/@alice/types/property-type/name/";

async function seed(project: Project): Promise<void> {
  const row = (name: string, fields: object, metadata = {}) =>
    JSON.stringify({
      $id: IDS[name],
      ...fields,
      $metadata: { web_id: WEB, created_by_id: WEB, edition_created_by_id: WEB, ...metadata },
    });
  project.write({
    "people.jsonl": [
      row("alice", { [NAME]: "Alice" }),
      row("bob", { [NAME]: "Bob" }),
      row("draft_alice", { [NAME]: "Alice" }, { draft_id: DRAFT }),
    ].join("\n"),
    "orgs.jsonl": row("org", { [NAME]: "An organization" }),
    "links.jsonl": row("friend_link", { $source: IDS.alice, $target: IDS.bob }, {
      left_confidence: 0.9,
      right_confidence: 0.8,
    }),
  });
  await project.succeed("import", "people.jsonl", "--vertex", typeUrl("person"));
  await project.succeed("import", "orgs.jsonl", "--vertex", typeUrl("organization"));
  await project.succeed("import", "links.jsonl", "--edge", typeUrl("friend-of"));
}

function inputsFor(text: string): Record<string, unknown> {
  const pinned = /axis\[decision\] = \((\d+)\)/.exec(text)?.[1];
  const variable = { start: null, end: FAR };
  return {
    ...Object.fromEntries(
      Object.entries(IDS).flatMap(([name, id]) => [
        [`${name}_uuid`, id],
        [`${name}_id`, {
          web_id: WEB,
          entity_uuid: id,
          draft_id: name === "draft_alice" ? DRAFT : null,
        }],
      ]),
    ),
    alice_name: "Alice",
    web_id: WEB,
    creator_uuid: WEB,
    temporal_axes: pinned
      ? { PinnedDecisionTimeTemporalAxes: { pinned: Number(pinned), variable } }
      : { pinned: FAR, variable },
  };
}

corpusTestOnEach("HashQL's run/ programs give the listed entities", "hashql", async (target) => {
  using project = new Project({}, target);
  await seed(project);
  await using db = await connect(project.target);
  const programs = programsIn("run");
  assert.deepEqual([...programs.keys()].sort(), Object.keys(EXPECTED));
  for (const [name, text] of programs) {
    for (const placement of PLACEMENTS) {
      const bundle: Loose = compile({ "q.jsonc": text }, { placement });
      const inputs = inputsFor(text);
      const entities = await (await db.install<Loose>(bundle)).q(
        Object.fromEntries(
          bundle.queries.q.parameters.map(({ name }: Loose) => [name, inputs[name]]),
        ),
      );
      const found = entities.map(({ metadata }: Loose) => metadata.record_id.entity_id.entity_uuid);
      assert.deepEqual(
        found.sort(),
        EXPECTED[name]!.map((name) => IDS[name]).sort(),
        `${name}, ${placement}`,
      );
      if (name !== "has-link-data") continue;
      assert.deepEqual(entities[0].link_data, {
        left_entity_id: inputs.alice_id,
        right_entity_id: inputs.bob_id,
        left_entity_confidence: 0.9,
        right_entity_confidence: 0.8,
        left_entity_provenance: {},
        right_entity_provenance: {},
      });
    }
  }
});

corpusTest("HashQL's compile/ programs compile, and give the worked values", "hashql", async () => {
  const values: Record<string, unknown> = {
    "synthetic-intrinsic-value": true,
    "closure-captured-var": 42,
    "dict-index": 2,
    "closure-call-constrained": 5,
    "closure-call-unconstrained": 2,
    "ctor-bounded": 2,
  };
  await using db = await connect(":memory:");
  const programs = programsIn("compile");
  assert.equal(programs.size, 22);
  for (const [name, text] of programs) {
    const { q } = await db.install<Loose>(compile({ "q.jsonc": text }));
    if (name in values) assert.equal(await q(), values[name], name);
  }
});

corpusTest("HashQL's reject/ programs fail for the stated reason", "hashql", () => {
  const reasons = [...programsIn("reject")].map((
    [name, text],
  ) => [
    name,
    diagnosticsOf(() => compile({ "q.jsonc": text })).map(({ code, message }) =>
      `${code}: ${message}`
    ),
  ]);
  assert.deepEqual(Object.fromEntries(reasons), {
    "collect-custom-collect": [
      "check/graph-chain: A graph must pass straight from a head, through body functions, to a tail",
    ],
    "ctor-bounded-invalid": ["check/type-mismatch: Expected Number, found String"],
    "if-non-boolean": ["check/type-mismatch: Expected Boolean, found Integer"],
    "non-contractive-self": ['check/empty-recursion: "A" is defined as nothing but itself'],
    "rollback": ['resolve/unknown-value: Unknown value "shl"'],
    "synthetic-graph-not-first-class": [
      "check/graph-function-as-value: A graph function cannot be used as a value",
    ],
    "type-assertion-smaller": ["check/type-mismatch: Expected Integer, found Number"],
    "unused-generic-parameter": ['check/unused-parameter: Type parameter "E" is never used'],
  });
});
