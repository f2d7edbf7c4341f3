SELECT w.window_start, list(f.file ORDER BY f.file) AS files
FROM (FROM windows WHERE site = $site AND NOT standalone) AS w
JOIN (FROM files WHERE site = $site) AS f
    ON f.first_time < w.window_end AND f.last_time >= w.window_start
GROUP BY ALL
