-- The rows behind one figure of merit per sensor. $cases lists the figures.
WITH cases AS (
    SELECT unnest($cases, recursive := true)
)

SELECT r.sensor, r.time, r.residual_m_s, r.reconstructed_m_s
FROM cases AS c
JOIN weighted_residuals AS r
    ON r.sensor = c.sensor AND r.method = c.method AND r.comparison = c.comparison
    AND CASE WHEN r.standalone THEN r.file ELSE strftime(r.window_start, '%Y-%m-%d') END = c.window_name
WHERE r.site = $site AND r.residual_m_s IS NOT NULL
    AND r.method IN ('paired_difference', 'aann', 'rwssa_aann')
ORDER BY r.sensor, r.time, r.row
