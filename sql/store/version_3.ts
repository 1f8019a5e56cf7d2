/**
 * Makes room for a table for each declared label and edge type. The two tables of version 2 become
 * the generic tables, and views take their names.
 *
 * This file holds only what is the same in every store. The views, and the functions that know the
 * tables, such as `skerry.add_vertices`, are generated from the layout in the same transaction.
 */

const KINDS = [["vertex", "vertices"], ["edge", "edges"]] as const;

const TABLES = `DO $$
BEGIN
  IF EXISTS (SELECT FROM pg_class WHERE oid IN ('skerry.vertex'::regclass, 'skerry.edge'::regclass) AND relrowsecurity) THEN
    RAISE 'The store has row-level security, which its new tables would lack. Disable it first';
  END IF;
END $$;
ALTER TABLE skerry.vertex RENAME TO generic_vertex;
ALTER TABLE skerry.edge RENAME TO generic_edge;
CREATE TABLE skerry.layout (name text PRIMARY KEY, layout text NOT NULL);`;

/**
 * PostgreSQL refuses to update or delete rows of a published table that has no replica identity. The
 * whole row serves, unless an administrator has chosen something else.
 */
const REPLICA_IDENTITY = `DO $$
DECLARE
  holder regclass;
BEGIN
  FOR holder IN
    SELECT oid FROM pg_class c
    WHERE oid IN ('skerry.generic_vertex'::regclass, 'skerry.generic_edge'::regclass) AND relreplident = 'd'
      AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary)
  LOOP
    EXECUTE format('ALTER TABLE %s REPLICA IDENTITY FULL', holder);
  END LOOP;
END $$;`;

/** Whoever may use the generic tables may use a new table or view in the same way. */
const COPY_GRANTS =
  `CREATE FUNCTION skerry.copy_grants(VARIADIC relations regclass[]) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  given record;
BEGIN
  FOR given IN
    SELECT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END AS role, string_agg(privilege_type, ', ') AS privileges
    FROM pg_class, aclexplode(relacl)
    WHERE oid = 'skerry.generic_vertex'::regclass AND grantee <> relowner AND privilege_type IN ('SELECT', 'INSERT', 'UPDATE', 'DELETE')
    GROUP BY grantee
  LOOP
    EXECUTE format('GRANT %s ON %s TO %s', given.privileges, array_to_string(relations, ', '), given.role);
  END LOOP;
END $$;
SELECT skerry.copy_grants('skerry.layout');`;

/**
 * PostgreSQL inlines this test. Without statistics it takes `<> 0` to hold for nearly every row,
 * which is the truth, where it would take `@>` alone to hold for almost none.
 */
const HOLDS_NOW =
  `CREATE FUNCTION skerry.holds_now(schedule tstzrange) RETURNS boolean LANGUAGE sql STABLE PARALLEL SAFE
RETURN schedule IS NULL OR (schedule @> statement_timestamp())::int4 <> 0;`;

/**
 * Makes a UUID of version 7, as the runtime does, from microseconds since 1970. A statement adds each
 * row's position to one time, so that ids rise with the rows, and takes one random number for all.
 */
const IDS =
  `CREATE FUNCTION skerry.make_id(micros int8, noise int8) RETURNS uuid LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (
  lpad(to_hex((micros / 1000 << 16) | x'7000'::int8 | (micros % 1000 << 2)), 16, '0') ||
  to_hex(hashint8extended(micros, noise) & x'3fffffffffffffff'::int8 | x'8000000000000000'::int8)
)::uuid;`;

/** A call of an earlier release that waited for the migration ends here, and repeats itself on this code. */
const REFUSE_WRITE = `CREATE FUNCTION skerry.refuse_write() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  RAISE 'The view skerry.% only reads the store. Write to it with a graph query', quote_ident(TG_TABLE_NAME)
    USING ERRCODE = CASE WHEN TG_TABLE_NAME IN ('vertex', 'edge') THEN '40001' ELSE '42809' END;
END $$;`;

/**
 * A plan that was made while a table was tiny reads all of it, and autovacuum may take a minute to
 * notice that it has grown. So a writer analyses a small table that has doubled, which also makes every
 * session plan anew. It runs with the owner's rights, and callers look only once in 64 rows or so.
 */
