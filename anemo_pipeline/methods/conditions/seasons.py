"""The seasons of ice and of none, for the times when a site has no thermometer."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.conditions.settings import (
    FROZEN,
    MILD,
    OUT_OF_RANGE,
    STOPPED,
    STUCK,
    ConditionSettings,
)
from anemo_pipeline.methods.conditions.weather import air_temperature_c
from anemo_pipeline.methods.evidence import Spell, WindowEvidence
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.record import DAY, Record

_CLEAR_OF_ICE_C = 3.0
_YEAR_DAYS = 365.25
_SAME_SEASON_DAYS, _OTHER_SEASON_DAYS = 30, 90
# One cool night does not make an icing season.
_MOSTLY = 0.75


def find_mild_weather(
    record: Record, window: WindowInfo, settings: ConditionSettings
) -> list[Spell]:
    coldest_c = np.fmin.reduce(air_temperature_c(record))
    if window.standalone or not coldest_c > settings.icing_below_c + _CLEAR_OF_ICE_C:
        return []
    end = window.last_time + np.timedelta64(window.interval_s, "s")
    return [Spell(record.of_kind("thermometer")[0].name, MILD, window.first_time, end)]


def in_season(windows: Sequence[WindowEvidence], hindsight: bool) -> Iterator[WindowEvidence]:
    """Stops that no thermometer saw, with the season allowed for.

    None is ice in what the record has shown to be summer. Otherwise, all are ice for a month
    after sensors have frozen together. Only with `hindsight` is a later window looked at.
    """
    days = [float((found.window.start - windows[0].window.start) / DAY) for found in windows]
    mild_by_day = {
        day: mild
        for day, found in zip(days, windows, strict=True)
        if (mild := any(spell.symptom == MILD for spell in found.spells))
        or _has_sound_thermometer(found)
    }
    storm_days: list[float] = []
    for day, found in zip(days, windows, strict=True):
        blind = [spell for spell in found.spells if "may_be_ice" in spell.details]
        if not blind:
            yield found
            continue
        so_far = {then: mild for then, mild in mild_by_day.items() if then <= day}
        summer = _is_summer(day, so_far, storm_days)
        summer |= hindsight and _is_summer(day, mild_by_day, storm_days)
        if summer or (storm_days and day - storm_days[-1] <= _SAME_SEASON_DAYS):
            named = {one: _no_ice(one) if summer else replace(one, symptom=FROZEN) for one in blind}
            found = replace(found, spells=[named.get(one, one) for one in found.spells])
        if not summer and any(spell.symptom == FROZEN for spell in blind):
            storm_days.append(day)
        yield found


def _no_ice(spell: Spell) -> Spell:
    details = {key: value for key, value in spell.details.items() if key != "may_be_ice"}
    return replace(spell, symptom=STOPPED, details=details)


def _has_sound_thermometer(found: WindowEvidence) -> bool:
    troubled = {spell.sensor for spell in found.spells if spell.symptom in (STUCK, OUT_OF_RANGE)}
    return any(s.kind == "thermometer" and s.name not in troubled for s in found.window.sensors)


def _is_summer(day: float, mild_by_day: Mapping[float, bool], storm_days: Sequence[float]) -> bool:
    """By the thermometer at this time of year; failing that, by when a whole year's ice came."""
    season = [mild for then, mild in mild_by_day.items() if _apart(day, then) <= _SAME_SEASON_DAYS]
    if season:
        return sum(season) >= _MOSTLY * len(season)
    nearest = min((_apart(day, then) for then in storm_days), default=0)
    return day >= _YEAR_DAYS and nearest > _OTHER_SEASON_DAYS


def _apart(day: float, other: float) -> float:
    """In days, whatever the year."""
    return abs((day - other + _YEAR_DAYS / 2) % _YEAR_DAYS - _YEAR_DAYS / 2)
