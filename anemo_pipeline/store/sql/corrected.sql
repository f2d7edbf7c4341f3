WITH flagged AS NOT MATERIALIZED (
    SELECT
        m.site, m.time, m.sensor, m.kind, m.mean,
        CASE WHEN s.end_time IS NULL OR m.time < s.end_time THEN s.reason END AS flag
    FROM (FROM _measurements WHERE kind IN ('anemometer', 'vane') AND NOT standalone) AS m
    ASOF LEFT JOIN (FROM flagged_spans WHERE file IS NULL) AS s
        ON m.site = s.site AND m.sensor = s.sensor AND m.time >= s.start_time
),

-- Each value that an event has spoilt, with all of them undone: it may change its time or its sensor.
undone AS (
    SELECT
        m.site,
        m.time - to_seconds(coalesce(sum(round(60 * c.size)) FILTER (c.kind = 'clock_offset'), 0)::BIGINT) AS time,
        coalesce(max(c.other_sensor) FILTER (c.kind = 'channels_swapped'), m.sensor) AS sensor,
        m.mean / product(
            CASE c.kind WHEN 'unit_changed' THEN c.size WHEN 'calibration_changed' THEN 1 + c.size / 100 ELSE 1 END
        ) - coalesce(sum(c.size) FILTER (c.kind = 'vane_turned'), 0) AS value,
        array_to_string(list_sort(list_distinct(list(c.kind))), '+') AS correction,
        bool_or(c.kind = 'calibration_changed') AS recalibrated
    FROM flagged AS m
    JOIN corrections AS c
        ON m.site = c.site AND m.sensor = c.sensor
        AND c.start_time <= m.time AND m.time < coalesce(c.end_time, 'infinity')
    WHERE m.flag IN ('vane_turned', 'unit_changed', 'clock_offset', 'channels_swapped')
        OR (m.flag = 'degraded' AND c.kind = 'calibration_changed')
    GROUP BY m.site, m.time, m.sensor, m.mean
),

-- An event's flag hides wear, which no correction undoes.
sound AS (
    SELECT site, time, sensor, arg_max(value, correction) AS value, max(correction) AS correction
    FROM undone AS u
    WHERE recalibrated OR NOT EXISTS (
        FROM episodes AS p
        WHERE p.site = u.site AND p.sensor = u.sensor AND p.kind = 'degraded' AND NOT p.dismissed
            AND p.start_time <= u.time AND u.time < coalesce(p.end_time, 'infinity')
    )
    GROUP BY ALL
)

SELECT
    m.site, m.time, m.sensor, m.kind,
    m.mean AS logged,
    CASE
        WHEN m.flag IS NULL THEN m.mean
        ELSE round(CASE WHEN m.kind = 'vane' THEN (u.value + 1440) % 360 ELSE u.value END, 4)
    END AS value,
    u.correction,
    CASE WHEN u.correction IS NULL THEN m.flag END AS flag
FROM flagged AS m
LEFT JOIN sound AS u
    ON m.site = u.site AND m.sensor = u.sensor
    AND (CASE WHEN m.flag <> 'excluded' THEN m.time END) = u.time
