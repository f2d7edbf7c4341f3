"""How each vane stands to the others, and the one direction that they give together."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from anemo_pipeline.methods.common.angles import agreed_direction, median_angle, ring, wrapped
from anemo_pipeline.methods.common.statistics import median_of_known
from anemo_pipeline.record import FloatArray

_ENOUGH_ROWS = 12
# Windows beyond this many add little, so that a vane which creeps is not followed.
_SETTLED_WINDOWS = 18
_VEER_KNOTS, _VEER_RIDGE_ROWS, _VEER_WINDOWS, _MOST_VEER_DEG = 12, 100.0, 36, 15.0

Channels = Mapping[str, FloatArray]


@dataclass(frozen=True, eq=False)
class Vane:
    """Its offset from the agreed direction, its scatter about it, and its usual spread.

    The mast and the ground turn the wind, so the offset differs round the compass. `veer` has
    for each knot the sum of those differences, and their count.
    """

    offset_deg: float = 0.0
    scatter_deg: float = 5.0
    spread_deg: float = float("nan")
    windows: int = 0
    veer: FloatArray = field(default_factory=lambda: np.zeros((2, _VEER_KNOTS)))

    def veer_deg(self, reading_deg: FloatArray) -> FloatArray:
        veer = self.veer[0] / (self.veer[1] + _VEER_RIDGE_ROWS)
        knots = np.linspace(0, 360, _VEER_KNOTS + 1)
        return np.asarray(np.interp(reading_deg % 360, knots, np.append(veer, veer[0])))


def aligned(vanes: Mapping[str, Vane], readings: Channels, rows: int) -> FloatArray:
    """(row, vane): each one's direction less its offset."""
    directions = np.full((rows, len(vanes)), np.nan)
    for place, (name, vane) in enumerate(vanes.items()):
        if name in readings:
            directions[:, place] = readings[name] - vane.offset_deg - vane.veer_deg(readings[name])
    return directions


def vanes_learnt(
    vanes: Mapping[str, Vane], directions: Channels, spreads: Channels
) -> dict[str, Vane]:
    """After one window's windy rows. A new vane takes its offset from those that are known."""
    after = dict(vanes)
    agreed = None
    for name, own in directions.items():
        if np.isfinite(own).sum() < _ENOUGH_ROWS:
            continue
        if agreed is None or name not in after:
            agreed = agreed_direction(aligned(after, directions, len(own)))
        known = after.get(name, Vane())
        both = np.isfinite(own - agreed)
        turns = (own - agreed - known.veer_deg(own))[both]
        spread = float(median_of_known(spreads.get(name, np.array([known.spread_deg]))))
        offset, scatter = known.offset_deg, known.scatter_deg
        if len(turns) >= _ENOUGH_ROWS:
            offset = float(median_angle(turns))
            scatter = 1.5 * float(np.median(np.abs(wrapped(turns - known.offset_deg))))
        if name not in after:
            after[name] = Vane(offset, known.scatter_deg, spread, 1)
            continue
        share = 1 / (known.windows + 1) if known.windows < _SETTLED_WINDOWS else 0.01
        usual = spread if np.isnan(known.spread_deg) else known.spread_deg
        moved = float(np.clip(wrapped(offset - known.offset_deg), -10, 10))
        offset, veer = known.offset_deg + share * moved, known.veer
        if known.windows < _VEER_WINDOWS:
            left = np.clip(wrapped(own - agreed - offset)[both], -_MOST_VEER_DEG, _MOST_VEER_DEG)
            veer = veer + np.array([left, np.ones(len(left))]) @ ring(own[both], _VEER_KNOTS)
        after[name] = Vane(
            offset,
            known.scatter_deg + share * (min(scatter, 20) - known.scatter_deg),
            usual + share * float(np.nan_to_num(spread - usual)),
            known.windows + 1,
            veer,
        )
    return after
