-- For each sensor, the mean weight of the networks or patterns that it is part of, and the
-- weight of its neighbours and of the ensemble's members since $since.
WITH of_models AS (
    SELECT
        unnest(m.sensors) AS sensor, w.method,
        replace(w.model, array_to_string(m.sensors, ' / ') || ', ', '') AS model,
        w.weight
    FROM (
        SELECT method, model, avg(weight) AS weight FROM model_weights WHERE site = $site GROUP BY ALL
    ) AS w
    JOIN models AS m ON m.site = $site AND m.method = w.method AND m.model = w.model
    WHERE w.method NOT IN ('sector_ratio', 'rwssa_aann', 'masked_aann', 'ensemble')
),

of_neighbours AS (
    SELECT sensor, method, model, sum(weight) AS weight
    FROM model_residuals
    WHERE site = $site AND method IN ('sector_ratio', 'ensemble') AND (standalone OR window_start >= $since)
    GROUP BY ALL
)

SELECT sensor, method, model, round(weight / sum(weight) OVER (PARTITION BY sensor, method), 3) AS share
FROM (FROM of_neighbours UNION ALL FROM of_models)
WHERE weight > 0
QUALIFY count(*) OVER (PARTITION BY sensor, method) > 1
ORDER BY sensor, method = 'ensemble' DESC, method = 'sector_ratio' DESC, method, share DESC, model
