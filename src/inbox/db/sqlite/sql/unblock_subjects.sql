-- Checks the 500 blocked subjects of the endpoint $1 after the key $2, under the order $3. It
-- unblocks a subject's first blocked event unless another one is running or ahead of it.
-- An endpoint that is no longer ordered gets up to 2,000 of its events unblocked.
CREATE TEMP TABLE IF NOT EXISTS swept (subject_key INTEGER, event INTEGER);
DELETE FROM swept;

WITH RECURSIVE subjects (subject_key) AS (
    SELECT $2
    UNION ALL
    SELECT (
        SELECT w.subject_key FROM work AS w INDEXED BY blocked
        WHERE w.endpoint = $1 AND w.subject_key > subjects.subject_key
            AND w.waits_for = 'subject' AND w.due IS NOT NULL
        ORDER BY w.subject_key LIMIT 1)
    FROM subjects WHERE subjects.subject_key IS NOT NULL
    LIMIT 501
)
INSERT INTO swept
SELECT subject_key, (
    SELECT min(w.event) FROM work AS w INDEXED BY blocked
    WHERE w.endpoint = $1 AND w.subject_key = subjects.subject_key
        AND w.waits_for = 'subject' AND w.due IS NOT NULL)
FROM subjects WHERE subject_key > $2;

SELECT 'last', CASE WHEN count(*) = 500 THEN max(subject_key) END FROM swept;

UPDATE work SET waits_for = NULL WHERE event IN (
    SELECT event FROM swept
    WHERE $3 <> 'none'
        AND subject_key NOT IN (
            SELECT subject_key FROM work INDEXED BY owned WHERE owner > 0 AND subject_key IS NOT NULL)
        AND NOT EXISTS (
            SELECT 1 FROM work AS s INDEXED BY subjectkey
            WHERE s.subject_key = swept.subject_key AND s.event < swept.event AND s.due IS NOT NULL
                AND ($3 = 'in_order' OR s.failures = 0 OR s.due <= {now}))
    UNION ALL
    SELECT event FROM (
        SELECT event FROM work INDEXED BY blocked
        WHERE $3 = 'none' AND endpoint = $1 AND waits_for = 'subject' AND due IS NOT NULL LIMIT 2000))
RETURNING 'changed', event
