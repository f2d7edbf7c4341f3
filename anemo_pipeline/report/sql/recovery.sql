-- The share of $seconds in which each listed sensor has a value, and one that is not flagged.
WITH shares AS (
    SELECT
        m.sensor,
        100 * sum(w.interval_s) / $seconds AS logged_pct,
        100 * sum(w.interval_s) FILTER (m.reason IS NULL) / $seconds AS sound_pct
    FROM (FROM _measurements LEFT JOIN flags USING (site, time, sensor) WHERE mean IS NOT NULL) AS m
    ASOF JOIN (FROM windows WHERE site = $site AND NOT standalone) AS w ON m.time >= w.window_start
    GROUP BY ALL
)

SELECT
    sensor, kind, height_m,
    least(coalesce(logged_pct, 0), 100) AS logged_pct,
    least(coalesce(sound_pct, 0), 100) AS sound_pct
FROM sensors LEFT JOIN shares USING (sensor)
WHERE site = $site AND kind IN ('anemometer', 'vane')
ORDER BY kind, height_m DESC, sensor
