"""The data folder on disk: fingerprints, atomic Parquet and the DuckDB database."""
