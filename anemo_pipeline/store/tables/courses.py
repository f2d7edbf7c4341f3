"""What the diagnosis knew after the last closed window. No database shows it."""

from typing import Any

import msgspec
import numpy as np
import pyarrow as pa

from anemo_pipeline.methods.verdict import Courses

RELATION = "_courses"
SCHEMA = pa.schema({"rows_digest": pa.string(), "packed": pa.large_binary()})


def courses_table(courses: Courses, rows_digest: str) -> pa.Table:
    packed = msgspec.msgpack.encode(courses, enc_hook=_plain)
    return pa.table([[rows_digest], [packed]], SCHEMA)


def read_courses(table: pa.Table) -> tuple[Courses, str]:
    """Exactly as they were, with the digest of the rows that they were made from."""
    packed = table["packed"][0].as_buffer()
    courses = msgspec.msgpack.decode(packed, type=Courses, dec_hook=_restored)
    return courses, table["rows_digest"][0].as_py()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, np.datetime64):
        return int(value.astype("datetime64[s]").astype(np.int64))
    return value.item()


def _restored(kind: type, value: Any) -> Any:
    if kind is np.datetime64:
        return np.datetime64(value, "s")
    dtype, shape, content = value
    return np.frombuffer(content, dtype).reshape(shape)