const ANALYSE_IF_GROWN =
  `CREATE FUNCTION skerry.analyse_if_grown(holder regclass) RETURNS void LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET client_min_messages = error AS $$
BEGIN
  PERFORM FROM pg_class WHERE oid = holder AND relnamespace = 'skerry'::regnamespace
    AND relpages < 1000 AND pg_relation_size(oid) / 8192 > 2 * relpages + 8;
  IF FOUND THEN EXECUTE format('ANALYZE (SKIP_LOCKED) %s', holder); END IF;
END $$;`;

/** Stores up to `most` versions from a cursor over rows of the generic table's shape, and counts them. */
const LOAD = KINDS.map(([one, many]) =>
  `CREATE FUNCTION skerry.load_${many}(versions refcursor, most int8) RETURNS int8 LANGUAGE plpgsql SET jit = off AS $$
DECLARE
  version skerry.generic_${one};
  batch skerry.generic_${one}[] := '{}';
  bytes int8 := 0;
  loaded int8 := 0;
BEGIN
  WHILE most IS NULL OR loaded < most LOOP
    FETCH versions INTO version;
    EXIT WHEN NOT FOUND;
    batch := batch || version;
    loaded := loaded + 1;
    bytes := bytes + pg_column_size(version);
    CONTINUE WHEN bytes < 1000000;
    PERFORM skerry.add_${many}(batch, 0);
    batch := '{}';
    bytes := 0;
  END LOOP;
  PERFORM skerry.add_${many}(batch, 0);
  RETURN loaded;
END $$;`
).join("\n");

/** Deletes, from every table, the versions that a migration has copied to `skerry.moving_vertices` or `moving_edges`. */
const DELETE_MOVING =
  `CREATE FUNCTION skerry.delete_moving(moving regclass, table_names text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  holder regclass;
BEGIN
  FOR holder IN SELECT oid FROM pg_class WHERE relnamespace = 'skerry'::regnamespace AND relkind = 'r' AND relname ~ table_names LOOP
    EXECUTE format(
      'DELETE FROM %s t USING %s m WHERE (t.id, t.valid_from, t.recorded_from) = (m.id, m.valid_from, m.recorded_from)',
      holder, moving
    );
  END LOOP;
END $$;`;

/** Closes the versions that the writer read, and fails if another writer got to one first. */
function replaceVersions(one: string, many: string, names: string, columns: string): string {
  return `IF changes ? 'old_${one}' THEN
    SELECT * INTO replaced, kept FROM skerry.close_${many}(changes -> 'old_${one}', ${names}, stamp);
    IF replaced <> jsonb_array_length(changes -> 'old_${one}') THEN
      RAISE 'Another transaction changed the same ${one}' USING ERRCODE = '40001';
    END IF;
  END IF;
  IF changes ? 'new_${one}' THEN
    PERFORM skerry.add_${many}(ARRAY(
      SELECT ROW(n.*, stamp, 'infinity', kept -> n.id::text)::skerry.generic_${one}
      FROM jsonb_to_recordset(changes -> 'new_${one}') AS n(${columns}, properties jsonb, valid_from timestamptz, valid_to timestamptz)
    ), jsonb_array_length(changes -> 'new_${one}'));
  END IF;`;
}

/** The edges that touch a vertex during a period. A list of types narrows those of that side. */
function selectEdgesAt(list: string, columns: string): string {
  return ["source", "target"].map((end) =>
    `SELECT e.*, c.id AS vertex, tstzrange(c.valid_from, c.valid_to) AS period
      FROM jsonb_to_recordset(changes -> '${list}') AS c(id uuid, valid_from timestamptz, valid_to timestamptz, as_${end} text[]),
      LATERAL (
        SELECT ${columns} FROM skerry.edge
        WHERE ${end} = c.id AND recorded_to = 'infinity' AND valid_to > c.valid_from AND valid_from < c.valid_to
          AND (c.as_${end} IS NULL OR type = ANY (c.as_${end})) OFFSET 0
      ) e`
  ).join("\n      UNION ALL\n      ");
}

const EDGE = "id, type, source, target, properties, valid_from, valid_to, recorded_from";

