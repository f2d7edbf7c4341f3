"""Wind speeds without the flagged values, one line per time and anemometer."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from anemo_pipeline.report.exports.destination import chosen_sites, opened
from anemo_pipeline.report.source import Source, stored_query
from anemo_pipeline.spreadsheet import as_inert_cell
from anemo_pipeline.store.database import connect
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.views import shadow_derived_views


def export_cleaned(
    folder: DataFolder, site: str | None, output: Path | None, parquet: bool, reconstruct: bool
) -> None:
    """Streamed site by site, so that a fleet need not fit in memory."""
    with connect(folder) as connection:
        shadow_derived_views(connection)
        batches = chain.from_iterable(
            _batches(connection, folder, name, reconstruct)
            for name in chosen_sites(connection, site)
        )
        first = next(batches)
        writer_class = pyarrow.parquet.ParquetWriter if parquet else pyarrow.csv.CSVWriter
        with opened(output, folder) as stream, writer_class(stream, first.schema) as writer:
            for batch in chain([first], batches):
                writer.write_batch(batch if parquet else _inert(batch))


def _batches(
    connection: duckdb.DuckDBPyConnection, folder: DataFolder, site: str, reconstruct: bool
) -> Iterator[pa.RecordBatch]:
    """The first has no rows, so that a site without anemometers still gives a header."""
    source = Source(connection, folder, site)
    source.narrow_raw_files()
    source.narrow("model_residuals", ["sector_ratio"] if reconstruct else [])
    source.narrow("weighted_residuals", ["rwssa_aann"] if reconstruct else [])
    parameters = {"site": site, "reconstruct": reconstruct}
    rows = connection.sql(stored_query("cleaned_export"), params=parameters)
    reader: pa.RecordBatchReader = rows.to_arrow_reader(250_000)
    yield pa.RecordBatch.from_pylist([], reader.schema)
    yield from reader


def _inert(batch: pa.RecordBatch) -> pa.RecordBatch:
    def column(values: pa.Array) -> pa.Array:
        if not pa.types.is_string(values.type):
            return values
        encoded = values.dictionary_encode()
        texts = [as_inert_cell(text) for text in encoded.dictionary.to_pylist()]
        return pa.array(texts, values.type).take(encoded.indices)

    return pa.RecordBatch.from_arrays([column(one) for one in batch.columns], schema=batch.schema)
