-- These sensors' means, and a turbine's power, as logged between two times.
-- Where files overlap, the last by name wins.
SELECT sensor, kind, list(epoch(time)::BIGINT ORDER BY time) AS seconds, list(mean ORDER BY time) AS means
FROM (
    SELECT sensor, kind, time, arg_max(mean, file)::DOUBLE AS mean
    FROM raw_files
    WHERE site = $site AND NOT standalone AND mean IS NOT NULL
        AND (sensor IN $sensors OR (kind = 'power' AND turbine = $turbine))
        AND time >= $since AND time < $until
    GROUP BY ALL
)
GROUP BY sensor, kind
