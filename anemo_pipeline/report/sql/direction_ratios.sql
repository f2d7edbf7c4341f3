-- Each sensor over its partner, by period and 10-degree sector. $periods lists them all.
WITH periods AS (
    SELECT unnest($periods, recursive := true)
),

speeds AS MATERIALIZED (
    SELECT sensor, time, mean_m_s
    FROM normalized
    WHERE site = $site AND method = 'sector_ratio' AND NOT standalone AND mean_m_s >= 4
        AND (sensor IN (SELECT sensor FROM periods) OR sensor IN (SELECT partner FROM periods))
),

directions AS (
    SELECT sensor, time, direction_deg
    FROM weighted_residuals
    WHERE site = $site AND method = 'sector_ratio' AND NOT standalone AND residual_pct IS NOT NULL
        AND direction_deg IS NOT NULL
)

SELECT
    p.sensor, p.period,
    floor(d.direction_deg / 10)::INTEGER % 36 AS sector,
    median(own.mean_m_s / other.mean_m_s) AS ratio
FROM periods AS p
JOIN directions AS d ON d.sensor = p.sensor AND d.time >= p.start_time AND d.time < p.end_time
JOIN speeds AS own ON own.sensor = p.sensor AND own.time = d.time
JOIN speeds AS other ON other.sensor = p.partner AND other.time = d.time
GROUP BY ALL
HAVING count(*) >= 5