/** `labels` and `types` name the tables in which to look. Earlier releases send neither, which means all. */
const WRITE_VERSIONS =
  `CREATE OR REPLACE FUNCTION skerry.write_versions(changes jsonb) RETURNS void LANGUAGE plpgsql
SET enable_seqscan = off SET jit = off AS $$
DECLARE
  stamp timestamptz := skerry.stamp();
  replaced int8;
  kept jsonb;
  culprit uuid;
BEGIN
  -- A migration that is under way replaces the functions below, so wait for it before calling any.
  LOCK skerry.generic_vertex IN ROW EXCLUSIVE MODE;
  IF changes ?| ARRAY['keys', 'rekeyed'] AND changes ? 'new_vertex' THEN
    PERFORM skerry.claim_keys(changes -> 'new_vertex', changes -> 'labels');
  END IF;
  ${replaceVersions("vertex", "vertices", "changes -> 'labels'", "id uuid, labels text[]")}
  ${
    replaceVersions(
      "edge",
      "edges",
      "changes -> 'types'",
      "id uuid, type text, source uuid, target uuid",
    )
  }
  IF changes ? 'detached' THEN
    PERFORM skerry.write(jsonb_build_object(
      'types', jsonb_agg(DISTINCT e.type),
      'old_edge', jsonb_agg(to_jsonb(e)) FILTER (WHERE coalesce(rest.n, 1) = 1),
      'new_edge', coalesce(jsonb_agg(to_jsonb(e) || jsonb_build_object(
        'valid_from', lower(rest.period), 'valid_to', upper(rest.period)
      )) FILTER (WHERE rest.n IS NOT NULL), '[]')
    ))
    FROM (
      SELECT ${EDGE}, range_agg(period) AS periods FROM (${selectEdgesAt("detached", EDGE)}) touched
      GROUP BY ${EDGE}
    ) e
    LEFT JOIN unnest(multirange(tstzrange(e.valid_from, e.valid_to)) - e.periods)
      WITH ORDINALITY AS rest(period, n) ON true
    HAVING count(*) > 0;
  END IF;
  IF changes ? 'deleted' THEN
    SELECT vertex INTO culprit FROM (${selectEdgesAt("deleted", "id")}) touched LIMIT 1;
    IF FOUND THEN
      RAISE 'Vertex % still has edges. Delete them first, or use DETACH DELETE', culprit
        USING ERRCODE = 'SK002';
    END IF;
  END IF;
  IF changes ? 'relabelled' THEN
    SELECT vertex INTO culprit FROM (${selectEdgesAt("relabelled", "id")}) touched LIMIT 1;
    IF FOUND THEN
      RAISE 'Vertex % has edges that need the label that was removed', culprit
        USING ERRCODE = 'SK004';
    END IF;
  END IF;
  IF changes ? 'linked' THEN
    -- PostgreSQL never runs a full join as a nested loop, which would take quadratic time.
    SELECT c.id INTO culprit
    FROM jsonb_to_recordset(changes -> 'linked') AS c(id uuid, valid_from timestamptz, valid_to timestamptz)
    FULL JOIN (
      SELECT vertex, range_agg(period) AS periods
      FROM skerry.lock_vertices(changes -> 'linked', changes -> 'labels') GROUP BY vertex
    ) held ON held.vertex = c.id
    WHERE (held.periods @> tstzrange(c.valid_from, c.valid_to)) IS NOT TRUE LIMIT 1;
    IF FOUND THEN
      RAISE 'Another transaction changed vertex %, an end of a new edge', culprit
        USING ERRCODE = '40001';
    END IF;
  END IF;
  IF changes ? 'rekeyed' THEN
    PERFORM skerry.check_keys(changes -> 'rekeyed', changes -> 'labels', stamp);
  END IF;
END $$;`;

const RESTAMP = `CREATE OR REPLACE FUNCTION skerry.restamp(ids uuid[]) RETURNS void LANGUAGE plpgsql
SET enable_seqscan = off SET jit = off AS $$
DECLARE
  earlier timestamptz := nullif(current_setting('skerry.stamp', true), '');
BEGIN
  IF earlier IS NULL THEN RETURN; END IF;
  PERFORM set_config('skerry.stamp', '', true);
  PERFORM skerry.move_versions(ids, earlier, skerry.stamp());
END $$;`;

export const VERSION_3: string = [
  TABLES,
  REPLICA_IDENTITY,
  COPY_GRANTS,
  HOLDS_NOW,
  IDS,
  REFUSE_WRITE,
  ANALYSE_IF_GROWN,
  LOAD,
  DELETE_MOVING,
  WRITE_VERSIONS,
  RESTAMP,
].join("\n");
