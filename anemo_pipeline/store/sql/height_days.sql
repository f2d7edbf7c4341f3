-- Counts and sums of each height's speeds, as logged and as combined.
SELECT
    site, height_m, date_trunc('day', time)::TIMESTAMP AS day,
    count(logged_m_s) AS logged,
    coalesce(sum(logged_m_s), 0) AS logged_sum,
    count(speed_m_s) AS kept,
    coalesce(sum(speed_m_s), 0) AS kept_sum
FROM combined
GROUP BY ALL
