"""The seasons of ice and of none, for the times when a site has no thermometer."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.conditions.settings import FROZEN, MILD, STOPPED, ConditionSettings
from anemo_pipeline.methods.conditions.weather import air_temperature_c
from anemo_pipeline.methods.evidence import Spell, WindowEvidence
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.record import DAY, Record

_CLEAR_OF_ICE_C = 3.0
_YEAR_DAYS = 365.25
_SAME_SEASON_DAYS = 30
# One cool night does not make an icing season.
_MOSTLY = 0.75


def find_mild_weather(
    record: Record, window: WindowInfo, settings: ConditionSettings
) -> list[Spell]:
    coldest_c = np.fmin.reduce(air_temperature_c(record, settings))
    if window.standalone or not coldest_c > settings.icing_below_c + _CLEAR_OF_ICE_C:
        return []
    end = window.last_time + np.timedelta64(window.interval_s, "s")
    return [Spell(record.of_kind("thermometer")[0].name, MILD, window.first_time, end)]


def in_season(windows: Sequence[WindowEvidence]) -> Iterator[WindowEvidence]:
    """Stops that no thermometer saw, with the season allowed for. Nothing later is looked at.

    None is ice at a time of year that has so far been mild. Otherwise, all are ice for a month
    after sensors have frozen together.
    """
    days, mild, last_storm = [], [], -np.inf
    for found in windows:
        day = float((found.window.start - windows[0].window.start) / DAY)
        if any(sensor.kind == "thermometer" for sensor in found.window.sensors):
            days.append(day)
            mild.append(any(spell.symptom == MILD for spell in found.spells))
        blind = [spell for spell in found.spells if "may_be_ice" in spell.details]
        if not blind:
            yield found
            continue
        apart = np.abs((np.array(days) - day + _YEAR_DAYS / 2) % _YEAR_DAYS - _YEAR_DAYS / 2)
        season = np.array(mild, dtype=bool)[apart <= _SAME_SEASON_DAYS]
        summer = len(season) and season.mean() >= _MOSTLY
        if summer or day - last_storm <= _SAME_SEASON_DAYS:
            named = {one: replace(one, symptom=STOPPED if summer else FROZEN) for one in blind}
            found = replace(found, spells=[named.get(one, one) for one in found.spells])
        if not summer and any(spell.symptom == FROZEN for spell in blind):
            last_storm = day
        yield found
