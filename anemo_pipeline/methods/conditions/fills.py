"""Filled gaps: values that no sensor measured. They fit too well, so they need no baseline."""

import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from anemo_pipeline.methods.common.readings import Readings, joined
from anemo_pipeline.methods.conditions.runs import runs_of
from anemo_pipeline.record import DAY, BoolArray, FloatArray, TimeArray

# Wind does not keep to a line, or repeat itself, for this many rows.
_SHORTEST_ROWS = 12
_LEAST_WIND_M_S, _LONGEST_CALM = 1.5, DAY
# Coarse logging makes real values alike, so a run must pass through this many different ones.
_LEAST_VALUES = 4
# A copy that has been through another unit is off by its rounding.
_SAME_M_S = 0.003


@dataclass(frozen=True)
class Fill:
    """`source` is "" for a straight line, else the channel copied, `lag_s` earlier.

    One `in_doubt` may as well have been copied the other way.
    """

    sensor: str
    start: np.datetime64
    end: np.datetime64
    source: str = ""
    lag_s: int = 0
    in_doubt: bool = False

    @property
    def opposite(self) -> "Fill":
        """The copy made the other way."""
        return replace(self, sensor=self.source, source=self.sensor)

    @property
    def is_of_another(self) -> bool:
        return self.source not in ("", self.sensor)


def followed(
    fills: Sequence[Fill], recent: Sequence[Readings], restored: Sequence[Readings]
) -> list[Fill]:
    """The fills, with those that reach into the newest window added or lengthened.

    A copy may have been made before or after a logging error, which `restored` has undone.
    """
    found = _found_in(fills, recent)
    return found if all(map(operator.is_, recent, restored)) else _found_in(found, restored)


def _found_in(fills: Sequence[Fill], recent: Sequence[Readings]) -> list[Fill]:
    readings = joined(recent)
    newest = len(readings) - len(recent[-1])
    begin = max(newest - _SHORTEST_ROWS, 0)
    cups = recent[-1].of_kind("anemometer")
    step = np.timedelta64(recent[-1].interval_s, "s")
    found = list(fills)
    for sensor, first, after, source, lag in _runs(readings, cups, begin):
        values = readings.means[sensor][first:after]
        if after > newest and np.median(values) > _LEAST_WIND_M_S:
            lag_s = int((readings.times[first] - readings.times[first - lag]).astype(int))
            fill = Fill(
                sensor, readings.times[first], readings.times[after - 1] + step, source, lag_s
            )
            windy = readings.times[readings.means[sensor] > _LEAST_WIND_M_S]
            found = _merged(found, fill, windy)
    return found


def without(readings: Readings, fills: Sequence[Fill]) -> Readings:
    for fill in fills:
        if fill.end > readings.times[0] and fill.start <= readings.times[-1]:
            rows = (readings.times >= fill.start) & (readings.times < fill.end)
            readings = readings.without([fill.sensor], rows)
    return readings


def _runs(
    readings: Readings, cups: Sequence[str], begin: int
) -> Iterator[tuple[str, int, int, str, int]]:
    """Sensor, first row, the row after the last, source and lag in rows."""
    # A stopped turbine's values are often filled in, and are never compared.
    speeds = readings.matrix(cups)[begin:]
    speeds[readings.matrix(cups, readings.outputs_kw)[begin:] <= 0] = np.nan
    for place, cup in enumerate(cups):
        for first, after in _long_runs(_on_a_line(speeds[:, place])):
            yield cup, begin + first, begin + after, "", 0
        for lag, same in _repeats(readings.means[cup], begin):
            for first, after in _long_runs(same & np.isfinite(speeds[:, place]), speeds[:, place]):
                yield cup, begin + first, begin + after, cup, lag
        alike = (np.abs(speeds[:, place + 1 :] - speeds[:, [place]]) < _SAME_M_S).T
        for other in np.flatnonzero(alike.sum(axis=1) >= _SHORTEST_ROWS).tolist():
            # Two good cups on a coarse logger often agree, so a copy has to be that much longer.
            chance = min(_agreement(readings, cup, cups[place + 1 + other]), 0.9)
            for first, after in _long_runs(alike[other], speeds[:, place]):
                if (after - first) * np.log(1 / chance) > 40:
                    yield cup, begin + first, begin + after, cups[place + 1 + other], 0


