-- Dependencies between tasks, which must never form a cycle.

-- name: LockBlockers :exec
-- Waits until no other transaction is adding a blocker for this tenant.
SELECT pg_advisory_xact_lock(hashtext('blockers'), hashtext(current_tenant()));

-- name: AddBlocker :one
-- Makes a task wait for another, unless that would close a cycle. Call `lockBlockers` first.
WITH verdict AS (
  SELECT EXISTS (
    SELECT FROM GRAPH_TABLE (
      -- A regular path visits each task once, however many ways lead to it.
      MATCH (blocker:Task)-/:WAITS_FOR*/->(task:Task)
      WHERE blocker.id = @blocker AND task.id = @task
      COLUMNS (task.id AS id)
    ) AS way_back
  ) AS cyclic
), added AS (
  INSERT INTO blockers (task_id, blocker_id) SELECT @task, @blocker FROM verdict WHERE NOT cyclic
  ON CONFLICT DO NOTHING
)
SELECT cyclic FROM verdict;
