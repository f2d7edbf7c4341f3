"""Ice beyond the sensor that it stops: on slowed cups, and on the rest of the mast."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.conditions.runs import runs_of
from anemo_pipeline.methods.conditions.settings import (
    FROZEN,
    NEAR_ICE,
    SLOWED,
    STOPPED,
    ConditionSettings,
)
from anemo_pipeline.methods.conditions.weather import Weather
from anemo_pipeline.methods.evidence import Spell
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.record import BoolArray, Record, Sensor

# No wake of a mast or of a turbine leaves less of the wind than this.
_DEEPEST_WAKE = 0.55
_SAME_STORM = np.timedelta64(12, "h")


def with_shared_stops_frozen(spells: Sequence[Spell]) -> list[Spell]:
    """With no thermometer: sensors break one at a time, but freeze together."""
    unexplained = [
        spell
        for spell in spells
        if spell.symptom == STOPPED and "lone_ice_h" in spell.details and not _fills_window(spell)
    ]
    shared = {
        one
        for one in unexplained
        for other in unexplained
        if one.sensor != other.sensor and abs(one.start - other.start) <= _SAME_STORM
    }
    return [
        replace(spell, symptom=FROZEN, details={**spell.details, "cold": 1.0})
        if spell in shared
        else spell
        for spell in spells
    ]


def find_slowed(
    record: Record, window: WindowInfo, cup: Sensor, weather: Weather, settings: ConditionSettings
) -> list[Spell]:
    """An hour or more of cold in which a cup turns, but far too slowly for wear or a wake."""
    if not weather.cold.any():
        return []
    speed = record.channel(cup)
    comparable = weather.windy & (speed > settings.floor_m_s)
    share = np.divide(speed, weather.wind_m_s, out=np.full(len(record), np.nan), where=comparable)
    # What the cup also lacks in mild weather is not ice.
    mild = share[comparable & ~weather.cold]
    usual = min(1.0, float(np.median(mild))) if len(mild) >= window.samples(72) else 1.0
    limit = usual * (1 - settings.slowed_by_ice_pct / 100)
    slow = (share < usual * _DEEPEST_WAKE) | ((share < limit) & _damped(record, cup, limit))
    starts, ends = runs_of(slow & weather.cold)
    long = ends - starts >= window.samples(6)
    step = np.timedelta64(window.interval_s, "s")
    return [
        Spell(cup.name, SLOWED, record.times[start], record.times[end - 1] + step)
        for start, end in zip(starts[long], ends[long], strict=True)
    ]


def find_near_ice(
    record: Record,
    window: WindowInfo,
    spells: Sequence[Spell],
    weather: Mapping[Sensor, Weather],
    settings: ConditionSettings,
) -> list[Spell]:
    """Ice that stops one sensor drags on the others of its mast or turbine, and builds up first.

    A standstill that fills the window is left out: it may be an old failure.
    """
    margin = np.timedelta64(round(settings.ice_margin_h * 3600), "s")
    turbines = {sensor.name: sensor.turbine for sensor in weather}
    iced: dict[str | None, BoolArray] = {}
    for spell in spells:
        if spell.symptom in (FROZEN, SLOWED) and not _fills_window(spell):
            rows = iced.setdefault(turbines[spell.sensor], np.zeros(len(record), dtype=bool))
            rows |= (record.times >= spell.start - margin) & (record.times < spell.end + margin)
    step = np.timedelta64(window.interval_s, "s")
    return [
        Spell(sensor.name, NEAR_ICE, record.times[start], record.times[end - 1] + step)
        for sensor in weather
        if sensor.turbine in iced
        for start, end in zip(*runs_of(iced[sensor.turbine]), strict=True)
    ]


def _damped(record: Record, cup: Sensor, limit: float) -> BoolArray:
    """Ice shrinks a cup's gusts with its mean, whereas the mast's wake adds turbulence."""
    others = [s for s in record.of_kind("anemometer") if s != cup and s.turbine is None]
    if cup.turbine or not others:
        return np.zeros(len(record), dtype=bool)
    nearest = min(others, key=lambda other: abs((other.height_m or 0) - (cup.height_m or 0)))
    return record.channel(cup, "std") < limit * record.channel(nearest, "std")


def _fills_window(spell: Spell) -> bool:
    return bool(spell.details.get("from_start") and spell.details.get("to_end"))
