-- Gives up to $4 events of each tenant in $3 that are due at the time $1 in the endpoint $2, and says
-- of each whether it must wait for another event of its subject under the order $5.
SELECT 'candidate', c.event, c.queue, c.due - $1, c.crashes,
    $5 <> 'none' AND c.subject_key IS NOT NULL AND (
        c.event <> (
            SELECT s.event FROM work AS s INDEXED BY subjectkey
            WHERE s.subject_key = c.subject_key AND s.due IS NOT NULL
                AND ($5 = 'in_order' OR s.failures = 0 OR s.due <= $1)
            ORDER BY s.event LIMIT 1)
        OR c.subject_key IN (
            SELECT subject_key FROM work INDEXED BY owned WHERE owner > 0 AND subject_key IS NOT NULL))
FROM json_each($3) AS tenant CROSS JOIN work AS c ON c.event IN (
    SELECT event FROM work AS w INDEXED BY ready
    WHERE w.endpoint = $2 AND w.queue = tenant.value
        AND w.waits_for IS NULL AND w.owner IS NULL AND w.due <= $1
    ORDER BY w.due, w.event LIMIT $4);

SELECT 'retry', event, '', due - $1, 0, 0 FROM work INDEXED BY delayed
WHERE endpoint = $2 AND waits_for = 'retry' AND due IS NOT NULL
    AND NOT EXISTS (SELECT 1 FROM pauses WHERE endpoint = $2)
ORDER BY due LIMIT 1
