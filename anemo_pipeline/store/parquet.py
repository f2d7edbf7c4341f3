"""Tables as the bytes of a Parquet file, and back."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow.types import is_dictionary

from anemo_pipeline.store.tables import ROW_LEVEL, SCHEMAS
from anemo_pipeline.store.tables.relation import COUNT, TEXT, TIME

# The columns by whose range a query can skip a file. Ranges of all would add a third to the time.
_SKIPPED_BY = ["site", "file", "method", "time", "window_start"]


def parquet_bytes(table: pa.Table) -> memoryview:
    """Set for speed: writing is the largest part of scoring."""
    sink = pa.BufferOutputStream()
    types = {column.name: column.type for column in table.schema}
    pq.write_table(
        table,
        sink,
        compression="lz4",
        # Measured values rarely repeat, so a dictionary of them only costs time.
        use_dictionary=[n for n, kind in types.items() if kind == TEXT or is_dictionary(kind)],
        column_encoding={n: "DELTA_BINARY_PACKED" for n, k in types.items() if k in (COUNT, TIME)},
        write_statistics=_SKIPPED_BY,
        write_batch_size=1 << 16,
        store_schema=False,
    )
    return memoryview(sink.getvalue())


@cache
def empty_parquet(relation: str) -> bytes:
    return bytes(parquet_bytes(SCHEMAS[relation].empty_table()))


def read_parquet(path: Path, relation: str, columns: Sequence[str] | None = None) -> pa.Table:
    """Row-level text comes back dictionary-encoded."""
    encoded = [c.name for c in SCHEMAS[relation] if c.type == TEXT and relation in ROW_LEVEL]
    content = pa.BufferReader(path.read_bytes())
    return pq.ParquetFile(content, read_dictionary=encoded).read(columns, use_threads=False)
