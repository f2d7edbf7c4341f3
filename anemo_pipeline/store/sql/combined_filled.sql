WITH axis AS (
    SELECT site, time, any_value(direction_deg) AS direction_deg FROM combined GROUP BY ALL
    UNION ALL
    SELECT site, unnest(range(start_time, end_time, to_seconds(interval_s))), NULL FROM _clock WHERE hole
),

heights AS (
    SELECT site, height_m FROM campaign_summary
    UNION SELECT site, height_m FROM sensors WHERE kind = 'anemometer' AND turbine IS NULL AND height_m > 0
)

SELECT
    site, time, height_m,
    coalesce(c.speed_m_s, e.speed_m_s) AS speed_m_s,
    coalesce(c.source, CASE WHEN e.speed_m_s IS NOT NULL THEN 'estimate' END) AS source,
    CASE WHEN c.speed_m_s IS NULL THEN coalesce(c.gap, 'missing') END AS gap,
    c.logged_m_s,
    axis.direction_deg,
    e.uncertainty_m_s,
    e.estimated_from
FROM axis JOIN heights USING (site)
LEFT JOIN combined AS c USING (site, time, height_m)
LEFT JOIN _estimates AS e USING (site, time, height_m)
