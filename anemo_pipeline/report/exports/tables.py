"""A query's rows as CSV or Parquet, site by site, so that a fleet need not fit in memory."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from anemo_pipeline.report.exports.destination import chosen_sites, opened
from anemo_pipeline.report.source import Source
from anemo_pipeline.spreadsheet import as_inert_cell
from anemo_pipeline.store.database import connect
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.views import shadow_derived_views

# What is handed over, each with the order of its rows.
HANDED_OVER = {
    "insitu": '"primary", control, speed_bin_m_s',
    "tower_shadow": "sensor, from_deg",
    "combined": "time, height_m DESC",
    "combined_filled": "time, height_m DESC",
    "campaign_summary": "height_m DESC",
    "monthly_summary": "height_m DESC, month",
    "monthly_bins": "height_m DESC, month, binned_by, bin",
    "mean_steps": "height_m DESC, step",
    "uncertainty_budget": "height_m DESC, line",
    "exclusions": "start_time, sensor, made_by, note",
    "corrections": "start_time, sensor, kind",
    "corrected": "time, sensor",
}


def export_relation(
    folder: DataFolder, relation: str, site: str | None, output: Path | None, parquet: bool
) -> int:
    sql = f"FROM {relation} WHERE site = $site ORDER BY {HANDED_OVER[relation]}"
    return export_query(folder, sql, site, output, parquet, estimates=False)


def export_query(
    folder: DataFolder,
    sql: str,
    site: str | None,
    output: Path | None,
    parquet: bool,
    estimates: bool,
    **parameters: Any,
) -> int:
    """Returns the number of rows. Without `estimates`, no model's results are opened."""
    with connect(folder) as connection:
        batches = chain.from_iterable(
            _batches(connection, Source(connection, folder, name), sql, estimates, parameters)
            for name in chosen_sites(connection, site)
        )
        first, count = next(batches), 0
        writer_class = pyarrow.parquet.ParquetWriter if parquet else pyarrow.csv.CSVWriter
        schema = first.schema if parquet else _as_text(first).schema
        with opened(output, folder) as stream, writer_class(stream, schema) as writer:
            for batch in chain([first], batches):
                writer.write_batch(batch if parquet else _as_text(batch))
                count += len(batch)
    return count


def _batches(
    connection: duckdb.DuckDBPyConnection,
    source: Source,
    sql: str,
    estimates: bool,
    parameters: dict[str, Any],
) -> Iterator[pa.RecordBatch]:
    """The first has no rows, so that a site without any still gives a header."""
    source.narrow_raw_files()
    source.narrow("_estimates", [""])
    source.narrow("model_residuals", ["sector_ratio"] if estimates else [])
    source.narrow("weighted_residuals", ["ensemble", "rwssa_aann"] if estimates else [])
    shadow_derived_views(connection)
    rows = connection.sql(sql, params={"site": source.site, **parameters})
    reader: pa.RecordBatchReader = rows.to_arrow_reader(250_000)
    yield pa.RecordBatch.from_pylist([], reader.schema)
    yield from reader


def _as_text(batch: pa.RecordBatch) -> pa.RecordBatch:
    """Times to the second, and text that no spreadsheet runs."""

    def column(values: pa.Array) -> pa.Array:
        if pa.types.is_timestamp(values.type):
            return values.cast(pa.timestamp("s"))
        if not pa.types.is_string(values.type):
            return values
        encoded = values.dictionary_encode()
        texts = [as_inert_cell(text) for text in encoded.dictionary.to_pylist()]
        return pa.array(texts, values.type).take(encoded.indices)

    return pa.RecordBatch.from_arrays([column(one) for one in batch.columns], batch.schema.names)
