-- Checks the 500 blocked subjects of the endpoint $1 after the key $2, under the order $3. It
-- unblocks a subject's first blocked event unless another one is running or ahead of it.
-- An endpoint that is no longer ordered gets up to 2,000 of its events unblocked.
WITH RECURSIVE firsts (subject_key, event) AS (
    SELECT $2::bigint, NULL::bigint
    UNION ALL
    SELECT next.subject_key, next.event FROM firsts, LATERAL (
        SELECT w.subject_key, w.event FROM {work} AS w
        WHERE w.waits_for = 'subject' AND w.due IS NOT NULL
            AND (w.endpoint, w.subject_key) > ($1, firsts.subject_key) AND w.endpoint <= $1
        ORDER BY w.endpoint, w.subject_key, w.event LIMIT 1) AS next
), batch AS MATERIALIZED (
    SELECT * FROM firsts WHERE event IS NOT NULL LIMIT 500
), unblocked AS (
    UPDATE {work} SET waits_for = NULL
    WHERE event = ANY (ARRAY(
        SELECT event FROM {work}
        WHERE event = ANY (ARRAY(
            SELECT event FROM batch
            WHERE $3 <> 'none'
                AND subject_key NOT IN (
                    SELECT subject_key FROM {work} WHERE owner > 0 AND subject_key IS NOT NULL)
                AND event <= ALL (
                    SELECT s.event FROM {work} AS s
                    WHERE s.subject_key >= batch.subject_key AND s.subject_key <= batch.subject_key
                        AND s.due IS NOT NULL AND ($3 = 'in_order' OR s.failures = 0 OR s.due <= {now})
                    ORDER BY s.subject_key, s.event LIMIT 1)
        ) || ARRAY(
            SELECT event FROM {work}
            WHERE $3 = 'none' AND endpoint = $1 AND waits_for = 'subject' AND due IS NOT NULL
            ORDER BY endpoint, subject_key, event LIMIT 2000))
        FOR UPDATE SKIP LOCKED))
    RETURNING event
)
SELECT 'last', CASE WHEN count(*) = 500 THEN max(subject_key) END FROM batch
UNION ALL
SELECT 'changed', event FROM unblocked
