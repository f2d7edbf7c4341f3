"""Put rows on one increasing clock: drop those without a credible time, and settle repeats."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from anemo_pipeline.ingest import limits
from anemo_pipeline.ingest.long.rows import comes_in_rounds
from anemo_pipeline.ingest.source import Source, quoted
from anemo_pipeline.ingest.table import Cells
from anemo_pipeline.phrases import counted
from anemo_pipeline.record import DAY_S, BoolArray, FloatArray, IntArray, Record, Statistic

_YEAR_S = 366 * DAY_S
_FIRST_S, _END_S = (
    np.datetime64(str(year), "s").astype(np.int64)
    for year in (limits.FIRST_YEAR, limits.LAST_YEAR + 1)
)
_MAX_STRAY_TIMES = 12
_MAX_UNREADABLE_SHARE = 0.1
_MAX_CONFLICT_SHARE = 0.9
_MAX_CONFLICT_SHARE_AT_1_HZ = 0.1
_TOLERANCE = 1e-6


def credible_rows(seconds: FloatArray, stamps: Cells, lines: IntArray, source: Source) -> BoolArray:
    """Which rows have a time that can be read, and is not far from all the others."""
    unreadable = np.flatnonzero(np.isnan(seconds))
    if len(unreadable):
        text, line = quoted(stamps[int(unreadable[0])].as_py()), int(lines[unreadable[0]])
        if len(unreadable) > max(5, _MAX_UNREADABLE_SHARE * len(seconds)) or len(unreadable) == len(
            seconds
        ):
            raise source.refusal(
                f"cannot read the time of the row {text}. Write times like 2024-04-03 14:10, "
                f"or set time_columns {source.where_to_set}.",
                line,
            )
        source.note(
            f"Left out {counted(len(unreadable), 'row')} without a readable time, "
            f"first {text} at {source.place(line)}."
        )
    kept = (seconds >= _FIRST_S) & (seconds < _END_S)
    times = np.unique(seconds[kept])
    spells = np.split(times, np.flatnonzero(np.diff(times) > _YEAR_S) + 1)
    longest = max(map(len, spells))
    strays = [spell for spell in spells if len(spell) <= min(_MAX_STRAY_TIMES, longest / 2)]
    if strays:
        kept &= ~np.isin(seconds, np.concatenate(strays))
    stray = np.flatnonzero(~kept & ~np.isnan(seconds))
    if len(stray):
        text, line = quoted(stamps[int(stray[0])].as_py()), int(lines[stray[0]])
        if not kept.any():
            years = f"{limits.FIRST_YEAR} to {limits.LAST_YEAR}"
            raise source.refusal(f"{text} is not within {years}. Check the logger's clock.", line)
        source.note(
            f"Left out {counted(len(stray), 'row')} dated far from the others, "
            f"first {text} at {source.place(line)}."
        )
    return kept


@dataclass(frozen=True, eq=False)
class Grid:
    """Where each row goes in a (turbine, time) array. A mast counts as one turbine."""

    seconds: IntArray
    slots: IntArray
    conflicts: BoolArray
    repeats: int
    # One turbine's rows, each later than the last: every row stays where it is.
    in_place: bool = False

    @classmethod
    def of(cls, seconds: IntArray, turbines: IntArray, channels: int, source: Source) -> "Grid":
        if not turbines.any() and (seconds[1:] > seconds[:-1]).all():
            _check_size(seconds, channels, source)
            return cls(seconds, np.arange(len(seconds)), np.zeros((1, len(seconds)), bool), 0, True)
        times, places = np.unique(seconds, return_inverse=True)
        shape = (int(turbines.max()) + 1, len(times))
        _check_size(times, shape[0] * channels, source)
        slots = turbines * len(times) + places
        filled = np.zeros(shape[0] * shape[1], dtype=bool)
        filled[slots] = True
        return cls(times, slots, np.zeros(shape, dtype=bool), len(slots) - int(filled.sum()))

    def spread(self, values: FloatArray) -> FloatArray:
        """Of rows with the same time the last wins, but a blank never does."""
        if self.in_place:
            return values[None]
        if not self.repeats:
            return self.placed(values)
        grid = np.full(self.conflicts.size, np.nan)
        present = np.flatnonzero(~np.isnan(values))
        last = np.full(len(grid), -1)
        np.maximum.at(last, self.slots[present], present)
        grid[last >= 0] = values[last[last >= 0]]
        self.conflicts.flat[self.slots[np.abs(grid[self.slots] - values) > _TOLERANCE]] = True
        return grid.reshape(self.conflicts.shape)

    def placed(self, values: FloatArray) -> FloatArray:
        """Like `spread`, but without a care for repeated times."""
        grid = np.full(self.conflicts.size, np.nan)
        grid[self.slots] = values
        return grid.reshape(self.conflicts.shape)

    def report_conflicts(self, source: Source) -> None:
        conflicting = self.seconds[self.conflicts.any(axis=0)]
        share = len(conflicting) / len(self.seconds) if self.repeats > 5 else 0
        steps = np.diff(self.seconds) if share else np.empty(0)
        if share > _MAX_CONFLICT_SHARE_AT_1_HZ and (steps == 1).sum() > len(steps) / 2:
            raise source.refusal(
                "its rows are less than a second apart, so they are samples. "
                "Export their averages over 10 minutes."
            )
        if self.conflicts.shape[0] == 1 and comes_in_rounds(self.seconds):
            raise source.refusal(
                "each interval has several rows, seconds apart. If these are sensors or heights, "
                f"name the column that tells which in signal_columns {source.where_to_set}."
            )
        if share > _MAX_CONFLICT_SHARE:
            advice = (
                "Name the columns of both date and time of day in time_columns"
                if not (self.seconds % DAY_S).any()
                else "Name the column that tells them apart in turbine_column, in signal_columns "
                "if they are sensors or heights, or in time_columns if it is part of the time,"
            )
            raise source.refusal(
                "nearly every time stands on several rows with different values. "
                f"{advice} {source.where_to_set}."
            )
        _note_conflicts(conflicting, source)


def join_records(records: Sequence[Record], source: Source) -> Record:
    """The tables of one file as one record, by the same rule as for repeated rows."""
    times = np.unique(np.concatenate([record.times for record in records]))
    keys = {key for record in records for key in record.channels}
    _check_size(times.astype(np.int64), len(keys), source)
    channels: dict[tuple[str, Statistic], FloatArray] = {}
    conflicts = np.zeros(len(times), dtype=bool)
    for record in records:
        places = np.searchsorted(times, record.times)
        for key, values in record.channels.items():
            if key not in channels:
                channels[key] = np.full(len(times), np.nan)
            earlier = channels[key][places]
            conflicts[places] |= np.abs(earlier - values) > _TOLERANCE
            channels[key][places] = np.where(np.isnan(values), earlier, values)
    _note_conflicts(times[conflicts].astype(np.int64), source)
    sensors = {sensor.name: sensor for record in records for sensor in record.sensors}
    return Record(times, tuple(sensors.values()), channels)


def _check_size(seconds: IntArray, channels: int, source: Source) -> None:
    years = int(seconds[-1] - seconds[0]) // (365 * DAY_S) + 1
    source.check_limit(years, limits.MAX_SPAN_YEARS, "years between its first and last row")
    source.check_limit(len(seconds) * channels, limits.MAX_VALUES, "values")


def _note_conflicts(seconds: IntArray, source: Source) -> None:
    if len(seconds):
        first = np.datetime64(int(seconds[0]), "s").item()
        source.note(
            f"Rows conflict at {counted(len(seconds), 'repeated time')}, first {first}; "
            "the last value of each was kept."
        )
