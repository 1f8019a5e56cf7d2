import assert from "node:assert/strict";
import { type Loose, PLACEMENTS, plain, type Session, sorted, suite } from "../support/queries.ts";
import { forAll } from "../support/random.ts";
import { compileVerified, listOptionalRules, type TestOptions } from "../support/rules.ts";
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
      const variants: TestOptions[] = [
        ...PLACEMENTS.map((placement) => ({ placement })),
        ...listOptionalRules(text, { schema }).map((without) => ({ without })),
      ];
      const [auto, ...others] = await Array.fromAsync(variants, async (variant) => {
        try {
          const { bundle } = compileVerified({ "q.bql": text }, { schema, ...variant }, {
            observe: (stage, _, mir) => mir && verifyMir(mir, stage),
          });
          const { parameters, islands } = bundle.queries.q!;
          if (variant.placement === "auto" && islands.length === 1) whole++;
          const rows = await (await s.db.install<Loose>(bundle)).q(
            Object.fromEntries(parameters.map(({ name }) => [name, Reflect.get(PARAMS, name)])),
          );
          const values = canonical(plain(rows).map(Object.values));
          return text.includes("LIMIT 3") ? values : sorted(values);
        } catch (cause) {
          throw new Error(`${JSON.stringify(variant)}: ${text}`, { cause });
        }
      });
      others.forEach((rows, i) =>
        assert.deepEqual(rows, auto, `${JSON.stringify(variants[i + 1])}\n${data}\n${text}`)
      );
      if (auto.length > 0) withRows++;
    }
  });
  assert.ok(withRows > total / 3, "Too few queries gave rows");
  if (schema) {
    assert.ok(whole > total / 2, `Only ${whole} of ${total} queries ran whole in PostgreSQL`);
  }
}

suite(
  "Generated queries on generated graphs give the same rows under both placements, and without any optional rule",
  {
    schema: SCHEMA,
  },
  {
    "with a schema": (s) => comparePlacements(s, SCHEMA),
    "without one": (s) => comparePlacements(s, undefined),
  },
);
