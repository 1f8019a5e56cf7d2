-- The job queue, and the notices that its workers send.

-- name: TakeJob :one
-- Removes the oldest job that no other worker holds. A rollback puts it back.
DELETE FROM jobs
WHERE id = (SELECT id FROM jobs ORDER BY id LIMIT 1 FOR UPDATE SKIP LOCKED)
RETURNING tenant, login, title;

-- name: SendNotice :exec
INSERT INTO notices (tenant, login, message, worker) VALUES (@tenant, @login, @message, @worker);

-- name: ListNotices :many
-- Gives a person's latest notices, the newest first.
SELECT message, worker, sent_at AS "sentAt" FROM notices
WHERE login = @login ORDER BY id DESC LIMIT @size;
