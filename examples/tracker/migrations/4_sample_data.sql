-- Two tenants to try the service with.

INSERT INTO people (tenant, login) VALUES
  ('harbour', 'ada'), ('harbour', 'bo'), ('harbour', 'cy'), ('orchard', 'dee');

INSERT INTO teams (tenant, id, parent_id, name) VALUES
  ('harbour', 1, NULL, 'Engineering'),
  ('harbour', 2, 1, 'Web'),
  ('harbour', 3, 2, 'Booking'),
  ('harbour', 4, NULL, 'Sales'),
  ('orchard', 5, NULL, 'Growers');

INSERT INTO members (tenant, team_id, login) VALUES
  ('harbour', 1, 'ada'), ('harbour', 3, 'bo'), ('harbour', 4, 'cy'), ('orchard', 5, 'dee');

INSERT INTO projects (tenant, id, team_id, name) VALUES
  ('harbour', 1, 3, 'Ferry tickets'), ('harbour', 2, 1, 'Hiring'), ('orchard', 3, 5, 'Harvest');
