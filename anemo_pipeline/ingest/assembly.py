"""From one table to a record."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import cast

import numpy as np

from anemo_pipeline.errors import AmbiguousDatesError
from anemo_pipeline.ingest import limits
from anemo_pipeline.ingest.clock.roles import TimeRole, find_time_columns
from anemo_pipeline.ingest.clock.stamps import Stamps, read_stamps
from anemo_pipeline.ingest.columns.plan import Plan, plan_columns
from anemo_pipeline.ingest.columns.turbines import sensor_name
from anemo_pipeline.ingest.numbers import distinct
from anemo_pipeline.ingest.reading import Reading
from anemo_pipeline.ingest.refusals import refuse_columns
from anemo_pipeline.ingest.rows import Grid, credible_rows
from anemo_pipeline.ingest.source import Source
from anemo_pipeline.ingest.table import Cells, Column, Role, Table
from anemo_pipeline.ingest.text.cells import is_blank
from anemo_pipeline.ingest.values import measure
from anemo_pipeline.phrases import counted
from anemo_pipeline.record import (
    DAY_S,
    STANDARD_INTERVAL_S,
    FloatArray,
    IntArray,
    Kind,
    Record,
    Sensor,
    Statistic,
    nominal_times,
)


def read_table(table: Table, source: Source) -> Reading:
    clock = find_time_columns(table, source)
    plan = plan_columns(table, set(clock.values()), source)
    if not plan.has_speed or not (clock or table.standalone):
        raise refuse_columns([column.name for column in table.columns], plan.has_speed, source)
    source.check_limit(len(table.lines) * len(plan.used), limits.MAX_VALUES, "values")
    ids = [] if plan.turbine_column is None else [plan.turbine_column]
    cells = table.load([*clock.values(), *ids], list(plan.used))
    parts = {role: cells[place] for role, place in clock.items()}
    if table.standalone:
        stamps, dated = _standalone_stamps(parts, table.lines, source)
        kept = np.ones(len(table.lines), dtype=bool)
    else:
        stamps, dated = read_stamps(parts, table.lines, source), True
        kept = credible_rows(stamps.seconds, next(iter(parts.values())), table.lines, source)
    names, turbines = [""], np.zeros(len(kept), dtype=np.int64)
    if ids:
        names, turbines = _turbines(cells[ids[0]], kept, source)
        kept &= turbines >= 0
    used, values = measure(plan.used, cells, table.lines, source)
    grid = Grid.of(stamps.seconds[kept].astype(np.int64), turbines[kept], len(used), source)
    sensors, channels = [], {}
    for place, column in used.items():
        series = grid.spread(values.pop(place)[kept])
        for row, turbine in enumerate(names):
            sensor = _sensor(column, turbine)
            sensors += [sensor] if column.statistic == "mean" else []
            channels[sensor.name, cast(Statistic, column.statistic)] = series[row]
    grid.report_conflicts(source)
    sensors.sort(key=lambda sensor: sensor.turbine or "")
    return Reading(
        Record(grid.seconds.astype("datetime64[s]"), tuple(sensors), channels),
        table.format,
        day_first=stamps.day_first,
        standalone=table.standalone,
        dated=dated,
        training=table.standalone and "trng" in source.path.name.lower(),
        columns=_explained(table, clock, replace(plan, used=used)),
    )


def _sensor(column: Column, turbine: str) -> Sensor:
    kind = cast(Kind, column.kind)
    if turbine:
        return Sensor(sensor_name(turbine, kind), kind, turbine=turbine)
    return Sensor(column.sensor or column.name, kind, column.height_m, column.boom, column.turbine)


def _turbines(cells: Cells, kept: np.ndarray, source: Source) -> tuple[list[str], IntArray]:
    """The turbines' ids, and which one each row names: -1 for none."""
    texts, rows = distinct(cells)
    source.check_limit(len(texts), limits.MAX_COLUMNS, "turbines")
    ids = [" ".join(text.split()) for text in texts]
    counts = Counter[str]()
    for name, count in zip(ids, np.bincount(rows[kept], minlength=len(ids)), strict=True):
        counts[name] += int(count)
    # One turbine typed in two letter cases keeps its usual spelling.
    usual = {
        n.lower(): n for n, count in reversed(counts.most_common()) if count and not is_blank(n)
    }
    if not usual:
        raise source.refusal(f"names no turbine on any row. Set layout {source.where_to_set}.")
    names = sorted(usual.values())
    places = {name.lower(): place for place, name in enumerate(names)}
    turbines = np.array([places.get(name.lower(), -1) for name in ids])[rows]
    if nameless := int((turbines[kept] < 0).sum()):
        source.note(f"Left out {counted(nameless, 'row')} without a turbine.")
    return names, turbines


def _standalone_stamps(
    parts: Mapping[TimeRole, Cells], lines: IntArray, source: Source
) -> tuple[Stamps, bool]:
    """The file is one window in the order of its rows, so odd stamps cost it no row."""
    nominal = nominal_times(np.arange(len(lines)) + 1).astype(np.float64)
    if not parts:
        return Stamps(nominal), False
    try:
        stamps = read_stamps(parts, lines, source)
    except AmbiguousDatesError:
        stamps = Stamps(np.full(len(lines), np.nan))
    seconds = _mended(stamps.seconds, nominal)
    if seconds is None:
        source.note("The time stamps are unclear or out of order, so rows are taken as they stand.")
        return Stamps(nominal), False
    if odd := int((seconds != stamps.seconds).sum()):
        source.note(f"Gave {counted(odd, 'row')} with an odd stamp the time that the others imply.")
    return replace(stamps, seconds=seconds), True


def _mended(seconds: FloatArray, nominal: FloatArray) -> FloatArray | None:
    """Increasing times, in which a stamp that follows on from neither neighbour is replaced."""
    steps = np.diff(seconds)
    follows = (steps > 0) & (steps <= 6 * STANDARD_INTERVAL_S)
    if len(follows) and follows.all():
        return seconds if _is_credible(seconds) else None
    # With gaps, a stamp may stand alone and still be in its place.
    between = np.pad((steps[:-1] > 0) & (steps[1:] > 0), 1)[: len(seconds)]
    sound = np.append(follows, False) | np.insert(follows, 0, False) | between
    sound[1:] &= steps != 0
    if sound.sum() < len(seconds) / 2:
        return None
    mended = np.round(nominal + np.interp(nominal, nominal[sound], (seconds - nominal)[sound]))
    return mended if _is_credible(mended) and (np.diff(mended) > 0).all() else None


def _is_credible(seconds: FloatArray) -> bool:
    first, last = seconds[[0, -1]] / (365.25 * DAY_S) + 1970
    return bool(first >= limits.FIRST_YEAR and last < min(limits.LAST_YEAR, first + 10))


def _explained(table: Table, clock: Mapping[TimeRole, int], plan: Plan) -> tuple[Column, ...]:
    roles: dict[int | None, Role] = {plan.turbine_column: "turbine"}
    roles |= dict.fromkeys(clock.values(), "time")
    return tuple(
        plan.used.get(place) or Column(column.name, roles.get(place, "ignored"))
        for place, column in enumerate(table.columns)
    )
