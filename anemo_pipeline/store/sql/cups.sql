-- Each value of a mast's anemometers, with its flag and how far the mast's wake slows it, if at all.
WITH flagged AS NOT MATERIALIZED (
    SELECT
        m.site, m.time, m.sensor, m.kind, m.height_m, m.mean, m.std,
        CASE WHEN s.end_time IS NULL OR m.time < s.end_time THEN s.reason END AS flag
    FROM (
        -- Where files overlap, the last by name that has a value wins.
        SELECT site, time, sensor, kind, arg_max(height_m, file) AS height_m, arg_max(mean, file) AS mean,
            arg_max(std, file) AS std
        FROM raw_files
        WHERE kind IN ('anemometer', 'vane') AND turbine IS NULL AND NOT standalone
        GROUP BY ALL
    ) AS m
    ASOF LEFT JOIN (FROM flagged_spans WHERE file IS NULL) AS s
        ON m.site = s.site AND m.sensor = s.sensor AND m.time >= s.start_time
),

-- How far each vane has been turned, in whole degrees, from each change on.
turns AS (
    SELECT DISTINCT site, sensor, since, sum(step) OVER (PARTITION BY site, sensor ORDER BY since) AS turn_deg
    FROM (
        SELECT site, sensor, unnest([start_time, end_time]) AS since, unnest([round(size), -round(size)]) AS step
        FROM corrections WHERE kind = 'vane_turned'
    )
    WHERE since IS NOT NULL
),

-- The highest vane that works, as methods/handover/direction.py has it.
directions AS (
    SELECT v.site, v.time, (arg_min(mean - offset_deg - coalesce(turn_deg, 0), rank) + 1440) % 360 AS direction_deg
    FROM (
        FROM flagged JOIN _vanes USING (site, sensor)
        WHERE kind = 'vane' AND mean IS NOT NULL AND coalesce(flag = 'vane_turned', true)
    ) AS v
    ASOF LEFT JOIN turns AS t ON v.site = t.site AND v.sensor = t.sensor AND v.time >= t.since
    GROUP BY ALL
),

-- A row for each degree, so that the join below is one of equals.
shadows AS (
    SELECT
        site, sensor, deficit_pct,
        (from_deg::INTEGER + unnest(range(((to_deg - from_deg + 360) % 360)::INTEGER))) % 360 AS degree
    FROM tower_shadow
)

SELECT c.site, c.time, c.sensor, c.height_m, c.mean, c.std, c.flag, d.direction_deg, s.deficit_pct
FROM flagged AS c
LEFT JOIN directions AS d ON c.site = d.site AND c.time = d.time
LEFT JOIN shadows AS s
    ON c.site = s.site AND c.sensor = s.sensor AND floor(d.direction_deg)::INTEGER = s.degree
WHERE c.kind = 'anemometer' AND c.height_m IS NOT NULL
