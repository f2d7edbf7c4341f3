WITH offered AS (
    SELECT
        site, file, row, time::TIMESTAMP_S AS time, sensor, flag,
        CASE WHEN flag IS NULL THEN measured_m_s END AS sound_m_s,
        CASE WHEN $reconstruct THEN coalesce(reconstructed_m_s, rwssa_reconstructed_m_s) END AS estimate_m_s
    FROM cleaned
    WHERE site = $site
)

SELECT
    site, file, row, time, sensor,
    coalesce(sound_m_s, round(estimate_m_s, 3)) AS speed_m_s,
    flag,
    sound_m_s IS NULL AND estimate_m_s IS NOT NULL AS reconstructed
FROM offered
ORDER BY time, file, row, sensor
