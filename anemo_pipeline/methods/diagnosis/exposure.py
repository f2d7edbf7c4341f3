"""Changes that are confined to a sector: a new wake, trees, a moved boom.

Wear moves a link in every wind. So each window's rows from a sector are set against its other
rows, and that contrast is followed from window to window. A change stays on trial for good.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from anemo_pipeline.methods.diagnosis.faults import Fault
from anemo_pipeline.methods.diagnosis.knowledge import Knowledge
from anemo_pipeline.methods.diagnosis.ledger import ARCS, Entry, precision_of, stacked
from anemo_pipeline.methods.diagnosis.readings import Readings, joined
from anemo_pipeline.methods.diagnosis.series import link_residuals
from anemo_pipeline.methods.diagnosis.vanes import direction_and_spread, wrapped
from anemo_pipeline.methods.sector_ratio.pooling import TINY
from anemo_pipeline.methods.window import WINDOW_LENGTH
from anemo_pipeline.record import BoolArray, FloatArray

_ARC_DEG = 360 / ARCS
_WIDTHS = (2, 3, 5)
# In windows: how far back a change may lie, and how much before that is compared with.
_REACH, _MEMORY = 14, 48
_FEWEST_BEFORE, _FEWEST_AFTER = 5, 2.4
_LEAST_PCT = 4.0
_STANDARD_ERRORS = 5.5
# A sector's own season, as a share of the scatter of its windows.
_SEASON_SHARE = 0.3
# A sensor that moved by less is left in the comparisons.
_NEGLIGIBLE_PCT = 1.0
# Shelter is more common than its removal.
_COST_OF_GAINING = 4.0
# Wear may be a few times larger in a sector of light winds than in the others, but no more.
_CONFINED = 2.5
# A change is over once the sector's later winds, of so many windows' worth, show under this share.
_OVER_AFTER, _TRACE_LEFT = 2.0, 0.35
_FULL_WINDOW_ROWS = 60


@dataclass(frozen=True)
class Exposure:
    """`sizes_pct` has each sensor that moved, and `first` is the place of the window of `start`.

    It showed best in `link`, by `link_pct`. Since then the sector's winds have `borne_out` so many
    windows' worth, and from `doubted_since` they have `belied` so many.
    """

    sizes_pct: dict[str, float]
    centre_deg: float
    width_deg: float
    start: np.datetime64
    first: int
    link: int
    link_pct: float
    borne_out: float = 0.0
    belied: float = 0.0
    doubted_since: np.datetime64 | None = None
    end: np.datetime64 | None = None

    def rows(self, knowledge: Knowledge, readings: Readings) -> BoolArray:
        """Those from the sector and its flanks, in which its sensors are not compared."""
        during = readings.times >= self.start
        if self.end is not None:
            during &= readings.times < self.end
        width = self.width_deg + 3 * _ARC_DEG
        return during & (during.any() and _within(knowledge, readings, self.centre_deg, width))

    def is_part_of(self, fault: Fault) -> bool:
        """Drag, or a bearing that binds, is worse in one sector's winds than in another's."""
        most = max(self.sizes_pct, key=lambda name: abs(self.sizes_pct[name]))
        earlier = fault.start is not None and fault.start < self.start - WINDOW_LENGTH
        return bool(fault.sensor == most and fault.after is None and fault.proven and earlier)

    def retried(self, knowledge: Knowledge, readings: Readings) -> "Exposure | None":
        """After one more window. None if it was only the weather of a few days."""
        if self.end is not None:
            return self
        found = knowledge.compare(readings.take(~readings.iced))
        residual, weights = found.residual[:, self.link], found.scatter[:, self.link] ** -2
        off = np.abs(wrapped(found.weather.direction_deg - self.centre_deg))
        inside = np.isfinite(residual) & (off <= self.width_deg / 2)
        outside = np.isfinite(residual) & (off > self.width_deg / 2 + _ARC_DEG)
        if not (inside.any() and outside.any()):
            return self
        own, rest = (np.average(residual[at], weights=weights[at]) for at in (inside, outside))
        worth = min(found.row_share * min(inside.sum(), outside.sum()) / _FULL_WINDOW_ROWS, 1.0)
        if (own - rest) / self.link_pct > _TRACE_LEFT:
            belied = max(self.belied - worth, 0.0)
            since = self.doubted_since if belied else None
            return replace(
                self, borne_out=self.borne_out + worth, belied=belied, doubted_since=since
            )
        since = found.times[0] if self.doubted_since is None else self.doubted_since
        later = replace(self, belied=self.belied + worth, doubted_since=since)
        if later.belied < _OVER_AFTER:
            return later
        return replace(later, end=since) if self.borne_out >= 2 * _OVER_AFTER else None


def new_exposure(
    knowledge: Knowledge, entries: Sequence[Entry], readings: Callable[[int], Readings]
) -> Exposure | None:
    """The clearest change that shows in the newest window, if any is clear enough."""
    newest = entries[-1].by_direction
    stands_out = np.abs(newest[0]) > _LEAST_PCT / 2 * newest[1]
    stands_out &= newest[0] ** 2 * precision_of(newest) > 2 * newest[1] ** 2
    if len(entries) < _FEWEST_BEFORE + _FEWEST_AFTER or not stands_out.any():
        return None
    recent = entries[-_MEMORY:]
    sums = stacked([entry.by_direction for entry in recent], len(knowledge.links)).swapaxes(0, 1)
    residual = sums[0] / np.maximum(sums[1], TINY)
    residual += np.nan_to_num(link_residuals(knowledge, recent))[:, None]
    precision = precision_of(sums)
    links = np.flatnonzero(stands_out.any(axis=0))
    sizes, scores = _changes(residual[..., links], precision[..., links], _sectors())
    back, sector, place = map(int, np.unravel_index(scores.argmax(), scores.shape))
    if scores[back, sector, place] < _STANDARD_ERRORS:
        return None
    arcs = _sectors()[sector]
    moved = _changes(residual, precision, arcs[None])[0][back, 0]
    of_cups = _by_sensor(knowledge, moved, precision[-1 - back :, arcs].sum(axis=(0, 1)))
    centre = np.degrees(np.angle(np.exp(2j * np.pi * (np.flatnonzero(arcs) + 0.5) / ARCS).sum()))
    centre, width = float(centre % 360), float(arcs.sum() * _ARC_DEG)
    places = range(max(len(entries) - back - 4, 0), len(entries))
    rows = joined([readings(place) for place in places])
    rows = rows.take(_within(knowledge, rows, centre, width))
    link, size = int(links[place]), float(sizes[back, sector, place])
    start = _onset(knowledge, rows, link, size)
    first = sum(bool(entry.start <= start) for entry in entries) - 1
    return Exposure(of_cups, centre, width, start, first, link, size) if of_cups else None


@cache
def _sectors() -> BoolArray:
    """(sector, arc)."""
    return np.array([np.roll(np.arange(ARCS) < n, turn) for n in _WIDTHS for turn in range(ARCS)])


def _changes(
    residual: FloatArray, precision: FloatArray, sectors: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """From (window, arc, link) cells to (windows back, sector, link) sizes and their scores."""
    flanks = sectors | np.roll(sectors, 1, axis=1) | np.roll(sectors, -1, axis=1)
    (inside, own), (outside, rest) = (_pooled(residual, precision, a) for a in (sectors, ~flanks))
    weight = own * rest / np.maximum(own + rest, TINY)
    contrast = inside - outside
    backs = np.arange(min(_REACH, len(residual) - _FEWEST_BEFORE))

    def split(values: FloatArray) -> tuple[FloatArray, FloatArray]:
        after = np.cumsum(values[::-1], axis=0)[backs]
        return values.sum(axis=0) - after, after

    def means(values: FloatArray) -> tuple[FloatArray, FloatArray]:
        earlier, later = split(values * weight)
        return earlier / np.maximum(before, TINY), later / np.maximum(after, TINY)

    before, after = split(weight)
    (was, now), (squares_were, squares_now) = means(contrast), means(contrast**2)
    seen_before, seen_after = (
        total**2 / np.maximum(squares, TINY)
        for total, squares in zip((before, after), split(weight**2), strict=True)
    )
    spread = np.maximum(squares_were - was**2, seen_before / np.maximum(before, TINY) / 4)
    spread = np.maximum(spread, (squares_now - now**2) / 4)
    worth = np.minimum(after / np.maximum(before, TINY) * seen_before, seen_after)
    variance = spread * (1 / np.maximum(worth, TINY) + _SEASON_SHARE**2)
    size = now - was
    elsewhere = np.subtract(*means(outside))
    holds = (seen_before >= _FEWEST_BEFORE) & (seen_after >= _FEWEST_AFTER)
    holds &= (np.abs(size) >= _LEAST_PCT) & (
        np.abs(size - elsewhere) > _CONFINED * np.abs(elsewhere)
    )
    return size, np.where(holds, np.abs(size) / np.sqrt(variance + TINY), 0)


def _pooled(
    residual: FloatArray, precision: FloatArray, arcs: BoolArray
) -> tuple[FloatArray, FloatArray]:
    total = arcs.astype(float) @ precision
    return arcs.astype(float) @ (residual * precision) / np.maximum(total, TINY), total


def _by_sensor(knowledge: Knowledge, moved: FloatArray, weight: FloatArray) -> dict[str, float]:
    """From the links' changes, taking as unmoved the sensor that leaves the least to explain."""
    own, other = np.eye(len(knowledge.nodes))[knowledge.ends]
    root = (weight / weight.max())[:, None] ** 0.5
    seen = np.flatnonzero(weight @ (own + other) > 0)
    sizes = np.linalg.lstsq((own - other)[:, seen] * root, moved * root[:, 0], rcond=None)[0]
    accounts = sizes - sizes[:, None]
    best = accounts[np.maximum(-accounts, _COST_OF_GAINING * accounts).sum(axis=1).argmin()]
    return {
        knowledge.nodes[node]: float(size)
        for node, size in zip(seen, best, strict=True)
        if abs(size) >= _NEGLIGIBLE_PCT and node < len(knowledge.cups)
    }


def _within(knowledge: Knowledge, rows: Readings, centre_deg: float, width_deg: float) -> BoolArray:
    direction = direction_and_spread(knowledge.vanes, rows)[0]
    return np.asarray(np.abs(wrapped(direction - centre_deg)) <= width_deg / 2)


def _onset(knowledge: Knowledge, rows: Readings, link: int, size_pct: float) -> np.datetime64:
    """Halfway between the sector's last wind that was as before, and its first that was not."""
    found = knowledge.compare(rows)
    known = np.isfinite(found.residual[:, link])
    if not known.any():
        return np.datetime64(rows.times[0], "s")
    share = np.clip(found.residual[known, link] / size_pct, -1, 2)
    first = int(np.cumsum(((share - 0.5) / found.scatter[known, link] ** 2)[::-1])[::-1].argmax())
    before, after = found.times[known][[max(first - 1, 0), first]]
    return np.datetime64(after - (after - before) // 2, "s")
