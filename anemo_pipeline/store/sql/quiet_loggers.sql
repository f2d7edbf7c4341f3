-- What was healthy when its logger fell silent is not known to be healthy now.
UPDATE sensor_health
SET
    status = 'insufficient_data',
    since = sites.last_time,
    loss_pct = NULL,
    loss_low_pct = NULL,
    loss_high_pct = NULL,
    reason = 'The logger has gone quiet: no data since '
        || strftime(sites.last_time, '%Y-%m-%d %H:%M') || '.'
FROM sites
WHERE sensor_health.site = sites.site
    AND sites.quiet
    AND sensor_health.status IN ('healthy', 'insufficient_data')
