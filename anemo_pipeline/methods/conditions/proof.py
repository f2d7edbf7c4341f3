"""How far a standstill goes to prove a failure, rather than a calm or ice.

Each still row adds its length, divided by the longest time for which something harmless could
hold the sensor still in that row's weather. At 1 the sensor has failed.
"""

from dataclasses import dataclass

import numpy as np

from anemo_pipeline.methods.conditions.settings import ConditionSettings
from anemo_pipeline.methods.conditions.weather import Weather
from anemo_pipeline.methods.evidence import Spell
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.record import BoolArray, FloatArray, IntArray, Record, Sensor

# Smooth night flow can hold a vane for hours, and some exports give the nacelle's position.
_VANE_PATIENCE = 3
_NACELLE_PATIENCE = 12
# No calm keeps one sensor at one reading for longer, unless cups and vanes all rest.
_LONGEST_CALM_H = 24.0
# An iced cup can creep round so evenly that its rounded speed repeats, but not for longer.
_LONGEST_CREEP_H = 12.0
# A turbine may be held far below its top in a gale, but not below this share of it.
LOWEST_CEILING_M_S, _NEAR_TOP, _GALE_POWER = 10.0, 0.85, 0.15
_MELTING_C = 1.0
_FROST_MEMORY_SAMPLES = 18


@dataclass(frozen=True, eq=False)
class Track:
    """The rows of a window in which one cup or vane has a value, so that blanks break no run."""

    sensor: Sensor
    record: Record
    window: WindowInfo
    weather: Weather
    settings: ConditionSettings
    rows: IntArray
    values: FloatArray

    def spell(self, symptom: str, start: int, end: int, **details: float) -> Spell:
        first, last = self.record.times[self.rows[[start, end - 1]]]
        edges = {"from_start": float(start == 0), "to_end": float(end == len(self.rows))}
        step = np.timedelta64(self.window.interval_s, "s")
        return Spell(self.sensor.name, symptom, first, last + step, {**edges, **details})

    @property
    def row_h(self) -> float:
        return self.window.interval_s / 3600

    @property
    def patience_h(self) -> float:
        """How long the sensor may stand still in a fresh, mild wind."""
        if self.sensor.kind != "vane":
            return self.settings.failed_after_h
        factor = _NACELLE_PATIENCE if self.sensor.turbine else _VANE_PATIENCE
        return factor * self.settings.failed_after_h


def proof_of_impossible_values(track: Track, count: int) -> dict[str, float]:
    return {"proof": count * track.row_h / track.patience_h}


def proof_of_held_speed(track: Track, rows: IntArray) -> dict[str, float]:
    """Wind never holds one speed, so the repeated value is its own witness."""
    weather = track.weather
    slow = track.record.channel(track.sensor)[rows] < track.settings.turning_m_s
    may_creep = weather.cold[rows] | (slow & np.isnan(weather.temperature_c[rows]))
    excused_h = np.maximum(track.patience_h, np.where(may_creep, _LONGEST_CREEP_H, 0))
    telling = weather.in_service[rows] & ~_may_be_clipped(track, rows)
    return {"proof": float(track.row_h * np.sum(telling / excused_h))}


def _may_be_clipped(track: Track, rows: IntArray) -> BoolArray:
    """Some SCADA exports cut speeds off at a ceiling, where they stay until the gale eases."""
    held, turbine = track.record.channel(track.sensor)[rows], track.sensor.turbine
    gale = track.weather.wind_m_s[rows] >= _NEAR_TOP * held
    for meter in (one for one in track.record.of_kind("power") if one.turbine == turbine):
        power_kw = track.record.channel(meter)
        gale |= power_kw[rows] >= _GALE_POWER * np.fmax.reduce(power_kw)
    at_top = held >= max(LOWEST_CEILING_M_S, _NEAR_TOP * track.values.max())
    return np.asarray(at_top & gale) & bool(turbine)


def proof_of_stop(track: Track, rows: IntArray) -> dict[str, float]:
    """`proof_if_iced` holds if the sensor was iced as the stop began, and otherwise `proof`.

    `cold` says that the stop met the cold, and `blind` that no thermometer saw most of it.
    """
    weather, settings = track.weather, track.settings
    temperature_c = weather.temperature_c[rows]
    unknown = np.isnan(temperature_c)
    memory = track.window.samples(_FROST_MEMORY_SAMPLES)
    cold_before = weather.cold[max(0, rows[0] - memory) : rows[0]].any()
    since_cold = np.logical_or.accumulate(weather.cold[rows]) | cold_before
    thawed = _thawed(temperature_c, track.row_h, settings)
    calm_h = _calm_h(track, rows)
    iced_h = np.where(thawed, 0, np.where(unknown, settings.longest_shared_ice_h, np.inf))
    ice_h = np.where(since_cold, iced_h, np.where(unknown, settings.longest_lone_ice_h, 0))
    return {
        "proof": float(np.sum(track.row_h / np.maximum(calm_h, ice_h))),
        "proof_if_iced": float(np.sum(track.row_h / np.maximum(calm_h, iced_h))),
        "cold": float(since_cold[-1]),
        "blind": float(unknown.mean() > 0.5),
    }


def _calm_h(track: Track, rows: IntArray) -> FloatArray:
    """A stiff cup may stall for hours in a wind that only just turns the others."""
    weather = track.weather
    fresh_m_s = 2 * track.settings.turning_m_s
    lightness = fresh_m_s / np.clip(weather.wind_m_s[rows], fresh_m_s / 2, fresh_m_s)
    unseen_h = np.where(weather.stirring[rows], max(_LONGEST_CALM_H, track.patience_h), np.inf)
    windy = (weather.windy & weather.in_service)[rows]
    return np.where(windy, track.patience_h * lightness**2, unseen_h)


def _thawed(temperature_c: FloatArray, row_h: float, settings: ConditionSettings) -> BoolArray:
    """Warmth adds up, and frost takes it back."""
    warmth = np.cumsum(np.nan_to_num(temperature_c - _MELTING_C)) * row_h
    since_frost = warmth - np.minimum.accumulate(np.minimum(warmth, 0))
    return np.asarray(since_frost >= settings.thaw_degree_hours)
