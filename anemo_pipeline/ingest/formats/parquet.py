"""Apache Parquet."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from anemo_pipeline.ingest import limits
from anemo_pipeline.ingest.source import Source
from anemo_pipeline.ingest.table import Cells, Column, Table


def read(content: bytes, source: Source) -> list[Table]:
    if not content.startswith(b"PAR1"):
        return []
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
    about = file.metadata
    source.check_limit(about.num_columns, limits.MAX_COLUMNS, "columns")
    source.check_limit(about.num_rows, limits.MAX_LINES, "rows")
    size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    source.check_limit(size, limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
    names = [field.name for field in file.schema_arrow if not _is_opaque(field.type)]
    first = next(file.iter_batches(1, columns=names), None) if names else None
    if first is None or len(set(names)) < len(names):
        raise source.refusal("has no rows, or two columns of one name. Export it again.")

    def load(texts: Sequence[int], numbers: Sequence[int]) -> dict[int, Cells]:
        table = file.read([names[place] for place in (*texts, *numbers)], use_threads=False)
        return {place: _plain(table[names[place]]) for place in (*texts, *numbers)}

    first_row = tuple(_plain(first[name]).cast(pa.string())[0].as_py() or "" for name in names)
    # pandas stores an index without a name under one of its own.
    columns = tuple(
        Column("" if name.startswith("__index_level") else name.strip()) for name in names
    )
    return [Table("Parquet", columns, first_row, load, np.arange(about.num_rows) + 1)]


def _is_opaque(kind: pa.DataType) -> bool:
    return bool(pa.types.is_nested(kind) or pa.types.is_binary(kind))


def _plain(cells: Cells) -> Cells:
    if pa.types.is_dictionary(cells.type):
        return cells.cast(cells.type.value_type)
    if pa.types.is_timestamp(cells.type):
        # Arrow holds UTC, and spelling it in a zone would need a database that Windows lacks.
        return cells.cast(pa.timestamp(cells.type.unit))
    # By way of text, so that a single-precision 8.37 does not become 8.369999886.
    if pa.types.is_float32(cells.type):
        return cells.cast(pa.string()).cast(pa.float64())
    return cells.cast(pa.string()) if pa.types.is_string_view(cells.type) else cells
