"""How far each link moved in a given shape over time, allowing for the weather and the season.

A link's residual is a level, a season that is slowly drawn back to it, and each window's weather.
A shape's size is its generalised least squares coefficient beside those.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dptsv

from anemo_pipeline.methods.common.statistics import NO_INFORMATION, diagonal, diagonal_of, outer
from anemo_pipeline.methods.diagnosis.noise import Channel
from anemo_pipeline.record import BoolArray, FloatArray

# A shape that the rows say less of than this is not seen at all.
_LEAST_INFORMATION = 1e-4


class Level(NamedTuple):
    """What each (node, witness) link's level should be, before any row is seen."""

    mean: FloatArray
    precision: FloatArray


@dataclass(frozen=True, eq=False)
class Scores:
    """By (shape, node, witness): the slope and curvature of the log-likelihood in the shape's
    size, and the slopes' covariance between witnesses. Independent channels add up.
    """

    slope: FloatArray
    information: FloatArray
    covariance: FloatArray

    def plus(self, other: "Scores", loading: FloatArray) -> "Scores":
        """With another channel, which the same cause moves by each node's `loading`."""
        loading = loading[:, None]
        return Scores(
            self.slope + loading * other.slope,
            self.information + loading**2 * other.information,
            self.covariance + loading[..., None] ** 2 * other.covariance,
        )

    def sizes(self) -> tuple[FloatArray, FloatArray]:
        """Each link's estimate of the size, and their covariance."""
        seen = self.information > _LEAST_INFORMATION
        scale = seen / np.where(seen, self.information, 1)
        return self.slope * scale, self.covariance * outer(scale) + diagonal(NO_INFORMATION * ~seen)


def scores_of(
    channel: Channel, usable: BoolArray, shapes: FloatArray, level: Level, kept: FloatArray
) -> Scores:
    """`shapes` broadcasts to (shape, node, window). `kept` is the share of the season that
    outlasts each gap between windows.
    """
    basis = np.ones((1 + len(shapes), *usable.shape))
    basis[1:] = shapes[:, :, None]
    weights, seasons = _times_precision(channel, usable, basis, kept)
    totals = weights.sum(axis=3)
    overlap = totals[1:] / np.maximum(totals[0] + level.precision, _LEAST_INFORMATION)
    weights = weights[1:] - overlap[..., None] * weights[0]
    seasons = seasons[1:] - overlap[..., None] * seasons[0]
    scaled = weights * channel.scale
    lasting = weights @ seasons.swapaxes(2, 3) / diagonal_of(channel.season)[:, None]
    covariance = channel.weather * (scaled @ scaled.swapaxes(2, 3)) + channel.season * lasting
    return Scores(
        np.einsum("knwt,nwt->knw", weights, channel.value) - overlap * level.precision * level.mean,
        np.einsum("knwt,knwt->knw", weights, basis[1:]),
        covariance + diagonal(overlap**2 * level.precision),
    )


def level_of(channel: Channel, usable: BoolArray, level: Level, kept: FloatArray) -> FloatArray:
    """(node, witness): what the link reads in the long run; NaN where nothing says."""
    (weights,), _ = _times_precision(channel, usable, np.ones((1, *usable.shape)), kept)
    precision = weights.sum(axis=2) + level.precision
    total = (weights * channel.value).sum(axis=2) + level.precision * level.mean
    return np.asarray(total / np.where(precision > 0, precision, np.nan))


def _times_precision(
    channel: Channel, usable: BoolArray, basis: FloatArray, kept: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Each link's inverse covariance times the basis, and the season's covariance times that.

    The season's precision is tridiagonal, so all links are solved as one banded system.
    """
    if not usable.size:
        return basis, basis
    weather, season = (diagonal_of(one)[..., None] for one in (channel.weather, channel.season))
    own = usable / (weather * channel.scale**2)
    pull = np.append(kept / (1 - kept**2), 0)
    held = 1 + pull * np.append(kept, 0) + np.roll(pull * np.append(kept, 0), 1)
    beside = np.append(-pull / season, 0)[: max(own.size - 1, 1)]
    given = (own * basis).reshape(len(basis), -1).T
    solved = dptsv((own + held / season).ravel(), beside, given, overwrite_b=True)[2]
    seasons = solved.T.reshape(basis.shape)
    return own * (basis - seasons), seasons
