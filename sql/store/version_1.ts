/** The store's tables and indexes, and the function that writes versions. */

/** An open end is `infinity`, so that one comparison serves and an index can hold it. */
const PERIODS = `valid_from timestamptz NOT NULL,
  valid_to timestamptz NOT NULL,
  recorded_from timestamptz NOT NULL,
  recorded_to timestamptz NOT NULL DEFAULT 'infinity',
  metadata jsonb,
  CHECK (valid_from < valid_to AND recorded_from < recorded_to)`;

/** `valid_to` is in each key, so a read of the present skips the versions that have ended. */
const TABLES =
  `CREATE TABLE skerry.migration (version int PRIMARY KEY, applied timestamptz NOT NULL DEFAULT now());
CREATE TABLE skerry.vertex (
  id uuid NOT NULL,
  labels text[] NOT NULL,
  properties jsonb NOT NULL,
  ${PERIODS}
);
CREATE TABLE skerry.edge (
  id uuid NOT NULL,
  type text NOT NULL,
  source uuid NOT NULL,
  target uuid NOT NULL,
  properties jsonb NOT NULL,
  ${PERIODS}
);
CREATE UNIQUE INDEX vertex_id ON skerry.vertex (id, valid_to) WHERE recorded_to = 'infinity';
CREATE INDEX vertex_labels ON skerry.vertex USING gin (labels) WHERE recorded_to = 'infinity';
CREATE UNIQUE INDEX edge_id ON skerry.edge (id, valid_to) WHERE recorded_to = 'infinity';
CREATE INDEX edge_source ON skerry.edge (source, type, valid_to) INCLUDE (target, valid_from, id)
  WHERE recorded_to = 'infinity';
CREATE INDEX edge_target ON skerry.edge (target, type, valid_to) INCLUDE (source, valid_from, id)
  WHERE recorded_to = 'infinity';
CREATE INDEX vertex_id_past ON skerry.vertex (id, recorded_to) WHERE recorded_to < 'infinity';
CREATE INDEX edge_id_past ON skerry.edge (id, recorded_to) WHERE recorded_to < 'infinity';
CREATE INDEX edge_source_past ON skerry.edge (source, type, recorded_to)
  WHERE recorded_to < 'infinity';
CREATE INDEX edge_target_past ON skerry.edge (target, type, recorded_to)
  WHERE recorded_to < 'infinity';`;

/** These casts depend on settings in general, but not for the ISO text that the store holds. */
const INDEXABLE_CASTS = ["date", "time", "timestamp", "timestamptz"].map((type) =>
  `CREATE FUNCTION skerry.to_${type}(iso text) RETURNS ${type}
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$ BEGIN RETURN iso::${type}; END $$;`
).join("\n");

/** It waits for the clock to tick: where that is coarse, two transactions would share a time. */
const STAMP = `CREATE FUNCTION skerry.stamp() RETURNS timestamptz LANGUAGE plpgsql AS $$
DECLARE
  stamp timestamptz := nullif(current_setting('skerry.stamp', true), '');
  began timestamptz := clock_timestamp();
BEGIN
  IF stamp IS NOT NULL THEN RETURN stamp; END IF;
  LOOP
    stamp := clock_timestamp();
    EXIT WHEN stamp <> began;
  END LOOP;
  PERFORM set_config('skerry.stamp', to_jsonb(stamp) #>> '{}', true);
  RETURN stamp;
END $$;`;

/** Closes the versions that the writer read, and fails if another writer got to one first. */
function replaceVersions(table: string, columns: string): string {
  const match = `t.id = c.id AND t.valid_to = c.valid_to AND t.recorded_from = c.recorded_from
        AND t.recorded_to = 'infinity'`;
  const names = columns.replace(/ [^,]+/g, "").replaceAll(",", ", ");
  return `IF changes ? 'old_${table}' THEN
    WITH c AS (
      SELECT * FROM jsonb_to_recordset(changes -> 'old_${table}')
        AS c(id uuid, valid_to timestamptz, recorded_from timestamptz)
    ), closed AS (
      UPDATE skerry.${table} t SET recorded_to = stamp FROM c
      WHERE ${match} AND t.recorded_from < stamp
      RETURNING t.id, t.metadata
    ), unseen AS (
      DELETE FROM skerry.${table} t USING c
      WHERE ${match} AND t.recorded_from = stamp
      RETURNING t.id, t.metadata
    )
    SELECT count(*), jsonb_object_agg(id, metadata) FILTER (WHERE metadata IS NOT NULL)
    INTO replaced, kept FROM (TABLE closed UNION ALL TABLE unseen) old;
    IF replaced <> jsonb_array_length(changes -> 'old_${table}') THEN
      RAISE 'Another transaction changed the same ${table}' USING ERRCODE = '40001';
    END IF;
  END IF;
  IF changes ? 'new_${table}' THEN
    INSERT INTO skerry.${table} (${names}, valid_from, valid_to, recorded_from, metadata)
    SELECT n.*, stamp, kept -> n.id::text FROM jsonb_to_recordset(changes -> 'new_${table}')
      AS n(${columns.replaceAll(",", ", ")}, valid_from timestamptz, valid_to timestamptz);
  END IF;`;
}

