-- The median power of a producing turbine in bins of 0.5 m/s, by period.
WITH periods AS (
    SELECT unnest($periods, recursive := true)
)

SELECT p.sensor, p.period, round(2 * n.mean_m_s) / 2 AS speed_m_s, median(n.power_kw) AS power_kw
FROM periods AS p
JOIN normalized AS n ON n.sensor = p.sensor AND n.time >= p.start_time AND n.time < p.end_time
WHERE n.site = $site AND n.method = 'rwssa_aann' AND n.power_kw > 0 AND n.sound = 1
GROUP BY ALL
HAVING count(*) >= 5
ORDER BY ALL
