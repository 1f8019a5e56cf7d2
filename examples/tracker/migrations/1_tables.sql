-- The tracker's tables. Every row belongs to a tenant. PostgreSQL checks foreign keys without
-- row-level security, so each one includes the tenant, and cannot refer to another tenant's row.

CREATE FUNCTION current_tenant() RETURNS text LANGUAGE sql STABLE
RETURN nullif(current_setting('tracker.tenant', true), '');

CREATE TABLE people (
  tenant text NOT NULL,
  login text PRIMARY KEY,
  UNIQUE (tenant, login)
);

CREATE TABLE teams (
  tenant text NOT NULL,
  id int PRIMARY KEY,
  parent_id int,
  name text NOT NULL,
  UNIQUE (tenant, id),
  FOREIGN KEY (tenant, parent_id) REFERENCES teams (tenant, id)
);

CREATE TABLE members (
  tenant text NOT NULL,
  team_id int,
  login text,
  PRIMARY KEY (team_id, login),
  FOREIGN KEY (tenant, team_id) REFERENCES teams (tenant, id),
  FOREIGN KEY (tenant, login) REFERENCES people (tenant, login)
);

CREATE TABLE projects (
  tenant text NOT NULL,
  id int PRIMARY KEY,
  team_id int NOT NULL,
  name text NOT NULL,
  UNIQUE (tenant, id),
  FOREIGN KEY (tenant, team_id) REFERENCES teams (tenant, id)
);

CREATE TYPE stage AS ENUM ('open', 'started', 'closed');

CREATE TABLE tasks (
  tenant text NOT NULL DEFAULT current_tenant(),
  id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  project_id int NOT NULL,
  title text NOT NULL,
  stage stage NOT NULL DEFAULT 'open',
  assignee text,
  words tsvector NOT NULL GENERATED ALWAYS AS (to_tsvector('english', title)) STORED,
  UNIQUE (tenant, id),
  FOREIGN KEY (tenant, project_id) REFERENCES projects (tenant, id),
  CONSTRAINT known_assignee FOREIGN KEY (tenant, assignee) REFERENCES people (tenant, login)
);
CREATE INDEX ON tasks (project_id, id);
CREATE INDEX ON tasks USING gin (words);

CREATE TABLE blockers (
  tenant text NOT NULL DEFAULT current_tenant(),
  task_id int,
  blocker_id int,
  PRIMARY KEY (task_id, blocker_id),
  FOREIGN KEY (tenant, task_id) REFERENCES tasks (tenant, id),
  FOREIGN KEY (tenant, blocker_id) REFERENCES tasks (tenant, id)
);

CREATE TABLE estimates (
  tenant text NOT NULL DEFAULT current_tenant(),
  task_id int,
  login text,
  hours int NOT NULL,
  PRIMARY KEY (task_id, login),
  FOREIGN KEY (tenant, task_id) REFERENCES tasks (tenant, id),
  FOREIGN KEY (tenant, login) REFERENCES people (tenant, login)
);
