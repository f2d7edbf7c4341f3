"""Check, day by day, whether a column's values behave as its name says.

Only what neither a broken sensor nor a calm would give counts against a name. A cup that stands
still, or a vane that sticks, is unclear.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anemo_pipeline.ingest.columns.derived import added_words, computed_speeds
from anemo_pipeline.ingest.columns.names import fold
from anemo_pipeline.ingest.columns.plan import Plan
from anemo_pipeline.ingest.rulings import (
    DECIDING_DAYS,
    LIKE,
    UNCLEAR,
    Check,
    common_mark,
    ruling_of,
)
from anemo_pipeline.ingest.source import Source, quoted
from anemo_pipeline.ingest.table import Role
from anemo_pipeline.ingest.values import Measured
from anemo_pipeline.record import DAY_S, BoolArray, FloatArray, IntArray

TOO_FAST = "its values are mostly above 60 m/s"
_REASONS = {
    "h": TOO_FAST,
    "k": "it never changes, like a setting",
    "b": "it holds only 1 or 0, like a gain or a flag",
    "e": "its values can be computed from the other anemometers'",
    "n": "its values are often negative, as a vertical component's are",
    "s": "its values hardly vary, like a battery's voltage",
    "d": "its values do not rise and fall with the other anemometers'",
    "r": "its values are far outside the possible range",
    "c": "its values creep smoothly within a narrow range, like a temperature",
    "y": "its values stay around zero, so it is relative to the nacelle",
    "w": "its values rise and fall with the wind speed",
    "t": "it is over 15 degrees from the other thermometers",
    "z": "it is always exactly zero, as when nothing is connected",
}
# Computed too, but from the one cup that there is, so that leaving it out would gain nothing.
_ONLY_WITNESS = "m"
_QUANTITIES: dict[Role | None, str] = {
    "anemometer": "a wind speed",
    "vane": "a wind direction",
    "thermometer": "an air temperature",
    "hygrometer": "a humidity",
    "barometer": "an air pressure",
    "battery": "a battery's voltage",
}
_ROWS_FOR_RANGE = 6
_ROWS_FOR_VARIATION = 18
_MOST_SMOOTH_ROWS = 288
# So many of a farm's turbines, or of a table's columns, are enough to compare with.
_MAX_TURBINES = 12
_MAX_WITNESSES = 24


@dataclass(frozen=True, eq=False)
class _Day:
    """`values` is (series, time). The other arrays have one entry per series."""

    values: FloatArray
    kinds: np.ndarray
    on_turbine: BoolArray
    named_after_another: BoolArray
    hours: float

    @cached_property
    def count(self) -> IntArray:
        return np.asarray((~np.isnan(self.values)).sum(axis=1))

    @cached_property
    def mean(self) -> FloatArray:
        return np.asarray(np.nansum(self.values, axis=1) / self.count)

    @cached_property
    def spread(self) -> FloatArray:
        squares = np.nansum((self.values - self.mean[:, None]) ** 2, axis=1)
        return np.asarray(np.sqrt(squares / self.count))

    @cached_property
    def moves(self) -> BoolArray:
        return self.spread > 1e-6

    @cached_property
    def long(self) -> BoolArray:
        return (self.count >= _ROWS_FOR_VARIATION) & (self.hours >= 3)

    def share(self, found: BoolArray) -> FloatArray:
        return np.asarray(found.sum(axis=1) / self.count)

    @cached_property
    def too_fast(self) -> BoolArray:
        return (self.share(self.values > 60) > 0.3) & self.moves

    @cached_property
    def windy(self) -> BoolArray:
        """The speeds that vary as the wind does."""
        varied = self.long & (self.mean > 1.5) & (self.spread > 0.08 * self.mean)
        return np.asarray(varied & ~self.too_fast & (self.kinds == "anemometer"))

    @cached_property
    def witnesses(self) -> IntArray:
        return np.flatnonzero(self.windy)[:_MAX_WITNESSES]

    @cached_property
    def wind_m_s(self) -> float:
        return float(self.mean[self.witnesses].max(initial=0))

    @cached_property
    def steps(self) -> FloatArray:
        return np.abs(np.diff(self.values))

    @cached_property
    def of_long_means(self) -> BoolArray:
        """A whole day of rows that are too far apart for the wind to run smoothly through them."""
        return (self.hours > 20) & (self.count <= _MOST_SMOOTH_ROWS)

    @cached_property
    def agreement(self) -> tuple[FloatArray, FloatArray]:
        """Correlation (series, witness) of the values, and of their steps from row to row.

        The sun moves the wind and the temperature alike over a day, but not from row to row.
        """
        levels, steps = (
            _correlation(v, self.witnesses) for v in (self.values, np.diff(self.values))
        )
        return levels, steps

    @cached_property
    def is_setting(self) -> BoolArray:
        """A dead sensor is constant too, so the name must also read like another's property."""
        return np.asarray(self.named_after_another & self.long & ~self.moves & (self.mean != 0))

    def follows_wind(self, level: float, step: float) -> BoolArray:
        levels, steps = self.agreement
        return np.asarray(((levels > level) & (steps > step)).any(axis=1))


