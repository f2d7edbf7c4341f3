"""Estimates in a height's gaps, by a regression on the nearest heights that are sound.

It is learnt in hindsight, from the whole record. The verdict's models may not look ahead, so they
know nothing in an icy first winter, and they expect of a cup its own shadow.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from anemo_pipeline.methods.handover.heights import Height, mean_of_cups
from anemo_pipeline.methods.handover.timeline import Timeline
from anemo_pipeline.record import DAY_S, STANDARD_INTERVAL_S, BoolArray, FloatArray, IntArray

_MOST_WITNESSES = 3
_LEAST_SHARED_S = 2 * DAY_S
# Neighbouring rows err alike, so more would only cost time.
_MOST_ROWS = 10_000
# A smaller share of a height's gaps is not worth a regression of its own on several heights.
_RARE = 0.03
_FOLDS = 6
_SPEED_KNOTS_M_S = (0, 2, 4, 7, 11, 16, 24)
_SEASON_KNOT_DAYS, _MOST_SEASON_KNOTS = 30, 24
# How many 10-minute rows of evidence it takes to move a term half of the way from nothing.
_PRIOR_ROWS, _SEASON_PRIOR_ROWS = 20, 1000
# Beside iced cups, one that stays under this speed for this long may be creeping under ice too.
_CREEPING_M_S, _CREEPING_S = 2.0, 6 * 3600
# A wake is deeper in its middle than at its edges, and its depth varies with the weather.
_WAKE_ERROR_IN_A_ROW, _WAKE_ERROR_IN_THE_MEAN = 0.5, 0.25


class Errors(NamedTuple):
    """A regression's, each in a row that it had not learnt from, as shares of `scale_m_s`."""

    rows: IntArray
    shares: FloatArray


@dataclass(frozen=True, eq=False)
class Fill:
    """Rows that are estimated in one way. `sources` is (row, cup), for the cups that are named.

    `errors` are measured, or else a share of `scale_m_s` that is assumed for all rows together.
    """

    rows: IntArray
    speed_m_s: FloatArray
    uncertainty_m_s: FloatArray
    cups: tuple[str, ...]
    sources: BoolArray
    scale_m_s: FloatArray
    errors: Errors | float


