"""From one table to a record."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from anemo_pipeline.ingest import limits
from anemo_pipeline.ingest.clock.roles import TimeRole, find_time_columns, named_position
from anemo_pipeline.ingest.clock.times import Times, moved_to_start, read_times
from anemo_pipeline.ingest.columns.behaviour import misnamed_columns
from anemo_pipeline.ingest.columns.plan import Plan, plan_columns
from anemo_pipeline.ingest.columns.turbines import sensor_name
from anemo_pipeline.ingest.long.layout import note_cycles
from anemo_pipeline.ingest.long.rows import aligned
from anemo_pipeline.ingest.long.widening import widened
from anemo_pipeline.ingest.metadata.stations import Era, eras_of, own_station
from anemo_pipeline.ingest.numbers import distinct
from anemo_pipeline.ingest.reading import Reading, proven_date_order
from anemo_pipeline.ingest.refusals import refuse_columns, refuse_values
from anemo_pipeline.ingest.rows import Grid, join_records
from anemo_pipeline.ingest.rulings import Check
from anemo_pipeline.ingest.source import NoAnemometerError, Source
from anemo_pipeline.ingest.stretches import cut_stretches
from anemo_pipeline.ingest.table import Cells, Column, Role, Table
from anemo_pipeline.ingest.text.cells import is_blank
from anemo_pipeline.ingest.untrusted import blank_untrusted
from anemo_pipeline.ingest.values import Measured, check_speeds, measure
from anemo_pipeline.phrases import counted
from anemo_pipeline.record import BoolArray, IntArray, Kind, Record, Sensor, Statistic

Clock = Mapping[TimeRole, int]


def read_table(table: Table, source: Source) -> Reading:
    """Each era of the site's metadata is read by itself, since a column may change its meaning."""
    clock = find_time_columns(table, source)
    if table.standalone or not clock:
        return _read(table, clock, source)
    named = (named_position(table.columns[place].name) for place in clock.values())
    table = replace(table, stamped_at=next(filter(None, named), table.stamped_at))
    times = None
    if wide := widened(table, clock, source):
        (table, times), clock = wide, {role: place for place, role in enumerate(clock)}
    station = own_station(table, source)
    if station is None:
        return _read(table, clock, source, times and moved_to_start(times, table, source))
    if times is None:
        cells = table.load(list(clock.values()), [])
        times = read_times(table, {role: cells[place] for role, place in clock.items()}, source)
    times = moved_to_start(times, table, source, station.clocks)
    readings, refusal = [], None
    for era in eras_of(station, table, times, source):
        described = source.hints.model_copy(update={"described": era.described})
        try:
            own_times = replace(times, kept=era.rows)
            readings.append(_read(table, clock, replace(source, hints=described), own_times, era))
        except NoAnemometerError as error:
            said = " ".join(["has no anemometer that counts.", *era.notes])
            refusal = source.refusal(said, error=NoAnemometerError) if era.notes else error
        source.notes.extend(era.notes)
    if refusal and not readings:
        raise refusal
    return join_readings(readings, source)


def join_readings(readings: Sequence[Reading], source: Source) -> Reading:
    if len(readings) == 1:
        return readings[0]
    if any(reading.standalone for reading in readings):
        raise source.refusal("holds PHM 2011 files, which are scored one by one. Unpack it.")
    return Reading(
        join_records([reading.record for reading in readings], source),
        ", ".join(dict.fromkeys(reading.format for reading in readings)),
        day_first=proven_date_order(reading.day_first for reading in readings),
        columns=tuple(dict.fromkeys(column for reading in readings for column in reading.columns)),
        stretches=tuple(stretch for reading in readings for stretch in reading.stretches),
    )


