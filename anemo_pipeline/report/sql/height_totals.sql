-- Each height's days in the windows that start at $windows.
SELECT w.window_start, NULL AS sensor, d.* EXCLUDE (site), d.kept * w.interval_s AS kept_s
FROM (FROM _height_days WHERE site = $site) AS d
JOIN (FROM windows WHERE site = $site AND NOT standalone AND window_start IN $windows) AS w
    ON d.day >= w.window_start AND d.day < w.window_end
ORDER BY ALL
