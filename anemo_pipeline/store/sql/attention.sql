-- All that needs someone's attention now, worst first: no speeds, then wrong speeds, then the rest.
WITH troubles AS (
    SELECT site, NULL AS channel, 'logger_quiet' AS trouble, last_time AS since,
        'The logger has gone quiet.' AS reason, NULL AS loss_pct
    FROM sites WHERE quiet
    UNION ALL
    SELECT site, NULL, 'not_scored', NULL, problem, NULL FROM sites WHERE problem IS NOT NULL
    UNION ALL
    SELECT site, sensor, status, since, reason, loss_pct
    FROM sensor_health WHERE status IN ('failed', 'degraded') AND NOT dismissed
    UNION ALL
    SELECT site, channel, kind, start_time, reason, NULL FROM station_faults WHERE end_time IS NULL
    UNION ALL
    SELECT site, sensor, kind, start_time, reason, NULL FROM events AS e
    WHERE end_time IS NULL AND dismissed IS NOT true AND confirmed IS NOT true
        AND kind IN ('unit_changed', 'clock_offset', 'channels_swapped', 'vane_turned')
        AND NOT (kind = 'vane_turned' AND EXISTS (
            FROM sensor_health AS h
            WHERE (h.site, h.sensor) = (e.site, e.sensor) AND h.status IN ('failed', 'degraded')
        ))
    UNION ALL
    SELECT site, file, 'file_rejected', NULL, message, NULL FROM files WHERE status = 'rejected'
)

SELECT
    t.site, channel, trouble, since, reason,
    CASE
        WHEN trouble IN ('not_scored', 'logger_quiet', 'no_data', 'disconnected') THEN 1
        WHEN trouble = 'low_battery' THEN 2
        WHEN s.kind = 'anemometer' AND trouble IN ('failed', 'missing') THEN 2
        WHEN s.kind = 'anemometer' OR (channel IS NULL AND trouble = 'out_of_range') THEN 3
        WHEN s.kind = 'vane' OR trouble IN ('low_recovery', 'file_rejected') THEN 4
        ELSE 5
    END AS priority
FROM troubles AS t LEFT JOIN sensors AS s ON (t.site, t.channel) = (s.site, s.sensor)
ORDER BY priority, abs(loss_pct) DESC NULLS LAST, since, t.site, channel, trouble