def _read(
    table: Table, clock: Clock, source: Source, times: Times | None = None, era: Era | None = None
) -> Reading:
    """Choose the columns by name, and again without any whose values belie their names."""
    left_out: list[str] = []
    checks: dict[str, Check] = {}
    source.checks.append(checks)
    while True:
        attempt = replace(source, notes=[])
        plan = plan_columns(table, set(clock.values()), attempt)
        if left_out and not plan.has_speed:
            raise refuse_values(left_out, source)
        if not plan.has_speed or not (clock or table.standalone):
            raise refuse_columns(table, plan.has_speed, bool(clock), source)
        source.check_limit(len(table.lines) * len(plan.used), limits.MAX_VALUES, "values")
        ids = [] if plan.turbine_column is None else [plan.turbine_column]
        cells = table.load([*([] if times else clock.values()), *ids, *plan.quality], [*plan.used])
        if times is None:
            stamped = read_times(
                table, {role: cells[place] for role, place in clock.items()}, source
            )
            times = moved_to_start(stamped, table, source)
        kept, names, turbines = times.kept, [""], np.zeros(len(times.kept), dtype=np.int64)
        if ids:
            names, turbines = _turbines(cells[ids[0]], kept, attempt)
            kept = kept & (turbines >= 0)
            times = _at_common_times(times, kept, turbines, source)
        measured = measure(plan.used, cells, table, attempt)
        blank_untrusted(measured, plan.quality, cells, kept, attempt)
        grid = Grid.of(times.seconds[kept].astype(np.int64), turbines[kept], len(plan.used), source)
        for place, values in measured.values.items():
            measured.values[place] = grid.spread(values[kept])
        for place, values in measured.absurd.items():
            measured.absurd[place] = grid.placed(values[kept])
        misnamed = misnamed_columns(measured, plan, grid.seconds, checks, source)
        if not misnamed:
            break
        left_out += misnamed.values()
        table = _without(table, plan, misnamed)
    check_speeds(measured, source)
    source.notes.extend([*attempt.notes, *left_out])
    grid.report_conflicts(source)
    columns = _explained(table, clock, replace(plan, used=measured.columns))
    note_cycles(table, columns, source)
    record, logged = _record(measured, names, grid, source.settings.has_cups)
    return Reading(
        record,
        table.format,
        day_first=times.day_first,
        standalone=table.standalone,
        dated=times.dated,
        training=table.standalone and "trng" in source.path.name.lower(),
        columns=columns,
        stretches=() if table.standalone else cut_stretches(logged, times, era),
    )


def _at_common_times(times: Times, kept: BoolArray, turbines: IntArray, source: Source) -> Times:
    """A farm's server may poll its turbines one after another."""
    stamped = times.seconds[kept].astype(np.int64)
    if not (stamped % 60).any():
        return times
    seconds = times.seconds.copy()
    seconds[kept] = aligned(stamped, turbines[kept], source)
    return replace(times, seconds=seconds)


def _without(table: Table, plan: Plan, means: Mapping[int, str]) -> Table:
    """A sensor's other statistics go with its mean."""
    sensors = {(plan.used[place].sensor, plan.used[place].kind) for place in means}
    columns = list(table.columns)
    for place, column in plan.used.items():
        if (column.sensor, column.kind) in sensors:
            columns[place] = replace(columns[place], kind="ignored")
    return replace(table, columns=tuple(columns))


def _record(
    measured: Measured, turbines: Sequence[str], grid: Grid, has_cups: bool | None
) -> tuple[Record, dict[Sensor, list[Column]]]:
    """Also each sensor's columns, the mean first: none where the turbines share theirs."""
    sensors, channels = {}, {}
    columns: dict[str, list[Column]] = {}
    for place, column in measured.columns.items():
        for turbine, values in zip(turbines, measured.values[place], strict=True):
            name = sensor_name(turbine, column.kind) if turbine else column.sensor or column.name
            channels[name, cast(Statistic, column.statistic)] = values
            if column.statistic == "mean":
                sensors[name] = _sensor(column, turbine, has_cups)
            columns.setdefault(name, []).extend([] if turbine else [column])
    ordered = tuple(sorted(sensors.values(), key=lambda sensor: sensor.turbine or ""))
    record = Record(grid.seconds.astype("datetime64[s]"), ordered, channels)
    return record, {sensor: columns[sensor.name] for sensor in ordered}


def _sensor(column: Column, turbine: str, has_cups: bool | None) -> Sensor:
    kind = cast(Kind, column.kind)
    cups = has_cups if column.has_cups is None else column.has_cups
    cups = cups if kind in ("anemometer", "vane") else None
    if turbine:
        return Sensor(sensor_name(turbine, kind), kind, turbine=turbine, cups=cups)
    name = column.sensor or column.name
    return Sensor(name, kind, column.height_m, column.boom, column.turbine, cups)


def _turbines(cells: Cells, kept: BoolArray, source: Source) -> tuple[list[str], IntArray]:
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


def _explained(table: Table, clock: Clock, plan: Plan) -> tuple[Column, ...]:
    roles: dict[int | None, Role] = {plan.turbine_column: "turbine"}
    roles |= {place: "quality" for place, one in plan.quality.items() if one.subjects}
    roles |= dict.fromkeys(clock.values(), "time")
    return tuple(
        plan.used.get(place) or Column(column.name, roles.get(place, "ignored"))
        for place, column in enumerate(table.columns)
    )
