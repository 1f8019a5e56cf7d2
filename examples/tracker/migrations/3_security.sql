-- The role that requests run as, and the policies that confine it to one tenant's rows.

-- All databases of a server share its roles, so another one may have made this role, even just now.
DO $$
BEGIN
  CREATE ROLE tracker_request ROLE CURRENT_USER;
EXCEPTION WHEN duplicate_object OR unique_violation THEN NULL;
END $$;

GRANT SELECT ON people, teams, members, projects, tasks, blockers, estimates, notices
TO tracker_request;
GRANT INSERT ON tasks, blockers, estimates, jobs TO tracker_request;
GRANT UPDATE ON tasks, estimates TO tracker_request;

DO $$
DECLARE
  name text;
BEGIN
  FOREACH name IN ARRAY
    '{people, teams, members, projects, tasks, blockers, estimates, jobs, notices}'::text[]
  LOOP
    EXECUTE format('ALTER TABLE %I ENABLE ROW LEVEL SECURITY', name);
    EXECUTE format('CREATE POLICY own_tenant ON %I USING (tenant = current_tenant())', name);
  END LOOP;
END $$;
