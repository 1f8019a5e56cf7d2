-- The benchmark's data, as plain tables. data.ts puts numbers in place of the two variables.
SELECT setseed(0.42);
CREATE SCHEMA social;

CREATE TABLE social.person AS
SELECT n::bigint AS id, 'F' || n % 700 AS given, 'L' || n % 3000 AS family, 1960 + n % 40 AS born,
       md5(n::text) || '@example.org' AS email
FROM generate_series(1, :people) n;

-- About 30 friends each, more for low ids. Stored both ways, as one would by hand; a graph store gets the rows with a < b.
CREATE TABLE social.knows AS
WITH drawn AS (
  SELECT 1 + floor(power(random(), 1.6) * :people)::bigint AS a, 1 + floor(random() * :people)::bigint AS b
  FROM generate_series(1, 15 * :people)
), pairs AS (SELECT DISTINCT least(a, b) AS a, greatest(a, b) AS b FROM drawn WHERE a <> b)
SELECT a, b FROM pairs UNION ALL SELECT b, a FROM pairs;

CREATE TABLE social.message AS
SELECT n::bigint AS id, 1 + floor(random() * :people)::bigint AS creator, floor(random() * 1e12)::bigint AS created,
       md5(n::text) || md5((n + 1)::text) AS content
FROM generate_series(1, :messages) n;

ALTER TABLE social.person ADD PRIMARY KEY (id);
ALTER TABLE social.knows ADD PRIMARY KEY (a, b);
ALTER TABLE social.message ADD PRIMARY KEY (id);
CREATE INDEX ON social.knows (b);
CREATE INDEX ON social.message (creator);

CREATE TABLE social.note (id bigint PRIMARY KEY, body text NOT NULL);
