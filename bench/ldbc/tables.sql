-- The LDBC sample as normalised tables. Posts and comments are both messages.
CREATE SCHEMA ldbc;
SET LOCAL search_path = ldbc;

CREATE TABLE place (id bigint PRIMARY KEY, name text NOT NULL, kind text NOT NULL, parent bigint);
CREATE TABLE tag_class (id bigint PRIMARY KEY, name text NOT NULL, parent bigint);
CREATE TABLE tag (id bigint PRIMARY KEY, name text NOT NULL, class bigint NOT NULL);
CREATE TABLE organisation (id bigint PRIMARY KEY, name text NOT NULL, kind text NOT NULL, place bigint NOT NULL);
CREATE TABLE person (
  id bigint PRIMARY KEY, given text NOT NULL, family text NOT NULL, browser text NOT NULL,
  created timestamptz NOT NULL, city bigint NOT NULL
);
CREATE TABLE forum (id bigint PRIMARY KEY, title text NOT NULL, created timestamptz NOT NULL, moderator bigint NOT NULL);

-- A post has a forum, and a comment has a parent. The content of a photograph is the name of its file.
CREATE TABLE message (
  id bigint PRIMARY KEY, created timestamptz NOT NULL, content text NOT NULL, length bigint NOT NULL,
  creator bigint NOT NULL, country bigint NOT NULL, forum bigint, parent bigint
);

-- A friendship is stored both ways, as one would by hand. The graph store gets the rows with a < b.
CREATE TABLE knows (a bigint, b bigint, since timestamptz NOT NULL, PRIMARY KEY (a, b));
CREATE TABLE member (forum bigint, person bigint, joined timestamptz NOT NULL, PRIMARY KEY (forum, person));
CREATE TABLE likes (person bigint, message bigint, created timestamptz NOT NULL, PRIMARY KEY (person, message));
CREATE TABLE job (person bigint, organisation bigint, since bigint NOT NULL, PRIMARY KEY (person, organisation));
CREATE TABLE interest (person bigint, tag bigint, PRIMARY KEY (person, tag));
CREATE TABLE message_tag (message bigint, tag bigint, PRIMARY KEY (message, tag));

CREATE INDEX ON place (name);
CREATE INDEX ON place (parent);
CREATE INDEX ON tag_class (name);
CREATE INDEX ON tag_class (parent);
CREATE INDEX ON tag (name);
CREATE INDEX ON tag (class);
CREATE INDEX ON organisation (name);
CREATE INDEX ON organisation (place);
CREATE INDEX ON person (city);
CREATE INDEX ON forum (moderator);
CREATE INDEX ON message (creator, created);
CREATE INDEX ON message (country);
CREATE INDEX ON message (forum);
CREATE INDEX ON message (parent);
CREATE INDEX ON knows (b, a);
CREATE INDEX ON member (person, forum);
CREATE INDEX ON likes (message, person);
CREATE INDEX ON job (organisation, person);
CREATE INDEX ON interest (tag, person);
CREATE INDEX ON message_tag (tag, message);
