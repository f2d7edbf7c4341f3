"""Tables as the bytes of a Parquet file, and back."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from anemo_pipeline.store.schemas import ROW_LEVEL, SCHEMAS, TEXT


def parquet_bytes(table: pa.Table) -> memoryview:
    sink = pa.BufferOutputStream()
    # Measured values rarely repeat, so a dictionary of them only costs time.
    encoded = [column.name for column in table.schema if not pa.types.is_floating(column.type)]
    pq.write_table(table, sink, compression="zstd", use_dictionary=encoded, store_schema=False)
    return memoryview(sink.getvalue())


@cache
def empty_parquet(relation: str) -> bytes:
    return bytes(parquet_bytes(SCHEMAS[relation].empty_table()))


def read_parquet(path: Path, relation: str, columns: Sequence[str] | None = None) -> pa.Table:
    """Row-level text comes back dictionary-encoded."""
    encoded = [name for name, kind in ROW_LEVEL.get(relation, {}).items() if kind == TEXT]
    content = pa.BufferReader(path.read_bytes())
    return pq.ParquetFile(content, read_dictionary=encoded).read(columns, use_threads=False)
