"""How the methods' row-level numbers are rounded for storage. Nothing is computed from them."""

from functools import cache

import numpy as np
import pyarrow as pa

from anemo_pipeline.store.tables.relation import NUMBER

# `normalized` holds measured values, and so keeps more of them.
_DECIMALS_BY_UNIT = {"m_s": 2, "pct": 1, "deg": 1, "c": 1, "kw": 1}
_DECIMALS = 3
# These span many orders of magnitude, so they keep 8 and 5 significant bits instead.
_DROPPED_BITS = {"weight": 16, "evidence": 19}
_WEIGHTS = tuple(_DROPPED_BITS)
# Whole numbers pack best byte by byte, which DuckDB 1.1 reads for floats only. A float32 of
# about this size holds a whole number in its lowest bytes.
_OFFSET = 3 * 2**22 + 128
ROUNDED = ("normalized", "model_residuals", "weighted_residuals")


def rounded_columns(relation: str, table: pa.Table) -> tuple[str, ...]:
    if relation not in ROUNDED:
        return ()
    columns = zip(table.column_names, table.schema.types, strict=True)
    return tuple(name for name, kind in columns if kind == NUMBER)


def packed(relation: str, name: str, column: pa.Array) -> pa.Array:
    values = np.frombuffer(column.buffers()[1], np.float64, len(column))
    with np.errstate(all="ignore"):
        if name.endswith(_WEIGHTS):
            dropped = _DROPPED_BITS[name.rpartition("_")[2]]
            bits = values.astype(np.float32).view(np.uint32) + (1 << dropped - 1)
            small = (bits >> dropped << dropped).view(np.float32)
        else:
            steps = values * _steps_per_unit(relation, name)
            small = np.add(np.rint(steps, out=steps), _OFFSET, out=steps).astype(np.float32)
    buffers = [column.buffers()[0], pa.py_buffer(small)]
    return pa.Array.from_buffers(pa.float32(), len(column), buffers, column.null_count)


def unpacking_sql(relation: str, name: str) -> str:
    if name.endswith(_WEIGHTS):
        return f'"{name}"::DOUBLE'
    return f'("{name}"::DOUBLE - {_OFFSET}) / {_steps_per_unit(relation, name)}'


@cache
def _steps_per_unit(relation: str, name: str) -> int:
    by_unit = (n for unit, n in _DECIMALS_BY_UNIT.items() if name.endswith(f"_{unit}"))
    return int(10 ** (_DECIMALS if relation == "normalized" else next(by_unit, _DECIMALS)))
