"""The stretch of a record that one verdict covers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from anemo_pipeline.record import (
    DAY,
    STANDARD_INTERVAL_S,
    BoolArray,
    IntArray,
    Kind,
    Record,
    Sensor,
    TimeArray,
)

WINDOW_DAYS = 5
WINDOW_LENGTH = WINDOW_DAYS * DAY
# Rules on position reach no further into a record, so that adding an early file
# does not outdate every later window.
MAX_LEADING_ROWS = 144


@dataclass(frozen=True, eq=False)
class Rows:
    """Where each row came from: its time, its raw file and its number there, from 1."""

    times: TimeArray
    files: NDArray[np.object_]
    numbers: IntArray

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: slice | BoolArray | IntArray) -> Self:
        return type(self)(self.times[which], self.files[which], self.numbers[which])


@dataclass(frozen=True)
class WindowInfo:
    """What is known of a window without its measurements. `end` is exclusive.

    A `standalone` window is a whole PHM-layout file, from a mast that it does not name: it
    has no past and no future. One that is not `dated` runs on `record.nominal_times`.
    """

    file: str
    start: np.datetime64
    end: np.datetime64
    first_time: np.datetime64
    last_time: np.datetime64
    row_count: int
    interval_s: int
    sensors: tuple[Sensor, ...]
    standalone: bool = False
    dated: bool = True

    def samples(self, ten_minute_samples: float) -> int:
        """A count of 10-minute samples, as rows at this window's logging interval."""
        return max(2, round(ten_minute_samples * STANDARD_INTERVAL_S / self.interval_s))


@dataclass(frozen=True, eq=False)
class Window:
    """A window with its measurements. Its sensors are those with a value in it, sorted by name.

    `sound` has a mask per sensor: rows that are neither missing, out of range, iced, stuck
    nor dead. `rows_before` counts the record's earlier rows, up to MAX_LEADING_ROWS.
    """

    info: WindowInfo
    record: Record
    rows: Rows
    sound: Mapping[str, BoolArray]
    rows_before: int

    def nearest_working(self, kind: Kind, height_m: float | None = None) -> Sensor | None:
        """The vane or thermometer nearest to a height, passing over one that has failed."""
        sensors = self.record.of_kind(kind)
        if len(sensors) < 2:
            return next(iter(sensors), None)
        sound_rows = {sensor: int(self.sound[sensor.name].sum()) for sensor in sensors}
        enough = 0.9 * max(sound_rows.values())
        working = [sensor for sensor, count in sound_rows.items() if count >= enough]
        return min(working, key=lambda sensor: abs((sensor.height_m or 0) - (height_m or 0)))
