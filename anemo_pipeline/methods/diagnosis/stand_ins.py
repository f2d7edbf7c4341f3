"""Witnesses that are no anemometers: a turbine's power, read as the speed that gives it."""

from dataclasses import dataclass

import numpy as np

from anemo_pipeline.methods.sector_ratio.profile import POWER
from anemo_pipeline.methods.sector_ratio.readings import standard_power_kw
from anemo_pipeline.methods.sector_ratio.settings import ReadingSettings
from anemo_pipeline.record import BoolArray, FloatArray

_SUFFIX = "\0power"
# Near cut-in and near rated power, output says little about the wind.
_TELLING_POWER = (0.05, 0.85)
_KNOTS = 12
# Free wind seldom keeps the power within this share for three rows.
_LEVEL_SHARE = 0.015
_SLOWED_SHARE = 0.92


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
    power_kw: FloatArray,
    pitch_deg: FloatArray,
    rotor_rpm: FloatArray,
    air_c: FloatArray,
    settings: ReadingSettings,
) -> FloatArray:
    """In standard air, and NaN where the turbine is off or held back, even if no pitch says so."""
    level = np.abs(np.diff(power_kw)) < _LEVEL_SHARE * power_kw[1:]
    middle = np.pad(level, (1, 0)) & np.pad(level, (0, 1))
    held = middle | np.roll(middle, 1) | np.roll(middle, -1) | _slowed(power_kw, rotor_rpm)
    return np.where(held, np.nan, standard_power_kw(power_kw, pitch_deg, air_c, settings))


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


def power_of(anemometer: str) -> str:
    """The name under which its turbine's power stands among the witnesses."""
    return anemometer + _SUFFIX


def is_power(witness: str) -> bool:
    return witness.endswith(_SUFFIX)


def spoken(witness: str) -> str:
    return "its turbine's power" if is_power(witness) or witness == POWER else witness
