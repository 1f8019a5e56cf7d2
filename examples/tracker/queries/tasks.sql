-- Reading and writing tasks. No query names a tenant, since row-level security does that.

-- name: ListTasks :many
-- Gives the page that follows the task `after`, or the first page without it.
SELECT id, title, stage, assignee FROM tasks
WHERE project_id = @project AND id > coalesce(@after, 0)
ORDER BY id LIMIT @size;

-- name: SearchTasks :many
-- Gives the best matches for a search in the syntax of web search engines.
SELECT id, title FROM tasks, websearch_to_tsquery('english', @text) AS query
WHERE words @@ query
ORDER BY ts_rank(words, query) DESC, id LIMIT @size;

-- name: GetTask :one
SELECT t.id, t.project_id AS project, t.title, t.stage, t.assignee,
  (
    SELECT coalesce(json_agg(json_build_object('id', o.id, 'stage', o.stage) ORDER BY o.id), '[]')
    FROM blockers b JOIN tasks o ON o.id = b.blocker_id WHERE b.task_id = t.id
  ) AS blockers,
  (
    SELECT coalesce(json_object_agg(e.login, e.hours), '{}') FROM estimates e WHERE e.task_id = t.id
  ) AS estimates
FROM tasks t WHERE t.id = @id;

-- name: AddTasks :many
-- Adds one task for each position of the two arrays.
INSERT INTO tasks (project_id, title, assignee)
SELECT @project, title, assignee
FROM unnest(@titles::text[], @assignees::text[]) AS given (title, assignee)
RETURNING id, title, stage, assignee;

-- name: PatchTask :one
-- A null title or stage is left alone. An assignee can be set to null, so it needs a flag.
UPDATE tasks SET
  title = coalesce(@title, title),
  stage = coalesce(@stage, stage),
  assignee = CASE WHEN @reassign THEN sqlc.narg(assignee) ELSE assignee END
WHERE id = @id
RETURNING id, title, stage, assignee;

-- name: SaveEstimate :exec
-- Records a person's estimate for a task, in place of their earlier one.
INSERT INTO estimates (task_id, login, hours) VALUES (@task, @login, @hours)
ON CONFLICT (task_id, login) DO UPDATE SET hours = excluded.hours;
