"""Changes to how sound sensors are logged. Each can be undone, and then be tested."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from anemo_pipeline.methods.common.angles import wrapped
from anemo_pipeline.methods.common.readings import Readings
from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.record import DAY, FloatArray

ErrorKind = Literal["vane_turned", "clock_offset", "unit_changed", "channels_swapped"]


@dataclass(frozen=True)
class LoggingError:
    """`size` is in degrees, in minutes late, or a factor. With no `start` it covers all rows.

    `rivals` are other channels whose opposite change would look the same.
    """

    kind: ErrorKind
    sensors: tuple[str, ...]
    size: float = 0.0
    start: np.datetime64 | None = None
    rivals: tuple[str, ...] = ()
    end: np.datetime64 | None = None

    def resumes(self, old: "LoggingError") -> bool:
        """Whether it is that error again, so soon that it cannot have been put right."""
        if (self.kind, self.sensors) != (old.kind, old.sensors) or not (self.start and old.end):
            return False
        tolerance = c.LEAST_TURN_DEG if self.kind == "vane_turned" else 0
        soon = abs(self.start - old.end) < c.BACK_WITHIN_DAYS * DAY
        return bool(soon and abs(wrapped(self.size - old.size)) <= tolerance)

    def undone(self, readings: Readings) -> Readings:
        rows = readings.times >= (readings.times[0] if self.start is None else self.start)
        if self.end is not None:
            rows &= readings.times < self.end
        if not rows.any():
            return readings
        if self.kind == "vane_turned":
            return readings.changed(self.sensors, rows, lambda angle: (angle - self.size) % 360)
        if self.kind == "unit_changed":
            return readings.changed(self.sensors, rows, lambda speed: speed / self.size)
        blank = np.full(len(readings), np.nan)

        def restored(channels: dict[str, FloatArray]) -> dict[str, FloatArray]:
            logged = [channels.get(name, blank) for name in self.sensors]
            if self.kind == "channels_swapped":
                true = logged[::-1]
            else:
                true = [self._later(readings, np.where(rows, values, np.nan)) for values in logged]
            return channels | {
                name: np.where(rows, new, old)
                for name, new, old in zip(self.sensors, true, logged, strict=True)
            }

        return replace(readings, means=restored(readings.means), spreads=restored(readings.spreads))

    def _later(self, readings: Readings, values: FloatArray) -> FloatArray:
        wanted = readings.times + np.timedelta64(round(60 * self.size), "s")
        places = np.minimum(np.searchsorted(readings.times, wanted), len(readings) - 1)
        return np.where(readings.times[places] == wanted, values[places], np.nan)


def undone(readings: Readings, errors: Sequence[LoggingError]) -> Readings:
    """Units and clocks belong to channels, so they are undone before the cups change places."""
    for error in sorted(errors, key=lambda one: one.kind == "channels_swapped"):
        readings = error.undone(readings)
    return readings