# Each gives conditions and their marks. The first that holds decides.
_Tests = list[tuple[BoolArray, str]]


def _as_speed(day: _Day) -> _Tests:
    places = np.arange(len(day.mean))
    others = day.witnesses != places[:, None]
    has_witness = others.any(axis=1)
    alone = np.full(len(places), ((day.kinds == "anemometer") & (day.count > 0)).sum() == 1)
    variation = day.spread / day.mean
    levels, steps = day.agreement
    pairs = (levels[day.witnesses] > 0.9).astype(float)
    # Two others that agree with each other can outvote it. One cannot.
    outvoted = ((others @ pairs) * others).any(axis=1)
    steady = has_witness & (4 * variation < variation[day.witnesses].max(initial=0))
    smooth = day.share(day.steps < 0.005 * day.mean[:, None]) > 0.6
    smooth &= day.moves & day.of_long_means
    steady = (steady | smooth) & (variation < 0.08)
    unrelated = ((levels < 0.5) & (steps < 0.2) | ~others).all(axis=1)
    below_zero = day.share(day.values < 0)
    # On a slope the air rises most of the time, at a small share of the wind's speed.
    slight = (day.mean < 0.2 * day.wind_m_s) & (day.spread > 0.05) & (below_zero > 0.02)
    negative = ((below_zero > 0.15) & (day.spread > 0.02)) | slight
    is_switch = (day.share((day.values == 0) | (day.values == 1)) == 1) & (day.mean > 0)
    computed = np.zeros(len(places), dtype=bool)
    on_mast = day.witnesses[~day.on_turbine[day.witnesses]]
    computed[on_mast] = computed_speeds(day.values[on_mast])
    return [
        (day.too_fast, "h"),
        (computed, "e" if len(on_mast) - computed.sum() > 1 else _ONLY_WITNESS),
        (day.long & is_switch & (day.wind_m_s > 3), "b"),
        (negative & (has_witness | alone), "n"),
        (day.windy & day.follows_wind(0.7, 0.4), LIKE),
        (day.long & (day.mean > 3) & steady & ~day.follows_wind(0.7, 0.4), "s"),
        (day.windy & ~outvoted, LIKE),
        (day.windy & (day.mean > 3) & unrelated, "d"),
    ]


def _as_direction(day: _Day) -> _Tests:
    size = np.abs(day.values)
    around_zero = (day.share(size < 30) > 0.6) & (day.share(day.values < 0) > 0.1) & day.moves
    creeps = (day.share(day.steps < 0.5) > 0.6) & (day.share(day.steps > 10) == 0)
    creeps &= (day.share(day.steps > 0) > 0.4) & (day.spread > 0.2) & (day.share(size <= 100) == 1)
    return [
        # A nacelle's heading is counted on through two turns of its cable.
        ((day.share(size > np.where(day.on_turbine, 900, 540)[:, None]) > 0.5) & day.moves, "r"),
        (day.on_turbine & day.long & around_zero, "y"),
        (day.long & (day.share(size < 50) == 1) & day.follows_wind(0.9, 0.6), "w"),
        (creeps & day.of_long_means & ~day.on_turbine & (day.wind_m_s > 3), "c"),
        (day.moves & (day.share(size > 50) > 0.6), LIKE),
    ]


def _as_temperature(day: _Day) -> _Tests:
    possible = day.share(np.abs(day.values) < 60) > 0.5
    is_peer = (day.kinds == "thermometer") & possible & day.moves
    peers = day.mean[is_peer]
    usual = np.median(peers) if len(peers) > 2 else np.nan
    outvoted = (np.abs(peers - usual) < 5).sum() > len(peers) / 2
    # Of two, the air is the colder, unless that is a dead thermometer at the end of its range.
    if len(peers) == 2 and peers.min() > -25 and day.spread[is_peer][peers.argmin()] > 0.3:
        usual, outvoted = peers.min(), np.True_
    zero = day.long & (day.share(day.values == 0) == 1)
    return [
        (day.moves & (~possible | (day.spread > 12)), "r"),
        # Air may stay at the freezing point, but is never wholly dry.
        (zero & zero[day.kinds == "hygrometer"].any(), "z"),
        (day.long & day.follows_wind(0.9, 0.6), "w"),
        (day.long & outvoted & (np.abs(day.mean - usual) > 15), "t"),
        (day.moves & (day.spread < 5), LIKE),
    ]


def _as_humidity(day: _Day) -> _Tests:
    return [(day.long & (day.share(day.values == 0) == 1), "z"), (day.mean > 0, LIKE)]


