"""A turbine's power as a witness of the wind, and what a farm's power curves share."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from anemo_pipeline.methods.common.statistics import median_of_known
from anemo_pipeline.record import BoolArray, FloatArray

# The name under which a turbine's own power stands among its anemometer's witnesses.
POWER = "power"
# With fewer turbines, one bad one would move the median of the others.
LEAST_FLEET = 4
# Near cut-in and near rated power, output says little about the wind.
_TELLING_POWER = (0.05, 0.85)
_KNOTS = 12
_ENOUGH_ROWS = 12
# Free wind seldom keeps the power within this share for three rows.
_LEVEL_SHARE = 0.015
_SLOWED_SHARE = 0.92
_SAME_RATING = 1.25
_ZERO_CELSIUS_K, _STANDARD_AIR_C = 273.15, 15.0


@dataclass(frozen=True, eq=False)
class PowerCurve:
    """Speeds at the cube roots of some powers."""

    roots: FloatArray
    speeds_m_s: FloatArray
    rated_kw: float

    @classmethod
    def fitted(cls, power_kw: FloatArray, speed_m_s: FloatArray, rows: int) -> "PowerCurve | None":
        """None with fewer than so many rows."""
        known = np.isfinite(power_kw + speed_m_s)
        if known.sum() < max(rows, 3 * _KNOTS):
            return None
        roots, speeds = np.cbrt(power_kw[known]), speed_m_s[known]
        top = float(np.quantile(roots, 0.995))
        low, high = np.cbrt(_TELLING_POWER) * top
        knots = np.linspace(low, high, _KNOTS)
        near = np.abs(roots - knots[:, None]) < (knots[1] - knots[0]) / 2
        filled = near.sum(axis=1) >= 3
        if filled.sum() < 2:
            return None
        per_root = np.array([np.median((speeds / roots)[rows]) for rows in near[filled]])
        return cls(knots[filled], per_root * knots[filled], top**3)

    @property
    def level_pct(self) -> float:
        """The speed that it needs for a given power. It compares curves of about one rating."""
        return float(100 * np.median(np.log(self.speeds_m_s / self.roots)))

    @property
    def exponent(self) -> float:
        """By how many percent the power rises with each percent of speed."""
        rise = np.log(self.speeds_m_s[-1] / self.speeds_m_s[0])
        return float(3 * np.log(self.roots[-1] / self.roots[0]) / max(rise, 0.01))

    def power_kw(self, speed_m_s: FloatArray) -> FloatArray:
        """Beyond the last knot it goes on as the cube, up to the rating."""
        per_root = np.interp(speed_m_s, self.speeds_m_s, self.speeds_m_s / self.roots)
        return np.asarray(np.minimum((speed_m_s / np.maximum(per_root, 0.01)) ** 3, self.rated_kw))

    def speed_m_s(self, power_kw: FloatArray) -> FloatArray:
        return np.interp(np.cbrt(power_kw), self.roots, self.speeds_m_s, np.nan, np.nan)


def telling_power_kw(
    power_kw: FloatArray, pitched: BoolArray, rotor_rpm: FloatArray, air_c: FloatArray
) -> FloatArray:
    """In standard air, and NaN where the turbine is off or held back, even if no pitch says so."""
    level = np.abs(np.diff(power_kw)) < _LEVEL_SHARE * power_kw[1:]
    middle = np.pad(level, (1, 0)) & np.pad(level, (0, 1))
    held = middle | np.roll(middle, 1) | np.roll(middle, -1) | _slowed(power_kw, rotor_rpm)
    air_k = _ZERO_CELSIUS_K + np.nan_to_num(air_c, nan=_STANDARD_AIR_C)
    standard = power_kw * air_k / (_ZERO_CELSIUS_K + _STANDARD_AIR_C)
    return np.where((power_kw > 0) & ~pitched & ~held, standard, np.nan)


def _slowed(power_kw: FloatArray, rotor_rpm: FloatArray) -> BoolArray:
    """Rows whose rotor is slower than in others of that power, as in a noise mode."""
    slowed = np.zeros(len(power_kw), dtype=bool)
    rows = np.flatnonzero((power_kw > 0) & np.isfinite(rotor_rpm))
    if len(rows) >= _KNOTS:
        for alike in np.array_split(rows[np.argsort(power_kw[rows], kind="stable")], _KNOTS):
            free = np.quantile(rotor_rpm[alike] / np.cbrt(power_kw[alike]), 0.75)
            usual = np.minimum(free * np.cbrt(power_kw[alike]), np.quantile(rotor_rpm[alike], 0.75))
            slowed[alike] = rotor_rpm[alike] < _SLOWED_SHARE * usual
    return slowed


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


def fleet_offsets_pct(curves: Mapping[str, PowerCurve]) -> dict[str, float]:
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
