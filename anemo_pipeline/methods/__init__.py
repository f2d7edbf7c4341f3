"""The science: arrays in, arrays out. No files, no Dagster, no SQL."""
