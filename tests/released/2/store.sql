-- A store of version 2, as pg_dump wrote it.
CREATE SCHEMA skerry;
CREATE FUNCTION skerry.horizon(OUT clock bigint, OUT settled bigint) RETURNS record
    LANGUAGE plpgsql
    AS $$
BEGIN
  clock := (extract(epoch FROM clock_timestamp()) * 1000000)::int8;
  SELECT least(clock, min(((classid::int8 << 32) | objid::int8) - 5980780305148018688)) INTO settled
  FROM pg_locks
  WHERE locktype = 'advisory' AND objsubid = 1 AND classid::int8 >> 24 = 83
    AND pid IS DISTINCT FROM pg_backend_pid()
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database());
END $$;
CREATE FUNCTION skerry.restamp(ids uuid[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  earlier timestamptz := nullif(current_setting('skerry.stamp', true), '');
  later timestamptz;
BEGIN
  IF earlier IS NULL THEN RETURN; END IF;
  PERFORM set_config('skerry.stamp', '', true);
  later := skerry.stamp();
  UPDATE skerry.vertex SET recorded_from = later
    WHERE id = ANY (ids) AND recorded_to = 'infinity' AND recorded_from = earlier;
  UPDATE skerry.vertex SET recorded_to = later
    WHERE id = ANY (ids) AND recorded_to < 'infinity' AND recorded_to = earlier;
  UPDATE skerry.edge SET recorded_from = later
    WHERE id = ANY (ids) AND recorded_to = 'infinity' AND recorded_from = earlier;
  UPDATE skerry.edge SET recorded_to = later
    WHERE id = ANY (ids) AND recorded_to < 'infinity' AND recorded_to = earlier;
  UPDATE skerry.edge SET recorded_from = later
    WHERE source = ANY (ids) AND recorded_to = 'infinity' AND recorded_from = earlier;
  UPDATE skerry.edge SET recorded_to = later
    WHERE source = ANY (ids) AND recorded_to < 'infinity' AND recorded_to = earlier;
  UPDATE skerry.edge SET recorded_from = later
    WHERE target = ANY (ids) AND recorded_to = 'infinity' AND recorded_from = earlier;
  UPDATE skerry.edge SET recorded_to = later
    WHERE target = ANY (ids) AND recorded_to < 'infinity' AND recorded_to = earlier;
END $$;
CREATE FUNCTION skerry.stamp() RETURNS timestamp with time zone
    LANGUAGE plpgsql
    AS $$
DECLARE
  stamp timestamptz := nullif(current_setting('skerry.stamp', true), '');
  began timestamptz;
BEGIN
  IF stamp IS NOT NULL THEN RETURN stamp; END IF;
  PERFORM pg_advisory_xact_lock_shared(5980780305148018688 + (extract(epoch FROM clock_timestamp()) * 1000000)::int8);
  began := clock_timestamp();
  LOOP
    stamp := clock_timestamp();
    EXIT WHEN stamp <> began;
  END LOOP;
  PERFORM set_config('skerry.stamp', to_jsonb(stamp) #>> '{}', true);
  RETURN stamp;
END $$;
CREATE FUNCTION skerry.to_date(iso text) RETURNS date
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$ BEGIN RETURN iso::date; END $$;
CREATE FUNCTION skerry.to_time(iso text) RETURNS time without time zone
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$ BEGIN RETURN iso::time; END $$;
CREATE FUNCTION skerry.to_timestamp(iso text) RETURNS timestamp without time zone
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$ BEGIN RETURN iso::timestamp; END $$;
CREATE FUNCTION skerry.to_timestamptz(iso text) RETURNS timestamp with time zone
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$ BEGIN RETURN iso::timestamptz; END $$;
CREATE FUNCTION skerry.write(changes jsonb) RETURNS void
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
DECLARE
  stamp timestamptz := skerry.stamp();
  removed jsonb := coalesce(changes -> 'deleted', '[]') || coalesce(changes -> 'detached', '[]')
    || coalesce(changes -> 'relabelled', '[]');
BEGIN
  IF changes ?| ARRAY['keys', 'linked'] THEN
    INSERT INTO skerry.claim SELECT DISTINCT hashtextextended(claim, 0) FROM (SELECT jsonb_array_elements_text(changes -> 'keys') UNION ALL
      SELECT (jsonb_array_elements(changes -> 'linked') ->> 'id') || pg_backend_pid() % 16) claims(claim)
      ORDER BY 1 ON CONFLICT (id) DO UPDATE SET id = excluded.id;
  END IF;
  -- With a snapshot of its own, it could not see an edge that has been added since.
  IF removed <> '[]' AND current_setting('transaction_isolation') <> 'read committed' THEN
    INSERT INTO skerry.claim SELECT DISTINCT hashtextextended(claim, 0) FROM (SELECT (c ->> 'id') || slot FROM jsonb_array_elements(removed) c, generate_series(0, 15) slot) claims(claim)
      ORDER BY 1 ON CONFLICT (id) DO UPDATE SET id = excluded.id;
  END IF;
  PERFORM skerry.write_versions(changes);
  IF removed <> '[]' THEN
    PERFORM FROM jsonb_array_elements(removed) c WHERE EXISTS (SELECT FROM skerry.edge e WHERE e.source = (c ->> 'id')::uuid AND e.recorded_to < 'infinity' AND e.recorded_to > stamp) OR EXISTS (SELECT FROM skerry.edge e WHERE e.target = (c ->> 'id')::uuid AND e.recorded_to < 'infinity' AND e.recorded_to > stamp) LIMIT 1;
    IF FOUND THEN
      RAISE 'Another transaction changed an edge of the same vertex' USING ERRCODE = '40001';
    END IF;
  END IF;
END $$;
CREATE FUNCTION skerry.write_versions(changes jsonb) RETURNS void
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
DECLARE
  stamp timestamptz := skerry.stamp();
  replaced int8;
  kept jsonb;
  culprit uuid;
BEGIN
  IF changes ? 'old_vertex' THEN
    WITH c AS (
      SELECT * FROM jsonb_to_recordset(changes -> 'old_vertex')
        AS c(id uuid, valid_to timestamptz, recorded_from timestamptz)
    ), closed AS (
      UPDATE skerry.vertex t SET recorded_to = stamp FROM c
      WHERE t.id = c.id AND t.valid_to = c.valid_to AND t.recorded_from = c.recorded_from
        AND t.recorded_to = 'infinity' AND t.recorded_from < stamp
      RETURNING t.id, t.metadata
    ), unseen AS (
      DELETE FROM skerry.vertex t USING c
      WHERE t.id = c.id AND t.valid_to = c.valid_to AND t.recorded_from = c.recorded_from
        AND t.recorded_to = 'infinity' AND t.recorded_from = stamp
      RETURNING t.id, t.metadata
    )
    SELECT count(*), jsonb_object_agg(id, metadata) FILTER (WHERE metadata IS NOT NULL)
    INTO replaced, kept FROM (TABLE closed UNION ALL TABLE unseen) old;
    IF replaced <> jsonb_array_length(changes -> 'old_vertex') THEN
      RAISE 'Another transaction changed the same vertex' USING ERRCODE = '40001';
    END IF;
  END IF;
  IF changes ? 'new_vertex' THEN
    INSERT INTO skerry.vertex (id, labels, properties, valid_from, valid_to, recorded_from, metadata)
    SELECT n.*, stamp, kept -> n.id::text FROM jsonb_to_recordset(changes -> 'new_vertex')
      AS n(id uuid, labels text[], properties jsonb, valid_from timestamptz, valid_to timestamptz);
  END IF;
  IF changes ? 'old_edge' THEN
    WITH c AS (
      SELECT * FROM jsonb_to_recordset(changes -> 'old_edge')
        AS c(id uuid, valid_to timestamptz, recorded_from timestamptz)
    ), closed AS (
      UPDATE skerry.edge t SET recorded_to = stamp FROM c
      WHERE t.id = c.id AND t.valid_to = c.valid_to AND t.recorded_from = c.recorded_from
        AND t.recorded_to = 'infinity' AND t.recorded_from < stamp
      RETURNING t.id, t.metadata
    ), unseen AS (
      DELETE FROM skerry.edge t USING c
      WHERE t.id = c.id AND t.valid_to = c.valid_to AND t.recorded_from = c.recorded_from
        AND t.recorded_to = 'infinity' AND t.recorded_from = stamp
      RETURNING t.id, t.metadata
    )
    SELECT count(*), jsonb_object_agg(id, metadata) FILTER (WHERE metadata IS NOT NULL)
    INTO replaced, kept FROM (TABLE closed UNION ALL TABLE unseen) old;
    IF replaced <> jsonb_array_length(changes -> 'old_edge') THEN
      RAISE 'Another transaction changed the same edge' USING ERRCODE = '40001';
    END IF;
  END IF;
  IF changes ? 'new_edge' THEN
    INSERT INTO skerry.edge (id, type, source, target, properties, valid_from, valid_to, recorded_from, metadata)
    SELECT n.*, stamp, kept -> n.id::text FROM jsonb_to_recordset(changes -> 'new_edge')
      AS n(id uuid, type text, source uuid, target uuid, properties jsonb, valid_from timestamptz, valid_to timestamptz);
  END IF;
  IF changes ? 'detached' THEN
    PERFORM skerry.write(jsonb_build_object(
      'old_edge', jsonb_agg(to_jsonb(e)) FILTER (WHERE coalesce(rest.n, 1) = 1),
      'new_edge', coalesce(jsonb_agg(to_jsonb(e) || jsonb_build_object(
        'valid_from', lower(rest.period), 'valid_to', upper(rest.period)
      )) FILTER (WHERE rest.n IS NOT NULL), '[]')
    ))
    FROM (
      SELECT place, range_agg(period) AS periods FROM (SELECT e.ctid AS place, e.id, c.id AS vertex, tstzrange(c.valid_from, c.valid_to) AS period
      FROM jsonb_to_recordset(changes -> 'detached')
        AS c(id uuid, valid_from timestamptz, valid_to timestamptz, as_source text[])
      JOIN skerry.edge e ON e.source = c.id AND e.recorded_to = 'infinity'
        AND e.valid_to > c.valid_from AND e.valid_from < c.valid_to
        AND (c.as_source IS NULL OR e.type = ANY (c.as_source))
      UNION ALL
      SELECT e.ctid AS place, e.id, c.id AS vertex, tstzrange(c.valid_from, c.valid_to) AS period
      FROM jsonb_to_recordset(changes -> 'detached')
        AS c(id uuid, valid_from timestamptz, valid_to timestamptz, as_target text[])
      JOIN skerry.edge e ON e.target = c.id AND e.recorded_to = 'infinity'
        AND e.valid_to > c.valid_from AND e.valid_from < c.valid_to
        AND (c.as_target IS NULL OR e.type = ANY (c.as_target))) touched GROUP BY place
    ) cut
    JOIN skerry.edge e ON e.ctid = cut.place
    LEFT JOIN unnest(multirange(tstzrange(e.valid_from, e.valid_to)) - cut.periods)
      WITH ORDINALITY AS rest(period, n) ON true
    HAVING count(*) > 0;
  END IF;
  IF changes ? 'deleted' THEN
    SELECT vertex INTO culprit FROM (SELECT e.ctid AS place, e.id, c.id AS vertex, tstzrange(c.valid_from, c.valid_to) AS period
      FROM jsonb_to_recordset(changes -> 'deleted')
        AS c(id uuid, valid_from timestamptz, valid_to timestamptz, as_source text[])
      JOIN skerry.edge e ON e.source = c.id AND e.recorded_to = 'infinity'
        AND e.valid_to > c.valid_from AND e.valid_from < c.valid_to
        AND (c.as_source IS NULL OR e.type = ANY (c.as_source))
      UNION ALL
      SELECT e.ctid AS place, e.id, c.id AS vertex, tstzrange(c.valid_from, c.valid_to) AS period
      FROM jsonb_to_recordset(changes -> 'deleted')
        AS c(id uuid, valid_from timestamptz, valid_to timestamptz, as_target text[])
      JOIN skerry.edge e ON e.target = c.id AND e.recorded_to = 'infinity'
        AND e.valid_to > c.valid_from AND e.valid_from < c.valid_to
        AND (c.as_target IS NULL OR e.type = ANY (c.as_target))) touched LIMIT 1;
    IF FOUND THEN
      RAISE 'Vertex % still has edges. Delete them first, or use DETACH DELETE', culprit
        USING ERRCODE = 'SK002';
    END IF;
  END IF;
  IF changes ? 'relabelled' THEN
    SELECT vertex INTO culprit FROM (SELECT e.ctid AS place, e.id, c.id AS vertex, tstzrange(c.valid_from, c.valid_to) AS period
      FROM jsonb_to_recordset(changes -> 'relabelled')
        AS c(id uuid, valid_from timestamptz, valid_to timestamptz, as_source text[])
      JOIN skerry.edge e ON e.source = c.id AND e.recorded_to = 'infinity'
        AND e.valid_to > c.valid_from AND e.valid_from < c.valid_to
        AND (c.as_source IS NULL OR e.type = ANY (c.as_source))
      UNION ALL
      SELECT e.ctid AS place, e.id, c.id AS vertex, tstzrange(c.valid_from, c.valid_to) AS period
      FROM jsonb_to_recordset(changes -> 'relabelled')
        AS c(id uuid, valid_from timestamptz, valid_to timestamptz, as_target text[])
      JOIN skerry.edge e ON e.target = c.id AND e.recorded_to = 'infinity'
        AND e.valid_to > c.valid_from AND e.valid_from < c.valid_to
        AND (c.as_target IS NULL OR e.type = ANY (c.as_target))) touched LIMIT 1;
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
END $$;
CREATE UNLOGGED TABLE skerry.claim (
    id bigint NOT NULL
);
CREATE TABLE skerry.declaration (
    name text NOT NULL,
    declared text NOT NULL
);
CREATE TABLE skerry.edge (
    id uuid NOT NULL,
    type text NOT NULL,
    source uuid NOT NULL,
    target uuid NOT NULL,
    properties jsonb NOT NULL,
    valid_from timestamp with time zone NOT NULL,
    valid_to timestamp with time zone NOT NULL,
    recorded_from timestamp with time zone NOT NULL,
    recorded_to timestamp with time zone DEFAULT 'infinity'::timestamp with time zone NOT NULL,
    metadata jsonb,
    CONSTRAINT edge_check CHECK (((valid_from < valid_to) AND (recorded_from < recorded_to)))
);
CREATE TABLE skerry.migration (
    version integer NOT NULL,
    applied timestamp with time zone DEFAULT now() NOT NULL
);
CREATE TABLE skerry.vertex (
    id uuid NOT NULL,
    labels text[] NOT NULL,
    properties jsonb NOT NULL,
    valid_from timestamp with time zone NOT NULL,
    valid_to timestamp with time zone NOT NULL,
    recorded_from timestamp with time zone NOT NULL,
    recorded_to timestamp with time zone DEFAULT 'infinity'::timestamp with time zone NOT NULL,
    metadata jsonb,
    CONSTRAINT vertex_check CHECK (((valid_from < valid_to) AND (recorded_from < recorded_to)))
);
INSERT INTO skerry.declaration VALUES ('(Person)', '{"label":"Person","properties":[["id",{"kind":"Integer"}],["name",{"kind":"String"}],["born",{"kind":"Union","members":[{"kind":"Date"},{"kind":"Null"}]}],["taste",{"kind":"Union","members":[{"kind":"Vector","dimensions":2},{"kind":"Null"}]}]],"key":["id"],"indexes":[["name"]]}');
INSERT INTO skerry.declaration VALUES ('[KNOWS]', '[{"type":"KNOWS","from":"Person","to":"Person","properties":[["weight",{"kind":"Float"}]]}]');
INSERT INTO skerry.edge VALUES ('01a299c4-8bb9-7002-8c55-2abb363bd230', 'KNOWS', '01a299c4-8bb8-7000-b1a7-36c9088538e6', '01a299c4-8bb9-7000-9599-a9c16c8eb3a0', '{"weight": 1.0}', '2021-01-01 00:00:00+00', 'infinity', '2026-12-21 18:02:04.598757+00', 'infinity', NULL);
INSERT INTO skerry.edge VALUES ('01a299c4-8bb9-7003-a044-f2ed967d71f9', 'KNOWS', '01a299c4-8bb9-7000-9599-a9c16c8eb3a0', '01a299c4-8bb9-7001-a942-4109583441ea', '{"weight": 0.5}', '2021-01-01 00:00:00+00', 'infinity', '2026-12-21 18:02:04.598757+00', 'infinity', NULL);
INSERT INTO skerry.migration VALUES (1, '2026-12-24 10:23:19.535968+00');
INSERT INTO skerry.migration VALUES (2, '2026-12-24 10:23:19.535968+00');
INSERT INTO skerry.vertex VALUES ('01a299c4-8bb8-7000-b1a7-36c9088538e6', '{Person}', '{"id": 1, "born": {"$date": "1990-05-01"}, "name": "Ada", "taste": {"$vector": [1, 0.5]}}', '2021-01-01 00:00:00+00', 'infinity', '2026-12-21 18:02:04.598757+00', '2026-12-21 18:02:04.631228+00', NULL);
INSERT INTO skerry.vertex VALUES ('01a299c4-8bb8-7000-b1a7-36c9088538e6', '{Person}', '{"id": 1, "born": {"$date": "1990-05-01"}, "name": "Ada", "taste": {"$vector": [1, 0.5]}}', '2021-01-01 00:00:00+00', '2022-01-01 00:00:00+00', '2026-12-21 18:02:04.631228+00', 'infinity', NULL);
INSERT INTO skerry.vertex VALUES ('01a299c4-8bb8-7000-b1a7-36c9088538e6', '{Person}', '{"id": 1, "born": {"$date": "1990-05-01"}, "name": "Adah", "taste": {"$vector": [1, 0.5]}}', '2022-01-01 00:00:00+00', '2023-01-01 00:00:00+00', '2026-12-21 18:02:04.631228+00', 'infinity', NULL);
INSERT INTO skerry.vertex VALUES ('01a299c4-8bb8-7000-b1a7-36c9088538e6', '{Person}', '{"id": 1, "born": {"$date": "1990-05-01"}, "name": "Ada", "taste": {"$vector": [1, 0.5]}}', '2023-01-01 00:00:00+00', 'infinity', '2026-12-21 18:02:04.631228+00', 'infinity', NULL);
INSERT INTO skerry.vertex VALUES ('01a299c4-8bb9-7000-9599-a9c16c8eb3a0', '{Person}', '{"id": 2, "name": "Bo"}', '2021-01-01 00:00:00+00', 'infinity', '2026-12-21 18:02:04.598757+00', 'infinity', NULL);
INSERT INTO skerry.vertex VALUES ('01a299c4-8bb9-7001-a942-4109583441ea', '{Person}', '{"id": 3, "name": "Cy"}', '2021-01-01 00:00:00+00', 'infinity', '2026-12-21 18:02:04.598757+00', 'infinity', NULL);
ALTER TABLE ONLY skerry.claim
    ADD CONSTRAINT claim_pkey PRIMARY KEY (id);
ALTER TABLE ONLY skerry.declaration
    ADD CONSTRAINT declaration_pkey PRIMARY KEY (name);
ALTER TABLE ONLY skerry.migration
    ADD CONSTRAINT migration_pkey PRIMARY KEY (version);
CREATE UNIQUE INDEX edge_id ON skerry.edge USING btree (id, valid_to) WHERE (recorded_to = 'infinity'::timestamp with time zone);
CREATE INDEX edge_id_past ON skerry.edge USING btree (id, recorded_to) WHERE (recorded_to < 'infinity'::timestamp with time zone);
CREATE INDEX edge_source ON skerry.edge USING btree (source, type, valid_to) INCLUDE (target, valid_from, id) WHERE (recorded_to = 'infinity'::timestamp with time zone);
CREATE INDEX edge_source_past ON skerry.edge USING btree (source, type, recorded_to) WHERE (recorded_to < 'infinity'::timestamp with time zone);
CREATE INDEX edge_target ON skerry.edge USING btree (target, type, valid_to) INCLUDE (source, valid_from, id) WHERE (recorded_to = 'infinity'::timestamp with time zone);
CREATE INDEX edge_target_past ON skerry.edge USING btree (target, type, recorded_to) WHERE (recorded_to < 'infinity'::timestamp with time zone);
CREATE INDEX person_id_10d01852d81e ON skerry.vertex USING btree ((((properties -> 'id'::text))::bigint), recorded_to) WHERE ((labels @> ARRAY['Person'::text]) AND (recorded_to < 'infinity'::timestamp with time zone));
CREATE UNIQUE INDEX person_id_9b7790060856 ON skerry.vertex USING btree ((((properties -> 'id'::text))::bigint), valid_to) WHERE ((labels @> ARRAY['Person'::text]) AND (recorded_to = 'infinity'::timestamp with time zone));
CREATE INDEX person_name_76ffc96be7f4 ON skerry.vertex USING btree (((properties ->> 'name'::text)), valid_to) WHERE ((labels @> ARRAY['Person'::text]) AND (recorded_to = 'infinity'::timestamp with time zone));
CREATE INDEX person_name_fc7ace356a4e ON skerry.vertex USING btree (((properties ->> 'name'::text)), recorded_to) WHERE ((labels @> ARRAY['Person'::text]) AND (recorded_to < 'infinity'::timestamp with time zone));
CREATE UNIQUE INDEX vertex_id ON skerry.vertex USING btree (id, valid_to) WHERE (recorded_to = 'infinity'::timestamp with time zone);
CREATE INDEX vertex_id_past ON skerry.vertex USING btree (id, recorded_to) WHERE (recorded_to < 'infinity'::timestamp with time zone);
CREATE INDEX vertex_labels ON skerry.vertex USING gin (labels) WHERE (recorded_to = 'infinity'::timestamp with time zone);
