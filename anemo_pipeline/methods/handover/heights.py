"""One speed per height from its cups. sql/combined.sql does the same for SQL."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from anemo_pipeline.methods.handover.shadow import Shadow
from anemo_pipeline.record import BoolArray, FloatArray, Sensor


@dataclass(frozen=True, eq=False)
class Height:
    """Arrays are (row, cup). `deficit_pct` is how far the mast's wake slows a cup, else 0."""

    height_m: float
    cups: tuple[str, ...]
    logged_m_s: FloatArray
    sound: BoolArray
    deficit_pct: FloatArray

    @property
    def used(self) -> BoolArray:
        return np.asarray(self.sound & (self.deficit_pct == 0))

    @property
    def speed_m_s(self) -> FloatArray:
        return mean_of_cups(self.logged_m_s, self.used)


def by_height(
    logged: Mapping[Sensor, FloatArray],
    flagged: Mapping[str, BoolArray],
    direction_deg: FloatArray,
    shadows: Sequence[Shadow],
) -> list[Height]:
    """From the top down. A cup that was moved is a key for each of its heights."""
    heights = []
    for height_m in sorted({cup.height_m or 0 for cup in logged}, reverse=True):
        cups = sorted((one for one in logged if one.height_m == height_m), key=lambda c: c.name)
        speeds = np.column_stack([logged[cup] for cup in cups])
        sound = np.isfinite(speeds) & ~np.column_stack([flagged[cup.name] for cup in cups])
        own = ([one for one in shadows if one.sensor == cup.name] for cup in cups)
        deficits = np.column_stack([_deficit_pct(direction_deg, sectors) for sectors in own])
        heights.append(Height(height_m, tuple(c.name for c in cups), speeds, sound, deficits))
    return heights


def mean_of_cups(values: FloatArray, used: BoolArray) -> FloatArray:
    """NaN in a row that uses none."""
    count = used.sum(axis=1)
    return np.asarray(np.where(used, values, 0).sum(axis=1) / np.where(count, count, np.nan))


def _deficit_pct(direction_deg: FloatArray, shadows: Iterable[Shadow]) -> FloatArray:
    deficit = np.zeros(len(direction_deg))
    for one in shadows:
        deficit[(direction_deg - one.from_deg) % 360 < one.width_deg] = one.deficit_pct
    return deficit
