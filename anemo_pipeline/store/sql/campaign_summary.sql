WITH record AS (
    FROM windows WHERE NOT standalone
),

campaigns AS (
    SELECT site, min(first_time) AS start_time, max(last_time + to_seconds(interval_s)) AS end_time
    FROM record GROUP BY ALL
),

-- All Januaries are one month, so that a season which the record has twice counts once.
months AS (
    SELECT
        d.site, d.height_m, month(d.day) AS month,
        sum(logged * interval_s) AS logged_s,
        sum(kept * interval_s) AS kept_s,
        sum(logged_sum) / nullif(sum(logged), 0) AS logged_m_s,
        sum(kept_sum) / nullif(sum(kept), 0) AS kept_m_s
    FROM _height_days AS d
    ASOF JOIN record AS w ON d.site = w.site AND d.day >= w.window_start
    GROUP BY ALL
)

SELECT
    site, height_m, start_time, end_time,
    round(least(100 * sum(logged_s) / epoch(end_time - start_time), 100), 2) AS recovery_before_pct,
    round(least(100 * sum(kept_s) / epoch(end_time - start_time), 100), 2) AS recovery_after_pct,
    round(avg(logged_m_s), 4) AS momm_before_m_s,
    round(avg(kept_m_s), 4) AS momm_after_m_s,
    count(logged_m_s) AS months_before,
    count(kept_m_s) AS months_after
FROM months JOIN campaigns USING (site)
GROUP BY site, height_m, start_time, end_time
