"""Quick looks at some rows, each of which may put forward mix-ups for the contest to try."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anemo_pipeline.methods.diagnosis.knowledge import Compared, Knowledge
from anemo_pipeline.methods.diagnosis.mixups import Mixup
from anemo_pipeline.methods.diagnosis.readings import Readings
from anemo_pipeline.methods.diagnosis.terms import SECTORS
from anemo_pipeline.methods.diagnosis.vanes import LEAST_TURN_DEG, aligned, wrapped
from anemo_pipeline.methods.sector_ratio.direction import median_of_known
from anemo_pipeline.record import FloatArray

# Miles per hour, kilometres per hour and knots, per metre per second.
UNIT_FACTORS = (2.23694, 3.6, 1.94384, 1 / 2.23694, 1 / 3.6, 1 / 1.94384)
_UNIT_TOLERANCE_PCT = 6.0
_LONGEST_LAG_S = 14 * 3600
_ENOUGH_ROWS = 6
_SCANNED_ROWS, _SCANNED_LINKS = 150, 8


@dataclass(frozen=True, eq=False)
class Scene:
    """Rows, compared. `levels` are the links' recent residuals; NaN for one not to be trusted."""

    knowledge: Knowledge
    readings: Readings
    found: Compared
    levels: FloatArray

    @cached_property
    def residual(self) -> FloatArray:
        return self.found.residual - self.levels

    @cached_property
    def departures(self) -> FloatArray:
        """(cup, cup): how far the first reads from what the second implies; NaN if unlinked."""
        cups, (own, other) = len(self.knowledge.cups), self.knowledge.ends
        table = np.full((cups, cups), np.nan)
        table[own, other] = median_of_known(self.residual.T)
        table[other, own] = -table[own, other]
        return table


def misfit(scores: FloatArray) -> FloatArray:
    """Student's t with four degrees of freedom, so that a stray row decides nothing."""
    return np.asarray(2.5 * np.log1p(scores**2 / 4))


def suspicions(scene: Scene) -> list[Mixup]:
    if len(scene.found.rows) < _ENOUGH_ROWS:
        return []
    return list(dict.fromkeys(mixup for look in _LOOKS for mixup in look(scene)))


def plain_gain(scene: Scene) -> Mixup:
    """The simplest account: the cup that is furthest off reads wrongly."""
    departures = np.nan_to_num(median_of_known(scene.departures))
    cup = int(np.abs(departures).argmax())
    return Mixup("gain", (scene.knowledge.cups[cup],), float(np.exp(departures[cup] / 100)))


def _other_units(scene: Scene) -> Iterator[Mixup]:
    for factor in UNIT_FACTORS:
        off = np.abs(scene.departures - 100 * np.log(factor)) < _UNIT_TOLERANCE_PCT
        if off.any():
            cups = np.flatnonzero(off.any(axis=1))
            yield Mixup("unit_changed", tuple(scene.knowledge.cups[cup] for cup in cups), factor)


def _swapped_cups(scene: Scene) -> Iterator[Mixup]:
    """A link that fits better upside down, or else the two cups that are far off either way."""
    found, cups = scene.found, scene.knowledge.cups
    flipped = misfit((scene.residual - 2 * found.ratio) / found.scatter)
    gains = np.nansum(misfit(scene.residual / found.scatter) - flipped, axis=0)
    for place in np.argsort(-gains)[:2]:
        if gains[place] * found.row_share > 20:
            link = scene.knowledge.links[place]
            yield Mixup("channels_swapped", tuple(sorted((link.sensor, link.witness))))
    departures = np.nan_to_num(median_of_known(scene.departures))
    if min(departures.max(), -departures.min()) > max(6, np.ptp(departures) / 3):
        pair = cups[departures.argmax()], cups[departures.argmin()]
        yield Mixup("channels_swapped", tuple(sorted(pair)))


def _vanes_apart(scene: Scene) -> Iterator[Mixup]:
    """Vanes that have moved against another, or those that they have left behind."""
    names = np.array(list(scene.knowledge.vanes))
    windy = scene.found.rows[
        scene.found.weather.speed_m_s >= np.median(scene.found.weather.speed_m_s)
    ]
    directions = aligned(scene.knowledge.vanes, scene.readings)[windy]
    working = np.isfinite(directions).sum(axis=0) >= _ENOUGH_ROWS
    names, directions = names[working], directions[:, working]
    if len(names) < 2:
        return
    apart = (directions[:, :, None] - directions[:, None]).reshape(len(directions), -1).T
    rough = np.degrees(np.angle(np.nansum(np.exp(1j * np.radians(apart)), axis=1)))
    turns = wrapped(rough + median_of_known(wrapped(apart - rough[:, None])))
    turns = turns.reshape(len(names), -1)
    # Each vane is measured against the one that most others agree with, and those with it.
    agreeing = np.abs(turns) < LEAST_TURN_DEG
    steady = agreeing[agreeing.sum(axis=1).argmax()]
    for vane in np.flatnonzero(~steady):
        anchor = turns[vane, steady][0]
        turn = float(wrapped(anchor + np.median(wrapped(turns[vane, steady] - anchor))))
        if abs(turn) >= LEAST_TURN_DEG:
            moved = agreeing[vane] & ~steady
            yield Mixup("vane_turned", (str(names[vane]),), round(turn, 1))
            if steady.sum() <= 2 * moved.sum():
                yield Mixup("vane_turned", tuple(names[steady].tolist()), -round(turn, 1))


