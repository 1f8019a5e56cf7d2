-- The job queue. Assigning a task adds a job, which a worker turns into a notice for the assignee.

CREATE TABLE jobs (
  tenant text NOT NULL,
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  login text NOT NULL,
  title text NOT NULL
);

CREATE TABLE notices (
  tenant text NOT NULL,
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  login text NOT NULL,
  message text NOT NULL,
  worker text NOT NULL,
  sent_at timestamptz NOT NULL DEFAULT now(),
  FOREIGN KEY (tenant, login) REFERENCES people (tenant, login)
);
CREATE INDEX ON notices (login, id);

CREATE FUNCTION enqueue_notice() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  IF NEW.assignee IS NOT NULL AND NEW.assignee IS DISTINCT FROM OLD.assignee THEN
    INSERT INTO jobs (tenant, login, title) VALUES (NEW.tenant, NEW.assignee, NEW.title);
  END IF;
  RETURN NULL;
END $$;

CREATE TRIGGER enqueue_notice AFTER INSERT OR UPDATE OF assignee ON tasks
FOR EACH ROW EXECUTE FUNCTION enqueue_notice();
