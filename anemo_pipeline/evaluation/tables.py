"""Measurements laid out for people, on a terminal or in a page."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from anemo_pipeline.evaluation.measures import Measurement
from anemo_pipeline.evaluation.trials import NO_FAULT, VERDICT

_HEADINGS = {
    "flagged_pct": "flagged %",
    "insufficient_data_pct": "too little data %",
    "neighbour_blamed_pct": "neighbour blamed %",
    "loss_error_points": "size error, points",
    "loss_in_interval_pct": "size in interval %",
    "onset_error_days": "onset error, days",
    "days_to_detect": "days to detect",
}


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


def lay_out(measurements: Sequence[Measurement]) -> list[Table]:
    """The tables that these measurements fill: injected faults first, then any other test."""
    faults = {m.test for m in measurements if m.measure == "insufficient_data_pct"}
    injected = [m for m in measurements if m.test in faults]
    overall = [m for m in injected if m.sensor is None]
    flagged = [m for m in injected if m.measure == "flagged_pct"]
    blamed = [m for m in overall if m.measure == "neighbour_blamed_pct"]
    tables = [
        _pivot(
            "Windows flagged, % (with no fault: false alarms)",
            [m for m in flagged if m.sensor is None],
            _fault,
            lambda m: m.method,
        ),
        _pivot("Windows with a healthy neighbour blamed, %", blamed, _fault, lambda m: m.method),
        _pivot(
            "Windows flagged by the verdict, % for each anemometer",
            [m for m in flagged if m.method == VERDICT and m.sensor],
            _fault,
            lambda m: m.sensor or "",
            counts=False,
        ),
        _pivot(
            "The verdict in detail (errors and days are medians)",
            [m for m in overall if m.method == VERDICT],
            _fault,
            _heading,
        ),
    ]
    for test in dict.fromkeys(m.test for m in measurements if m.test not in faults):
        rows = [m for m in measurements if m.test == test]
        tables.append(_pivot(test[0].upper() + test[1:], rows, _subject, _heading, first=""))
    return [table for table in tables if table.rows]


def figure(measurement: Measurement) -> str:
    """As many digits as such a measure deserves."""
    value, measure = measurement.value, measurement.measure
    if not math.isfinite(value):
        return "never" if value > 0 else ""
    if measure in ("icing_events_found", "failures_not_listed"):
        return f"{value:.0f} of {measurement.count}"
    coarse = measure.endswith(("_pct", "_days", "_detect", "_hours"))
    return f"{value:.{1 if coarse and measure not in ('bias_pct', 'rows_iced_pct') else 2}f}"


def _pivot(
    title: str,
    measurements: Sequence[Measurement],
    row_of: Callable[[Measurement], str],
    column_of: Callable[[Measurement], str],
    first: str = "fault",
    counts: bool = True,
) -> Table:
    """`n` is what a row's first figure rests on."""
    columns = list(dict.fromkeys(column_of(m) for m in measurements))
    cells: dict[str, dict[str, Measurement]] = {}
    for measurement in measurements:
        cells.setdefault(row_of(measurement), {})[column_of(measurement)] = measurement
    rows = [
        [
            name,
            *([str(next(iter(row.values())).count)] if counts else []),
            *(figure(row[column]) if column in row else "" for column in columns),
        ]
        for name, row in cells.items()
    ]
    return Table(title, [first, *(["n"] if counts else []), *columns], rows)


def _fault(measurement: Measurement) -> str:
    return "no fault" if measurement.test == NO_FAULT else measurement.test


def _subject(measurement: Measurement) -> str:
    return ", ".join(filter(None, (measurement.sensor, measurement.method)))


def _heading(measurement: Measurement) -> str:
    plain = measurement.measure.replace("_pct", " %").replace("_m_s", ", m/s").replace("_", " ")
    return _HEADINGS.get(measurement.measure, plain)
