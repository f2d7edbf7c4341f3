-- A cup's reconstruction has the cup's own shadow in it, so one that stands clear comes first.
WITH estimates AS (
    SELECT c.site, c.time, c.height_m, coalesce(
        avg(r.reconstructed_m_s) FILTER (c.deficit_pct IS NULL),
        avg(
            CASE WHEN c.flag IS NULL THEN coalesce(c.mean, r.reconstructed_m_s) ELSE r.reconstructed_m_s END
            / (1 - c.deficit_pct / 100)
        )
    ) AS estimate_m_s
    FROM _cups AS c LEFT JOIN cleaned AS r USING (site, time, sensor)
    GROUP BY ALL
)

SELECT combined.* REPLACE (
    coalesce(speed_m_s, round(estimate_m_s, 3)) AS speed_m_s,
    coalesce(source, CASE WHEN estimate_m_s IS NOT NULL THEN 'estimate' END) AS source
)
FROM combined JOIN estimates USING (site, time, height_m)
