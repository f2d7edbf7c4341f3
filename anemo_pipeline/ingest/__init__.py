"""Bytes to a table, and a table to named channels."""

from anemo_pipeline.ingest.folder import SiteFolder, is_data_file, read_bytes, scan_site
from anemo_pipeline.ingest.hints import InputSettings, ReadHints
from anemo_pipeline.ingest.limits import MAX_FILE_BYTES
from anemo_pipeline.ingest.reader import VERSION, read_file
from anemo_pipeline.ingest.reading import Reading, proven_date_order

__all__ = [
    "MAX_FILE_BYTES",
    "VERSION",
    "InputSettings",
    "ReadHints",
    "Reading",
    "SiteFolder",
    "is_data_file",
    "proven_date_order",
    "read_bytes",
    "read_file",
    "scan_site",
]
