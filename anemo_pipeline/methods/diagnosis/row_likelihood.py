"""How likely the recent rows are with some logging errors undone, and so when an error held.

A row counts by its links' residuals and its vanes' differences, and by their steps from the row
before. Weather and wear move the residuals for days, but hardly their steps.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from anemo_pipeline.methods.common.angles import wrapped
from anemo_pipeline.methods.common.readings import Readings
from anemo_pipeline.methods.common.statistics import median_of_known, misfit
from anemo_pipeline.methods.common.vanes import aligned
from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.methods.diagnosis.logging_errors import LoggingError, undone
from anemo_pipeline.methods.ensemble.regression import Regression
from anemo_pipeline.record import DAY, FloatArray


@dataclass(frozen=True, eq=False)
class Fit:
    """Its arrays are (row, comparison), for the links and then the pairs of vanes."""

    readings: Readings
    residual: FloatArray
    scatter: FloatArray


@dataclass(frozen=True, eq=False)
class Dated:
    """`gain` is in log-likelihood. Of that, `jumps` is from its own channels at its start and end,
    `in_steps` from the residuals' steps, and `helped` from each comparison.

    `rows` are its rows before it is undone, and `left` each comparison's median score after.
    """

    error: LoggingError
    gain: float
    jumps: float
    in_steps: float
    helped: FloatArray
    rows: Readings
    left: FloatArray


class RowLikelihood:
    def __init__(self, regression: Regression, logged: Readings, levels: FloatArray) -> None:
        self.regression, self.logged, self.levels = regression, logged, levels
        vanes, links = len(regression.vanes), max(np.isfinite(levels).sum(), 1)
        self._pairs = np.triu_indices(vanes, 1)
        # Links and pairs of vanes repeat one another: n sensors give n - 1 independent ones.
        of_links = np.full(len(levels), min((len(regression.cups) - 1) / links, 1))
        self._share = np.append(of_links, np.full(len(self._pairs[0]), 2 / max(vanes, 1)))
        self._fits: dict[frozenset[LoggingError], Fit] = {}
        self._dated: dict[tuple[LoggingError, frozenset[LoggingError]], Dated] = {}

    def dated(self, error: LoggingError, others: Sequence[LoggingError]) -> Dated:
        """With the start and end between which undoing it, as well as the others, gains most."""
        start = error.start if self.is_settled(error) else None
        key = replace(error, start=start, end=None), frozenset(others)
        if key not in self._dated:
            self._dated[key] = self._between_best_rows(key[0], others)
        return self._dated[key]

    def is_settled(self, error: LoggingError) -> bool:
        """Whether too few rows are left from before its start to test that again."""
        return error.start is not None and bool(error.start <= self.logged.times[0] + DAY)

    def gain(self, old: Sequence[LoggingError], new: Sequence[LoggingError]) -> float:
        levels, steps, _ = self._gains(self.fit(old), self.fit(new))
        return float((levels + steps).sum())

    def fit(self, errors: Sequence[LoggingError]) -> Fit:
        if (key := frozenset(errors)) not in self._fits:
            self._fits[key] = self._compared(undone(self.logged, errors))
        return self._fits[key]

    def _between_best_rows(self, error: LoggingError, others: Sequence[LoggingError]) -> Dated:
        times = self.logged.times
        off, on = self.fit(others), self.fit([*others, replace(error, start=None, rivals=())])
        levels, steps, seams = self._gains(off, on)
        # The channels all follow one wind, so together they tell no more than one.
        jumps = self._steps(*(self._channels(error, fit) for fit in (off, on)))[1:].mean(axis=2)
        total = np.append(0, np.cumsum((levels + steps).sum(axis=1)))
        starts, ends = np.pad(seams + jumps, ((0, 0), (0, 1))) + np.array([-total, total])
        ends[:-1] -= c.REPAIR_SHARE * c.ERROR_PENALTY
        if error.start is not None:
            starts[np.arange(len(starts)) != np.searchsorted(times, error.start)] = -np.inf
        last = int((ends + np.maximum.accumulate(starts)).argmax())
        first = _median_place(starts[: min(last + 1, len(times))])
        after = last if last == len(times) else first + _median_place(ends[first:-1])
        rows, ended = slice(first, after), after < len(times)
        return Dated(
            replace(error, start=error.start or times[first], end=times[after] if ended else None),
            float(starts[: last + 1].max() + ends[last]),
            float(jumps[0, first] + (jumps[1, after] if ended else 0)),
            float(steps[rows].sum()),
            levels[rows].sum(axis=0),
            off.readings.take(rows),
            median_of_known(np.abs(on.residual / on.scatter)[rows].T),
        )

    def _gains(self, off: Fit, on: Fit) -> tuple[FloatArray, FloatArray, FloatArray]:
        """(row, comparison) in the residuals and in their steps; (start or end, row) at a change.

        Both are given the wider scatter. It is wide in a seldom seen wind, which proves nothing.
        """
        scatter = np.fmax(off.scatter, on.scatter)
        old, new = off.residual / scatter, on.residual / scatter
        worth = self._share * self.logged.row_worth / c.ROWS_PER_OBSERVATION
        steps = self._steps(off.residual, on.residual, scatter) * self._share
        levels = np.nan_to_num(misfit(old) - misfit(new)) * worth
        return levels, c.STEP_WORTH * steps[0], steps[1:].sum(axis=2)

    def _steps(self, off: FloatArray, on: FloatArray, scale: FloatArray | float = 1) -> FloatArray:
        """(3, row, series): the gain in the step into each row, if it is within the error, if
        the error starts there, and if it ends there.
        """
        pairs = (off, off), (on, on), (off, on), (on, off)
        steps = np.array([wrapped(new - np.roll(old, 1, axis=0)) / scale for old, new in pairs])
        apart = np.diff(self.logged.times) > np.timedelta64(3 * self.logged.interval_s, "s")
        steps[:, np.append(True, apart)] = np.nan
        without, within, start, end = step_costs(steps, np.concatenate(steps[:2]))
        unchanged = np.minimum(without, within)
        return np.nan_to_num([without - within, unchanged - start, unchanged - end])

    def _compared(self, readings: Readings) -> Fit:
        found, vanes = self.regression.compare(readings), self.regression.vanes
        speed, (one, other) = found.weather.speed_m_s[:, None], self._pairs
        directions = aligned(vanes, readings.means, len(readings))
        own = np.array([vane.scatter_deg for vane in vanes.values()])
        apart = np.hypot(np.hypot(own[one], own[other]), c.LEAST_VANE_SCATTER_DEG)
        turns = wrapped(directions[:, one] - directions[:, other])
        residual = np.hstack([found.residual - self.levels, turns])
        residual[readings.iced | (speed[:, 0] < c.ERROR_WIND_M_S)] = np.nan
        return Fit(readings, residual, np.hstack([found.scatter, apart * 6 / speed.clip(1, 6)]))

    def _channels(self, error: LoggingError, fit: Fit) -> FloatArray:
        """Speeds as logarithms, so that their steps are alike in any unit."""
        values = fit.readings.matrix(error.sensors)
        is_cup = [name in self.regression.cups for name in error.sensors]
        return np.where(is_cup, np.log1p(values.clip(0)), values)


def step_costs(steps: FloatArray, usual: FloatArray | None = None) -> FloatArray:
    """Of (..., series) steps, against the size of the `usual` (row, series) ones or their own."""
    size = median_of_known(np.abs(steps if usual is None else usual).T)
    return misfit(steps / np.maximum(2 * size, 0.01))


def _median_place(log_likelihoods: FloatArray) -> int:
    """Of the posterior. Where rows say little, the likeliest place may lie at their far end."""
    mass = np.cumsum(np.exp(log_likelihoods - log_likelihoods.max()))
    return int(np.searchsorted(mass, mass[-1] / 2))
