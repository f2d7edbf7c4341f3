"""Which logging errors hold: each candidate is undone on the recent rows, and the best fit wins.

The measure is one for all: the likelihood of the links' residuals, of the vanes' differences, and
of each channel's step into the error's first row. A winner must earn its penalty, beat a plain
faulty cup, and leave the rows looking normal.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from anemo_pipeline.methods.common.angles import wrapped
from anemo_pipeline.methods.common.readings import Readings, joined
from anemo_pipeline.methods.common.statistics import median_of_known, misfit
from anemo_pipeline.methods.common.vanes import aligned
from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.methods.diagnosis.error_candidates import Evidence, candidates, plain_gain
from anemo_pipeline.methods.diagnosis.logging_errors import LoggingError, undone
from anemo_pipeline.methods.ensemble.regression import Regression
from anemo_pipeline.record import DAY, FloatArray, IntArray

_MOST_AT_ONCE = 3
# An error that is back this soon had not been put right.
_NOT_REPAIRED = 3 * DAY
_LEAST_VANE_SCATTER_DEG, _PLAIN_TURN_DEG = 3.0, 45.0


@dataclass(frozen=True, eq=False)
class _Tested:
    """`gain` is in log-likelihood, and `seam` the part of it that the first row gives."""

    error: LoggingError
    gain: float
    fits: bool
    seam: float
    by_link: FloatArray


def reviewed(
    regression: Regression,
    recent: Sequence[Readings],
    errors: Sequence[LoggingError],
    levels: FloatArray,
) -> list[LoggingError]:
    """The errors after the newest recent window. Those that began in them are tested anew."""
    kept, rows = list(errors), joined(recent)
    for error in errors:
        assert error.start is not None
        if error.end is None and error.start > rows.times[0] + DAY:
            place = kept.index(error)
            others = kept[:place] + kept[place + 1 :]
            test = _Test(regression, undone(rows, others), levels)
            # It may have been put right since, which the next step asks.
            until = test.end_of(error)
            test = (
                test
                if until is None
                else _Test(regression, undone(rows.take(rows.times < until), others), levels)
            )
            winner = test.winner([error], c.KEEPING_SHARE * c.ERROR_PENALTY)
            kept[place : place + 1] = [winner] if winner else []
    for error in (one for one in kept if one.end is None):
        place = kept.index(error)
        others = kept[:place] + kept[place + 1 :]
        kept[place] = replace(
            error, end=_Test(regression, undone(rows, others), levels).end_of(error)
        )
    for _ in range(_MOST_AT_ONCE):
        newest = _Test(regression, undone(recent[-1], kept), levels)
        suspected = candidates(newest.evidence(recent[-1].times[0]))
        if not suspected:
            break
        winner = _Test(regression, undone(rows, kept), levels).winner(suspected, c.ERROR_PENALTY)
        if not winner:
            break
        kept = _with(kept, winner)
    return kept


def _with(errors: list[LoggingError], new: LoggingError) -> list[LoggingError]:
    """One that puts the latest of its like right, or several of them, is their end."""
    for old in errors:
        back = (
            old.end
            and new.start
            and abs(new.start - old.end) < _NOT_REPAIRED
            and old.is_put_right_by([new.opposite])
        )
        if back and (old.kind, old.sensors) == (new.kind, new.sensors):
            return [replace(one, end=None) if one is old else one for one in errors]
    alike = [e for e in errors if e.end is None and (e.kind, e.sensors) == (new.kind, new.sensors)]
    for first in reversed(range(len(alike))):
        if alike[first].is_put_right_by([*alike[first + 1 :], new]):
            return [replace(one, end=new.start) if one in alike[first:] else one for one in errors]
    return [*errors, new]


def _by_prior(tested: Sequence[_Tested]) -> list[_Tested]:
    """The best, and the other channels changing the other way, which fits the ratios alike.

    Fewer channels are likelier than more. Of units, the seam tells too, and leaving m/s is likelier
    than the reverse.
    """
    best, alike = tested[0], []
    for one in (
        one for one in tested if one.error.kind == best.error.kind and one.gain > best.gain / 2
    ):
        odds = -c.CLEAR_SEAM * len(one.error.sensors)
        if one.error.kind == "unit_changed":
            alike.append(replace(one, gain=best.gain + odds + one.seam + (one.error.size > 1)))
        elif one is best or (
            one.error.size == -best.error.size
            and set(one.error.sensors).isdisjoint(best.error.sensors)
        ):
            alike.append(replace(one, gain=best.gain + odds, seam=best.seam))
    return sorted(alike, key=lambda one: -one.gain)


class _Test:
    def __init__(self, regression: Regression, readings: Readings, levels: FloatArray) -> None:
        self._regression, self._readings, self._levels = regression, readings, levels
        vanes, links = len(regression.vanes), max(np.isfinite(levels).sum(), 1)
        self._pairs = np.triu_indices(vanes, 1)
        # Links and pairs of vanes repeat one another: n sensors give n - 1 independent ones.
        of_links = np.full(len(levels), min((len(regression.cups) - 1) / links, 1))
        self._worth = np.append(of_links, np.full(len(self._pairs[0]), 2 / max(vanes, 1)))
        self._worth *= readings.row_worth / c.ROWS_PER_OBSERVATION

    def evidence(self, since: np.datetime64) -> Evidence:
        readings = self._readings.take((self._readings.times >= since) & ~self._readings.iced)
        return Evidence(
            self._regression, readings, self._regression.compare(readings), self._levels
        )

    def end_of(self, error: LoggingError) -> np.datetime64 | None:
        """When the rows as logged became right again. That is the likeliest change of all."""
        assert error.start is not None
        restored = replace(error, start=None).undone(self._readings)
        gains = np.nan_to_num(self._costs(restored)[1] - self._as_logged[1])
        gains[self._readings.times <= error.start] = 0
        found = self._dated(error, gains, restored, self._readings, self._as_logged[0])
        clear = found.fits and found.gain > c.REPAIR_SHARE * c.ERROR_PENALTY
        return (
            found.error.start
            if clear and found.error.start and found.error.start > error.start
            else None
        )

    def winner(self, suspected: Sequence[LoggingError], penalty: float) -> LoggingError | None:
        tested = [self._tested(error) for error in suspected]
        leader = max(tested, key=lambda one: one.gain)
        if leader.gain < penalty / 2:
            return None
        # Now that its start is known, the rows since then give a better size.
        assert leader.error.start is not None
        evidence = self.evidence(leader.error.start)
        known = {(one.kind, one.sensors, one.size) for one in suspected}
        tested += [
            self._tested(e)
            for e in candidates(evidence)
            if (e.kind, e.sensors, e.size) not in known
        ]
        tested = sorted((one for one in tested if one.fits), key=lambda one: -one.gain)
        if not tested or tested[0].gain < penalty:
            return None
        if tested[0].error.kind in ("unit_changed", "clock_offset"):
            tested = _by_prior(tested)
        best = self._sharpened(tested[0])
        error = best.error
        assert error.start is not None
        if self._readings.times[-1] - error.start < DAY:
            return None
        if error.kind == "vane_turned" and not self._is_a_turn(error, penalty):
            return None
        if error.kind == "channels_swapped" and not self._is_a_swap(best, penalty):
            return None
        if error.kind != "unit_changed":
            rival = self._tested(plain_gain(evidence))
            if rival.fits and rival.gain > best.gain - penalty / 4 * (best.seam < c.CLEAR_SEAM):
                return None
        # Links learn some pattern by direction from noise too, which one turn fits better.
        margin = c.ERROR_PENALTY / 4 if error.kind == "vane_turned" else 2
        alike = (
            one.error.sensors
            for one in tested
            if one.error.kind == error.kind
            and one.gain > tested[0].gain - margin
            and one.seam > tested[0].seam - c.CLEAR_SEAM
            and set(one.error.sensors).isdisjoint(error.sensors)
        )
        return replace(error, rivals=next(alike, ()))

    def _is_a_swap(self, swap: _Tested, penalty: float) -> bool:
        """Both cups must fit the others better, or no worse and with their patterns exchanged."""
        pair = set(swap.error.sensors)
        low, high = sorted(pair, key=lambda cup: self._regression.sensors[cup].height_m or 0)
        rows = self._readings.take(self._readings.times >= np.asarray(swap.error.start))
        rises = median_of_known(np.diff(np.log(rows.matrix([low, high]).clip(1)))[:, 0]) > 0.02
        new = max(one.windows for one in self._regression.links) < c.FRESH_WINDOWS
        if rises and new and len({self._regression.sensors[cup].height_m for cup in pair}) > 1:
            # Wind that rises with height is likelier than that the first days were typical.
            return False
        shared = [pair & {link.sensor, link.witness} for link in self._regression.links]
        each = [swap.by_link[[one == {cup} for one in shared]].sum() for cup in pair]
        if min(each) > penalty / 6:
            return True
        harmless = min(each) > -max(*each, penalty / 4) / 4
        return harmless and self._gain_at_any_level(swap.error) > penalty / 6

    def _is_a_turn(self, turn: LoggingError, penalty: float) -> bool:
        """With no other vane to show it, it must fit better than any new levels of the cups."""
        assert turn.start is not None
        readings, vanes = self._readings, self._regression.vanes
        # A few days of wind give a vane's offset only roughly.
        windows = min(vanes[name].windows for name in turn.sensors)
        if abs(turn.size) < c.LEAST_TURN_DEG * (1 + 3 / windows**2):
            return False
        last_day = readings.take(readings.times > readings.times[-1] - DAY)
        if np.isfinite(last_day.matrix([name for name in vanes if name not in turn.sensors])).any():
            return True
        if abs(turn.size) < c.LEAST_COMMON_TURN_DEG:
            return False
        # A large turn shows in the vanes' own readings, unless it came in a gap.
        near = np.flatnonzero(np.abs(readings.times - turn.start) <= DAY)
        logged = np.isfinite(readings.matrix(turn.sensors)[near]).any(axis=1).sum()
        if (
            abs(turn.size) > _PLAIN_TURN_DEG
            and logged * np.timedelta64(readings.interval_s, "s") >= 2 * DAY
        ):
            restored = replace(turn, start=None).undone(readings)
            if _seams(turn.sensors, readings, restored, near).max() <= c.CLEAR_SEAM:
                return False
        return self._gain_at_any_level(turn) > penalty / 2

    def _gain_at_any_level(self, error: LoggingError) -> float:
        """What undoing it gains in the ratios' pattern alone, which no faulty cup could."""
        assert error.start is not None
        rows, costs = self._readings.take(self._readings.times >= error.start), []
        for some in (rows, error.undone(rows)):
            residual = Evidence(
                self._regression, some, self._regression.compare(some), self._levels
            ).residual
            costs.append(
                _Test(
                    self._regression, some, self._levels + median_of_known(residual.T)
                )._as_logged[1]
            )
        return float(np.nansum(costs[0] - costs[1], axis=0) @ self._worth)

    def _sharpened(self, best: _Tested) -> _Tested:
        """A turn's angle, at the top of a parabola through its neighbours' gains."""
        if best.error.kind != "vane_turned":
            return best
        less, more = (
            self._tested(replace(best.error, size=best.error.size + step)).gain for step in (-3, 3)
        )
        shift = 1.5 * (more - less) / max(2 * best.gain - less - more, 1e-9)
        size = round(float(wrapped(best.error.size + np.clip(shift, -5, 5))), 1)
        return replace(best, error=replace(best.error, size=size))

    def _tested(self, error: LoggingError) -> _Tested:
        restored = replace(error, start=None).undone(self._readings)
        scores, costs = self._costs(restored)
        return self._dated(
            error, np.nan_to_num(self._as_logged[1] - costs), self._readings, restored, scores
        )

    def _dated(
        self,
        error: LoggingError,
        gains: FloatArray,
        before: Readings,
        after: Readings,
        scores: FloatArray,
    ) -> _Tested:
        """With the row from which taking the channels as `after`, not as `before`, gains most."""
        since = np.cumsum((gains @ self._worth)[::-1])[::-1]
        seams = _seams(error.sensors, before, after, np.arange(len(since)))
        total = since + np.where(seams > c.CLEAR_SEAM, seams, 0)
        # Rows that say nothing leave a stretch of equal starts.
        equal = np.flatnonzero(total >= total.max() - 1e-9)
        start = int(equal[len(equal) // 2])
        helped = gains[start:].sum(axis=0) * self._worth
        left = np.abs(scores[start:, helped >= helped.max() / 3].T)
        fits = median_of_known(median_of_known(left)) < c.NORMAL_ENOUGH
        gain = float(since[start] + seams[start]) - len(error.sensors)
        return _Tested(
            replace(error, start=self._readings.times[start]),
            gain,
            bool(fits),
            float(seams[start]),
            helped[: len(self._levels)],
        )

    @cached_property
    def _as_logged(self) -> tuple[FloatArray, FloatArray]:
        return self._costs(self._readings)

    def _costs(self, readings: Readings) -> tuple[FloatArray, FloatArray]:
        """(row, comparison) scores and their costs, for the links and then the pairs of vanes."""
        found, vanes, (one, other) = (
            self._regression.compare(readings),
            self._regression.vanes,
            self._pairs,
        )
        speed = found.weather.speed_m_s[:, None]
        directions = aligned(vanes, readings.means, len(readings))
        own = np.array([vane.scatter_deg for vane in vanes.values()])
        apart = np.hypot(np.hypot(own[one], own[other]), _LEAST_VANE_SCATTER_DEG)
        errors = np.hstack(
            [found.residual - self._levels, wrapped(directions[:, one] - directions[:, other])]
        )
        scatter = np.hstack([found.scatter, apart * 6 / speed.clip(1, 6)])
        errors[readings.iced | (speed[:, 0] < c.ERROR_WIND_M_S)] = np.nan
        return errors / scatter, misfit(errors / scatter) + np.log(scatter)


def _seams(sensors: Sequence[str], before: Readings, after: Readings, rows: IntArray) -> FloatArray:
    """By how much the channels run more smoothly into each row, if they are as `after` from there.

    Where two accounts fit the comparisons alike, this tells which channels jumped.
    """
    old, new = before.matrix(sensors), after.matrix(sensors)
    steps = np.abs(wrapped(np.diff(old, axis=0, prepend=old[:1])))
    usual = np.maximum(2 * np.nan_to_num(median_of_known(steps.T), nan=1), 0.1)
    unbroken = np.append(False, np.diff(before.times) <= np.timedelta64(3 * before.interval_s, "s"))
    mended = wrapped(new[rows] - old[np.maximum(rows - 1, 0)])
    return np.asarray(
        np.nansum(misfit(steps[rows] / usual) - misfit(mended / usual), axis=1) * unbroken[rows]
    )
