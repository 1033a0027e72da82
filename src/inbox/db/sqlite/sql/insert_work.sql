-- Queues the events that this transaction has inserted, of which $1 is the first. $2 lists those
-- whose endpoints are ordered. Such an event is blocked at once if it is behind two untried ones of
-- its subject, which saves a worker from blocking a long backlog.
INSERT INTO work (event, endpoint, due, subject_key, queue, waits_for)
SELECT id, endpoint, received_at, subject_key,
    CASE WHEN id IN (SELECT value FROM json_each($2)) THEN coalesce(tenant, '') ELSE tenant END,
    CASE WHEN id IN (SELECT value FROM json_each($2)) AND 2 = (
        SELECT count(*) FROM (
            SELECT failures FROM work AS w INDEXED BY subjectkey
            WHERE w.subject_key = e.subject_key AND w.due IS NOT NULL
            ORDER BY w.event DESC LIMIT 2)
        WHERE failures = 0)
    THEN 'subject' END
FROM events AS e WHERE id >= $1
