import assert from "node:assert/strict";
import { compileProject } from "../../compiler/project.ts";
import { type Loose, PLACEMENTS, plain, type Session, sorted, suite } from "../support/queries.ts";
import { forAll } from "../support/random.ts";
import { verifyMir } from "../support/verify_mir.ts";
import { graph, PARAMS, Queries, SCHEMA } from "./queries.ts";

/** Which of 0 and -0 stands for their group is not defined. */
function canonical(value: Loose): Loose {
  return Array.isArray(value) ? value.map(canonical) : value === 0 ? 0 : value;
}

async function comparePlacements(s: Session, schema: object | undefined): Promise<void> {
  const clear = await s.prepare("MATCH (n) DETACH DELETE n");
  let [whole, total, withRows] = [0, 0, 0];
  await forAll(12, async (dice) => {
    const data = graph(dice);
    await clear();
    await s.run(data);
    for (let i = 0; i < 15; i++, total++) {
      const text = new Queries(dice, dice.chance(40)).query();
      const [auto, interpreted] = await Array.fromAsync(PLACEMENTS, async (placement) => {
        try {
          const { bundle } = compileProject({ "q.bql": text }, { schema, placement }, {
            observe: (stage, _, mir) => mir && verifyMir(mir, stage),
          });
          const { parameters, islands } = bundle.queries.q!;
          if (placement === "auto" && islands.length === 1) whole++;
          const rows = await (await s.db.install<Loose>(bundle)).q(
            Object.fromEntries(parameters.map(({ name }) => [name, Reflect.get(PARAMS, name)])),
          );
          const values = canonical(plain(rows).map(Object.values));
          return text.includes("LIMIT 3") ? values : sorted(values);
        } catch (cause) {
          throw new Error(`${placement}: ${text}`, { cause });
        }
      });
      assert.deepEqual(
        auto,
        interpreted,
        `${data}\n${text}\n${JSON.stringify([auto, interpreted])}`,
      );
      if (auto.length > 0) withRows++;
    }
  });
  assert.ok(withRows > total / 3, "Too few queries gave rows");
  if (schema) {
    assert.ok(whole > total / 2, `Only ${whole} of ${total} queries ran whole in PostgreSQL`);
  }
}

suite("Generated queries on generated graphs give the same rows under both placements", {
  schema: SCHEMA,
}, {
  "with a schema": (s) => comparePlacements(s, SCHEMA),
  "without one": (s) => comparePlacements(s, undefined),
});
