"""A turbine's power has moved against its anemometer, which still agrees with its neighbours.

A dirty blade, a wrong pitch or a misaligned nacelle does that. Meanwhile the power is no witness.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from anemo_pipeline.methods.diagnosis.ledger import precision_of
from anemo_pipeline.methods.diagnosis.series import Series
from anemo_pipeline.methods.diagnosis.trace import Trace
from anemo_pipeline.methods.diagnosis.usual import has_power
from anemo_pipeline.methods.sector_ratio.direction import median_of_known
from anemo_pipeline.methods.sector_ratio.pooling import TINY
from anemo_pipeline.record import DAY, BoolArray, FloatArray

# In windows: those that must show it, and those before them that show the turbine as it was.
_LENGTHS, _BEFORE, _LEAST_BEFORE = (2, 4), 12, 5
# After this many windows the new curve is known well enough to judge by.
_RELEARNT = 6
# In speed. It is about a tenth of the power.
_LEAST_PCT = 3.5
_STANDARD_ERRORS = 4.0
_LEAST_NOISE_PCT = 0.5


@dataclass(frozen=True)
class PowerShift:
    """In the windows from `first` to before `after`, by their places.

    `speed_pct` is how much more wind a given power takes, and `power_pct` how much more power a
    given wind makes, both logarithmic.
    """

    sensor: str
    first: int
    start: np.datetime64
    speed_pct: float
    power_pct: float
    after: int | None = None
    end: np.datetime64 | None = None


def followed(shifts: Sequence[PowerShift], series: Series, faulty: BoolArray) -> list[PowerShift]:
    """After the newest window. `faulty` is (node, window)."""
    if series.link.shape[1] < 2:
        return list(shifts)
    heard = series.present & ~faulty[series.witness]
    residual = np.where(heard, series.residual, np.nan)
    latest = {one.sensor: one for one in shifts}
    after = list(shifts)
    for cup in np.flatnonzero(has_power(series) & heard[:, 0, -1]).tolist():
        before = latest.get(series.names[cup])
        if before and before.after is None:
            after[after.index(before)] = _reviewed(before, series, cup, residual[cup])
        elif not faulty[cup, -max(_LENGTHS) :].any():
            since = (before.after or 0) if before else 0
            after += filter(None, [_new(series, cup, residual[cup], since)])
    return after


def muted(series: Series, shifts: Sequence[PowerShift]) -> Series:
    """Without each turbine's power in the windows where it cannot be compared with today's."""
    series = copy(series)
    series.present = series.present.copy()
    for shift in shifts:
        windows = slice(shift.first, shift.after)
        if shift.after is None and len(series.entries) > shift.first + _RELEARNT:
            windows = slice(shift.first + 1)
        series.present[series.names.index(shift.sensor), 0, windows] = False
    return series


def _departures(residual: FloatArray, before: slice) -> tuple[FloatArray, FloatArray]:
    """By window, the anemometer against its power and against its neighbours, since `before`."""
    departures = residual - median_of_known(residual[:, before])[:, None]
    return departures[0], median_of_known(departures[1:].T)


def _new(series: Series, cup: int, residual: FloatArray, since: int) -> PowerShift | None:
    for length in _LENGTHS:
        first = residual.shape[1] - length
        before = slice(max(first - 1 - _BEFORE, since), max(first - 1, 0))
        if np.isfinite(residual[0, before]).sum() < _LEAST_BEFORE:
            continue
        own, near = _departures(residual, before)
        size, apart = float(own[first:].mean()), (own - near)[before]
        if not (abs(size) > _LEAST_PCT and np.isfinite(apart).sum() >= _LEAST_BEFORE):
            continue
        noise = max(1.48 * float(np.nanmedian(np.abs(apart))), _LEAST_NOISE_PCT)
        clear = (own - near)[first:].mean() * np.sign(size) > _STANDARD_ERRORS * noise / length**0.5
        if clear and (own[first:] / size).min() > 0.5 and abs(near[first:].mean() / size) < 0.3:
            first, start = _step(series, cup, first, size)
            return _sized(PowerShift(series.names[cup], first, start, size, 0), series, size)
    return None


def _reviewed(shift: PowerShift, series: Series, cup: int, residual: FloatArray) -> PowerShift:
    """It has ended once the power has been back with both other witnesses for two windows."""
    own, near = _departures(residual, slice(max(shift.first - _BEFORE, 0), max(shift.first, 1)))
    apart, now = own - np.nan_to_num(near), len(own) - 1
    back = np.fmax(own[-2:] / shift.speed_pct, apart[-2:] / shift.speed_pct) < 0.5
    if now - 1 > shift.first and back.all():
        last, end = _step(series, cup, now - 1, -shift.speed_pct, shift.start + DAY)
        return replace(shift, after=last + 1, end=end)
    if now <= shift.first + _RELEARNT and np.isfinite(own[shift.first + 1 :]).any():
        size = float(np.nanmedian(own[shift.first + 1 :]))
        return _sized(shift, series, size) if size / shift.speed_pct > 0.5 else shift
    return shift


def _sized(shift: PowerShift, series: Series, speed_pct: float) -> PowerShift:
    exponent = series.knowledge.curves[shift.sensor].exponent
    return replace(shift, speed_pct=speed_pct, power_pct=-exponent * speed_pct)


def _step(
    series: Series, cup: int, near: int, size_pct: float, since: np.datetime64 | None = None
) -> tuple[int, np.datetime64]:
    """The window and the day on which the power most likely moved."""
    first = max(near - 3, 0)
    sums = series.sums(cup, "by_day", slice(first, None))[..., 0]
    starts = np.array([entry.start for entry in series.entries])
    days = starts[first:, None] + DAY * np.arange(sums.shape[2])
    known = (sums[1] > 0) & (True if since is None else days >= since)
    if not known.any():
        return near, starts[near]
    residual = sums[0] / np.maximum(sums[1], TINY)
    trace = Trace(days[known], residual[known], 1 / precision_of(sums)[known])
    level = trace.mean_pct(trace.starts >= starts[near]) - size_pct
    day = trace.starts[trace.support(level, size_pct).argmax()]
    return int(np.searchsorted(starts, day, "right")) - 1, day
