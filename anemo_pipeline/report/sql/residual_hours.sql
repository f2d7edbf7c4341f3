-- Hourly means of the rows that the ensemble judged. $cases lists a window for each sensor.
WITH cases AS (
    SELECT unnest($cases, recursive := true)
)

SELECT
    sensor, date_trunc('hour', time) AS hour,
    round(avg(residual_pct), 2) AS residual_pct, round(avg(uncertainty_pct), 2) AS uncertainty_pct
FROM cases
JOIN weighted_residuals USING (sensor, window_start)
WHERE site = $site AND method = 'ensemble' AND weight > 0 AND NOT standalone
GROUP BY ALL
ORDER BY ALL
