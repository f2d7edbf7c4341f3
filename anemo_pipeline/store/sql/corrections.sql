-- Dismissing the low or high reading that goes with a new slope dismisses its correction too.
SELECT
    site, sensor, kind, start_time, end_time, size, unit, other_sensor,
    CASE kind
        WHEN 'vane_turned' THEN printf('Turned back by %.1f degrees.', size)
        WHEN 'unit_changed' THEN printf('Divided by %.4f.', size)
        WHEN 'calibration_changed' THEN printf('Divided by %.4f.', 1 + size / 100)
        WHEN 'clock_offset' THEN printf('Moved %.0f minutes ', abs(size)) || CASE WHEN size > 0 THEN 'earlier.' ELSE 'later.' END
        ELSE 'Given back to ' || other_sensor || '.'
    END AS correction
FROM events AS e
WHERE kind IN ('vane_turned', 'unit_changed', 'calibration_changed', 'clock_offset', 'channels_swapped')
    AND NOT dismissed
    -- A step that is only seen may be wear, which is never corrected.
    AND (kind <> 'calibration_changed' OR stated OR confirmed)
    -- Where another sensor may have changed instead, undoing it here could spoil the sound one.
    AND (kind = 'channels_swapped' OR other_sensor IS NULL)
    AND NOT EXISTS (
        FROM episodes AS p
        WHERE e.kind = 'calibration_changed' AND p.kind = 'degraded' AND p.dismissed
            AND (p.site, p.sensor) = (e.site, e.sensor)
            AND p.start_time < coalesce(e.end_time, 'infinity') AND e.start_time < coalesce(p.end_time, 'infinity')
    )
