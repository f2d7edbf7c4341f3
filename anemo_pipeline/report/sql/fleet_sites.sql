WITH health AS (
    SELECT
        site,
        count(*) FILTER (status = 'failed' AND NOT dismissed) AS failed,
        count(*) FILTER (status = 'degraded' AND NOT dismissed) AS degraded,
        count(*) FILTER (dismissed) AS dismissed,
        count(*) FILTER (status = 'insufficient_data') AS insufficient_data,
        count(*) FILTER (status = 'healthy') AS healthy
    FROM sensor_health
    -- A sensor of PHM-layout files has no present state.
    WHERE last_time IS NOT NULL
    GROUP BY ALL
),

alone AS (
    SELECT w.site, count(DISTINCT w.file) AS alone,
        count(DISTINCT w.file) FILTER (v.status IN ('failed', 'degraded')) AS bad_alone
    FROM windows AS w LEFT JOIN verdicts AS v USING (file)
    WHERE w.standalone
    GROUP BY ALL
),

unread AS (
    SELECT site, count(*) AS rejected FROM files WHERE status = 'rejected' GROUP BY ALL
)

SELECT *
FROM sites LEFT JOIN health USING (site) LEFT JOIN alone USING (site) LEFT JOIN unread USING (site)
ORDER BY problem IS NULL, coalesce(failed, 0) DESC, coalesce(degraded, 0) DESC, quiet DESC, rejected DESC NULLS LAST, site
