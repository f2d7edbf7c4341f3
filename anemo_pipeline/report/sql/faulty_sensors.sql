-- Worst first. An anemometer comes before a vane, because it is what the energy estimate rests on.
SELECT *
FROM sensor_health JOIN sensors USING (site, sensor)
WHERE status IN ('failed', 'degraded') AND NOT dismissed
ORDER BY kind, status DESC, abs(loss_pct) DESC NULLS LAST, since, site, sensor
