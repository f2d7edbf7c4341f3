"""Blank impossible speeds and fill short gaps (section 5.1)."""

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from anemo_pipeline.options import Options
from anemo_pipeline.record import FloatArray, TimeArray

_NODES_EACH_SIDE = 2


class CleaningSettings(Options):
    max_speed_m_s: PositiveFloat = 50.0
    max_gap_minutes: NonNegativeFloat = 30.0
    """0 fills nothing."""


def possible_speeds(speeds_m_s: FloatArray, settings: CleaningSettings) -> FloatArray:
    return np.where((speeds_m_s >= 0) & (speeds_m_s <= settings.max_speed_m_s), speeds_m_s, np.nan)


def fill_short_gaps(
    times: TimeArray, speeds_m_s: FloatArray, interval_s: int, settings: CleaningSettings
) -> FloatArray:
    """Fill one turbine's gaps from Lagrange's cubic through two readings on each side.

    A gap stays where those four readings have more than `max_gap_minutes` missing between them.
    """
    seconds = times.astype(np.int64).astype(float)
    known, gaps = np.flatnonzero(~np.isnan(speeds_m_s)), np.flatnonzero(np.isnan(speeds_m_s))
    after = np.searchsorted(known, gaps)
    inside = (after >= _NODES_EACH_SIDE) & (after <= len(known) - _NODES_EACH_SIDE)
    nodes = known[after[inside, None] + np.arange(-_NODES_EACH_SIDE, _NODES_EACH_SIDE)]
    offsets = seconds[nodes] - seconds[gaps[inside], None]
    missing_s = offsets[:, -1] - offsets[:, 0] - (2 * _NODES_EACH_SIDE - 1) * interval_s

    values = np.zeros(len(nodes))
    for node in range(2 * _NODES_EACH_SIDE):
        others = np.delete(offsets, node, axis=1)
        values += speeds_m_s[nodes[:, node]] * (others / (others - offsets[:, [node]])).prod(axis=1)

    short = missing_s <= 60 * settings.max_gap_minutes
    filled = speeds_m_s.copy()
    filled[gaps[inside][short]] = np.maximum(values[short], 0)
    return filled