def _pattern_turned(scene: Scene) -> Iterator[Mixup]:
    """Slide the links' patterns by direction round the compass."""
    found = scene.found
    rows = np.flatnonzero(~found.weather.blind)
    thinning = len(rows) // _SCANNED_ROWS + 1
    rows = rows[::thinning]
    if len(rows) < _ENOUGH_ROWS:
        return
    patterns = np.array([link.ratio.coefficients[:SECTORS] for link in scene.knowledge.links])
    scatter = np.median(found.scatter[rows], axis=0)
    telling = np.isfinite(scene.residual[rows]).mean(axis=0) * patterns.std(axis=1) / scatter
    links = np.argsort(-telling)[:_SCANNED_LINKS]
    sectors = np.round(found.weather.direction_deg[rows] * SECTORS / 360).astype(int)
    slid = patterns[links].T[(sectors - np.arange(SECTORS)[:, None]) % SECTORS]
    scores = (scene.residual[rows][:, links] + slid[0] - slid) / scatter[links]
    costs = np.nansum(misfit(scores), axis=(1, 2))
    best = int(costs.argmin())
    before, after = costs[best - 1] - costs[best], costs[(best + 1) % SECTORS] - costs[best]
    turn = float(wrapped((best + (before - after) / max(before + after, 1e-9) / 2) * 360 / SECTORS))
    if abs(turn) >= LEAST_TURN_DEG and (costs[0] - costs[best]) * thinning * found.row_share > 60:
        vanes = [name for name in scene.knowledge.vanes if _has(scene.readings, name)]
        yield Mixup("vane_turned", tuple(sorted(vanes)), round(turn, 1))


def _clocks_apart(scene: Scene) -> Iterator[Mixup]:
    """Channels whose gusts and lulls come at another time than the others' do."""
    cups, vanes = (
        _lags_s(scene.readings, [name for name in names if _has(scene.readings, name)])
        for names in (scene.knowledge.cups, list(scene.knowledge.vanes))
    )
    lags = {sign * lag for lag in (*cups.values(), *vanes.values()) if lag for sign in (1, -1)}
    for lag in sorted(lags):
        for late_cups in _lagging(cups, lag)[:1]:
            for late_vanes in _lagging(vanes, lag):
                if late := (*late_cups, *late_vanes):
                    yield Mixup("clock_offset", tuple(sorted(late)), lag / 60)


def _lagging(lags: dict[str, int], lag: int) -> list[list[str]]:
    """The sets of channels that may be this late. Where they agree, it is none or all."""
    for others in dict.fromkeys(lags.values()):
        if late := [name for name, own in lags.items() if own == others + lag]:
            return [late]
    return [[], list(lags)]


def _lags_s(readings: Readings, names: list[str]) -> dict[str, int]:
    """Each channel's lag behind the one that the others follow best, where that is clear."""
    step_s = readings.interval_s
    places = (readings.times - readings.times[0]).astype(np.int64) // step_s
    reach = min(_LONGEST_LAG_S // step_s, places[-1] // 3)
    if len(names) < 2 or reach < 1:
        return dict.fromkeys(names, 0)
    grid = np.full((places[-1] + 1, len(names)), np.nan)
    grid[places] = readings.matrix(names)
    changes = np.nan_to_num(wrapped(np.diff(grid, axis=0)))
    changes = np.tanh(changes / np.maximum(2 * np.abs(changes).mean(axis=0), 1e-9))
    changes /= np.maximum(np.linalg.norm(changes, axis=0), 1e-9)
    leader = int((changes.T @ changes).sum(axis=0).argmax())
    spectra = np.fft.rfft(changes, 2 * len(grid), axis=0)
    shifts = np.arange(-reach, reach + 1)
    matches = np.fft.irfft(spectra * spectra[:, [leader]].conj(), axis=0)[shifts]
    clear = matches.max(axis=0) > np.maximum(matches[reach] + 0.2, 4.5 / len(grid) ** 0.5)
    lags = np.where(clear, shifts[matches.argmax(axis=0)], 0) * step_s
    return dict(zip(names, lags.tolist(), strict=True))


def _has(readings: Readings, name: str) -> bool:
    return name in readings.means and np.isfinite(readings.means[name]).sum() >= _ENOUGH_ROWS


_LOOKS: tuple[Callable[[Scene], Iterator[Mixup]], ...] = (
    _other_units,
    _swapped_cups,
    _vanes_apart,
    _pattern_turned,
    _clocks_apart,
)
