-- Each sensor's days in the windows that start at $windows, as logged and without flagged rows.
WITH logged AS NOT MATERIALIZED (
    SELECT sensor, time, mean, file
    FROM raw_files
    WHERE site = $site AND NOT standalone AND mean IS NOT NULL AND kind IN ('anemometer', 'vane')
),

days AS (
    SELECT
        m.sensor,
        date_trunc('day', m.time) AS day,
        count(*) AS logged,
        sum(m.mean) AS logged_sum,
        count(*) FILTER (s.start_time IS NULL OR m.time >= s.end_time) AS kept,
        sum(m.mean) FILTER (s.start_time IS NULL OR m.time >= s.end_time) AS kept_sum
    FROM (
        -- Where files overlap, the last by name that has a value wins.
        SELECT sensor, time, arg_max(mean, file) AS mean FROM logged WHERE $overlap GROUP BY ALL
        UNION ALL
        SELECT sensor, time, mean FROM logged WHERE NOT $overlap
    ) AS m
    ASOF LEFT JOIN (FROM flagged_spans WHERE site = $site AND file IS NULL) AS s
        ON m.sensor = s.sensor AND m.time >= s.start_time
    GROUP BY ALL
)

SELECT
    w.window_start, d.sensor, d.day, d.logged, d.logged_sum, d.kept,
    coalesce(d.kept_sum, 0) AS kept_sum,
    d.kept * w.interval_s AS kept_s
FROM days AS d
JOIN (FROM windows WHERE site = $site AND NOT standalone AND window_start IN $windows) AS w
    ON d.day >= w.window_start AND d.day < w.window_end
ORDER BY ALL
