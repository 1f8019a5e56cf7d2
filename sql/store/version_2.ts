/** What the store needs for concurrent writers, and for changes of the schema. docs/store.md gives the reasons. */

/** A row of `claim` is a lock that PostgreSQL's lock table need not hold. */
const TABLES = `CREATE TABLE skerry.declaration (name text PRIMARY KEY, declared text NOT NULL);
CREATE UNLOGGED TABLE skerry.claim (id int8 PRIMARY KEY);
DO $$
DECLARE
  given record;
BEGIN
  FOR given IN
    SELECT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END AS role, privilege_type AS privilege
    FROM pg_class, aclexplode(relacl)
    WHERE oid = 'skerry.vertex'::regclass AND privilege_type IN ('SELECT', 'INSERT', 'UPDATE')
  LOOP
    EXECUTE format('GRANT %s ON skerry.declaration, skerry.claim TO %s', given.privilege, given.role);
  END LOOP;
END $$;`;

/** Advisory locks from here on stand for times of recording, in microseconds. */
const STAMP_LOCKS = 0x53n << 56n;
const micros = (time: string): string => `(extract(epoch FROM ${time}) * 1000000)::int8`;

/** It shows, by a lock, a time before its stamp. It waits for the clock to tick, which may be coarse. */
const STAMP = `CREATE OR REPLACE FUNCTION skerry.stamp() RETURNS timestamptz LANGUAGE plpgsql AS $$
DECLARE
  stamp timestamptz := nullif(current_setting('skerry.stamp', true), '');
  began timestamptz;
BEGIN
  IF stamp IS NOT NULL THEN RETURN stamp; END IF;
  PERFORM pg_advisory_xact_lock_shared(${STAMP_LOCKS} + ${micros("clock_timestamp()")});
  began := clock_timestamp();
  LOOP
    stamp := clock_timestamp();
    EXIT WHEN stamp <> began;
  END LOOP;
  PERFORM set_config('skerry.stamp', to_jsonb(stamp) #>> '{}', true);
  RETURN stamp;
END $$;`;

/** The clock, and the time up to which no other transaction can record any more. */
const HORIZON =
  `CREATE FUNCTION skerry.horizon(OUT clock int8, OUT settled int8) LANGUAGE plpgsql AS $$
BEGIN
  clock := ${micros("clock_timestamp()")};
  SELECT least(clock, min(((classid::int8 << 32) | objid::int8) - ${STAMP_LOCKS})) INTO settled
  FROM pg_locks
  WHERE locktype = 'advisory' AND objsubid = 1 AND classid::int8 >> 24 = ${STAMP_LOCKS >> 56n}
    AND pid IS DISTINCT FROM pg_backend_pid()
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database());
END $$;`;

function moveVersions(table: string, column: string): string {
  return `UPDATE skerry.${table} SET recorded_from = later
    WHERE ${column} = ANY (ids) AND recorded_to = 'infinity' AND recorded_from = earlier;
  UPDATE skerry.${table} SET recorded_to = later
    WHERE ${column} = ANY (ids) AND recorded_to < 'infinity' AND recorded_to = earlier;`;
}

/** Gives the transaction a new stamp, and moves what it has written of these elements, or at them, there. */
const RESTAMP = `CREATE FUNCTION skerry.restamp(ids uuid[]) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  earlier timestamptz := nullif(current_setting('skerry.stamp', true), '');
  later timestamptz;
BEGIN
  IF earlier IS NULL THEN RETURN; END IF;
  PERFORM set_config('skerry.stamp', '', true);
  later := skerry.stamp();
  ${moveVersions("vertex", "id")}
  ${["id", "source", "target"].map((column) => moveVersions("edge", column)).join("\n  ")}
END $$;`;

/** So many writers can add edges to one vertex without waiting for each other. */
const SLOTS = 16;

const CLAIM = (claims: string): string =>
  `INSERT INTO skerry.claim SELECT DISTINCT hashtextextended(claim, 0) FROM (${claims}) claims(claim)
      ORDER BY 1 ON CONFLICT (id) DO UPDATE SET id = excluded.id;`;

const closedLater = (end: string): string =>
  `EXISTS (SELECT FROM skerry.edge e WHERE e.${end} = (c ->> 'id')::uuid AND e.recorded_to < 'infinity' AND e.recorded_to > stamp)`;

const WRITE = `ALTER FUNCTION skerry.write(jsonb) RENAME TO write_versions;
CREATE FUNCTION skerry.write(changes jsonb) RETURNS void LANGUAGE plpgsql
SET enable_seqscan = off SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
  stamp timestamptz := skerry.stamp();
  removed jsonb := coalesce(changes -> 'deleted', '[]') || coalesce(changes -> 'detached', '[]')
    || coalesce(changes -> 'relabelled', '[]');
BEGIN
  IF changes ?| ARRAY['keys', 'linked'] THEN
    ${
  CLAIM(`SELECT jsonb_array_elements_text(changes -> 'keys') UNION ALL
      SELECT (jsonb_array_elements(changes -> 'linked') ->> 'id') || pg_backend_pid() % ${SLOTS}`)
}
  END IF;
  -- With a snapshot of its own, it could not see an edge that has been added since.
  IF removed <> '[]' AND current_setting('transaction_isolation') <> 'read committed' THEN
    ${
  CLAIM(
    `SELECT (c ->> 'id') || slot FROM jsonb_array_elements(removed) c, generate_series(0, ${
      SLOTS - 1
    }) slot`,
  )
}
  END IF;
  PERFORM skerry.write_versions(changes);
  IF removed <> '[]' THEN
    PERFORM FROM jsonb_array_elements(removed) c WHERE ${closedLater("source")} OR ${
  closedLater("target")
} LIMIT 1;
    IF FOUND THEN
      RAISE 'Another transaction changed an edge of the same vertex' USING ERRCODE = '40001';
    END IF;
  END IF;
END $$;`;

export const VERSION_2: string = [TABLES, STAMP, HORIZON, RESTAMP, WRITE].join("\n");
