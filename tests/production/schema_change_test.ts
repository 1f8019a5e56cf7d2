/** A changed graph.jsonc over data that is already stored. */

import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { testOnEach } from "../support/databases.ts";
import { rejects, Session } from "../support/queries.ts";

testOnEach(
  "A changed schema is applied if the data fits, and otherwise names what does not",
  async (target) => {
    await using db = await connect(target);
    const under = (properties: object, rest: object = {}, to = "P") =>
      new Session(db, {
        schema: {
          vertices: {
            P: { key: "id", properties: { id: "Integer", team: "String", ...properties }, ...rest },
            Q: {},
          },
          edges: { R: { from: "P", to } },
        },
      });
    const ids = "MATCH (p:P) RETURN p.id";
    const first = under({ age: "String?" });
    await first.run(
      "CREATE (:P {id: 1, team: 'a', age: '40'})-[:R]->(:P {id: 2, team: 'a'}) VALID FROM '2020-01-01'",
    );
    const addUnderFirst = await first.prepare("CREATE (:P {id: $id, team: 'b'})");

    await rejects(
      under({ email: "String" }).run(ids),
      "install/store",
      /P \{id: 1\} .* lacks the required property "email"\n.*\{id: 2\}/,
    );
    await rejects(
      under({ age: "Integer?" }).run(ids),
      "install/store",
      /P \{id: 1\} .* has a String in "age", which is declared Integer\nMend/,
    );
    await rejects(
      under({}, { key: "team" }).run(ids),
      "install/store",
      /shares its key \(team\) = \("a"\)/,
    );
    await rejects(under({}, {}, "Q").run(ids), "install/store", /R .* joins vertices/);
    await addUnderFirst({ id: 3 });

    await under({ age: "String?", email: "String?" }, { indexes: [["team"]] }).run(
      "MATCH (p:P) SET p.email = toString(p.id)",
    );
    const strict = under({ email: "String" }, { key: "email" });
    await strict.run("CREATE (:P {id: 1, team: 'c', email: 'the old key is free'})");
    await rejects(strict.run("CREATE (:P {id: 9, team: 'c', email: '1'})"), "write/duplicate-key");

    // Neither history nor an older bundle makes a result contradict its type.
    await strict.refuse(
      "MATCH (p:P) RETURN p.email AT TIME '2021-01-01'",
      "value/type",
      {},
      /does not fit graph.jsonc/,
    );
    await addUnderFirst({ id: 4 });
    await strict.refuse("MATCH (p:P) RETURN p", "value/type");
    await strict.refuse("MATCH (p:P) RETURN collect({email: p.email})", "value/type");
    assert.equal((await strict.run(ids)).length, 5);
  },
);
