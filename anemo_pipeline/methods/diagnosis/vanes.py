"""How each vane stands to the others, and the one direction that they give together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from anemo_pipeline.methods.diagnosis.readings import Readings
from anemo_pipeline.methods.diagnosis.terms import ring
from anemo_pipeline.methods.sector_ratio.direction import agreed_direction, median_of_known
from anemo_pipeline.record import FloatArray

# Veer with height moves sound vanes by less.
LEAST_TURN_DEG = 7.5
_ENOUGH_ROWS = 12
# Windows beyond this many add little, so that a vane which creeps is not followed.
_SETTLED_WINDOWS = 18
_BEND_KNOTS, _BEND_RIDGE_ROWS, _BEND_WINDOWS, _MOST_BEND_DEG = 12, 100.0, 36, 15.0


@dataclass(frozen=True, eq=False)
class Vane:
    """Its offset from the agreed direction, its scatter about it, and its usual spread.

    The mast and the ground bend the wind, so the offset differs round the compass. `bends` has
    for each knot the sum of those differences, and their count.
    """

    offset_deg: float = 0.0
    scatter_deg: float = 5.0
    spread_deg: float = float("nan")
    windows: int = 0
    bends: FloatArray = field(default_factory=lambda: np.zeros((2, _BEND_KNOTS)))

    @property
    def least_turn_deg(self) -> float:
        """A few days of wind give the offset only roughly."""
        return LEAST_TURN_DEG * (1 + 3 / max(self.windows, 1) ** 2)

    def bend_deg(self, reading_deg: FloatArray) -> FloatArray:
        bends = self.bends[0] / (self.bends[1] + _BEND_RIDGE_ROWS)
        knots = np.linspace(0, 360, _BEND_KNOTS + 1)
        return np.asarray(np.interp(reading_deg % 360, knots, np.append(bends, bends[0])))


def wrapped(degrees: FloatArray | float) -> FloatArray:
    return np.asarray((np.asarray(degrees) + 180) % 360 - 180)


def middle_angle(degrees: FloatArray) -> float:
    """The median of angles, taken about their mean direction."""
    mean = np.degrees(np.angle(np.exp(1j * np.radians(degrees)).sum()))
    return float(wrapped(mean + np.median(wrapped(degrees - mean))))


def aligned(vanes: Mapping[str, Vane], readings: Readings) -> FloatArray:
    """(row, vane): each one's direction less its offset."""
    directions = readings.matrix(list(vanes))
    for own, vane in zip(directions.T, vanes.values(), strict=True):
        own -= vane.offset_deg + vane.bend_deg(own)
    return directions


def direction_and_spread(
    vanes: Mapping[str, Vane], readings: Readings
) -> tuple[FloatArray, FloatArray]:
    """NaN where the vanes disagree. The spread is a multiple of the usual one."""
    if not vanes:
        return np.full(len(readings), np.nan), np.full(len(readings), np.nan)
    usual = np.maximum([vane.spread_deg for vane in vanes.values()], 0.1)
    spread = median_of_known(readings.matrix(list(vanes), readings.spreads) / usual)
    return agreed_direction(aligned(vanes, readings)), spread


def vanes_taught(
    vanes: Mapping[str, Vane], names: Sequence[str], windy: Readings
) -> dict[str, Vane]:
    """After one window's windy rows. A new vane takes its offset from those that are known."""
    after = dict(vanes)
    agreed = None
    for name in names:
        own = windy.matrix([name])[:, 0]
        if np.isfinite(own).sum() < _ENOUGH_ROWS:
            continue
        if agreed is None or name not in after:
            agreed = direction_and_spread(after, windy)[0]
        known = after.get(name, Vane())
        both = np.isfinite(own - agreed)
        turns = (own - agreed - known.bend_deg(own))[both]
        spreads = windy.matrix([name], windy.spreads)
        spread = float(np.nanmedian(spreads)) if np.isfinite(spreads).any() else known.spread_deg
        offset, scatter = known.offset_deg, known.scatter_deg
        if len(turns) >= _ENOUGH_ROWS:
            offset = middle_angle(turns)
            scatter = 1.5 * float(np.median(np.abs(wrapped(turns - known.offset_deg))))
        if name not in after:
            after[name] = Vane(offset, known.scatter_deg, spread, 1)
            continue
        share = 1 / (known.windows + 1) if known.windows < _SETTLED_WINDOWS else 0.01
        usual = spread if np.isnan(known.spread_deg) else known.spread_deg
        offset = known.offset_deg + share * float(
            np.clip(wrapped(offset - known.offset_deg), -10, 10)
        )
        bends = known.bends
        if known.windows < _BEND_WINDOWS:
            left = np.clip(wrapped(own - agreed - offset)[both], -_MOST_BEND_DEG, _MOST_BEND_DEG)
            bends = bends + np.array([left, np.ones(len(left))]) @ ring(own[both], _BEND_KNOTS)
        after[name] = Vane(
            offset,
            known.scatter_deg + share * (min(scatter, 20) - known.scatter_deg),
            usual + share * (spread - usual),
            known.windows + 1,
            bends,
        )
    return after
