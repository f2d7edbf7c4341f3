"""A link: what one anemometer should read given one witness, and how sure that is.

The excess over the witness's speed is a penalised regression on direction, speed, time of day
and turbulence. Nothing of the judged anemometer goes in, so its fault cannot explain itself.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from anemo_pipeline.record import BoolArray, FloatArray, IntArray

SECTORS = 72
_SPEED_KNOTS_M_S = np.array([0.0, 1.5, 3.0, 4.0, 5.0, 6.5, 8.0, 10.0, 13.0, 18.0])
_TURBULENCE_KNOTS = np.array([0.02, 0.06, 0.1, 0.14, 0.2, 0.3])
_USUAL_TURBULENCE = 0.12
# Below this speed the excess is a difference, since a ratio would grow without bound.
_RATIO_ABOVE_M_S = 3.0
_FOLDS = 6
# Penalties, in rows of ordinary weight.
_SMOOTHING_ROWS = 5.0
_RIDGE_ROWS = 30.0
_SCATTER_PRIOR_ROWS = 30.0
_HUBER_LIMIT = 2.0
_MIN_SCATTER_PCT = 0.05
# The scatter is a product of factors: by sector (the last is "unknown"), speed and turbulence.
_BIN_COUNTS = (SECTORS + 1, len(_SPEED_KNOTS_M_S) + 1, len(_TURBULENCE_KNOTS) + 1)
_BIN_STARTS = np.cumsum((0, *_BIN_COUNTS))


@dataclass(frozen=True, eq=False)
class Air:
    """What is the same for every witness in some rows. NaN where it is unknown."""

    hour: FloatArray
    direction_deg: FloatArray
    direction_spread: FloatArray

    @cached_property
    def has_direction(self) -> BoolArray:
        return np.isfinite(self.direction_deg)

    @cached_property
    def signs(self) -> FloatArray:
        """(sign of stability, row)."""
        day = np.exp(2j * np.pi * self.hour / 24)
        spread = np.log(np.clip(self.direction_spread, 0.25, 4))
        signs = np.array([day.real, spread, day.imag, (day**2).real, (day**2).imag])
        return np.where(np.isnan(signs), 0, signs)

    @cached_property
    def waves(self) -> FloatArray:
        turn = np.nan_to_num(np.exp(1j * np.radians(self.direction_deg)))
        return np.array([part for wave in (turn, turn * turn) for part in (wave.real, wave.imag)])

    @cached_property
    def sectors(self) -> FloatArray:
        """(sector, row): a broken line's basis round the compass."""
        terms, rows = np.zeros((SECTORS, len(self.hour))), np.flatnonzero(self.has_direction)
        share, sector = np.modf(self.direction_deg[rows] * SECTORS / 360)
        terms[sector.astype(int) % SECTORS, rows] = 1 - share
        terms[(sector.astype(int) + 1) % SECTORS, rows] = share
        return terms

    @cached_property
    def nearest_sector(self) -> IntArray:
        sector = np.round(self.direction_deg * SECTORS / 360) % SECTORS
        return np.nan_to_num(sector, nan=SECTORS).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Witness:
    """What a neighbour, or a turbine's power, says of the wind. NaN where it is unknown."""

    speed_m_s: FloatArray
    turbulence: FloatArray
    gust_factor: FloatArray
    row_weight: FloatArray
    air: Air

    @property
    def has_direction(self) -> BoolArray:
        return self.air.has_direction

    @cached_property
    def percent_m_s(self) -> FloatArray:
        return np.maximum(self.speed_m_s, _RATIO_ABOVE_M_S) / 100

    @cached_property
    def terms(self) -> FloatArray:
        """(row, term). The first `_UNDIRECTED_TERMS` need no vane; the last are the sectors."""
        speed, turbulence = np.fmax(self.speed_m_s, 0), self._known_turbulence
        gustiness = (self.gust_factor - 1) / np.maximum(self.turbulence, 0.02)
        stability = np.vstack(
            [
                np.log(speed.clip(3, 15) / 7) * 2,
                (turbulence.clip(0.02, 0.3) - _USUAL_TURBULENCE) * 15,
                self.air.signs,
                np.where(np.isnan(gustiness), 0, gustiness.clip(1, 4) - 2.4),
            ]
        )
        terms = [
            np.ones(len(speed)),
            hats(speed, _SPEED_KNOTS_M_S),
            hats(turbulence, _TURBULENCE_KNOTS),
            stability,
            stability[0] * stability[1:3],
            stability[1] * stability[2],
            (stability[:3, None] * self.air.waves).reshape(12, -1),
            self.air.sectors,
        ]
        return np.vstack(terms).T

    @cached_property
    def bins(self) -> IntArray:
        """(factor, row): the places of each row's factors in a table of scatter."""
        places = [
            self.air.nearest_sector,
            np.searchsorted(_SPEED_KNOTS_M_S, self.speed_m_s),
            np.searchsorted(_TURBULENCE_KNOTS, self._known_turbulence),
        ]
        return np.asarray(np.array(places) + _BIN_STARTS[:-1, None])

    @cached_property
    def _known_turbulence(self) -> FloatArray:
        return np.where(np.isnan(self.turbulence), _USUAL_TURBULENCE, self.turbulence)


_UNDIRECTED_TERMS = 1 + len(_SPEED_KNOTS_M_S) + len(_TURBULENCE_KNOTS) + 11
_TERMS = _UNDIRECTED_TERMS + 12 + SECTORS