/** The edges that touch a vertex during a period. A list of types narrows those of that side. */
function edgesAt(list: string): string {
  const side = (end: string): string =>
    `SELECT e.ctid AS place, e.id, c.id AS vertex, tstzrange(c.valid_from, c.valid_to) AS period
      FROM jsonb_to_recordset(changes -> '${list}')
        AS c(id uuid, valid_from timestamptz, valid_to timestamptz, as_${end} text[])
      JOIN skerry.edge e ON e.${end} = c.id AND e.recorded_to = 'infinity'
        AND e.valid_to > c.valid_from AND e.valid_from < c.valid_to
        AND (c.as_${end} IS NULL OR e.type = ANY (c.as_${end}))`;
  return `${side("source")}\n      UNION ALL\n      ${side("target")}`;
}

const WRITE = `CREATE FUNCTION skerry.write(changes jsonb) RETURNS void LANGUAGE plpgsql
SET enable_seqscan = off SET jit = off AS $$
DECLARE
  stamp timestamptz := skerry.stamp();
  replaced int8;
  kept jsonb;
  culprit uuid;
BEGIN
  ${replaceVersions("vertex", "id uuid,labels text[],properties jsonb")}
  ${replaceVersions("edge", "id uuid,type text,source uuid,target uuid,properties jsonb")}
  IF changes ? 'detached' THEN
    PERFORM skerry.write(jsonb_build_object(
      'old_edge', jsonb_agg(to_jsonb(e)) FILTER (WHERE coalesce(rest.n, 1) = 1),
      'new_edge', coalesce(jsonb_agg(to_jsonb(e) || jsonb_build_object(
        'valid_from', lower(rest.period), 'valid_to', upper(rest.period)
      )) FILTER (WHERE rest.n IS NOT NULL), '[]')
    ))
    FROM (
      SELECT place, range_agg(period) AS periods FROM (${
  edgesAt("detached")
}) touched GROUP BY place
    ) cut
    JOIN skerry.edge e ON e.ctid = cut.place
    LEFT JOIN unnest(multirange(tstzrange(e.valid_from, e.valid_to)) - cut.periods)
      WITH ORDINALITY AS rest(period, n) ON true
    HAVING count(*) > 0;
  END IF;
  IF changes ? 'deleted' THEN
    SELECT vertex INTO culprit FROM (${edgesAt("deleted")}) touched LIMIT 1;
    IF FOUND THEN
      RAISE 'Vertex % still has edges. Delete them first, or use DETACH DELETE', culprit
        USING ERRCODE = 'SK002';
    END IF;
  END IF;
  IF changes ? 'relabelled' THEN
    SELECT vertex INTO culprit FROM (${edgesAt("relabelled")}) touched LIMIT 1;
    IF FOUND THEN
      RAISE 'Vertex % has edges that need the label that was removed', culprit
        USING ERRCODE = 'SK004';
    END IF;
  END IF;
  IF changes ? 'linked' THEN
    SELECT c.id INTO culprit FROM jsonb_to_recordset(changes -> 'linked')
      AS c(id uuid, valid_from timestamptz, valid_to timestamptz)
    WHERE (
      SELECT range_agg(tstzrange(valid_from, valid_to)) @> tstzrange(c.valid_from, c.valid_to)
      FROM (
        SELECT valid_from, valid_to FROM skerry.vertex v
        WHERE v.id = c.id AND v.recorded_to = 'infinity' AND v.valid_to > c.valid_from FOR SHARE
      ) held
    ) IS NOT TRUE LIMIT 1;
    IF FOUND THEN
      RAISE 'Another transaction changed vertex %, an end of a new edge', culprit
        USING ERRCODE = '40001';
    END IF;
  END IF;
END $$;`;

export const VERSION_1: string = [TABLES, INDEXABLE_CASTS, STAMP, WRITE].join("\n");
