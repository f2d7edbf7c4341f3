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

heard AS (
    SELECT e.*, s.start_time IS NULL OR coalesce(e.clock >= s.end_time, false) AS unflagged
    FROM estimates AS e
    ASOF LEFT JOIN spans AS s
        ON e.site = s.site AND e.neighbour = s.sensor AND e.scope = s.scope AND e.clock >= s.start_time
),

from_ratios AS (
    SELECT
        site, scope, sensor, clock,
        sum(expected_m_s * weight) FILTER (unflagged) / sum(weight) FILTER (unflagged) AS speed,
        bool_and(unflagged) AS all_unflagged
    FROM heard
    GROUP BY ALL
),

from_networks AS NOT MATERIALIZED (
    SELECT
        site, sensor, method, reconstructed_m_s AS speed,
        CASE WHEN standalone THEN file ELSE '' END AS scope,
        coalesce(time, TIMESTAMP '1970-01-01' + to_minutes(10 * (row - 1))) AS clock
    FROM weighted_residuals
),

from_blend AS (FROM from_networks WHERE method = 'ensemble'),

from_rwssa AS (FROM from_networks WHERE method = 'rwssa_aann'),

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
    -- The blend errs less, but it may have listened to a neighbour that is flagged.
    -- A threaded sum differs in its last bits from run to run.
    coalesce(CASE WHEN n.all_unflagged IS NOT false THEN m.speed END, round(n.speed, 4)) AS reconstructed_m_s,
    r.speed AS rwssa_reconstructed_m_s
FROM flagged AS f
LEFT JOIN from_ratios AS n USING (site, scope, sensor, clock)
LEFT JOIN from_blend AS m USING (site, scope, sensor, clock)
LEFT JOIN from_rwssa AS r USING (site, scope, sensor, clock)
