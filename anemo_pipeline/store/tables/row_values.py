"""Row-level results as Arrow tables: one table row per time and sensor."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
import pyarrow as pa

from anemo_pipeline.methods.method import Case
from anemo_pipeline.methods.results import RowValues
from anemo_pipeline.methods.window import Rows
from anemo_pipeline.record import FloatArray, IntArray, TimeArray, nominal_times
from anemo_pipeline.store.tables.relation import FLAG, NUMBER, TEXT, TIME

CaseKey = tuple[np.datetime64, str]


@dataclass(frozen=True)
class Block:
    """Consecutive table rows: some rows of one case, with text that is the same for them all."""

    case: Case
    rows: Rows
    text: Mapping[str, str | None]


def case_key(case: Case) -> CaseKey:
    return case.window.start, case.group.name


def repeated_text(values: Sequence[str | None], counts: Sequence[int] | IntArray) -> pa.Array:
    names = [value for value in dict.fromkeys(values) if value is not None]
    places: dict[str | None, int] = {name: place for place, name in enumerate(names)}
    if len(names) == 1 and None not in values:
        codes = np.zeros(sum(counts), np.int32)
    else:
        codes = np.repeat(np.array([places.get(value, -1) for value in values], np.int32), counts)
    indices = pa.array(codes, mask=codes < 0 if None in values else None)
    return pa.DictionaryArray.from_arrays(indices, pa.array(names, TEXT), safe=False)


def time_column(times: TimeArray, dated: bool) -> pa.Array:
    if not dated:
        return pa.nulls(len(times), TIME)
    # Ten times as quick as numpy's change of unit.
    return pa.array(times.astype("datetime64[s]", copy=False).view(np.int64) * 1_000_000, TIME)


def number_column(values: FloatArray) -> pa.Array:
    values = np.ascontiguousarray(values, dtype=float)
    known = np.packbits(~np.isnan(values), bitorder="little")
    return pa.Array.from_buffers(NUMBER, len(values), [pa.py_buffer(known), pa.py_buffer(values)])


def block_columns(site: str, method: str, blocks: Sequence[Block]) -> dict[str, pa.Array]:
    """The columns that say where each row is from. The blocks' windows share an owner."""
    counts = [len(block.rows) for block in blocks]
    window = blocks[0].case.window
    # Each sensor and model has the same rows.
    runs_of, total = cache(_file_runs), sum(counts)
    files, lengths = zip(*(run for block in blocks for run in runs_of(block.rows)), strict=True)
    starts = np.array([block.case.window.start for block in blocks])
    return {
        "site": repeated_text([site], [total]),
        "file": repeated_text(files, lengths),
        "row": pa.array(np.concatenate([block.rows.numbers for block in blocks])),
        "time": time_column(np.concatenate([block.rows.times for block in blocks]), window.dated),
        "standalone": pa.repeat(pa.scalar(window.standalone, FLAG), total),
        "window_start": time_column(np.repeat(starts, counts), window.dated),
        "method": repeated_text([method], [total]),
        "comparison": repeated_text([block.case.group.name for block in blocks], counts),
    } | {
        name: repeated_text([block.text[name] for block in blocks], counts)
        for name in blocks[0].text
    }


def _file_runs(rows: Rows) -> list[tuple[str, int]]:
    """Each stretch of rows from one file, and its length."""
    edges = [0, *(np.flatnonzero(rows.files[1:] != rows.files[:-1]) + 1).tolist(), len(rows)]
    return [(rows.files[first], end - first) for first, end in pairwise(edges)]


def values_table(
    site: str, method: str, results: Sequence[tuple[Case, str | None, RowValues]]
) -> pa.Table:
    """Each result is a case, the model's name where there is one per model, and the values."""
    results = [result for result in results if len(result[2]) and result[2].sensors]
    if not results:
        return pa.table({})
    blocks = [
        Block(case, values.rows, ({} if model is None else {"model": model}) | {"sensor": sensor})
        for case, model, values in results
        for sensor in values.sensors
    ]
    names = dict.fromkeys(name for _, _, values in results for name in values.columns)
    numbers = {
        name: number_column(_end_to_end([values[name] for _, _, values in results]))
        for name in names
    }
    return pa.table(block_columns(site, method, blocks) | numbers)


def _end_to_end(matrices: Sequence[FloatArray]) -> FloatArray:
    """All their columns, copied once."""
    joined, first = np.empty(sum(one.size for one in matrices)), 0
    for one in matrices:
        joined[first : first + one.size].reshape(one.T.shape)[:] = one.T
        first += one.size
    return joined


def read_times(column: pa.ChunkedArray, row_numbers: IntArray) -> TimeArray:
    if column.null_count:
        return nominal_times(row_numbers)
    return np.asarray(column.to_numpy().astype("datetime64[s]"))
