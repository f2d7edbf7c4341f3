"""The detector's state, exactly, less the figures that it has read. No database shows it."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np
import pyarrow as pa

if TYPE_CHECKING:
    from anemo_pipeline.methods.diagnosis.campaigns import States

# Folders of format 2 have files under this name, which a run must know in order to delete them.
RELATION = "_courses"
SCHEMA = pa.schema({"packed": pa.large_binary()})


def states_table(states: "States") -> pa.Table:
    bare = {kind: replace(state, sums=[]) for kind, state in states.items()}
    return pa.table([[msgspec.msgpack.encode(bare, enc_hook=_plain)]], SCHEMA)


def read_states(table: pa.Table) -> "States":
    from anemo_pipeline.methods.diagnosis.campaigns import States

    return msgspec.msgpack.decode(table["packed"][0].as_buffer(), type=States, dec_hook=_restored)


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
