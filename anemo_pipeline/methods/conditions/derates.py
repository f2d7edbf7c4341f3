"""Derates: a turbine is held at a limit below its rating, while its neighbours are not."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from anemo_pipeline.methods.common.power_curves import PowerCurve
from anemo_pipeline.methods.common.readings import Readings, joined
from anemo_pipeline.methods.common.statistics import median_of_known
from anemo_pipeline.record import DAY, STANDARD_INTERVAL_S, BoolArray, FloatArray, TimeArray

# As shares of the limit: what counts as at it, and what the wind and the neighbours must offer.
_NEAR, _PAST, _ON_OFFER = 0.95, 1.06, 1.15
_LOWEST_LIMIT, _HIGHEST_LIMIT = 0.1, 0.9
_LEAST_SAMPLES = 18
_STRAY_ROWS = 2


@dataclass(frozen=True)
class Derate:
    """`sensor` is the turbine's anemometer. It starts with the first row that met the limit."""

    sensor: str
    start: np.datetime64
    limit_kw: float
    rated_kw: float
    end: np.datetime64 | None = None


def followed(
    derates: Sequence[Derate],
    curves: Mapping[str, PowerCurve],
    recent: Sequence[Readings],
    moved: Collection[str],
) -> list[Derate]:
    """After the newest of the recent windows. Curves that have `moved` are outdated."""
    after = [one if one.end is not None else _ended(one, recent[-1]) for one in derates]
    if not curves:
        return after
    readings, names = joined(recent), list(curves)
    outputs = readings.matrix(names, readings.outputs_kw)
    shares = outputs / [curve.rated_kw for curve in curves.values()]
    shares[~(shares > 0)] = np.nan
    enough = max(_LEAST_SAMPLES * STANDARD_INTERVAL_S // readings.interval_s, 4)
    latest = {one.sensor: one for one in after}
    # Of two turbines, the other one is the farm.
    farm = np.fmax.reduce(shares, axis=1) if len(names) == 2 else median_of_known(shares)
    for name, output, speed in zip(names, outputs.T, readings.matrix(names).T, strict=True):
        before, curve = latest.get(name), curves[name]
        if name in moved or (before and before.end is None):
            continue
        if before and before.end is not None:
            output = np.where(readings.times >= before.end, output, np.nan)
        offered = curve.power_kw(speed)
        offered = np.fmin(offered, farm * curve.rated_kw) if len(names) > 1 else offered
        held = (output > _LOWEST_LIMIT * curve.rated_kw) & (offered > _ON_OFFER * output)
        held &= np.isfinite(speed)
        if found := _limit(readings.times, output, held, enough):
            limit, start = found
            # Below a limit it keeps to its curve. If not, the whole curve has moved.
            free = (readings.times >= start) & (output > limit / 3) & (output < limit / _ON_OFFER)
            kept = output[free] / np.maximum(curve.power_kw(speed[free]), 1)
            lower = median_of_known(np.append(kept, 1)) < 1 / _ON_OFFER
            if limit < _HIGHEST_LIMIT * curve.rated_kw and not lower:
                after.append(Derate(name, start, limit, curve.rated_kw))
    return after


def without(readings: Readings, derates: Sequence[Derate]) -> Readings:
    """Power near a limit says nothing of the wind."""
    powers = dict(readings.powers_kw)
    for derate in derates:
        if derate.sensor in powers and (derate.end is None or derate.end > readings.times[0]):
            rows = readings.outputs_kw[derate.sensor] > derate.limit_kw / _ON_OFFER
            rows &= readings.times >= derate.start
            if derate.end is not None:
                rows &= readings.times < derate.end
            powers[derate.sensor] = np.where(rows, np.nan, powers[derate.sensor])
    return replace(readings, powers_kw=powers)


def _limit(
    times: TimeArray, output_kw: FloatArray, held: BoolArray, enough: int
) -> tuple[float, np.datetime64] | None:
    """A ceiling that it has met for more than a day, and has not passed since."""
    if held.sum() < enough:
        return None
    limit = float(np.quantile(output_kw[held][-enough:], 0.75))
    past = np.flatnonzero(output_kw > _PAST * limit)
    since = past[-1] + 1 if len(past) else 0
    at_limit = output_kw[since:] > _NEAR * limit
    met = times[since:][at_limit & held[since:]]
    if len(met) < enough or met[-1] - met[0] < DAY:
        return None
    return float(np.median(output_kw[since:][at_limit & held[since:]])), met[0]


def _ended(derate: Derate, readings: Readings) -> Derate:
    output = readings.matrix([derate.sensor], readings.outputs_kw)[:, 0]
    past = readings.times[(output > _PAST * derate.limit_kw) & (readings.times > derate.start)]
    return replace(derate, end=past[0]) if len(past) > _STRAY_ROWS else derate