def _within(low: float, high: float) -> Callable[[_Day], _Tests]:
    def tests(day: _Day) -> _Tests:
        possible = day.share((day.values > low) & (day.values < high)) > 0.5
        return [(possible, LIKE), (day.share(day.values == 0) == 1, "z"), (day.moves, "r")]

    return tests


_TESTS: dict[str, Callable[[_Day], _Tests]] = {
    "anemometer": _as_speed,
    "vane": _as_direction,
    "thermometer": _as_temperature,
    "hygrometer": _as_humidity,
    "barometer": _within(500, 1100),
    "battery": _within(3, 60),
}


def misnamed_columns(
    measured: Measured, plan: Plan, seconds: IntArray, checks: dict[str, Check], source: Source
) -> dict[int, str]:
    """A sentence on each mean column that is to be left out, by position. Adds to `checks`."""
    if not plan.guessed:
        return {}
    columns = measured.columns
    means = [p for p, one in columns.items() if one.statistic == "mean" and one.kind in _TESTS]
    guessed = {place: fold(columns[place].name) for place in means if place in plan.guessed}
    new = [place for place, key in guessed.items() if key not in checks]
    for place, by_day in _marks(measured, means, new, plan, seconds).items():
        marks = "".join(by_day.values())
        ruling = source.rulings.get(guessed[place], ruling_of(marks))
        checks[guessed[place]] = Check(tuple(by_day), marks, ruling)
    found = {}
    for place, key in guessed.items():
        ruling, name, kind = checks[key].ruling, columns[place].name, columns[place].kind
        if ruling == _ONLY_WITNESS:
            source.note(
                f"{quoted(name)} can be computed from another anemometer's values, "
                "so their agreement says nothing of either's health."
            )
        elif ruling:
            setting = source.column_setting(name, f'kind = "{kind}"')
            found[place] = (
                f"Left out {quoted(name)}, which is named like {_QUANTITIES[kind]}: "
                f"{_REASONS[ruling]}. To use it, write {setting}."
            )
    return found


def _marks(
    measured: Measured, means: list[int], wanted: list[int], plan: Plan, seconds: IntArray
) -> Mapping[int, dict[int, str]]:
    """For each wanted column, the marks of its first days that have values, by day."""
    series = {p: measured.absurd.get(p, measured.values[p])[:_MAX_TURBINES] for p in means}
    owners = np.repeat(means, [len(values) for values in series.values()])
    columns = [measured.columns[place] for place in owners]
    kinds = np.array([column.kind for column in columns])
    on_turbine = np.array([bool(one.turbine) or plan.turbine_column is not None for one in columns])
    extending = list(added_words({place: measured.columns[place] for place in means}))
    named_after = np.isin(owners, extending) & ~on_turbine
    days, starts = np.unique(seconds // DAY_S, return_index=True)
    ends = [*starts[1:], len(seconds)]
    due = defaultdict(list)
    for place in wanted:
        counts = np.add.reduceat(~np.isnan(series[place]), starts, axis=1, dtype=np.int64)
        for number in np.flatnonzero(counts.max(axis=0) >= _ROWS_FOR_RANGE)[:DECIDING_DAYS]:
            due[number].append(place)
    found: dict[int, dict[int, str]] = {place: {} for place in wanted}
    for number in sorted(due):
        start, end = starts[number], ends[number]
        values = np.concatenate([one[:, start:end] for one in series.values()])
        day = _Day(
            values, kinds, on_turbine, named_after, (seconds[end - 1] - seconds[start]) / 3600
        )
        marks = np.full(len(owners), UNCLEAR)
        for kind in {str(measured.columns[place].kind) for place in due[number]}:
            of_kind = kinds == kind
            for holds, mark in reversed(_TESTS[kind](day)):
                marks[holds & of_kind] = mark
        marks[day.is_setting] = "k"
        for place in due[number]:
            own = marks[(owners == place) & (day.count >= _ROWS_FOR_RANGE)].tolist()
            found[place][int(days[number])] = own[0] if len(own) == 1 else common_mark(own)
    return found


def _correlation(values: FloatArray, witnesses: IntArray) -> FloatArray:
    """Of each series with each witness, on the rows that both have. NaN with itself."""
    present = (~np.isnan(values)).astype(float)
    filled = np.where(present, values, 0)
    theirs, shared = filled[witnesses].T, present[witnesses].T
    count = present @ shared
    own_sum, their_sum = filled @ shared, present @ theirs
    own_squares = filled**2 @ shared - own_sum**2 / count
    their_squares = present @ theirs**2 - their_sum**2 / count
    found = (filled @ theirs - own_sum * their_sum / count) / np.sqrt(own_squares * their_squares)
    found[(count < _ROWS_FOR_VARIATION - 1) | (own_squares < 1e-6)] = np.nan
    found[witnesses, np.arange(len(witnesses))] = np.nan
    return np.asarray(found)
