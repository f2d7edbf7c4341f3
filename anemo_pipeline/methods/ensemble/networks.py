"""The masked networks as a member of the blend.

They are trained on the baseline. A link for each cup goes on learning how their estimate departs
from the ratios' as the seasons pass.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from anemo_pipeline.methods.common.readings import Readings
from anemo_pipeline.methods.common.statistics import mean_of, padded, totals
from anemo_pipeline.methods.ensemble.blend import Blend, RatioBlend
from anemo_pipeline.methods.ensemble.estimates import Estimates
from anemo_pipeline.methods.ensemble.link import Link, predict
from anemo_pipeline.methods.ensemble.regression import Regression, links_learnt
from anemo_pipeline.methods.ensemble.settings import ModelSettings
from anemo_pipeline.methods.masked_aann.bank import Bank
from anemo_pipeline.record import FloatArray, IntArray

NETWORKS = "masked_aann"
# The share that the networks start with, and how many days of evidence that guess is worth.
_FIRST_SHARE, _FIRST_DAYS = 0.3, 20.0
_FURTHEST_PCT = 30.0


@dataclass(frozen=True, eq=False)
class NetworkModel:
    """By cup, its link from the networks' estimate to the ratios', and what sets their share.

    `moments` is (cup, 3), over days that the networks did not see: the count, the product of the
    ratios' error and the networks' departure from the ratios, and that departure's square.
    """

    links: list[Link] = field(default_factory=list)
    moments: FloatArray = field(default_factory=lambda: np.zeros((0, 3)))

    def covering(self, cups: Sequence[str]) -> "NetworkModel":
        links = [*self.links, *(Link(cup, NETWORKS) for cup in cups[len(self.links) :])]
        return NetworkModel(links, padded(self.moments, (len(cups), 3)))

    @property
    def shares(self) -> FloatArray:
        """Those that would have given the least squared error (Bates and Granger, 1969)."""
        days, product, square = self.moments.T
        best = np.clip(mean_of(product, square), 0, 1)
        return np.asarray((days * best + _FIRST_DAYS * _FIRST_SHARE) / (days + _FIRST_DAYS))

    def departure_pct(self, raw_pct: FloatArray, estimates: Estimates) -> FloatArray:
        """(row, cup): what is left of the networks' departure, after what has been learnt."""
        left = raw_pct - predict(self.links, estimates.weather)[0]
        return np.asarray(left.clip(-_FURTHEST_PCT, _FURTHEST_PCT))

    def learning(
        self,
        raw_pct: FloatArray,
        estimates: Estimates,
        readings: Readings,
        settings: ModelSettings,
        keep_level: bool,
    ) -> "NetworkModel":
        raw_pct = np.where(estimates.comparable.any(axis=2), raw_pct, np.nan)
        links = links_learnt(self.links, raw_pct, estimates.weather, readings, settings, keep_level)
        return replace(self, links=links)

    def with_errors(
        self, raw_pct: FloatArray, estimates: Estimates, ratios: Blend, days: IntArray
    ) -> "NetworkModel":
        """After one window. The ratios' error is taken within it, where no steady fault shows."""
        departure = self.departure_pct(raw_pct, estimates)
        weight = ratios.weight * np.isfinite(departure)
        error, apart, scatter = (
            totals(weight * np.nan_to_num(values), days, int(days[-1]) + 1)
            for values in (ratios.residual_pct - ratios.mean_pct, departure, ratios.uncertainty_pct)
        )
        error, apart = mean_of(error, scatter).clip(-3, 3), mean_of(apart, scatter).clip(-3, 3)
        moments = np.array([scatter > 0, error * apart, apart**2]).sum(axis=2).T
        return replace(self, moments=self.moments + moments)


def network_departure_pct(
    banks: Sequence[Bank],
    readings: Readings,
    regression: Regression,
    estimates: Estimates,
    ratios: RatioBlend,
    hidden: Sequence[str],
) -> FloatArray:
    """(row, cup): by how much more the networks expect than the ratios do.

    Both are given speeds from which each sensor's level in this window has been divided out. So
    a steady fault does not move the departure, and the blend shows it just as the ratios do.
    """
    cups = regression.cups
    factors = np.exp(_levels_pct(regression, estimates) / 100)
    means, powers = dict(readings.means), dict(readings.powers_kw)
    for place, cup in enumerate(cups):
        if cup in means:
            means[cup] = means[cup] / factors[place] * (np.nan if cup in hidden else 1)
        if cup in powers:
            powers[cup] = powers[cup] / factors[len(cups) + place] ** 3
    values = replace(readings, means=means, powers_kw=powers).as_values()
    expected = np.full((len(readings), len(cups)), np.nan)
    for bank in banks:
        members = [place for place, cup in enumerate(bank.encoding.cups) if cup in cups]
        scene = bank.encoding.scene(values, dated=True)
        found = bank.each_hidden(scene, members).expected_m_s
        unseen = bank.unseen(readings.times)[..., None]
        places = [cups.index(bank.encoding.cups[member]) for member in members]
        expected[:, places] = (found * unseen).sum(axis=0) / unseen.sum(axis=0)
    levelled = np.nan_to_num(estimates.expected_m_s) / factors[regression.layout.node]
    of_ratios = (ratios.shares * levelled).sum(axis=2)
    return np.asarray(100 * np.log(np.maximum(expected, 0.3) / np.maximum(of_ratios, 0.3)))


def _levels_pct(regression: Regression, estimates: Estimates) -> FloatArray:
    """By node, those that best give the links' mean residuals, with a median of 0."""
    cup, rank = np.nonzero(estimates.weights.any(axis=0))
    nodes = np.eye(2 * len(regression.cups))
    precision = mean_of(np.ones(len(cup)), estimates.mean_of(estimates.scatter_pct)[cup, rank])
    design = (nodes[cup] - nodes[regression.layout.node[cup, rank]]) * precision[:, None]
    target = design.T @ (estimates.mean_pct[cup, rank] * precision)
    levels = np.linalg.solve(design.T @ design + 1e-6 * nodes, target)
    seen = design.any(axis=0)
    return np.asarray(levels - np.median(levels[seen]) * seen if seen.any() else levels)
