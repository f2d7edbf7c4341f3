"""The contest between mix-ups: each is undone on the recent rows, and the best fit wins.

The measure is one for all: the likelihood of the links' residuals and of the vanes' differences.
A winner must earn its price, beat a plain faulty cup, and leave the rows looking normal.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from anemo_pipeline.methods.diagnosis.knowledge import Knowledge
from anemo_pipeline.methods.diagnosis.mixups import Mixup, undone
from anemo_pipeline.methods.diagnosis.readings import Readings, joined
from anemo_pipeline.methods.diagnosis.suspicions import (
    Scene,
    misfit,
    plain_gain,
    suspicions,
)
from anemo_pipeline.methods.diagnosis.vanes import aligned, wrapped
from anemo_pipeline.methods.sector_ratio.direction import median_of_known
from anemo_pipeline.record import DAY, FloatArray

# In log-likelihood, with each hour counted as one observation. Weather lasts longer than that.
_PRICE = 60.0
_STAYING_PRICE = 40.0
_PRICE_PER_CHANNEL = 1.0
_ALIKE = 2.0
# Links learn some pattern by direction from noise too, and one turn fits that better than another.
_ALIKE_TURNS = _PRICE / 4
_SHARE_BEYOND_LEVELS = 0.5
_ROWS_PER_OBSERVATION = 6
# A mix-up shows in lighter wind than wear does, which dates it better.
_LIGHT_WIND_M_S = 1.5
# The median size of the scores that a mix-up changes. That of normal rows is 0.67.
_NORMAL_ENOUGH = 1.4
_LEAST_VANE_SCATTER_DEG = 3.0
_SHORTEST = DAY
_PLAIN_TURN_DEG, _SEAM_REACH, _CLEAR_SEAM = 45.0, DAY, 3.0
_MOST_NEW = 3


@dataclass(frozen=True)
class _Entrant:
    mixup: Mixup
    gain: float
    fits: bool
    seam: float


def reviewed(
    knowledge: Knowledge, recent: Sequence[Readings], mixups: Sequence[Mixup], levels: FloatArray
) -> list[Mixup]:
    """The mix-ups after the newest recent window. Those that began in them are tried anew."""
    knowledge = replace(knowledge, min_speed_m_s=_LIGHT_WIND_M_S)
    kept = list(mixups)
    for mixup in mixups:
        assert mixup.start is not None
        if mixup.end is None and mixup.start > recent[0].times[0] + DAY:
            place = kept.index(mixup)
            others = kept[:place] + kept[place + 1 :]
            contest = _Contest(knowledge, undone(joined(recent), others), levels)
            winner = contest.winner([mixup], _STAYING_PRICE)
            kept[place : place + 1] = [winner] if winner else []
    for _ in range(_MOST_NEW):
        newest = undone(recent[-1], kept)
        suspected = _Contest(knowledge, newest, levels).suspected(newest.times[0])
        winner = None
        if suspected:
            contest = _Contest(knowledge, undone(joined(recent), kept), levels)
            winner = contest.winner(suspected, _PRICE)
        if not winner:
            break
        kept = _with(kept, winner)
    return kept


def _with(mixups: list[Mixup], new: Mixup) -> list[Mixup]:
    """One that puts the latest of its like right, or several of them, is their end."""
    alike = [
        one
        for one in mixups
        if one.end is None and (one.kind, one.sensors) == (new.kind, new.sensors)
    ]
    for first in reversed(range(len(alike))):
        if new.reverses(alike[first:]):
            return [replace(one, end=new.start) if one in alike[first:] else one for one in mixups]
    return [*mixups, new]


def _habit(unit_change: Mixup) -> float:
    """Fewer channels are likelier than more, and leaving m/s is likelier than the reverse."""
    return _PRICE_PER_CHANNEL * ((unit_change.size > 1) - len(unit_change.sensors))


class _Contest:
    def __init__(self, knowledge: Knowledge, readings: Readings, levels: FloatArray) -> None:
        self._knowledge, self._readings, self._levels = knowledge, readings, levels
        self._row_worth = min(readings.interval_s / 600, 3) / _ROWS_PER_OBSERVATION
        vanes = len(knowledge.vanes)
        self._pairs = np.triu_indices(vanes, 1)
        # Links and pairs of vanes repeat one another: n sensors give n - 1 independent ones.
        links = max(np.isfinite(levels).sum(), 1)
        self._worth = np.concatenate(
            [
                np.full(len(levels), min((len(knowledge.cups) - 1) / links, 1)),
                np.full(len(self._pairs[0]), 2 / max(vanes, 1)),
            ]
        )

    def suspected(self, since: np.datetime64) -> list[Mixup]:
        return suspicions(self._scene(since))

    def winner(self, suspected: Sequence[Mixup], price: float) -> Mixup | None:
        entrants = [self._entered(mixup) for mixup in suspected]
        leader = max(entrants, key=lambda one: one.gain)
        if leader.gain < price / 2:
            return None
        # Now that its start is known, the rows since then give a better size.
        assert leader.mixup.start is not None
        scene = self._scene(leader.mixup.start)
        tried = {(one.kind, one.sensors, one.size) for one in suspected}
        again = [m for m in suspicions(scene) if (m.kind, m.sensors, m.size) not in tried]
        entrants += map(self._entered, again)
        entrants = sorted((one for one in entrants if one.fits), key=lambda one: -one.gain)
        if not entrants or entrants[0].gain < price:
            return None
        if entrants[0].mixup.kind == "unit_changed":
            # The other cups changing the other way fit too. Only the seam tells, or else habit.
            entrants = [
                replace(one, gain=entrants[0].gain + one.seam + _habit(one.mixup))
                for one in entrants
                if one.mixup.kind == "unit_changed" and one.gain > entrants[0].gain / 2
            ]
            entrants.sort(key=lambda one: -one.gain)
        best = self._sharpened(entrants[0])
        assert best.mixup.start is not None
        if self._readings.times[-1] - best.mixup.start < _SHORTEST:
            return None
        if best.mixup.kind == "vane_turned" and not self._is_a_turn(best.mixup, price):
            return None
        if best.mixup.kind != "unit_changed" and len(scene.found.rows):
            rival = self._entered(plain_gain(scene))
            if rival.fits and rival.gain > best.gain - price / 4:
                return None
        margin = _ALIKE_TURNS if best.mixup.kind == "vane_turned" else _ALIKE
        alike = [
            one.mixup.sensors
            for one in entrants
            if one.mixup.kind == best.mixup.kind
            and one.gain > entrants[0].gain - margin
            and set(one.mixup.sensors).isdisjoint(best.mixup.sensors)
        ]
        return replace(best.mixup, rivals=alike[0] if alike else ())

    def _is_a_turn(self, turn: Mixup, price: float) -> bool:
        """With no other vane to show it, it must fit better than any new levels of the cups."""
        vanes = self._knowledge.vanes
        if abs(turn.size) < max(vanes[name].least_turn_deg for name in turn.sensors):
            return False
        if not set(self._working_vanes) <= set(turn.sensors):
            return True
        if abs(turn.size) > _PLAIN_TURN_DEG and not self._may_have_jumped(turn):
            return False
        assert turn.start is not None
        rows = self._readings.take(self._readings.times >= turn.start)
        costs = []
        for readings in (rows, turn.undone(rows)):
            residual = self._knowledge.compare(readings).residual
            levels = median_of_known(residual.T) + 0 * self._levels
            costs.append(_Contest(self._knowledge, readings, levels)._as_logged[1])
        gain = np.nansum(costs[0] - costs[1], axis=0) @ self._worth * self._row_worth
        return bool(gain > price * _SHARE_BEYOND_LEVELS)

    def _may_have_jumped(self, turn: Mixup) -> bool:
        """A large turn shows in the vanes' own readings, unless it came in a gap or before."""
        assert turn.start is not None
        readings = self._readings
        near = np.flatnonzero(np.abs(readings.times - turn.start) <= _SEAM_REACH)
        logged = np.isfinite(readings.matrix(turn.sensors)[near]).any(axis=1)
        if logged.sum() * readings.interval_s < 2 * _SEAM_REACH / np.timedelta64(1, "s"):
            return True
        restored = replace(turn, start=None).undone(readings)
        return bool(self._seams(turn.sensors, restored, near).max() > _CLEAR_SEAM)

    def _sharpened(self, best: _Entrant) -> _Entrant:
        """A turn's angle, at the top of a parabola through its neighbours' gains."""
        if best.mixup.kind != "vane_turned":
            return best
        less, more = (
            self._entered(replace(best.mixup, size=best.mixup.size + step)).gain for step in (-3, 3)
        )
        shift = 1.5 * (more - less) / max(2 * best.gain - less - more, 1e-9)
        size = round(float(wrapped(best.mixup.size + np.clip(shift, -5, 5))), 1)
        return replace(best, mixup=replace(best.mixup, size=size))

    @cached_property
    def _working_vanes(self) -> list[str]:
        last_day = self._readings.take(self._readings.times > self._readings.times[-1] - DAY)
        return [v for v in self._knowledge.vanes if np.isfinite(last_day.matrix([v])).any()]

    def _scene(self, since: np.datetime64) -> Scene:
        readings = self._readings.take((self._readings.times >= since) & ~self._readings.iced)
        return Scene(self._knowledge, readings, self._knowledge.compare(readings), self._levels)

    def _entered(self, mixup: Mixup) -> _Entrant:
        """With the start from which undoing it gains most."""
        restored = replace(mixup, start=None).undone(self._readings)
        (_, before), (scores, after) = self._as_logged, self._costs(restored)
        gains = np.nan_to_num(before - after)
        since = np.cumsum((gains @ self._worth)[::-1])[::-1] * self._row_worth
        # Rows that say nothing leave a stretch of equal starts.
        equal = np.flatnonzero(since >= since.max() - 1e-9)
        seams = self._seams(mixup.sensors, restored, equal)
        start = int(equal[seams.argmax()] if seams.max() > _CLEAR_SEAM else equal[len(equal) // 2])
        gain = since[start] + seams.max()
        helped = gains[start:].sum(axis=0) * self._worth
        left = np.abs(scores[start:, helped >= helped.max() / 3].T)
        fits = left.size > 0 and median_of_known(median_of_known(left)[None])[0] < _NORMAL_ENOUGH
        return _Entrant(
            replace(mixup, start=self._readings.times[start]),
            float(gain) - _PRICE_PER_CHANNEL * len(mixup.sensors),
            bool(fits),
            float(seams.max()),
        )

    @cached_property
    def _as_logged(self) -> tuple[FloatArray, FloatArray]:
        return self._costs(self._readings)

    def _costs(self, readings: Readings) -> tuple[FloatArray, FloatArray]:
        """(row, comparison) scores and their costs, for the links and then the pairs of vanes."""
        found = self._knowledge.compare(readings)
        speed = found.weather.speed_m_s[:, None]
        directions = aligned(self._knowledge.vanes, readings)[found.rows]
        own = np.array([vane.scatter_deg for vane in self._knowledge.vanes.values()])
        apart = np.hypot(np.hypot(*(own[side] for side in self._pairs)), _LEAST_VANE_SCATTER_DEG)
        errors = np.hstack(
            [
                found.residual - self._levels,
                wrapped(directions[:, self._pairs[0]] - directions[:, self._pairs[1]]),
            ]
        )
        scatter = np.hstack(
            [found.scatter * np.maximum(3 / speed, 1), apart * np.maximum(6 / speed, 1)]
        )
        scores, costs = np.full((2, len(readings), errors.shape[1]), np.nan)
        scores[found.rows] = errors / scatter
        costs[found.rows] = misfit(errors / scatter) + np.log(scatter)
        costs[readings.iced] = np.nan
        return scores, costs

    def _seams(self, sensors: Sequence[str], restored: Readings, starts: np.ndarray) -> FloatArray:
        """By how much the channels run more smoothly into each start, with the mix-up undone.

        Where two accounts fit the comparisons alike, this tells which channels jumped.
        """
        logged, true = self._readings.matrix(sensors), restored.matrix(sensors)
        steps = np.abs(wrapped(np.diff(logged, axis=0, prepend=logged[:1])))
        usual = np.maximum(2 * np.nan_to_num(median_of_known(steps.T), nan=1), 0.1)
        mended = wrapped(true[starts] - logged[np.maximum(starts - 1, 0)])
        gains = misfit(steps[starts] / usual) - misfit(mended / usual)
        return np.asarray(np.nansum(gains, axis=1) * (starts > 0))
