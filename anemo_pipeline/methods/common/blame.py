"""What explains the differences between a sensor and each of its witnesses.

Its own fault moves all of those differences alike, and a witness's fault moves only one. Rivals,
such as a change of shear, move them in other patterns. Every set of up to two such causes is
fitted by generalised least squares, and weighed by its posterior odds against none.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from anemo_pipeline.methods.common.statistics import TINY, diagonal
from anemo_pipeline.record import BoolArray, FloatArray

# A fault seldom has one size in all winds, and each link weighs the winds in its own way.
_UNEVEN_SHARE = 0.1
# The variance of a cause's size, where the differences do not pin it down.
_ANY_SIZE = 1e4
# In log-likelihood. Most differences fit so well that no cause need be tried.
_LEAST_MISFIT = 3.0


class Prior(NamedTuple):
    """A cause's log odds, and its size: log-normal, and positive in `high_share` of cases.

    `log_cost` is the part of the log odds that stands for the cost of missing it. That is no
    chance, so a set of two causes has it once.
    """

    log_odds: FloatArray | float
    median: FloatArray | float
    log_spread: FloatArray | float
    high_share: FloatArray | float
    log_cost: FloatArray | float = 0.0

    def log_weight(self, size: FloatArray, error: FloatArray) -> FloatArray:
        """What Laplace's method adds to the log-likelihood at the fitted size."""
        magnitude = np.abs(size) + TINY
        share = np.where(size > 0, self.high_share, 1 - self.high_share)
        occam = np.log(error / (magnitude * self.log_spread))
        occam -= (np.log(magnitude / self.median) / self.log_spread) ** 2 / 2
        return np.asarray(self.log_odds + np.log(share + TINY) + np.minimum(occam, 0))


@dataclass(frozen=True, eq=False)
class Blame:
    """One entry per comparison, with the other causes of the best set allowed for.

    `size` is the sensor's own departure, and `shares` are the witnesses' weights in it.
    `log_odds` is that of its own fault against none. `margin` is that of the best set with its
    own fault against the best without, which has `of_others`. `total` is that of the best of all.
    `causes` marks the best set: the sensor, each witness, each rival.
    """

    size: FloatArray
    error: FloatArray
    shares: FloatArray
    log_odds: FloatArray
    margin: FloatArray
    of_others: FloatArray
    total: FloatArray
    causes: BoolArray
    misfit: FloatArray


def effects_of(rivals: FloatArray) -> FloatArray:
    """(..., witness, cause), from the rivals' (..., witness, rival) patterns."""
    width = rivals.shape[-2]
    own = np.column_stack([np.ones(width), -np.eye(width)])
    return np.concatenate([np.broadcast_to(own, (*rivals.shape[:-1], width + 1)), rivals], axis=-1)


def allowance(effects: FloatArray, causes: BoolArray) -> FloatArray:
    """The covariance that leaves these causes free to have any size. The sensor's own is not."""
    others = (effects * causes[..., None, :])[..., 1:]
    return np.asarray(_ANY_SIZE * others @ others.swapaxes(-1, -2))


def assign_blame(
    differences: FloatArray, covariance: FloatArray, effects: FloatArray, prior: Prior
) -> Blame:
    """`differences` is (..., witness). The prior's fields broadcast to (..., cause)."""
    shape, count = differences.shape[:-1], effects.shape[-1]
    prior = Prior(*(np.broadcast_to(field, (*shape, count)) for field in prior))
    effects = np.broadcast_to(effects, (*differences.shape, count))
    precision = np.linalg.inv(covariance)
    misfit = np.einsum("...i,...ij,...j->...", differences, precision, differences) / 2
    margin, total, of_others = np.full(shape, np.inf), np.zeros(shape), np.zeros(shape)
    causes = np.zeros((*shape, count), dtype=bool)
    if (tried := misfit > _LEAST_MISFIT).any():
        uneven = covariance[tried] + diagonal((_UNEVEN_SHARE * differences[tried]) ** 2)
        own_prior = Prior(*(np.asarray(field)[tried] for field in prior))
        odds, members = _odds_of_sets(differences[tried], uneven, effects[tried], own_prior)
        of_others[tried] = odds[:, ~members[:, 0]].max(axis=1)
        margin[tried] = odds[:, members[:, 0]].max(axis=1) - of_others[tried]
        total[tried] = odds.max(axis=1).clip(0)
        causes[tried] = members[odds.argmax(axis=1)] & (total[tried, None] > 0)
        precision[tried] = np.linalg.inv(
            covariance[tried] + allowance(effects[tried], causes[tried])
        )
    pull = precision.sum(axis=-1)
    information = np.maximum(pull.sum(axis=-1), TINY)
    shares = pull / information[..., None]
    size, error = (shares * differences).sum(axis=-1), information**-0.5
    own = Prior(*(np.asarray(field)[..., 0] for field in prior))
    log_odds = (size / error) ** 2 / 2 + own.log_weight(size, error)
    return Blame(size, error, shares, log_odds, margin, of_others, total, causes, misfit)


def _odds_of_sets(
    differences: FloatArray, covariance: FloatArray, effects: FloatArray, prior: Prior
) -> tuple[FloatArray, BoolArray]:
    """(comparison, set) log odds, and each set's (set, cause) members."""
    count = effects.shape[-1]
    weighed = np.linalg.solve(covariance, effects)
    pulls = np.einsum("ni,nic->nc", differences, weighed)
    gram = effects.swapaxes(1, 2) @ weighed + np.eye(count) / _ANY_SIZE
    information = np.diagonal(gram, axis1=1, axis2=2)
    singles = pulls**2 / information / 2 + prior.log_weight(pulls / information, information**-0.5)
    # For each cause beside each other one: what is left of its information, and its size.
    left = np.maximum(information[:, :, None] - gram**2 / information[:, None], TINY)
    sizes = (pulls[:, :, None] - gram * (pulls / information)[:, None]) / left
    errors = (left * information[:, :, None]) ** -0.25
    each = Prior(*(np.asarray(field)[..., None] for field in prior)).log_weight(sizes, errors)
    each += pulls[:, :, None] * sizes / 2
    first, second = np.triu_indices(count, 1)
    members, cost = np.eye(count, dtype=bool), np.asarray(prior.log_cost)
    twice = np.minimum(cost[:, first], cost[:, second])
    return (
        np.hstack([singles, each[:, first, second] + each[:, second, first] - twice]),
        np.vstack([members, members[first] | members[second]]),
    )
