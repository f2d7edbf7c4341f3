-- One row per sensor and time. Where files overlap, the last by name that has a value wins.
-- `scope` and `clock` place a row of a PHM-layout file, which stands alone and may lack times.
SELECT
    *,
    CASE WHEN standalone THEN file ELSE '' END AS scope,
    coalesce(time, TIMESTAMP '1970-01-01' + to_minutes(10 * (row - 1))) AS clock
FROM raw_files
QUALIFY row_number() OVER (
    PARTITION BY site, scope, sensor, clock ORDER BY mean IS NULL, file DESC
) = 1
