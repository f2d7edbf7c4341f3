"""Window-level results to Arrow tables and back."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import pairwise, zip_longest
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from anemo_pipeline.methods.evidence import Spell
from anemo_pipeline.methods.method import Case
from anemo_pipeline.methods.results import Figure, Label, Model
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.record import Sensor, TimeArray, at_second, nominal_times
from anemo_pipeline.store.tables import SCHEMAS
from anemo_pipeline.store.tables.row_values import CaseKey

Row = Mapping[str, Any]
T = TypeVar("T")


def small_table(relation: str, rows: Iterable[Row]) -> pa.Table:
    """NaN becomes NULL, as does a column that a row leaves out."""
    listed = list(rows)
    schema = SCHEMAS[relation]
    columns = [[_cell(row.get(name)) for row in listed] for name in schema.names]
    arrays = [
        pa.array(cells, field.type, from_pandas=True)
        for cells, field in zip(columns, schema, strict=True)
    ]
    return pa.Table.from_arrays(arrays, schema=schema)


def window_columns(site: str, window: WindowInfo) -> dict[str, Any]:
    span = {"window_start": window.start, "window_end": window.end} if window.dated else {}
    return {"site": site, "file": window.file, **span}


def case_columns(site: str, method: str, case: Case) -> dict[str, Any]:
    return window_columns(site, case.window) | {"method": method, "comparison": case.group.name}


def window_starts(table: pa.Table) -> TimeArray:
    """Each row's, as its `WindowInfo` has it."""
    starts = table["window_start"].to_numpy().astype("datetime64[s]")
    return np.where(np.isnat(starts), at_second(0), starts)


def case_keys(table: pa.Table) -> list[CaseKey]:
    return list(zip(window_starts(table), table["comparison"].to_pylist(), strict=True))


def window_row(site: str, window: WindowInfo, conflicting_rows: int) -> Row:
    times = {"first_time": window.first_time, "last_time": window.last_time}
    return window_columns(site, window) | {
        **(times if window.dated else {}),
        "row_count": window.row_count,
        "conflicting_rows": conflicting_rows,
        "interval_s": window.interval_s,
        "standalone": window.standalone,
        "sensors": [vars(sensor) for sensor in window.sensors],
        "cups": [sensor.cups for sensor in window.sensors],
    }


def read_window(row: Row) -> WindowInfo:
    dated = row["window_start"] is not None
    start, end, first_time, last_time = (
        [moment(row[name]) for name in ("window_start", "window_end", "first_time", "last_time")]
        if dated
        else nominal_times(np.array([1, row["row_count"] + 1, 1, row["row_count"]]))
    )
    stated = zip_longest(row["sensors"], row.get("cups") or ())
    sensors = tuple(Sensor(**sensor, cups=cups) for sensor, cups in stated)
    counts = row["row_count"], row["interval_s"]
    return WindowInfo(
        row["file"], start, end, first_time, last_time, *counts, sensors, row["standalone"], dated
    )


def spell_row(spell: Spell) -> Row:
    return vars(spell) | {"start_time": spell.start, "end_time": spell.end}


def read_spell(row: Row) -> Spell:
    span = moment(row["start_time"]), moment(row["end_time"])
    return Spell(row["sensor"], row["symptom"], *span, read_numbers(row["details"]))


def figure_row(figure: Figure) -> Row:
    """Series are kept in single precision, which halves them."""
    series = {
        name: np.asarray(values, np.float32).astype(float) for name, values in figure.series.items()
    }
    return vars(figure) | {"figure_of_merit": figure.value, "series": series}


def read_figures(table: pa.Table) -> list[Figure]:
    """Column by column, and the series as views: a site's history holds millions of numbers."""
    if not table.num_rows:
        return []
    details, series = (table[name].combine_chunks() for name in ("details", "series"))
    values = series.items.values.to_numpy(zero_copy_only=False)
    lists = [values[low:high] for low, high in pairwise(series.items.offsets.to_pylist())]
    columns = (
        table["sensor"].to_pylist(),
        _numbers(table["figure_of_merit"]),
        table["row_count"].to_pylist(),
        _dicts(details, _numbers(details.items)),
        _dicts(series, lists),
    )
    return list(map(Figure, *columns))


def read_labels(table: pa.Table) -> list[Label]:
    texts = (table[name].to_pylist() for name in ("sensor", "status"))
    numbers = (_numbers(table[name]) for name in ("figure_of_merit", "threshold", "loss_pct"))
    return list(map(Label, *texts, *numbers))


def model_row(model: Model) -> dict[str, object]:
    arrays = {name: np.asarray(array, dtype=float) for name, array in model.parameters.items()}
    return vars(model) | {
        "model": model.name,
        "parameters": {name: array.ravel().tolist() for name, array in arrays.items()},
        "shapes": {name: array.shape for name, array in arrays.items()},
    }


def read_model(row: Row) -> Model:
    shapes = dict(row["shapes"])
    return Model(
        name=row["model"],
        sensors=tuple(row["sensors"]),
        parameters={
            name: np.array(values, dtype=float).reshape(shapes[name])
            for name, values in row["parameters"]
        },
        structure=row["structure"],
        training_rows=row["training_rows"],
        validation_rmse_m_s=number(row["validation_rmse_m_s"]),
        details=read_numbers(row["details"]),
        notes=dict(row["notes"]),
        valid_from=moment(row["valid_from"]) if row["valid_from"] else None,
        warning=row["warning"],
    )


def read_numbers(entries: Iterable[tuple[str, float | None]]) -> dict[str, float]:
    return {name: number(value) for name, value in entries}


def number(value: float | None) -> float:
    return np.nan if value is None else value


def moment(time: datetime) -> np.datetime64:
    return np.datetime64(time, "s")


def _numbers(column: pa.Array | pa.ChunkedArray) -> list[float]:
    numbers: list[float] = np.asarray(column, dtype=float).tolist()
    return numbers


def _dicts(maps: pa.MapArray, items: Sequence[T]) -> list[dict[str, T]]:
    entries = list(zip(maps.keys.to_pylist(), items, strict=True))
    return [dict(entries[low:high]) for low, high in pairwise(maps.offsets.to_pylist())]


def _cell(value: Any) -> Any:
    if value is None or type(value) in (str, float, int, bool):
        return value
    if isinstance(value, np.datetime64):
        return value.astype("datetime64[us]").item()
    if isinstance(value, Mapping):
        return [(key, _cell(item)) for key, item in value.items()]
    return value.item() if isinstance(value, np.generic) else value
