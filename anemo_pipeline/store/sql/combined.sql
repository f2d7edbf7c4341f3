SELECT
    site, time, height_m,
    round(avg(mean) FILTER (used), 5) AS speed_m_s,
    array_to_string(list_sort(list(sensor) FILTER (used)), '+') AS source,
    CASE
        WHEN bool_or(used) THEN NULL
        WHEN bool_or(mean IS NOT NULL AND flag IS NULL) THEN 'shadowed'
        ELSE coalesce(min(flag), 'missing')
    END AS gap,
    round(avg(mean), 5) AS logged_m_s,
    round(any_value(direction_deg), 2) AS direction_deg
FROM (SELECT *, mean IS NOT NULL AND flag IS NULL AND deficit_pct IS NULL AS used FROM _cups)
GROUP BY site, time, height_m
