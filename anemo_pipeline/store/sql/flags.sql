-- A sensor's spans do not overlap, so the latest one to start is the only one that can hold a row.
SELECT m.site, m.file, m.row, m.time, m.sensor, s.reason
FROM _measurements AS m
ASOF JOIN (SELECT *, coalesce(file, '') AS scope FROM flagged_spans) AS s
    ON m.site = s.site AND m.sensor = s.sensor AND m.scope = s.scope AND m.clock >= s.start_time
WHERE s.end_time IS NULL OR m.clock < s.end_time
