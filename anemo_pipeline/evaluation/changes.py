"""Things that happen to a mast and are no wear, and what each does to the record."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from anemo_pipeline.methods.common.angles import wrapped
from anemo_pipeline.record import BoolArray, FloatArray, Record, Statistic

_Channels = dict[tuple[str, Statistic], FloatArray]
_NO_TIME = np.timedelta64(0, "s")


class ChangeType(StrEnum):
    """Each begins with the kind of event that it should be called."""

    ONE_VANE = "vane_turned, one vane"
    ALL_VANES = "vane_turned, every vane"
    CLOCK = "clock_offset"
    SWAP = "channels_swapped"
    UNIT = "unit_changed"
    CALIBRATION_UP = "calibration_changed, up"
    CALIBRATION_DOWN = "calibration_changed, down"
    REPLACED_AFTER_GAP = "sensor_replaced, after a gap"
    REPLACED_AFTER_FAILURE = "sensor_replaced, after a failure"
    ONE_SHELTERED = "exposure_changed, one cup"
    LOWER_SHELTERED = "exposure_changed, lower cups"
    STRAIGHT_LINE = "filled_gap, straight line"
    COPIED_CHANNEL = "filled_gap, from another cup"
    COPIED_TIME = "filled_gap, from another time"
    DERATE = "power_changed"

    @property
    def kind(self) -> str:
        return self.value.partition(",")[0]


@dataclass(frozen=True)
class Change:
    """`size` is in the unit of the event's kind: degrees, minutes, per cent or a factor.

    `pause` is the length of a filled gap, or of the outage before a replacement. `source` is
    the cup that is copied, the anemometer of a derated turbine, or the vane that tells when the
    wind is in `sector_deg` (centre, width). `shares` is the part of `size` that each sheltered
    sensor takes.
    """

    type: ChangeType
    sensors: tuple[str, ...]
    start: np.datetime64
    size: float = float("nan")
    offset_m_s: float = 0.0
    pause: np.timedelta64 = _NO_TIME
    source: str = ""
    sector_deg: tuple[float, float] = (0.0, 360.0)
    shares: tuple[float, ...] = (1.0,)


def apply_change(record: Record, change: Change) -> Record:
    """A copy with the change in it. All but a filled gap last to the end of the record."""
    after = record.times >= change.start
    paused = after & (record.times < change.start + change.pause)
    rows = paused if change.type.kind == "filled_gap" else after
    changed: _Channels = {
        key: np.where(rows, _new_values(record, change, *key, paused), values)
        for key, values in record.channels.items()
        if key[0] in change.sensors
    }
    return replace(record, channels={**record.channels, **changed})


def _new_values(
    record: Record, change: Change, sensor: str, statistic: Statistic, paused: BoolArray
) -> FloatArray:
    values = record.channels[sensor, statistic]
    match change.type:
        case ChangeType.ONE_VANE | ChangeType.ALL_VANES:
            return values if statistic == "std" else (values + change.size) % 360
        case ChangeType.CLOCK:
            return _earlier(record, values, np.timedelta64(round(60 * change.size), "s"))
        case ChangeType.SWAP:
            (other,) = set(change.sensors) - {sensor}
            return record.channels.get((other, statistic), np.full(len(record), np.nan))
        case ChangeType.UNIT:
            return values * change.size
        case ChangeType.CALIBRATION_UP | ChangeType.CALIBRATION_DOWN:
            offset_m_s = 0.0 if statistic == "std" else change.offset_m_s
            return np.maximum(values * (1 + change.size / 100) + offset_m_s, 0)
        case ChangeType.REPLACED_AFTER_GAP | ChangeType.REPLACED_AFTER_FAILURE:
            outage = np.nan if change.type is ChangeType.REPLACED_AFTER_GAP else 0.0
            return np.where(paused, outage, values * (1 + change.size / 100))
        case ChangeType.ONE_SHELTERED | ChangeType.LOWER_SHELTERED:
            share = change.shares[change.sensors.index(sensor)]
            # A wake takes from the mean and adds turbulence, so the spread is left alone.
            depth = 0.0 if statistic == "std" else _depth_in_sector(record, change)
            return values * (1 + share * change.size / 100 * depth)
        case ChangeType.DERATE:
            return np.minimum(values, np.nanmax(values) * (1 + change.size / 100))
        case _:
            return _filling(record, change, values, statistic, paused)


def _filling(
    record: Record, change: Change, values: FloatArray, statistic: Statistic, gap: BoolArray
) -> FloatArray:
    if change.type is ChangeType.COPIED_CHANNEL:
        return record.channels.get((change.source, statistic), np.full(len(record), np.nan))
    if change.type is ChangeType.COPIED_TIME:
        return _earlier(record, values, change.pause)
    known = ~gap & ~np.isnan(values)
    seconds = record.times.astype(np.int64)
    return np.interp(seconds, seconds[known], values[known]) if known.any() else values


def _earlier(record: Record, values: FloatArray, lag: np.timedelta64) -> FloatArray:
    """At each time, the value of `lag` before; blank where there was no row."""
    wanted = record.times - lag
    places = np.minimum(np.searchsorted(record.times, wanted), len(record) - 1)
    return np.where(record.times[places] == wanted, values[places], np.nan)


def _depth_in_sector(record: Record, change: Change) -> FloatArray:
    """1 at the sector's centre, falling as a cosine to 0 at its edges."""
    centre, width = change.sector_deg
    off = wrapped(record.channels[change.source, "mean"] - centre)
    return np.where(np.abs(off) < width / 2, np.cos(np.pi * off / width), 0.0)
