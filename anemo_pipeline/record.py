"""The one schema between users' files and the methods: named channels on one clock."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self, get_args

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
TimeArray = NDArray[np.datetime64]

Kind = Literal[
    "anemometer",
    "vane",
    "thermometer",
    "hygrometer",
    "barometer",
    "battery",
    "power",
    "pitch",
    "rotor",
]
Statistic = Literal["mean", "std", "max", "min"]
STATISTICS: tuple[Statistic, ...] = get_args(Statistic)

STANDARD_INTERVAL_S = 600
DAY_S = 86_400
DAY = np.timedelta64(DAY_S, "s")
HOUR = np.timedelta64(3600, "s")


@dataclass(frozen=True)
class Sensor:
    """One instrument. An anemometer is named after its mean column, or after its turbine.

    `cups` is what its file or the user says of that. Ask `has_cups`.
    """

    name: str
    kind: Kind
    height_m: float | None = None
    boom: str | None = None
    turbine: str | None = None
    cups: bool | None = None


def has_cups(sensor: Sensor) -> bool:
    """False for a sonic's, lidar's or sodar's speed or direction: these have no bearing."""
    return not names_no_cups(sensor.name) if sensor.cups is None else sensor.cups


def names_no_cups(text: str) -> bool:
    return any(word in text.lower() for word in ("sonic", "lidar", "sodar"))


class HeaderChange(NamedTuple):
    """A new serial number, slope or offset that a site's files state. None is never stated."""

    sensor: str
    time: np.datetime64
    old_serial: str | None
    new_serial: str | None
    old_slope: float | None
    new_slope: float | None
    old_offset: float | None
    new_offset: float | None

    @property
    def replaced(self) -> bool:
        return self.old_serial is not None and self.old_serial != self.new_serial


@dataclass(frozen=True, eq=False)
class Record:
    """Measurements in m/s, degrees, Celsius, %, hPa, V, kW and rpm; NaN where one is missing.

    `times` is datetime64[s] and strictly increasing. `channels` holds one value per time for
    each (sensor name, statistic) that was logged.
    """

    times: TimeArray
    sensors: tuple[Sensor, ...]
    channels: Mapping[tuple[str, Statistic], FloatArray]

    def __len__(self) -> int:
        return len(self.times)

    def of_kind(self, kind: Kind) -> tuple[Sensor, ...]:
        return tuple(sensor for sensor in self.sensors if sensor.kind == kind)

    def has(self, sensor: Sensor, statistic: Statistic = "mean") -> bool:
        return (sensor.name, statistic) in self.channels

    def channel(self, sensor: Sensor, statistic: Statistic = "mean") -> FloatArray:
        """One value per row; all NaN where the statistic was not logged."""
        values = self.channels.get((sensor.name, statistic))
        return np.full(len(self), np.nan) if values is None else values

    def matrix(self, sensors: Sequence[Sensor], statistic: Statistic = "mean") -> FloatArray:
        """A (row, sensor) array."""
        columns = [self.channel(sensor, statistic) for sensor in sensors]
        return np.column_stack(columns) if columns else np.empty((len(self), 0))

    def take(self, rows: slice | BoolArray | IntArray) -> Self:
        channels = {key: values[rows] for key, values in self.channels.items()}
        return replace(self, times=self.times[rows], channels=channels)

    def without_empty_channels(self) -> Self:
        """Make a column of blanks the same as no column, so that files can be cut anywhere."""
        channels = {key: values for key, values in self.channels.items() if has_values(values)}
        sensors = tuple(sensor for sensor in self.sensors if (sensor.name, "mean") in channels)
        names = {sensor.name for sensor in sensors}
        kept = {key: values for key, values in channels.items() if key[0] in names}
        return replace(self, sensors=sensors, channels=kept)


@dataclass(frozen=True)
class Coverage:
    """Where a file has rows: (first second, last second, row count) for each window it reaches."""

    stretches: tuple[tuple[int, int, int], ...]
    interval_s: int
    standalone: bool = False
    dated: bool = True
    training: bool = False
    # Each anemometer, with the second of its first reading.
    first_readings: tuple[tuple[str, int], ...] = ()

    @property
    def first_time(self) -> np.datetime64:
        return at_second(self.stretches[0][0])

    @property
    def last_time(self) -> np.datetime64:
        return at_second(self.stretches[-1][1])

    @property
    def row_count(self) -> int:
        return sum(count for _, _, count in self.stretches)


def has_values(values: FloatArray) -> bool:
    """Whether any is not NaN. The first one nearly always tells."""
    return bool(values.size and not (math.isnan(values.flat[0]) and np.isnan(values).all()))


def same_text(text: str, count: int) -> NDArray[np.object_]:
    """`np.full` would make a new string for every entry."""
    texts = np.empty(count, dtype=object)
    texts.fill(text)
    return texts


def within_spans(
    times: TimeArray, spans: Iterable[tuple[np.datetime64, np.datetime64]]
) -> BoolArray:
    """Each span's end is exclusive."""
    inside = np.zeros(len(times), dtype=bool)
    for start, end in spans:
        inside |= (times >= start) & (times < end)
    return inside


def at_second(second: int) -> np.datetime64:
    return np.datetime64(second, "s")


def nominal_times(row_numbers: IntArray) -> TimeArray:
    """A 10-minute clock for rows, counted from 1, of a file that has no time stamps."""
    return ((row_numbers - 1) * STANDARD_INTERVAL_S).astype("datetime64[s]")


def typical_interval_s(times: TimeArray) -> int:
    """The logging interval: the usual step, which gaps do not move."""
    # A few scattered rows say nothing of the interval.
    if len(times) < 6:
        return STANDARD_INTERVAL_S
    steps = (times[1:] - times[:-1]).astype(np.int64)
    if 2 * np.count_nonzero(steps == steps[0]) > len(steps):
        return int(steps[0])
    steps, counts = np.unique(steps, return_counts=True)
    # Where most rows are missing, a multiple of the interval can be commonest by chance.
    for step in steps[(counts >= counts.max() / 4) & (counts > 1)][:10]:
        if step > 0 and counts[steps % step == 0].sum() > 0.9 * counts.sum():
            return int(step)
    return int(steps[counts.argmax()])
