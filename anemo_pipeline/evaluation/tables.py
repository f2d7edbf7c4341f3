"""Measurements laid out for people, on a terminal or in a page."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from anemo_pipeline.evaluation.measures import Measurement
from anemo_pipeline.evaluation.studies import Study
from anemo_pipeline.evaluation.trials import NO_FAULT, VERDICT

_TITLES = {
    Study.LASTING_WEAR: "Wear that lasts, at random sizes (n counts cases; errors are medians)",
    Study.EVENTS: "Events that are no wear, at random sizes (n counts cases)",
    Study.RECONSTRUCTION: "A removed anemometer, rebuilt from its neighbours (n counts rows)",
    Study.CLEANING_FILE: "Agreement with the cleaning file, over the whole record",
    Study.CHALLENGE: "The simulated challenge, scored by exact matches (n counts files)",
    Study.FARM_MODELS: "The models of Zhou et al., judged row by row (n counts seeds)",
}
_HEADINGS = {
    "flagged_pct": "flagged %",
    "insufficient_data_pct": "too little data %",
    "neighbour_blamed_pct": "neighbour blamed %",
    "loss_error_points": "size error, points",
    "loss_in_interval_pct": "size in interval %",
    "onset_error_days": "onset error, days",
    "days_to_detect": "days to detect",
    "false_episodes": "false cup episodes",
    "wrongly_named_pct": "a wrong event %",
    "wear_found_after_pct": "later wear found %",
    "wear_found_alone_pct": "with no event %",
}


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


def lay_out(study: Study, measurements: Sequence[Measurement]) -> list[Table]:
    if study is Study.INJECTED_FAULTS:
        tables = _injected_faults(measurements)
    elif study in (Study.LASTING_WEAR, Study.EVENTS):
        tables = [_pivot(_TITLES[study], measurements, _fault, _heading, "put in")]
    elif study is Study.CLEANING_FILE:
        rows = [[_heading(m), m.sensor or "", figure(m)] for m in measurements]
        tables = [Table(_TITLES[study], ["measure", "sensor", "value"], rows)]
    elif study is Study.RECONSTRUCTION:
        tables = [_pivot(_TITLES[study], measurements, _sensor_and_method, _heading, "anemometer")]
    else:
        means = [m for m in measurements if not m.measure.endswith("_sd")]
        tests = list(dict.fromkeys(m.test for m in means))
        means.sort(key=lambda m: tests.index(m.test))
        groups = [[m for m in means if (m.test == "training") == kind] for kind in (False, True)]
        tables = [
            _pivot(title, group, _test_and_method, _heading, "test, method")
            for title, group in zip((_TITLES[study], "Their training"), groups, strict=True)
        ]
    return [table for table in tables if table.rows]


def _injected_faults(injected: Sequence[Measurement]) -> list[Table]:
    overall = [m for m in injected if m.sensor is None]
    flagged = [m for m in injected if m.measure == "flagged_pct"]
    blamed = [m for m in overall if m.measure == "neighbour_blamed_pct"]
    return [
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


def _sensor_and_method(measurement: Measurement) -> str:
    return f"{measurement.sensor}, {measurement.method}"


def _test_and_method(measurement: Measurement) -> str:
    return f"{_fault(measurement)}, {measurement.method}"


def _heading(measurement: Measurement) -> str:
    plain = measurement.measure.replace("_pct", " %").replace("_m_s", ", m/s").replace("_", " ")
    return _HEADINGS.get(measurement.measure, plain)
