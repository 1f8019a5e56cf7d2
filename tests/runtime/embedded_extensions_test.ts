/** The extensions of the embedded database. */

import assert from "node:assert/strict";
import { join } from "node:path";
import { connect } from "../../mod.ts";
import { openEmbedded } from "../../runtime/drivers/embedded.ts";

const CREATE_ALL = `DO $$ DECLARE extension name; BEGIN
  FOR extension IN SELECT name FROM pg_available_extensions LOOP
    EXECUTE format('CREATE EXTENSION IF NOT EXISTS %I CASCADE', extension);
  END LOOP;
END $$`;

Deno.test("Every extension can be created, and works when its folder is reopened", async () => {
  const folder = Deno.makeTempDirSync();
  try {
    {
      await using db = await connect(join(folder, "data"));
      await db.exec(CREATE_ALL);
      await db.exec(`
        CREATE TABLE people (id uuid DEFAULT uuid_generate_v4(), name citext, path ltree,
          tags hstore, stay int4range, EXCLUDE USING gist (id WITH =, stay WITH &&));
        CREATE INDEX ON people USING gin (name gin_trgm_ops);
        INSERT INTO people (name, path, tags) VALUES ('Zoë', 'a.b', 'k=>v')`);
    }
    const driver = await openEmbedded(join(folder, "data"));
    try {
      const text = `SELECT unaccent(name), nlevel(path), tags -> 'k', '[1,2]'::vector <-> '[1,5]',
          left(encode(digest('a', 'sha256'), 'hex'), 8), (SELECT count(*) > 35 FROM pg_extension)
        FROM people WHERE name = 'zoë'`;
      const rows = await driver.run({ name: "", text, types: [] }, []);
      assert.deepEqual(rows, [["Zoe", "2", "v", "3", "ca978112", "t"]]);
    } finally {
      await driver.close();
    }
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
});
