-- Worst first: what lasts before what is over, an anemometer before a vane, and ice last.
SELECT f.*
FROM (
    SELECT site, sensor, kind, start_time, end_time, loss_pct, reason, kind IN ('failed', 'degraded') AS fault
    FROM episodes WHERE file IS NULL
    UNION ALL
    SELECT site, sensor, kind, start_time, end_time, NULL, reason, false FROM events
) AS f
LEFT JOIN sensors AS s USING (site, sensor)
JOIN sites USING (site)
ORDER BY
    f.kind = 'icing', end_time IS NOT NULL, NOT (fault AND s.kind = 'anemometer'), f.kind <> 'failed',
    abs(loss_pct) DESC NULLS LAST, coalesce(end_time, last_time) - start_time DESC, site, start_time, sensor
