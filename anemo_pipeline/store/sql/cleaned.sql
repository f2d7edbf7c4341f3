WITH spans AS (
    SELECT *, coalesce(file, '') AS scope FROM flagged_spans
),

estimates AS (
    SELECT
        site, sensor, model AS neighbour, expected_m_s, weight,
        CASE WHEN standalone THEN file ELSE '' END AS scope,
        coalesce(time, TIMESTAMP '1970-01-01' + to_minutes(10 * (row - 1))) AS clock
    FROM model_residuals
    WHERE method = 'sector_ratio' AND expected_m_s IS NOT NULL AND weight > 0
),

from_healthy_neighbours AS (
    SELECT e.site, e.scope, e.sensor, e.clock, sum(e.expected_m_s * e.weight) / sum(e.weight) AS speed
    FROM estimates AS e
    ASOF LEFT JOIN spans AS s
        ON e.site = s.site AND e.neighbour = s.sensor AND e.scope = s.scope AND e.clock >= s.start_time
    WHERE s.start_time IS NULL OR e.clock >= s.end_time
    GROUP BY ALL
),

from_network AS (
    SELECT site, sensor, time, reconstructed_m_s AS speed
    FROM weighted_residuals
    WHERE method = 'rwssa_aann'
),

flagged AS (
    SELECT m.*, CASE WHEN s.end_time IS NULL OR m.clock < s.end_time THEN s.reason END AS flag
    FROM (SELECT * FROM _measurements WHERE kind = 'anemometer') AS m
    ASOF LEFT JOIN spans AS s
        ON m.site = s.site AND m.sensor = s.sensor AND m.scope = s.scope AND m.clock >= s.start_time
)

SELECT
    f.site, f.file, f.row, f.time, f.sensor,
    f.mean AS measured_m_s,
    f.flag,
    -- A threaded sum differs in its last bits from run to run.
    round(n.speed, 4) AS reconstructed_m_s,
    r.speed AS rwssa_reconstructed_m_s
FROM flagged AS f
LEFT JOIN from_healthy_neighbours AS n USING (site, scope, sensor, clock)
LEFT JOIN from_network AS r ON f.site = r.site AND f.sensor = r.sensor AND f.time = r.time
