"""Row-level results as Arrow tables: one table row per time and sensor."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from anemo_pipeline.methods.method import Case
from anemo_pipeline.methods.results import RowValues
from anemo_pipeline.methods.window import Rows
from anemo_pipeline.record import FloatArray, IntArray, TimeArray, nominal_times
from anemo_pipeline.store.tables.relation import NUMBER, TEXT, TIME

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
    codes = np.repeat(np.array([places.get(value, -1) for value in values], np.int32), counts)
    indices = pa.array(codes, mask=codes < 0 if None in values else None)
    return pa.DictionaryArray.from_arrays(indices, pa.array(names, TEXT), safe=False)


def time_column(times: TimeArray, dated: bool) -> pa.Array:
    return pa.array(times.astype("datetime64[us]")) if dated else pa.nulls(len(times), TIME)


def number_column(values: FloatArray) -> pa.Array:
    return pa.array(values, NUMBER, mask=np.isnan(values))


def block_columns(site: str, method: str, blocks: Sequence[Block]) -> dict[str, pa.Array]:
    """The columns that say where each row is from. The blocks' windows share an owner."""
    counts = [len(block.rows) for block in blocks]
    window = blocks[0].case.window
    files = np.concatenate([block.rows.files for block in blocks])
    file_edges = np.array([0, *np.flatnonzero(files[1:] != files[:-1]) + 1, len(files)])
    starts = np.array([block.case.window.start for block in blocks])
    return {
        "site": repeated_text([site], [len(files)]),
        "file": repeated_text(files[file_edges[:-1]].tolist(), np.diff(file_edges)),
        "row": pa.array(np.concatenate([block.rows.numbers for block in blocks])),
        "time": time_column(np.concatenate([block.rows.times for block in blocks]), window.dated),
        "standalone": pa.array(np.full(len(files), window.standalone)),
        "window_start": time_column(np.repeat(starts, counts), window.dated),
        "method": repeated_text([method], [len(files)]),
        "comparison": repeated_text([block.case.group.name for block in blocks], counts),
    } | {
        name: repeated_text([block.text[name] for block in blocks], counts)
        for name in blocks[0].text
    }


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
        name: number_column(
            np.concatenate([values[name].ravel("F") for _, _, values in results], dtype=float)
        )
        for name in names
    }
    return pa.table(block_columns(site, method, blocks) | numbers)


def read_times(column: pa.ChunkedArray, row_numbers: IntArray) -> TimeArray:
    if column.null_count:
        return nominal_times(row_numbers)
    return np.asarray(column.to_numpy().astype("datetime64[s]"))
