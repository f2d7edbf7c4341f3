"""Stretches in which an anemometer gave nothing: the chances that someone had to exchange it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from anemo_pipeline.methods.diagnosis.readings import Readings
from anemo_pipeline.record import DAY

_SHORTEST = np.timedelta64(6, "h")
# One that dropped out this often in the half year before does so by itself.
_HABIT_OUTAGES, _HABIT_MEMORY, _SAME_TROUBLE = 3, 180 * DAY, 5 * DAY
# SCADA often loses a turbine for some hours.
_SHORTEST_ON_A_TURBINE = np.timedelta64(24, "h")


@dataclass(frozen=True)
class Outage:
    """From a sensor's last sound row to its next. `alone` if others went on logging meanwhile.

    Each sensor also has one without an `end`, which says when it was last seen.
    """

    sensor: str
    start: np.datetime64
    end: np.datetime64 | None = None
    alone: bool = False
    habitual: bool = False


def followed(outages: Sequence[Outage], cups: Sequence[str], readings: Readings) -> list[Outage]:
    """After one more window. One that ends in ice is left out: that is a thaw."""
    ended = [one for one in outages if one.end is not None]
    waiting = {one.sensor: one for one in outages if one.end is None}
    # A turbine stops in every calm, so that is no outage of its anemometer.
    known = np.isfinite(readings.matrix(cups)) | (readings.matrix(cups, readings.outputs_kw) <= 0)
    logged = readings.times[known.any(axis=1)]
    long_enough = _SHORTEST // np.timedelta64(readings.interval_s, "s") // 2

    def others_logged(start: np.datetime64, end: np.datetime64) -> bool:
        return bool(((logged > start) & (logged < end)).sum() >= long_enough)

    for cup, rows in zip(cups, known.T, strict=True):
        times, before = readings.times[rows], waiting.get(cup)
        on_turbine = cup in readings.outputs_kw
        shortest = _SHORTEST_ON_A_TURBINE if on_turbine else _SHORTEST
        thawing = readings.frost if on_turbine else readings.iced
        if len(times):
            starts = np.append(before.start if before else times[0], times[:-1])
            for row in np.flatnonzero((times - starts > shortest) & ~thawing[rows]):
                alone = others_logged(starts[row], times[row])
                alone |= bool(row == 0 and before and before.alone)
                habitual = alone and _is_habit(ended, cup, starts[row])
                ended.append(Outage(cup, starts[row], times[row], alone, habitual))
            before = Outage(cup, times[-1])
        if before:
            alone = before.alone or others_logged(before.start, readings.times[-1])
            waiting[cup] = replace(before, alone=alone)
    return [*ended, *waiting.values()]


def _is_habit(ended: Sequence[Outage], cup: str, time: np.datetime64) -> bool:
    ages = np.array([time - one.start for one in ended if one.alone and one.sensor == cup], "m8[s]")
    return bool(((ages > _SAME_TROUBLE) & (ages < _HABIT_MEMORY)).sum() >= _HABIT_OUTAGES)
