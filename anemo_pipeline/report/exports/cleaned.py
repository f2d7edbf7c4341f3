"""Wind speeds without the flagged values, one line per time and anemometer."""

from pathlib import Path

from anemo_pipeline.report.exports.tables import export_query
from anemo_pipeline.report.source import stored_query
from anemo_pipeline.store.folder import DataFolder


def export_cleaned(
    folder: DataFolder, site: str | None, output: Path | None, parquet: bool, reconstruct: bool
) -> None:
    sql = stored_query("cleaned_export")
    export_query(folder, sql, site, output, parquet, reconstruct, reconstruct=reconstruct)