@dataclass(frozen=True, eq=False)
class Regression:
    """Coefficients of a witness's first terms, and the table of scatter about them."""

    coefficients: FloatArray
    scatter: FloatArray

    def predict(self, witness: Witness) -> tuple[FloatArray, FloatArray]:
        """The expected speed in m/s, and its standard deviation in percent."""
        excess = witness.terms[:, : len(self.coefficients)] @ self.coefficients
        return _speed(witness, excess), self.scatter[witness.bins].prod(axis=0)


def fit_regression(
    speed_m_s: FloatArray, witness: Witness, rows: BoolArray, by_direction: bool
) -> tuple[Regression, FloatArray]:
    """The fit on these rows, and each row's expected speed from a fit that left its weeks out."""
    terms = witness.terms[:, : _TERMS if by_direction else _UNDIRECTED_TERMS][rows]
    excess = ((speed_m_s - witness.speed_m_s) / witness.percent_m_s)[rows]
    bins = witness.bins[:, rows]
    if not by_direction:
        bins[0] = SECTORS
    penalty = _penalty()[: terms.shape[1], : terms.shape[1]]
    trust = np.maximum(witness.row_weight[rows], 0.01)

    # Every third row is enough to learn which rows to trust.
    rough = (trust * np.clip(witness.speed_m_s[rows] / 6, 0.1, 1) ** 2)[::3]
    tamed = np.clip(excess, *np.quantile(excess, [0.005, 0.995]))[::3]
    gram, moment = _normal_equations(terms[::3], tamed, rough / rough.mean())
    errors = excess - terms @ np.linalg.solve(gram + penalty / 3, moment)
    scatter = _fit_scatter(errors, bins)[bins].prod(axis=0)
    weights = trust / scatter**2 / np.maximum(np.abs(errors) / scatter / _HUBER_LIMIT, 1) ** 2
    weights /= weights.mean()

    edges = np.linspace(0, len(excess), _FOLDS + 1).astype(int)
    folds = [slice(edges[fold], edges[fold + 1]) for fold in range(_FOLDS)]
    parts = [_normal_equations(terms[fold], excess[fold], weights[fold]) for fold in folds]
    gram, moment = sum((g for g, _ in parts), penalty), np.sum([m for _, m in parts], axis=0)
    unseen = np.full(len(rows), np.nan)
    unseen[rows] = np.concatenate(
        [
            terms[fold] @ np.linalg.solve(gram - fold_gram, moment - fold_moment)
            for fold, (fold_gram, fold_moment) in zip(folds, parts, strict=True)
        ]
    )
    table = _fit_scatter(excess - unseen[rows], bins)
    if not by_direction:
        table[:SECTORS] = table[SECTORS]
    return Regression(np.linalg.solve(gram, moment), table), _speed(witness, unseen)


def _speed(witness: Witness, excess_pct: FloatArray) -> FloatArray:
    return np.maximum(witness.speed_m_s + excess_pct * witness.percent_m_s, 0)


def hats(values: FloatArray, knots: FloatArray) -> FloatArray:
    """A broken line's basis, level beyond the outer knots."""
    place = np.interp(values, knots, np.arange(len(knots)))
    return np.asarray(np.maximum(1 - np.abs(place - np.arange(len(knots))[:, None]), 0))


def _normal_equations(
    terms: FloatArray, target: FloatArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray]:
    scaled = terms * np.sqrt(weights)[:, None]
    return scaled.T @ scaled, scaled.T @ (target * np.sqrt(weights))


@cache
def _penalty() -> FloatArray:
    """Ties each knot to the next, so that one without rows follows those beside it."""
    penalty = np.diag(np.full(_TERMS, _RIDGE_ROWS))
    penalty[0, 0] = 1e-6
    start = 1
    for count in (len(_SPEED_KNOTS_M_S), len(_TURBULENCE_KNOTS)):
        steps = np.diff(np.eye(count), axis=0)
        block = slice(start, start + count)
        penalty[block, block] = _SMOOTHING_ROWS * steps.T @ steps + 0.01 * np.eye(count)
        start += count
    steps = np.eye(SECTORS) - np.roll(np.eye(SECTORS), 1, axis=1)
    penalty[-SECTORS:, -SECTORS:] = _SMOOTHING_ROWS * steps.T @ steps + 0.01 * np.eye(SECTORS)
    return penalty


def _fit_scatter(errors: FloatArray, bins: IntArray) -> FloatArray:
    """Factors whose product is a row's standard deviation, from mean absolute errors."""
    sizes = np.maximum(np.abs(errors) * np.sqrt(np.pi / 2), _MIN_SCATTER_PCT)
    usual = np.median(sizes) * 1.2
    table = np.ones(_BIN_STARTS[-1])
    for factor in (1, 0, 2, 1):
        own = slice(_BIN_STARTS[factor], _BIN_STARTS[factor + 1])
        table[own] = 1
        ratios = np.minimum(sizes / usual / table[bins].prod(axis=0), 15)
        total = np.bincount(bins[factor], ratios, len(table))[own]
        count = np.bincount(bins[factor], minlength=len(table))[own].astype(float)
        unseen = 1.0
        if factor == 0:
            for sums in (total, count):
                ring = sums[:SECTORS]
                sums[:SECTORS] = ring + (np.roll(ring, 1) + np.roll(ring, -1)) / 2
            # A sector that the baseline hardly saw may hide a shadow or a wake.
            unseen = 4.0
        table[own] = (total + unseen * _SCATTER_PRIOR_ROWS) / (count + _SCATTER_PRIOR_ROWS)
    table[: SECTORS + 1] *= usual
    return table