class Filler:
    """`iced` marks the rows in which any cup is."""

    def __init__(
        self,
        timeline: Timeline,
        heights: Sequence[Height],
        direction_deg: FloatArray,
        iced: BoolArray,
    ) -> None:
        self._timeline, self._heights, self._direction_deg = timeline, heights, direction_deg
        speeds = np.column_stack([height.speed_m_s for height in heights])
        reach = max(1, int(_CREEPING_S / np.median(timeline.intervals_s)))
        slow = maximum_filter1d(np.nan_to_num(speeds), reach, axis=0) < _CREEPING_M_S
        self._speeds = np.where(slow & iced[:, None], np.nan, speeds)

    def fills(self, target: int) -> Iterator[Fill]:
        """Those of the height at this place. No estimate is the source of another."""
        height = self._heights[target]
        wanted = ~height.used.any(axis=1)
        shadowed = np.asarray(wanted & height.sound.any(axis=1))
        # Where all of its cups stand in the wake, no row could teach a regression the free wind.
        wanted &= ~(shadowed & (height.deficit_pct > 0).all(axis=1))
        for witnesses, rows in self._witnesses(target, np.flatnonzero(wanted)):
            shadowed[rows] = False
            yield self._regressed(target, witnesses, rows)
        if shadowed.any():
            yield _out_of_the_wake(height, np.flatnonzero(shadowed))

    def _witnesses(self, target: int, rows: IntArray) -> Iterator[tuple[list[int], IntArray]]:
        """Each set of heights, the nearest first, with the rows that it is to fill."""
        known, rare = np.isfinite(self._speeds), _RARE * len(rows)

        def learnable(witnesses: list[int]) -> bool:
            shared = known[:, [target, *witnesses]].all(axis=1)
            shared_s = shared @ self._timeline.lengths_s
            return bool(shared.sum() > 4 * _FOLDS and shared_s > _LEAST_SHARED_S)

        logs = np.log([height.height_m for height in self._heights])
        nearest = np.argsort(np.abs(logs - logs[target]), kind="stable")[1:].tolist()
        others = [one for one in nearest if len(rows) and learnable([one])]
        for place, first in enumerate(others):
            own, rows = rows[known[rows, first]], rows[~known[rows, first]]
            further = others[place + 1 :]
            while len(own):
                chosen, taken = [first], np.ones(len(own), bool)
                for other in further:
                    both = taken & known[own, other]
                    common = both.sum() >= max(rare, taken.sum() / 2)
                    if len(chosen) < _MOST_WITNESSES and common and learnable([*chosen, other]):
                        chosen, taken = [*chosen, other], both
                yield chosen, own[taken]
                own = own[~taken]

    def _regressed(self, target: int, witnesses: list[int], rows: IntArray) -> Fill:
        shared = np.flatnonzero(np.isfinite(self._speeds[:, [target, *witnesses]]).all(axis=1))
        # At random, since every nth row could fall on the same hours of each day.
        taught = np.sort(np.random.default_rng(0).permutation(shared)[:_MOST_ROWS])
        truth, terms_of = self._speeds[taught, target], partial(self._terms, witnesses)
        terms, prior_rows = terms_of(taught)
        worth = self._timeline.lengths_s[shared].sum() / STANDARD_INTERVAL_S / len(taught)
        penalty = np.diag(prior_rows * (1 + np.mean(terms[:, 1] ** 2)) / worth + 1e-3)
        folds = list(zip(*(np.array_split(one, _FOLDS) for one in (terms, truth)), strict=True))
        grams = np.array([x.T @ x for x, _ in folds])
        moments = np.array([y @ x for x, y in folds])
        gram, moment = grams.sum(axis=0) + penalty, moments.sum(axis=0)
        coefficients = np.linalg.solve(gram, moment)
        without = np.linalg.solve(gram - grams, (moment - moments)[..., None])[..., 0]
        unseen = np.concatenate([x @ own for (x, _), own in zip(folds, without, strict=True)])

        # A regression draws its estimates towards the mean, which would lose energy.
        fitted, mean = terms @ coefficients, truth.mean()
        stretch = np.clip(truth.std() / max(fitted.std(), 1e-9), 1, 1.5)
        parts = np.array_split(rows, len(rows) // _MOST_ROWS + 1)
        found = np.concatenate([terms_of(part)[0] @ coefficients for part in parts])
        found, unseen = (np.maximum(mean + stretch * (one - mean), 0) for one in (found, unseen))
        heights = [self._heights[one] for one in witnesses]
        # Errors grow with the wind, but do not vanish in a calm.
        scale, unseen_scale = (np.maximum(one, max(mean, 1)) for one in (found, unseen))
        errors = (unseen - truth) / unseen_scale
        return Fill(
            rows,
            found,
            scale * _scatter_by_speed(unseen, errors, found),
            tuple(cup for height in heights for cup in height.cups),
            np.hstack([height.used[rows] for height in heights]),
            scale,
            Errors(taught, errors),
        )

    def _terms(self, witnesses: list[int], rows: IntArray) -> tuple[FloatArray, FloatArray]:
        """(row, term), and each term's prior. The ratio to the nearest height may vary with
        direction, hour, speed and season. The others give the profile's slope, by direction.
        """
        nearest, *others = self._speeds[rows][:, witnesses].T[..., None]
        turns, days = self._direction_deg[rows] / 360, self._timeline.days
        seasons = min(int(days.max()) // _SEASON_KNOT_DAYS, _MOST_SEASON_KNOTS) + 1
        knots = np.arange(len(_SPEED_KNOTS_M_S))
        hours = self._timeline.local_s[rows] % DAY_S / DAY_S
        blocks = [
            (np.hstack([np.ones_like(nearest), nearest, *others]), 0.0),
            (nearest * _hats(36 * turns, 36), _PRIOR_ROWS),
            (nearest * _hats(8 * hours, 8), _PRIOR_ROWS),
            (
                nearest * _hats(np.interp(nearest[:, 0], _SPEED_KNOTS_M_S, knots), len(knots)),
                _PRIOR_ROWS,
            ),
            (
                nearest * _hats(seasons * days[rows] / (days.max() + 1), seasons + 1),
                _SEASON_PRIOR_ROWS,
            ),
            # A difference between heights is about a tenth of a speed.
            *(
                (10 * (other - nearest) * _hats(12 * turns, 12), 10 * _PRIOR_ROWS)
                for other in others
            ),
        ]
        priors = np.concatenate([np.full(block.shape[1], prior) for block, prior in blocks])
        return np.hstack([block for block, _ in blocks]), priors


def _hats(places: FloatArray, count: int) -> FloatArray:
    """(row, knot): each row shared between the knots beside it, in a ring. Nothing for NaN."""
    hats, rows = np.zeros((len(places), count)), np.flatnonzero(np.isfinite(places))
    below, beyond = np.divmod(places[rows], 1)
    hats[rows, (below.astype(int) + 1) % count] = beyond
    hats[rows, below.astype(int) % count] = 1 - beyond
    return hats


def _scatter_by_speed(speeds: FloatArray, errors: FloatArray, at: FloatArray) -> FloatArray:
    classes = np.array_split(np.argsort(speeds), 5)
    scatter = [np.sqrt(np.mean(errors[one] ** 2)) for one in classes]
    return np.asarray(np.interp(at, [speeds[one].mean() for one in classes], scatter))


def _out_of_the_wake(height: Height, rows: IntArray) -> Fill:
    sound, logged = height.sound[rows], height.logged_m_s[rows]
    free = mean_of_cups(logged / (1 - height.deficit_pct[rows] / 100), sound)
    added = free - mean_of_cups(logged, sound)
    in_a_row = _WAKE_ERROR_IN_A_ROW * added
    return Fill(rows, free, in_a_row, height.cups, sound, added, _WAKE_ERROR_IN_THE_MEAN)
