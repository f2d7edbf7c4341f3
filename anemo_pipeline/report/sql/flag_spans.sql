-- A span that still lasts ends with the record.
WITH steps AS (
    SELECT window_start, interval_s, last_time + to_seconds(interval_s) AS record_end
    FROM windows WHERE site = $site AND NOT standalone
)

SELECT
    s.sensor, s.reason, s.start_time,
    coalesce(s.end_time, (SELECT max(record_end) FROM steps)) AS end_time,
    steps.interval_s
FROM (FROM flagged_spans WHERE site = $site AND file IS NULL) AS s
ASOF JOIN steps ON s.start_time >= steps.window_start
ORDER BY s.start_time, s.sensor
