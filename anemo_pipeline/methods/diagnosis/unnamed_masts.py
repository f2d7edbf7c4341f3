"""A PHM-layout file names no mast. It is scored with the training file that it resembles most."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from anemo_pipeline.methods.common.readings import Readings
from anemo_pipeline.methods.common.statistics import misfit
from anemo_pipeline.methods.diagnosis.campaigns import readings_of
from anemo_pipeline.methods.diagnosis.state import Campaign, Rules, State
from anemo_pipeline.methods.diagnosis.walk import walk
from anemo_pipeline.methods.ensemble.scoring import Members, Scored, score
from anemo_pipeline.methods.evidence import WindowEvidence
from anemo_pipeline.methods.groups import mast_and_farm
from anemo_pipeline.methods.method import Case
from anemo_pipeline.methods.window import WINDOW_LENGTH, WindowInfo
from anemo_pipeline.record import FloatArray

# Per row, in log-likelihood: the penalty for a steady fault, and for one that is on and off.
_STEADY_PENALTY, _ON_AND_OFF_PENALTY = 0.4, 0.1
# A window's rows tell about as much as this many independent ones.
_INDEPENDENT_ROWS = 50
_SHORTLIST = 3


class UnnamedMasts:
    """Each training file is the whole baseline of a mast of its own."""

    def __init__(self, training: Sequence[WindowEvidence], rules: Rules) -> None:
        self._training, self._rules = training, rules

    @cached_property
    def states(self) -> dict[str, State]:
        """By training file."""
        return {found.window.file: self._learnt(found) for found in self._training}

    def scored(self, found: WindowEvidence) -> Scored | None:
        """The pattern of shadow and shear makes a shortlist; then the fewest faults wins."""
        readings, states = self._readings(found), list(self.states.values())
        costs = {
            place: _INDEPENDENT_ROWS * self._pattern_cost(states[place], readings)
            for place, one in enumerate(self._training)
            if _layout(one.window) == _layout(found.window)
            and states[place].models.regression.links
        }
        tried = []
        for place in sorted(costs, key=costs.__getitem__)[:_SHORTLIST]:
            models = states[place].models
            scored = score(found.window.start, readings, models, Members(), self._rules.ratios)
            blame = scored.ratios.blame
            cost = costs[place] + float(np.mean(blame.misfit - blame.total))
            scored.sums.details["baseline"][:] = place + 1
            tried.append((cost, scored))
        return min(tried, key=lambda one: one[0])[1] if tried else None

    def _readings(self, found: WindowEvidence) -> Readings:
        return readings_of(found, False, self._rules.ratios.normalized)

    def _learnt(self, found: WindowEvidence) -> State:
        whole, readings = found.window, self._readings(found)
        places = (readings.times - whole.start) // WINDOW_LENGTH
        parts, windows = [], []
        for place in np.unique(places):
            parts.append(readings.take(places == place))
            start, (first, last) = whole.start + place * WINDOW_LENGTH, parts[-1].times[[0, -1]]
            end = start + WINDOW_LENGTH
            windows.append(replace(whole, start=start, end=end, first_time=first, last_time=last))
        span = whole.start, windows[-1].end
        rules = replace(self._rules, baseline=(span,), chosen=True, replacements=())
        return next(walk(Campaign(windows, parts.__getitem__, False), rules, Members()))[0]

    def _pattern_cost(self, state: State, readings: Readings) -> float:
        found = state.models.regression.compare(readings)
        windy = found.weather.speed_m_s >= self._rules.ratios.models.min_speed_m_s
        costs = [
            _link_cost(residual[rows], scatter[rows])
            for residual, scatter in zip(found.residual.T, found.scatter.T, strict=True)
            if (rows := windy & np.isfinite(residual)).any()
        ]
        return float(np.mean(costs)) if costs else np.inf


def _layout(window: WindowInfo) -> list[str]:
    return [Case(window, group).kind for group in mast_and_farm(window.sensors)]


def _link_cost(residual: FloatArray, scatter: FloatArray) -> float:
    """The mean negative log-likelihood, if the link is sound, steadily off, or off in spells."""
    levels = np.append(0, np.quantile(residual, [0.5, 0.15, 0.85]))
    density = np.exp(-misfit((residual - levels[:, None]) / scatter))
    sound, steady = -np.log(density[:2]).mean(axis=1)
    on_and_off = -np.log((density[0] + density[1:]) / 2).mean(axis=1).max()
    cost = min(sound, steady + _STEADY_PENALTY, on_and_off + _ON_AND_OFF_PENALTY)
    return float(cost + np.log(scatter).mean())
