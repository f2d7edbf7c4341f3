-- The part of each flagged span that lies in each window, so that a span which grows
-- changes nothing in the windows that it covered already.
SELECT
    w.window_start,
    concat_ws(
        ' ', s.sensor, greatest(s.start_time, w.window_start), least(s.end_time, w.window_end)
    ) AS span
FROM (FROM windows WHERE site = $site AND NOT standalone) AS w
JOIN (FROM flagged_spans WHERE site = $site AND file IS NULL) AS s
    ON s.start_time < w.window_end AND w.window_start < coalesce(s.end_time, 'infinity')
ORDER BY ALL
