-- Who the caller is, and what they may change.

-- name: FindPerson :one
SELECT login, tenant FROM people WHERE login = @login;

-- name: GetProjectAccess :one
-- A person may edit a project if they are in its team, or in any team above that one.
SELECT EXISTS (
  SELECT FROM GRAPH_TABLE (
    MATCH (owner:Team)-[:PART_OF*0..]->(above:Team) WHERE owner.id = p.team_id
    COLUMNS (above.id AS team_id)
  ) AS chain
  JOIN members m USING (team_id)
  WHERE m.login = @login
) AS "mayEdit"
FROM projects p WHERE p.id = @project;
