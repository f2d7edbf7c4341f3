-- Differs for a database that is older than the store, as after a run that was killed.
WITH hashes AS (
    SELECT site, hash(t) AS row_hash FROM sites AS t
    UNION ALL SELECT site, hash(t) FROM files AS t
    UNION ALL SELECT site, hash(t) FROM verdicts AS t
    UNION ALL SELECT site, hash(t) FROM labels AS t
)

SELECT site, sum(row_hash) AS total FROM hashes SEMI JOIN sites USING (site) GROUP BY ALL ORDER BY site
