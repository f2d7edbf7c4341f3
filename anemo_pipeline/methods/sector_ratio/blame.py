"""Which sensors are off, given how one of them differs from each of its witnesses.

Its own fault moves all of those differences alike; a witness's fault moves only one. Every set
of up to three culprits is fitted by generalised least squares, and pays a price for each.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from anemo_pipeline.methods.results import Model
from anemo_pipeline.methods.sector_ratio.noise import Noise, diagonal
from anemo_pipeline.methods.sector_ratio.pooling import mean_pct
from anemo_pipeline.record import BoolArray, FloatArray, IntArray

# What it costs in log-likelihood to call a sensor faulty, unless told: three standard errors.
USUAL_PRICE = 4.5
_MAX_CULPRITS = 3
# A fault seldom has one size in all winds, and each link weighs the winds in its own way.
_UNEVEN_SHARE = 0.1
_LARGEST_USUAL_FAULT_PCT = 50.0
_DISTRUST = 1e4
# Wear slows a cup, and little speeds one up. In log-likelihood.
_PRICE_OF_READING_HIGH = 4.0


@dataclass(frozen=True, eq=False)
class Blame:
    """One entry per comparison.

    `margin` is the log-likelihood, less prices, by which the best account that blames the
    sensor beats the best that does not, and `cost` is what the best of all leaves unexplained
    or pays. `residual_pct` is the sensor's departure from the
    witnesses that are `trusted`, and `shares` are their weights in it.
    """

    margin: FloatArray
    cost: FloatArray
    residual_pct: FloatArray
    standard_error_pct: FloatArray
    trusted: BoolArray
    shares: FloatArray


def assign_blame(
    differences: FloatArray,
    covariance: FloatArray,
    prices: FloatArray | float,
    prices_of_high: FloatArray | float = _PRICE_OF_READING_HIGH,
) -> Blame:
    """`differences` is (comparison..., witness). Prices are for the sensor, then each witness."""
    *shape, width = differences.shape
    prices, high = (np.broadcast_to(one, (*shape, width + 1)) for one in (prices, prices_of_high))
    covariance = covariance + diagonal((_UNEVEN_SHARE * differences) ** 2)
    precision = np.linalg.inv(covariance)
    misfit = np.einsum("...i,...ij,...j->...", differences, precision, differences) / 2
    margin, cost = misfit - prices[..., 0], misfit.copy()
    trusted = np.ones(differences.shape, dtype=bool)
    # Most comparisons fit so well that no culprit could earn its price.
    doubtful = misfit > prices.min(axis=-1)
    if doubtful.any():
        scores = _scores(
            differences[doubtful], precision[doubtful], prices[doubtful], high[doubtful]
        )
        members = _accounts(width)[0]
        blamed = members[:, 0]
        margin[doubtful] = scores[:, blamed].max(axis=1) - scores[:, ~blamed].max(axis=1)
        cost[doubtful] -= scores.max(axis=1)
        trusted[doubtful] = ~members[scores.argmax(axis=1), 1:]
        covariance += diagonal(np.where(trusted, 0, _DISTRUST))
        precision[doubtful] = np.linalg.inv(covariance[doubtful])
    pull = precision.sum(axis=-1)
    shares = pull / pull.sum(axis=-1, keepdims=True)
    residual = (shares * differences).sum(axis=-1)
    return Blame(margin, cost, residual, pull.sum(axis=-1) ** -0.5, trusted, shares)


def blame_alone(
    profile: Model, sums: FloatArray, prices: FloatArray | float = USUAL_PRICE
) -> Blame:
    """One comparison, of one period's sums with the baseline."""
    return assign_blame(mean_pct(sums)[None], Noise.of(profile).total(sums)[None], prices)


def _scores(
    differences: FloatArray, precision: FloatArray, prices: FloatArray, prices_of_high: FloatArray
) -> FloatArray:
    """(comparison, account): the gain in log-likelihood over no fault, less the prices."""
    width = differences.shape[1]
    # The last column pads accounts that have fewer culprits.
    effects = np.column_stack([np.ones(width), -np.eye(width), np.zeros(width)])
    culprits = _accounts(width)[1]
    pulls = (differences[:, None] @ precision @ effects)[:, 0][:, culprits]
    grams = (effects.T @ precision @ effects)[:, culprits[:, :, None], culprits[:, None, :]]
    ridge = np.eye(_MAX_CULPRITS) / _LARGEST_USUAL_FAULT_PCT**2
    sizes = np.linalg.solve(grams + ridge, pulls[..., None])[..., 0]
    paid, more = (np.pad(one, ((0, 0), (0, 1)))[:, culprits] for one in (prices, prices_of_high))
    paid += more * (sizes > 0)
    return np.asarray((pulls * sizes / 2 - paid).sum(axis=2))


@cache
def _accounts(width: int) -> tuple[BoolArray, IntArray]:
    """Each set of culprits that leaves someone sound: as a mask, and as padded places."""
    sets = [
        culprits
        for size in range(min(_MAX_CULPRITS, width) + 1)
        for culprits in combinations(range(width + 1), size)
    ]
    members = np.array([[node in culprits for node in range(width + 1)] for culprits in sets])
    places = [(*culprits, *[width + 1] * (_MAX_CULPRITS - len(culprits))) for culprits in sets]
    return members, np.array(places)
