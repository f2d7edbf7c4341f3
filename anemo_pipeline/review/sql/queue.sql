WITH findings AS (
    SELECT
        f.*, s.kind = 'anemometer' AS is_cup, f.kind IN ('failed', 'degraded') AS is_fault,
        count(*) OVER (PARTITION BY site, f.kind, start_time, reason) AS alike
    FROM (
        SELECT site, sensor, kind, start_time, end_time, loss_pct, reason FROM episodes WHERE file IS NULL
        UNION ALL
        SELECT site, sensor, kind, start_time, end_time, NULL, reason FROM events
    ) AS f
    LEFT JOIN sensors AS s USING (site, sensor)
),

-- Ice or an event that takes several sensors at once is one finding. A cup that stands out leads.
shared AS (
    SELECT
        site, kind, start_time, end_time,
        list(sensor ORDER BY is_cup DESC, alike, sensor) AS sensors,
        list(reason ORDER BY is_cup DESC, alike, sensor) AS reasons,
        max(loss_pct) FILTER (is_fault) AS loss_pct,
        coalesce(bool_or(is_fault AND is_cup), false) AS is_bad_cup
    FROM findings
    GROUP BY site, kind, start_time, end_time, CASE WHEN is_fault THEN sensor END
)

-- Worst first: what lasts before what is over, an anemometer before a vane, and ice last.
SELECT shared.*
FROM shared JOIN sites USING (site)
ORDER BY
    kind = 'icing', end_time IS NOT NULL, NOT is_bad_cup, kind <> 'failed',
    abs(loss_pct) DESC NULLS LAST, coalesce(end_time, last_time) - start_time DESC, site, start_time, sensors
