"""What a farm's turbines share: the air that moves all power curves alike, and the curve itself."""

from collections.abc import Mapping, Sequence

import numpy as np

from anemo_pipeline.methods.diagnosis.link import Link
from anemo_pipeline.methods.diagnosis.stand_ins import PowerCurve, is_power
from anemo_pipeline.methods.sector_ratio.direction import median_of_known
from anemo_pipeline.record import FloatArray

# With fewer, one bad turbine would move the median of the others.
LEAST_FLEET = 4
_ENOUGH_ROWS = 12
_OWN_DRIFT = 0.25
_SAME_RATING = 1.25
# The curves of sound turbines differ by at least the first, and by no more than the second.
_SPREAD_LIMITS_PCT = (2.4, 6.0)
# Wider than for a normal distribution, as one turbine often stands apart in a farm.
_SPREAD_PER_MEDIAN = 2.0


def shared_pct(ratios_pct: FloatArray) -> FloatArray:
    """Of (row, turbine) speeds over those that power implies, the part that the others show too.

    Pressure, turbulence and shear move every curve at once. Each turbine's level is taken out
    before the rows are compared, so that a bad cup does not pull the median with it.
    """
    known = np.isfinite(ratios_pct).sum(axis=0) >= _ENOUGH_ROWS
    if known.sum() < LEAST_FLEET:
        return np.zeros(ratios_pct.shape)
    ratios = np.where(known, ratios_pct, np.nan)
    levels = median_of_known(ratios.T)
    levels = median_of_known((ratios - median_of_known(ratios - levels)[:, None]).T)
    return np.nan_to_num(_median_of_others(ratios - levels)) + _median_of_others(levels[None])


def own_drift_share(curves: Mapping[str, PowerCurve], anemometer: str) -> float:
    """How much of a power curve's drift with the seasons is left once the fleet's is removed."""
    return _OWN_DRIFT if anemometer in curves and len(curves) >= LEAST_FLEET else 1.0


def expected_of(
    links: Sequence[Link], curves: Mapping[str, PowerCurve]
) -> tuple[FloatArray, float]:
    """Each link's residual if its turbines were like the fleet, and the spread of their curves.

    NaN for a turbine with too few peers.
    """
    offsets = _curve_offsets_pct(curves)
    residuals = np.full(len(links), np.nan)
    for place, link in enumerate(links):
        if link.windows and link.sensor in offsets:
            learnt = link.term_sums @ link.ratio.coefficients / link.weight
            residuals[place] = -learnt - offsets[link.sensor] * is_power(link.witness)
    spread = _SPREAD_PER_MEDIAN * np.median(np.abs(list(offsets.values()) or [0]))
    return residuals, float(np.clip(spread, *_SPREAD_LIMITS_PCT))


def _curve_offsets_pct(curves: Mapping[str, PowerCurve]) -> dict[str, float]:
    """How much more wind each turbine reports for its power than those of its rating do."""
    ratings = np.log([curve.rated_kw for curve in curves.values()])
    levels = np.array([curve.level_pct for curve in curves.values()])
    offsets = {}
    for name, rating, level in zip(curves, ratings, levels, strict=True):
        peers = np.abs(ratings - rating) < np.log(_SAME_RATING)
        if peers.sum() >= LEAST_FLEET:
            offsets[name] = float(level - np.median(levels[peers]))
    return offsets


def _median_of_others(values: FloatArray) -> FloatArray:
    """For each cell, the median of its row without it; NaN where fewer than two are left."""
    ordered = np.sort(values, axis=1)
    ranks = np.argsort(np.argsort(values, axis=1, kind="stable"), axis=1)
    others = np.isfinite(values).sum(axis=1, keepdims=True) - np.isfinite(values)
    last = values.shape[1] - 1
    low, high = (
        np.take_along_axis(ordered, np.clip(middle + (middle >= ranks), 0, last), axis=1)
        for middle in ((others - 1) // 2, others // 2)
    )
    return np.where(others >= 2, (low + high) / 2, np.nan)
