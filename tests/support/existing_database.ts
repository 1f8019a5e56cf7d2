/** A database on a server with tables of its own, and the schema that `skerry introspect` prints for it. */

import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { Project } from "./cli.ts";
import { testOnServer } from "./databases.ts";
import { planOf, sqlOn } from "./explain.ts";
import { bundleOf, type Loose, PLACEMENTS, Session } from "./queries.ts";

export class ExistingDatabase extends Session {
  constructor(db: Session["db"], schema: string, readonly url: string) {
    super(db, { schema });
  }

  /** Runs plain SQL beside Skerry, and gives the rows of the last statement as text. */
  sql(...scripts: string[]): Promise<(string | null)[][]> {
    return sqlOn(this.url, ...scripts);
  }

  /** Runs the same work under each placement, after `reset` has restored the data. */
  async underEachPlacement(reset: string, work: (s: Session) => Promise<void>): Promise<void> {
    for (const placement of PLACEMENTS) {
      await this.sql(reset, "SELECT");
      await work(this.with({ placement }));
    }
  }

  assertOneStatement(query: string): void {
    const { islands } = bundleOf(query, this.options).queries.q;
    assert.deepEqual(islands.map(({ backend }: Loose) => backend), ["postgres"], query);
  }

  /** Asserts that a generic plan finds the query's rows through an index, by a matching condition. */
  async assertIndexed(query: string, args: string[], condition: RegExp): Promise<void> {
    const plan = await planOf(this.url, bundleOf(query, this.options), args, "force_generic_plan");
    assert.match(
      plan.split("\n").filter((line) => /Index Cond/.test(line)).join("\n"),
      condition,
      plan,
    );
  }
}

/** Registers steps that share one database, which `ddl` sets up. */
export function suiteOnTables(
  name: string,
  ddl: string,
  steps: Record<string, (d: ExistingDatabase) => Promise<void> | void>,
): void {
  testOnServer(name, async (url, t) => {
    await sqlOn(url, ddl, "SELECT");
    using project = new Project({}, url);
    const schema = await project.succeed("introspect");
    await using db = await connect(url);
    for (const [title, step] of Object.entries(steps)) {
      await t.step(title, () => step(new ExistingDatabase(db, schema, url)));
    }
  });
}
