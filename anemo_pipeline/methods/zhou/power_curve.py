"""A turbine's power curve as a cubic spline (section 5.2).

A curve is a (2, knot) array: speeds in m/s above powers in kW, both strictly increasing.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from anemo_pipeline.record import FloatArray

_BIN_M_S = 0.5
_MIN_BIN_ROWS = 5
_MIN_KNOTS = 4


def fit_power_curve(speeds_m_s: FloatArray, powers_kw: FloatArray) -> FloatArray | None:
    """The medians of producing rows in bins of 0.5 m/s, or None where there are too few.

    Stops are left out, and a median passes over curtailment in under half of a bin's rows.
    """
    producing = (powers_kw > 0) & np.isfinite(speeds_m_s)
    points = np.array([speeds_m_s[producing], powers_kw[producing]])
    bins = np.round(points[0] / _BIN_M_S)
    numbers, counts = np.unique(bins, return_counts=True)
    knots: list[FloatArray] = []
    for number in numbers[counts >= _MIN_BIN_ROWS]:
        knot = np.median(points[:, bins == number], axis=1)
        if not knots or knot[1] > knots[-1][1]:
            knots.append(knot)
    return np.column_stack(knots) if len(knots) >= _MIN_KNOTS else None


def power_at(curve: FloatArray, speeds_m_s: FloatArray) -> FloatArray:
    """Power in kW; level beyond the first and the last knot."""
    spline = _spline(*map(tuple, curve.tolist()))
    return np.asarray(spline(np.clip(speeds_m_s, curve[0, 0], curve[0, -1])))


@lru_cache(1024)
def _spline(
    speeds_m_s: tuple[float, ...], powers_kw: tuple[float, ...]
) -> Callable[[FloatArray], FloatArray]:
    from scipy.interpolate import PchipInterpolator

    # A natural spline would overshoot at rated power.
    spline: Callable[[FloatArray], FloatArray] = PchipInterpolator(speeds_m_s, powers_kw)
    return spline
