"""Speeds that leap away for a row or two, while the wind does not."""

import numpy as np

from anemo_pipeline.methods.conditions.runs import row_medians, running_median
from anemo_pipeline.methods.conditions.settings import ConditionSettings
from anemo_pipeline.methods.conditions.weather import by_nearness, out_of_range
from anemo_pipeline.record import BoolArray, FloatArray, Record, Sensor

# Gusts grow with the wind, so a leap must also be this share of the speed around it.
_LEAST_SHARE = 0.4
# A squall lifts the other cups by at least this share of the leap.
_SHARED_BY_OTHERS = 0.25
# As multiples of the least leap: a turbine has gusts of its own, and no squall comes and goes
# as steeply as the second, whatever the other cups show.
_ON_A_TURBINE, _BEYOND_WEATHER = 2, 4
_NEIGHBOURS, _SHARED_NEARBY = 2, 0.5


def find_spikes(record: Record, settings: ConditionSettings) -> dict[Sensor, BoolArray]:
    """For each anemometer. An impossible value or a stop is no spike: those have their names."""
    cups = record.of_kind("anemometer")
    speeds = record.matrix(cups)
    possible = speeds.copy()
    for place, cup in enumerate(cups):
        possible[out_of_range(record, cup, settings), place] = np.nan
    usual = running_median(possible)
    leaps = possible - usual
    sizes = np.abs(leaps) / np.maximum(settings.spike_m_s, _LEAST_SHARE * usual)
    spikes = {}
    for place, cup in enumerate(cups):
        least = _ON_A_TURBINE if cup.turbine else 1
        spikes[cup] = (sizes[:, place] > least) & (speeds[:, place] > settings.floor_m_s)
        if len(rows := np.flatnonzero(spikes[cup])):
            steep = sizes[rows, place] > _BEYOND_WEATHER
            alone = _alone(speeds[rows], leaps[rows], place)
            # A gust may reach only a part of a tall mast.
            levels = (one for one in cups if one.height_m != cup.height_m and not one.turbine)
            for other in () if cup.turbine else by_nearness(cup.height_m, levels)[:_NEIGHBOURS]:
                alone &= ~(leaps[rows, cups.index(other)] / leaps[rows, place] > _SHARED_NEARBY)
            spikes[cup][rows] = steep | alone
    return spikes


def _alone(speeds: FloatArray, leaps: FloatArray, place: int) -> BoolArray:
    """The other cups did not leap, and this one went away from what they read."""
    other_speeds, other_leaps = (row_medians(np.delete(a, place, axis=1)) for a in (speeds, leaps))
    own = leaps[:, place]
    away = (speeds[:, place] - other_speeds) / own > 0.5
    return np.asarray(away & (other_leaps / own < _SHARED_BY_OTHERS))
