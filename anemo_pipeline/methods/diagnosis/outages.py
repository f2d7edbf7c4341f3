"""Stretches in which an anemometer gave nothing: the chances that someone had to exchange it."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, replace

import numpy as np

from anemo_pipeline.methods.common.readings import Readings
from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.record import DAY, BoolArray

_SHORTEST = np.timedelta64(6, "h")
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
    chance_of_exchange: float = 0.0


def followed(
    outages: Sequence[Outage],
    cups: Sequence[str],
    readings: Readings,
    withheld: Callable[[str], BoolArray | bool],
) -> list[Outage]:
    """After one more window. One that ends in ice is left out: that is a thaw."""
    ended = [one for one in outages if one.end is not None]
    waiting = {one.sensor: one for one in outages if one.end is None}
    # A turbine stops in every calm, so that is no outage of its anemometer.
    known = np.isfinite(readings.matrix(cups)) | (readings.matrix(cups, readings.outputs_kw) <= 0)
    logged = readings.times[known.any(axis=1)]
    long_enough = _SHORTEST // np.timedelta64(readings.interval_s, "s") // 2

    def others_logged(start: np.datetime64, end: np.datetime64) -> bool:
        return bool(((logged > start) & (logged < end)).sum() >= long_enough)

    for cup, sound in zip(cups, known.T, strict=True):
        rows = sound | withheld(cup)
        times, before = readings.times[rows], waiting.get(cup)
        on_turbine = cup in readings.outputs_kw
        shortest = _SHORTEST_ON_A_TURBINE if on_turbine else _SHORTEST
        thawing = readings.frost if on_turbine else readings.iced
        if len(times):
            starts = np.append(before.start if before else times[0], times[:-1])
            for row in np.flatnonzero((times - starts > shortest) & ~thawing[rows]):
                alone = others_logged(starts[row], times[row])
                alone |= bool(row == 0 and before and before.alone)
                ended.append(_weighed(Outage(cup, starts[row], times[row], alone), ended))
            before = Outage(cup, times[-1])
        if before:
            alone = before.alone or others_logged(before.start, readings.times[-1])
            waiting[cup] = replace(before, alone=alone)
    return [*ended, *waiting.values()]


def with_visits(
    outages: Sequence[Outage], exchanges: Container[np.datetime64 | None]
) -> list[Outage]:
    """Whoever exchanges one anemometer is likely to exchange others."""
    return [
        replace(one, chance_of_exchange=c.EXCHANGED_IN_OUTAGE)
        if one.end and one.end in exchanges
        else one
        for one in outages
    ]


def _weighed(outage: Outage, earlier: Sequence[Outage]) -> Outage:
    """A sensor that has dropped out before in the last half year does so by itself."""
    own = [one.start for one in earlier if (one.sensor, one.alone) == (outage.sensor, outage.alone)]
    days_ago = (outage.start - np.array(own, "datetime64[s]")) / DAY
    recent = ((days_ago > 5) & (days_ago < 180)).sum()
    chance = c.EXCHANGED_IN_OUTAGE if outage.alone else c.EXCHANGED_IN_GAP
    return replace(outage, chance_of_exchange=float(chance / (1 + recent)))
