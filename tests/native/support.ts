/** What the tests of `.sql` files share. */

import assert from "node:assert/strict";
import { PGlite } from "@electric-sql/pglite";
import postgres from "postgres";
import { askDatabase } from "../../compiler/build.ts";
import { CompileError, type CompileOptions } from "../../compiler/mod.ts";
import { type Compilation, ProjectCompiler } from "../../compiler/project.ts";
import { connect, type Database } from "../../mod.ts";
import type { Driver } from "../../runtime/drivers/driver.ts";
import { openDriver } from "../../runtime/drivers/open.ts";
import { testOnEach } from "../support/databases.ts";
import type { Loose } from "../support/queries.ts";

/** One database, which the compiler asks, the runtime uses, and a client of the test's own judges by. */
export class Bench {
  constructor(
    readonly db: Database,
    private readonly driver: Driver,
    /** Runs SQL without Skerry, and gives rows as arrays of the client's own values. */
    readonly ask: (text: string) => Promise<Loose[][]>,
    readonly url: string | undefined,
  ) {}

  /** Does what `build` does, on a database that stays open. */
  async compile(
    sources: Record<string, string>,
    options: CompileOptions = {},
  ): Promise<Compilation> {
    const project = new ProjectCompiler(sources, options);
    return project.finish(await askDatabase(this.driver, project.drafts));
  }

  /** Compiles each statement by itself. One that is refused gives undefined. */
  async compileEach(texts: readonly string[]): Promise<(Compilation | undefined)[]> {
    const projects = texts.map((text) => new ProjectCompiler({ "q.sql": text }));
    const answers = await askDatabase(this.driver, projects.flatMap(({ drafts }) => drafts));
    return projects.map((project) =>
      "problem" in answers.get(project.drafts[0]!.key)! ? undefined : project.finish(answers)
    );
  }

  async install(text: string, options: CompileOptions = {}): Promise<Loose> {
    return this.db.install<Loose>((await this.compile({ "q.sql": text }, options)).bundle);
  }

  async run(text: string, params?: unknown, options: CompileOptions = {}): Promise<Loose> {
    return (await this.install(text, options)).q(params);
  }

  async listErrors(
    sources: Record<string, string>,
    options: CompileOptions = {},
  ): Promise<CompileError["diagnostics"]> {
    const error = await this.compile(sources, options).then(
      () => assert.fail("It compiled"),
      (error) => error,
    );
    if (!(error instanceof CompileError)) throw error;
    return error.diagnostics;
  }
}

/** Registers steps that share one database with this schema, embedded and on a server. */
export function nativeSuite(
  name: string,
  ddl: string,
  steps: Record<string, (b: Bench) => Promise<void>>,
): void {
  testOnEach(name, async (target, t) => {
    await using stack = new AsyncDisposableStack();
    const pg = target === ":memory:"
      ? stack.adopt(await PGlite.create(), (pg) => pg.close())
      : undefined;
    const sql = pg
      ? undefined
      : stack.use(postgres(target, { max: 1, onnotice: () => {}, connection: { jit: "off" } }));
    const db = stack.use(await connect(pg ?? target));
    const driver = stack.adopt(
      await openDriver(pg ?? target, { max: 1 }),
      (driver) => driver.close(),
    );
    const ask = async (text: string): Promise<Loose[][]> =>
      pg
        ? (await pg.query<Loose[]>(text, [], { rowMode: "array" })).rows
        : [...await sql!.unsafe(text).values()];
    await db.exec(ddl);
    const bench = new Bench(db, driver, ask, pg ? undefined : target);
    for (const [title, step] of Object.entries(steps)) await t.step(title, () => step(bench));
  });
}
