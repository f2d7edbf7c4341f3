WITH turbulence AS (
    SELECT site, time, height_m, 100 * sum(std) / sum(mean) AS turbulence_pct
    FROM _cups WHERE flag IS NULL AND deficit_pct IS NULL AND std IS NOT NULL AND mean >= 3
    GROUP BY ALL
),

timed AS (
    SELECT f.*, c.interval_s, f.time + to_seconds(c.zone_s) AS local_time
    FROM (FROM combined_filled LEFT JOIN turbulence USING (site, time, height_m) WHERE speed_m_s IS NOT NULL) AS f
    ASOF JOIN _clock AS c ON f.site = c.site AND f.time >= c.start_time
),

binned AS (
    SELECT
        site, height_m, date_trunc('month', local_time)::TIMESTAMP AS month, speed_m_s, turbulence_pct, interval_s,
        unnest(['direction', 'speed', 'hour', 'day']) AS binned_by,
        unnest([30 * (floor(direction_deg / 30 + 0.5) % 12), floor(speed_m_s + 0.5), hour(local_time), day(local_time)]) AS bin
    FROM timed
)

-- A threaded sum differs in its last bits from run to run.
SELECT
    site, height_m, month, binned_by, bin::BIGINT AS bin,
    round(100 * sum(interval_s) / sum(sum(interval_s)) OVER whole, 4) AS time_pct,
    round(100 * sum(interval_s * speed_m_s ** 3) / nullif(sum(sum(interval_s * speed_m_s ** 3)) OVER whole, 0), 4) AS energy_pct,
    round(sum(interval_s * speed_m_s) / sum(interval_s), 4) AS mean_m_s,
    count(turbulence_pct) AS turbulence_rows,
    round(avg(turbulence_pct), 4) AS turbulence_pct,
    round(quantile_cont(turbulence_pct, 0.9), 4) AS turbulence_p90_pct
FROM binned WHERE bin IS NOT NULL
GROUP BY site, height_m, month, binned_by, bin
WINDOW whole AS (PARTITION BY site, height_m, month, binned_by)
