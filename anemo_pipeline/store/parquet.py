"""Tables as the bytes of a Parquet file that DuckDB 1.1 can read, and back."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow.types import is_dictionary

from anemo_pipeline.store.rounding import packed, rounded_columns
from anemo_pipeline.store.tables import ROW_LEVEL, STORED
from anemo_pipeline.store.tables.relation import COUNT, LISTS_BY_NAME, NUMBER, TEXT, TIME

# The columns by whose range a query can skip a file. Ranges of all would add a third to the time.
_SKIPPED_BY = ["site", "file", "time", "window_start"]
_ENCODINGS = {
    COUNT: "DELTA_BINARY_PACKED",
    TIME: "DELTA_BINARY_PACKED",
    pa.float32(): "BYTE_STREAM_SPLIT",
}


def parquet_bytes(relation: str, table: pa.Table) -> memoryview:
    columns = dict(zip(table.column_names, table.columns, strict=True))
    for name in rounded_columns(relation, table):
        columns[name] = packed(relation, name, columns[name].combine_chunks())
    types = {name: column.type for name, column in columns.items()}
    if relation in ROW_LEVEL:
        # Parquet marks each value of a nullable column, which takes a sixth of the time.
        fields = [pa.field(name, one.type, one.null_count > 0) for name, one in columns.items()]
        table = pa.Table.from_arrays(list(columns.values()), schema=pa.schema(fields))
    encodings = {name: _ENCODINGS[kind] for name, kind in types.items() if kind in _ENCODINGS}
    lists = (name for name, kind in types.items() if kind == LISTS_BY_NAME)
    encodings |= {f"{name}.key_value.value.list.element": "BYTE_STREAM_SPLIT" for name in lists}
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        compression="zstd",
        compression_level=1,
        use_dictionary=[n for n, k in types.items() if k in (TEXT, NUMBER) or is_dictionary(k)],
        column_encoding=encodings,
        write_statistics=_SKIPPED_BY,
        write_batch_size=1 << 16,
        # A value that is repeated for each sensor or model packs away only within one page.
        max_rows_per_page=1 << 18,
        store_schema=False,
    )
    return memoryview(sink.getvalue())


def read_parquet(path: Path, relation: str, columns: Sequence[str] | None = None) -> pa.Table:
    """Row-level text comes back dictionary-encoded."""
    encoded = [c.name for c in STORED[relation] if c.type == TEXT and relation in ROW_LEVEL]
    content = pa.BufferReader(path.read_bytes())
    return pq.ParquetFile(content, read_dictionary=encoded).read(columns, use_threads=False)
