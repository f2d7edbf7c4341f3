"""The weather of each row, as the terms on which a link's ratio and its scatter are regressed."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from anemo_pipeline.methods.common.angles import ring
from anemo_pipeline.methods.common.statistics import hats
from anemo_pipeline.record import BoolArray, FloatArray, IntArray

SECTORS = 72
SCATTER_SECTORS = 36
SPEED_KNOTS_M_S = np.array([0.7, 1.2, 1.8, 2.4, 3.0, 4.0, 5.0, 6.5, 8.0, 10.0, 13.0, 18.0])
SPEED_TERMS = slice(SECTORS, SECTORS + len(SPEED_KNOTS_M_S))
_SIGNS = 6
_PRODUCTS = np.triu_indices(_SIGNS)
# The terms that need no direction; 16 that do follow, and then 4 for rows without one.
UNDIRECTED_TERMS = slice(SECTORS, SPEED_TERMS.stop + _SIGNS + len(_PRODUCTS[0]))
RATIO_TERMS = UNDIRECTED_TERMS.stop + 16 + 4
SCATTER_TERMS = SCATTER_SECTORS + 5 + _SIGNS + 4
# Penalties, in rows of ordinary weight.
_SMOOTHING_ROWS = 4.0
_RIDGE_ROWS = 30.0


@dataclass(frozen=True, eq=False)
class Weather:
    """`signs` is (row, sign of stability), each of about unit size and 0 where it is unknown."""

    speed_m_s: FloatArray
    direction_deg: FloatArray
    signs: FloatArray
    frost: BoolArray

    def take(self, rows: IntArray) -> "Weather":
        return Weather(
            self.speed_m_s[rows], self.direction_deg[rows], self.signs[rows], self.frost[rows]
        )

    @cached_property
    def blind(self) -> BoolArray:
        """Rows without a direction."""
        return np.isnan(self.direction_deg)

    @cached_property
    def ratio_terms(self) -> FloatArray:
        """(row, term), with the sectors first."""
        signs = self.signs
        turn = np.exp(1j * np.radians(np.nan_to_num(self.direction_deg))) * ~self.blind
        waves = np.column_stack([turn.real, turn.imag, (turn * turn).real, (turn * turn).imag])
        return np.column_stack(
            [
                ring(self.direction_deg, SECTORS),
                hats(self.speed_m_s, SPEED_KNOTS_M_S),
                signs,
                signs[:, _PRODUCTS[0]] * signs[:, _PRODUCTS[1]],
                (signs[:, :4, None] * waves[:, None]).reshape(len(signs), 16),
                self.blind,
                self.blind[:, None] * signs[:, :3],
            ]
        )

    def ratio_gram(self, weights: FloatArray) -> FloatArray:
        """The terms' weighted sums of products. A row is in two sectors, which saves most work."""
        sectors, others = self._sectors_and_others
        weighted = others * weights[:, None]
        gram = np.empty((RATIO_TERMS, RATIO_TERMS))
        gram[SECTORS:, SECTORS:] = others.T @ weighted
        gram[:SECTORS, SECTORS:] = sectors @ weighted
        gram[SECTORS:, :SECTORS] = gram[:SECTORS, SECTORS:].T
        gram[:SECTORS, :SECTORS] = sectors @ (self.ratio_terms[:, :SECTORS] * weights[:, None])
        return gram

    @cached_property
    def _sectors_and_others(self) -> tuple[Any, FloatArray]:
        from scipy.sparse import csr_array

        return csr_array(self.ratio_terms[:, :SECTORS].T), self.ratio_terms[:, SECTORS:].copy()

    @cached_property
    def scatter_gram(self) -> FloatArray:
        return self.scatter_terms.T @ self.scatter_terms

    @cached_property
    def scatter_terms(self) -> FloatArray:
        """(row, term), with the sectors first and then a constant."""
        sectors = ring(self.direction_deg, SCATTER_SECTORS)
        lightness = 3 * np.log(3 / self.speed_m_s.clip(SPEED_KNOTS_M_S[0], 3))
        general = np.ones(len(sectors)), self.blind, self.frost, lightness, lightness**2 / 3
        return np.column_stack([sectors, *general, self.signs, self.signs[:, :4] ** 2])


def signs_of_stability(
    speed_m_s: FloatArray,
    hour: FloatArray,
    turbulence: FloatArray,
    inversion_k: FloatArray,
    direction_spread: FloatArray,
) -> FloatArray:
    """No loss of speed changes these much. `inversion_k` is per 100 m, above the usual."""
    signs = [
        2 * np.log(np.clip(speed_m_s, 3, 18) / 7),
        15 * (np.clip(turbulence, 0.02, 0.3) - 0.12),
        2 * np.tanh(inversion_k / 1.4),
        np.cos(hour * np.pi / 12),
        np.sin(hour * np.pi / 12),
        np.log(np.clip(direction_spread, 0.2, 4)),
    ]
    return np.asarray(np.nan_to_num(np.column_stack(signs)))


@cache
def ratio_penalty() -> FloatArray:
    """Ties each knot to the next, so that one without rows follows those beside it."""
    penalty = _ring_penalty(RATIO_TERMS, SECTORS, 0.02)
    knots = len(SPEED_KNOTS_M_S)
    # Ratios change fast with speed in light wind, and its rows weigh little.
    steps = np.diff(np.eye(knots), axis=0) * np.minimum(SPEED_KNOTS_M_S[1:, None] / 4, 1) ** 2
    penalty[SPEED_TERMS, SPEED_TERMS] = 5 * _SMOOTHING_ROWS * steps.T @ steps + 1e-3 * np.eye(knots)
    penalty[-4, -4] = 1.0
    return penalty


@cache
def scatter_penalty() -> FloatArray:
    penalty = _ring_penalty(SCATTER_TERMS, SCATTER_SECTORS, 3.0)
    penalty[SCATTER_SECTORS, SCATTER_SECTORS] = 1e-3
    return penalty


def _ring_penalty(terms: int, sectors: int, ridge: float) -> FloatArray:
    penalty = _RIDGE_ROWS * np.eye(terms)
    steps = np.eye(sectors) - np.roll(np.eye(sectors), 1, axis=1)
    penalty[:sectors, :sectors] = _SMOOTHING_ROWS * steps.T @ steps + ridge * np.eye(sectors)
    return penalty
