SELECT
    s.site, s.sensor, s.start_time, s.end_time, s.reason, 'anemo' AS made_by,
    arg_max(e.reason, e.start_time) AS note, s.file
FROM flagged_spans AS s
LEFT JOIN (
    SELECT site, sensor, kind, start_time, end_time, reason, file FROM episodes
    UNION ALL SELECT site, sensor, kind, start_time, end_time, reason, NULL FROM events
) AS e
    ON s.site = e.site AND s.sensor = e.sensor AND s.reason = e.kind
    AND s.file IS NOT DISTINCT FROM e.file
    AND e.start_time <= s.start_time AND s.start_time < coalesce(e.end_time, 'infinity')
WHERE s.reason <> 'excluded'
GROUP BY ALL
UNION ALL
SELECT site, sensor, start_time, end_time, 'excluded', 'analyst', note, file
FROM decisions WHERE decision = 'exclude' AND problem IS NULL
