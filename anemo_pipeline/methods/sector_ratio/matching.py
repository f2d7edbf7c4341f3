"""Which baseline a file from an unnamed mast belongs to, although a cup in it may be faulty."""

from collections.abc import Mapping, Sequence

import numpy as np

from anemo_pipeline.methods.results import Model
from anemo_pipeline.methods.sector_ratio.blame import blame_alone
from anemo_pipeline.methods.sector_ratio.pooling import daily_sums
from anemo_pipeline.methods.sector_ratio.profile import Comparison
from anemo_pipeline.record import FloatArray, IntArray

# Per row, in log-likelihood: what it costs to suppose a steady fault, or one that is on and off.
_STEADY_PRICE, _ON_AND_OFF_PRICE = 0.4, 0.1
# A window's rows tell about as much as this many independent ones.
_INDEPENDENT_ROWS = 50
_SHORTLIST = 3


def best_match(trials: Sequence[Mapping[Model, Comparison]], days: IntArray) -> int:
    """The pattern of shadow and shear makes a shortlist; then the fewest faults supposed wins."""
    if len(trials) == 1:
        return 0
    costs = np.array([_pattern_cost(trial) for trial in trials]) * _INDEPENDENT_ROWS
    shortlist = np.argsort(costs, kind="stable")[:_SHORTLIST].tolist()
    return int(min(shortlist, key=lambda place: costs[place] + _level_cost(trials[place], days)))


def _pattern_cost(trial: Mapping[Model, Comparison]) -> float:
    costs = [
        _link_cost(residual[evidence > 0], evidence[evidence > 0])
        for found in trial.values()
        for residual, evidence in zip(found.residual_pct.T, found.evidence.T, strict=True)
        if evidence.any()
    ]
    return float(np.mean(costs)) if costs else np.inf


def _link_cost(residual: FloatArray, weight: FloatArray) -> float:
    """The mean negative log-likelihood under Student's t, with four degrees of freedom."""
    low, middle, high = np.sort(residual)[(np.array([0.15, 0.5, 0.85]) * len(residual)).astype(int)]
    density = (1 + (residual - np.array([[0], [middle], [low], [high]])) ** 2 * weight / 4) ** -2.5
    sound, steady = -np.log(density[:2]).mean(axis=1)
    on_and_off = -np.log((density[0] + density[1:]) / 2).mean(axis=1).max()
    cost = min(sound, steady + _STEADY_PRICE, on_and_off + _ON_AND_OFF_PRICE)
    return float(cost - np.log(weight).mean() / 2)


def _level_cost(trial: Mapping[Model, Comparison], days: IntArray) -> float:
    costs = [
        blame_alone(profile, daily_sums(found.residual_pct, found.evidence, days).sum(axis=1)).cost
        for profile, found in trial.items()
    ]
    return float(np.mean(costs))
