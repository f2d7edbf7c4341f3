"""Join the rows that several files hold for one window."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from anemo_pipeline.methods.window import Rows
from anemo_pipeline.record import FloatArray, Record, Sensor, Statistic, same_text


@dataclass(frozen=True, eq=False)
class Merged:
    """`overruled` counts, for each file, its rows that replace different values of another.

    `logged` is set where the analyst has excluded some sensor's values, and still has them.
    """

    record: Record
    rows: Rows
    overruled: Mapping[str, int] = field(default_factory=dict)
    logged: Record | None = None

    @property
    def examined(self) -> Record:
        """For symptoms. An excluded cup can still be dead, or show the ice on its neighbours."""
        return self.record if self.logged is None else self.logged


def merge_files(records: Mapping[str, Record], start: np.datetime64, end: np.datetime64) -> Merged:
    """Every time once. Where files disagree, the last by name wins; a blank never does."""
    bounds = {
        file: slice(*np.searchsorted(records[file].times, np.array([start, end])))
        for file in sorted(records)
    }
    if len(bounds) == 1:
        ((file, rows),) = bounds.items()
        return _of_one_file(file, records[file], rows)
    times = np.unique(np.concatenate([records[file].times[rows] for file, rows in bounds.items()]))
    origin = Rows(times, np.empty(len(times), dtype=object), np.zeros(len(times), dtype=np.int64))
    overruled = {}
    channels: dict[tuple[str, Statistic], FloatArray] = {}
    for file, rows in bounds.items():
        piece = records[file].take(rows)
        places = np.searchsorted(times, piece.times)
        overlaps = origin.numbers[places].any()
        origin.files[places] = file
        origin.numbers[places] = np.arange(rows.start, rows.stop) + 1
        conflicting = np.zeros(len(piece), dtype=bool)
        for key, values in piece.channels.items():
            if key not in channels:
                channels[key] = np.full(len(times), np.nan)
            if overlaps:
                earlier = channels[key][places]
                conflicting |= np.abs(earlier - values) > 1e-6
                values = np.where(np.isnan(values), earlier, values)
            channels[key][places] = values
        if conflicting.any():
            overruled[file] = int(conflicting.sum())
    sensors = _by_name(sensor for file in bounds for sensor in records[file].sensors)
    record = Record(times, sensors, channels)
    return Merged(record.without_empty_channels(), origin, overruled)


def _of_one_file(file: str, record: Record, rows: slice) -> Merged:
    piece = replace(record.take(rows), sensors=_by_name(record.sensors)).without_empty_channels()
    numbers = np.arange(rows.start, rows.stop) + 1
    return Merged(piece, Rows(piece.times, same_text(file, len(piece)), numbers))


def _by_name(sensors: Iterable[Sensor]) -> tuple[Sensor, ...]:
    """Each once, as it was last described."""
    named = {sensor.name: sensor for sensor in sensors}
    return tuple(named[name] for name in sorted(named))
