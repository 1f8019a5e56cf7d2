/** Every way to PostgreSQL, each over an empty database. */

import { PGlite } from "@electric-sql/pglite";
import postgres from "postgres";
import { type connect, denoPostgres } from "../../mod.ts";
import { freshServerDatabase, serverAvailable } from "./databases.ts";
import { ShapedClient, ShapedPool } from "./deno_postgres.ts";
import { poolerAvailable, startPooler } from "./pooler.ts";

export interface ClientUnderTest {
  /** What `connect` takes. With `{ max: 1 }`, every call gets the same session of PostgreSQL. */
  readonly target: Parameters<typeof connect>[0];
  /** Runs work in a transaction of the application's own client, and rolls it back if it throws. */
  inOwnTransaction?(work: (tx: object) => Promise<void>): Promise<unknown>;
  /** Runs a statement on the application's own client, and gives the first value of its result. */
  ownQuery?(text: string): Promise<unknown>;
}

async function inTransactionOf(client: ShapedClient, work: (tx: object) => Promise<void>) {
  const tx = client.createTransaction("own");
  await tx.begin();
  try {
    await work(tx);
  } catch (error) {
    // After a failed statement, the transaction has ended itself.
    if (client.session.current_transaction !== null) await tx.rollback();
    throw error;
  }
  await tx.commit();
}

type Open = (stack: AsyncDisposableStack) => Promise<ClientUnderTest>;

const CLIENTS: Record<string, [available: boolean, open: Open]> = {
  embedded: [true, () => Promise.resolve({ target: ":memory:" })],
  "the application's PGlite": [true, async (stack) => {
    const pg = stack.adopt(await PGlite.create(), (pg) => pg.close());
    return {
      target: pg,
      inOwnTransaction: (work) => pg.transaction(work),
      ownQuery: async (text) =>
        (await pg.query<unknown[]>(text, [], { rowMode: "array" })).rows[0]?.[0],
    };
  }],
  "a URL": [serverAvailable, async () => ({ target: await freshServerDatabase() })],
  "the application's postgres.js": [serverAvailable, async (stack) => {
    const sql = stack.use(postgres(await freshServerDatabase(), { max: 1, onnotice: () => {} }));
    return {
      target: sql,
      inOwnTransaction: (work) => sql.begin(work),
      ownQuery: async (text) => (await sql.unsafe(text).values())[0]?.[0],
    };
  }],
  "a deno_postgres Client": [serverAvailable, async (stack) => {
    const client = stack.use(new ShapedClient(await freshServerDatabase()));
    return {
      target: denoPostgres(client),
      inOwnTransaction: (work) => inTransactionOf(client, work),
      ownQuery: async (text) => (await client.queryArray(text)).rows[0]?.[0],
    };
  }],
  "a deno_postgres Pool": [serverAvailable, async (stack) => ({
    target: denoPostgres(stack.use(new ShapedPool(await freshServerDatabase(), 1))),
  })],
  PgBouncer: [poolerAvailable, async (stack) => ({
    target: await startPooler(await freshServerDatabase(), stack, 1),
  })],
};

/** Registers a test once for each way to PostgreSQL. */
export function testOnEachClient(
  name: string,
  test: (client: ClientUnderTest, t: Deno.TestContext) => Promise<void>,
): void {
  for (const [title, [available, open]] of Object.entries(CLIENTS)) {
    Deno.test(`${name} (${title})`, { ignore: !available }, async (t) => {
      await using stack = new AsyncDisposableStack();
      await test(await open(stack), t);
    });
  }
}
