"""Dagster only: assets, checks, the job, its schedule and the sensor."""
