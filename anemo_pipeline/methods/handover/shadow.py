"""Tower shadow: a narrow dip in a cup's ratio to its neighbours, by wind direction."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from anemo_pipeline.methods.handover.direction import apart_deg
from anemo_pipeline.methods.handover.settings import ShadowSettings
from anemo_pipeline.record import FloatArray, Record, Sensor

_BIN_DEG = 5
_BINS = 360 // _BIN_DEG
_MIN_ROWS = 3
# Over twice as wide as a wake, so that its median is the ratio outside one.
_BACKGROUND_BINS = 31
# Cups this close in height see the same wind.
_PAIR_M = 2.5
# A boom's bearing is known to a compass point, and a vane's north to a few degrees.
_BOOM_TOLERANCE_DEG = 30


@dataclass(frozen=True)
class Shadow:
    """Clockwise from `from_deg` to `to_deg`. `deficit_pct` is the mean over the sector."""

    sensor: str
    from_deg: float
    to_deg: float
    deficit_pct: float
    deepest_pct: float
    compared_with: str
    boom_deg: float | None

    @property
    def width_deg(self) -> float:
        return (self.to_deg - self.from_deg) % 360

    @property
    def centre_deg(self) -> float:
        return (self.from_deg + self.width_deg / 2) % 360

    @property
    def agrees_with_boom(self) -> bool | None:
        """A cup is in the wake when the wind comes from the side opposite its boom."""
        if self.boom_deg is None:
            return None
        return bool(apart_deg(self.centre_deg, self.boom_deg + 180) <= _BOOM_TOLERANCE_DEG)


def find_shadows(
    record: Record,
    direction_deg: FloatArray,
    cups: Sequence[Sensor],
    booms_deg: Mapping[str, float],
    settings: ShadowSettings,
) -> Iterator[Shadow]:
    """A wake that a cup shares with all its neighbours, as on booms of one side, does not show."""
    for cup in cups:
        paired, references = _references(cup, cups, booms_deg)
        deficits = {
            other.name: deficit
            for other in references
            if (deficit := _deficit_pct(record, direction_deg, cup, other, settings)) is not None
        }
        if not deficits:
            continue
        # A partner that shares the wake hides it. Other heights must both bear it out.
        deficit = (np.max if paired else np.min)(list(deficits.values()), axis=0)
        least = settings.min_depth_pct if paired else settings.min_unpaired_depth_pct
        found = [
            Shadow(cup.name, *dip, ", ".join(deficits), booms_deg.get(cup.name))
            for dip in _dips(deficit, settings.edge_pct)
        ]
        # Right behind the mast, half the depth is proof enough.
        found = [
            one for one in found if one.deepest_pct >= least / (1 + bool(one.agrees_with_boom))
        ]
        if not paired:
            # Any other dip is more likely the terrain's than the mast's.
            possible = [one for one in found if one.agrees_with_boom is not False]
            found = sorted(possible, key=lambda one: one.deepest_pct)[-1:]
        yield from found


def _references(
    cup: Sensor, cups: Sequence[Sensor], booms_deg: Mapping[str, float]
) -> tuple[bool, list[Sensor]]:
    """Whether it has partners at its height; those, or else the two nearest on other booms."""

    def distance_m(other: Sensor) -> float:
        return abs((other.height_m or 0) - (cup.height_m or 0))

    boom = booms_deg.get(cup.name, np.nan)
    others = [one for one in cups if one != cup and booms_deg.get(one.name) != boom]
    partners = [one for one in others if distance_m(one) <= _PAIR_M]
    return bool(partners), partners or sorted(others, key=distance_m)[:2]


def _deficit_pct(
    record: Record, direction_deg: FloatArray, cup: Sensor, other: Sensor, settings: ShadowSettings
) -> FloatArray | None:
    """By bin of direction; 0 where there are too few rows, and None if that is nearly all."""
    speed, reference = record.channel(cup), record.channel(other)
    used = (speed > 0) & (reference >= settings.min_speed_m_s) & np.isfinite(direction_deg)
    bins = (direction_deg[used] // _BIN_DEG).astype(int) % _BINS
    ratios = np.log(speed[used] / reference[used])
    counts = np.bincount(bins, minlength=_BINS)
    known = np.flatnonzero(counts >= _MIN_ROWS)
    if len(known) < _BACKGROUND_BINS // 2:
        return None
    medians = ratios[np.lexsort((ratios, bins))][(np.cumsum(counts) - (counts + 1) // 2)[known]]
    profile = np.full(_BINS, np.nan)
    profile[known] = medians
    around = sliding_window_view(np.pad(profile, _BACKGROUND_BINS // 2, "wrap"), _BACKGROUND_BINS)
    deficit = -100 * np.expm1(medians - np.nanmedian(around[known], axis=1))
    # A thin bin between two known ones is filled in; a direction with no wind has no shadow.
    near = np.isfinite(profile) | np.isfinite(np.roll(profile, 1) + np.roll(profile, -1))
    return np.where(near, np.interp(np.arange(_BINS), known, deficit, period=_BINS), 0.0)


def _dips(deficit_pct: FloatArray, edge_pct: float) -> Iterator[tuple[float, float, float, float]]:
    """Each as its first and last degree, its mean and its greatest deficit."""
    shift = int(deficit_pct.argmin())
    turned = np.roll(deficit_pct, -shift)
    edges = np.flatnonzero(np.diff(turned > edge_pct, prepend=False, append=False))
    for first, after in edges.reshape(-1, 2):
        dip = turned[first:after]
        # One bin alone may be three odd rows.
        if len(dip) > 1:
            low, high = (float((edge + shift) * _BIN_DEG % 360) for edge in (first, after))
            yield low, high, round(float(dip.mean()), 1), round(float(dip.max()), 1)