def _long_runs(rows: BoolArray, values: FloatArray | None = None) -> Iterator[tuple[int, int]]:
    for first, after in zip(*runs_of(rows), strict=True):
        long = after - first >= _SHORTEST_ROWS
        if long and (values is None or len(np.unique(values[first:after])) >= _LEAST_VALUES):
            yield int(first), int(after)


def _resolution(values: FloatArray) -> float:
    steps = np.diff(np.unique(values[np.isfinite(values)].round(6)))
    return float(steps.min()) if len(steps) else 0.0


def _on_a_line(values: FloatArray) -> BoolArray:
    """Rows in a stretch that keeps within rounding of its chord, where others are far rougher."""
    if len(values) < _SHORTEST_ROWS:
        return np.zeros(len(values), dtype=bool)
    tolerance = min(_resolution(values), 0.1) * 1.01 + 1e-5
    bends = np.abs(np.diff(values, 2)) <= 2 * tolerance
    on_line = np.zeros(len(values), dtype=bool)
    # Coarse rounding hides the wind's own roughness for longer.
    shortest = _SHORTEST_ROWS * (3 if tolerance > 0.05 else 1)
    starts, ends = runs_of(bends)
    for first, after in zip(
        starts[ends - starts >= shortest - 2], ends[ends - starts >= shortest - 2], strict=True
    ):
        run = values[first : after + 2]
        parts = sliding_window_view(run, shortest)
        chords = np.linspace(parts[:, 0], parts[:, -1], shortest).T
        for place in np.flatnonzero(np.abs(parts - chords).max(axis=1) <= tolerance):
            on_line[first + place : first + place + shortest] = True
    return on_line


def _repeats(values: FloatArray, begin: int) -> Iterator[tuple[int, BoolArray]]:
    """Lags at which the rows from `begin` on repeat earlier ones, and the rows that do."""
    if len(values) < 2 * _SHORTEST_ROWS:
        return
    keys = np.convolve(values, np.sqrt(np.arange(2, 2 + _SHORTEST_ROWS)), "valid")
    order = np.argsort(keys, kind="stable")
    twins = np.flatnonzero((np.diff(keys[order]) == 0) & (order[1:] >= begin))
    lags, counts = np.unique(order[twins + 1] - order[twins], return_counts=True)
    for lag in lags[np.argsort(-counts, kind="stable")][:3].tolist():
        if lag >= _SHORTEST_ROWS:
            yield lag, (values == np.pad(values, (lag, 0), constant_values=np.nan)[:-lag])[begin:]


def _agreement(readings: Readings, one: str, other: str) -> float:
    """The chance that the two agree in a row, from how often they are one step apart."""
    apart = np.abs(readings.means[one] - readings.means[other])
    step = max(_resolution(readings.means[one]), 0.01)
    near = (apart > 0) & (apart < 1.5 * step)
    return float(4 * (near.sum() + 1) / ((apart > 0).sum() + 100))


def _merged(fills: list[Fill], new: Fill, windy: TimeArray) -> list[Fill]:
    """A calm, or a few rows that miss the rule by rounding, end no fill. Another rule does."""
    for place, old in enumerate(fills):
        alike = {old.sensor, old.source} == {new.sensor, new.source} and old.lag_s == new.lag_s
        between = np.count_nonzero((windy >= old.end) & (windy < new.start))
        near = alike and between <= _SHORTEST_ROWS and new.start - old.end < _LONGEST_CALM
        if (near or (old.sensor == new.sensor and new.start < old.end)) and old.start < new.end:
            longer = replace(old, start=min(old.start, new.start), end=max(old.end, new.end))
            return [*fills[:place], longer, *fills[place + 1 :]]
    return [*fills, new]
