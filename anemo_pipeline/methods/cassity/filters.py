"""The paper's row filters (section 2.1)."""

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt

from anemo_pipeline.methods.groups import Group
from anemo_pipeline.methods.surroundings import nearest_channel
from anemo_pipeline.methods.window import Window
from anemo_pipeline.options import Options
from anemo_pipeline.record import BoolArray, FloatArray


class FrozenSettings(Options):
    freezing_c: float = 0.0
    floor_m_s: NonNegativeFloat = 0.4
    """What a stopped cup reads."""


class SectorSettings(FrozenSettings):
    sectors: int = Field(default=12, ge=1, le=360)
    dropped_sectors: NonNegativeInt = 2


def missing_and_frozen(
    window: Window, group: Group, settings: FrozenSettings
) -> dict[str, BoolArray | None]:
    """The rows that each rule drops, in order; None for a rule without its channel."""
    slowest = window.record.matrix(group.sensors).min(axis=1)
    temperature = nearest_channel(window, group, "thermometer")
    return {
        "speed_missing": ~(slowest >= 0),
        "frozen": None
        if temperature is None
        else (temperature < settings.freezing_c) & (slowest <= settings.floor_m_s),
    }


def in_worst_sectors(
    direction_deg: FloatArray, difference_pct: FloatArray, settings: SectorSettings
) -> BoolArray:
    """The rows of the sectors, centred from north on, where the difference varies most.

    A row with a NaN belongs to no sector, and is kept.
    """
    known = ~np.isnan(direction_deg + difference_pct)
    values = difference_pct[known]
    sector = (direction_deg[known] % 360 * settings.sectors / 360 + 0.5).astype(np.int64)
    sector %= settings.sectors
    rows = np.bincount(sector, minlength=settings.sectors)
    means = np.bincount(sector, values, settings.sectors) / np.maximum(rows, 1)
    squares = np.bincount(sector, (values - means[sector]) ** 2, settings.sectors)
    variances = squares / np.maximum(rows - 1, 1)
    worst = np.argsort(-variances, kind="stable")[: settings.dropped_sectors]
    dropped = np.zeros(len(known), dtype=bool)
    dropped[known] = np.isin(sector, worst[variances[worst] > 0])
    return dropped
