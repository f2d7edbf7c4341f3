"""What each witness says that each anemometer should read, and which rows count in a mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from anemo_pipeline.methods.common.angles import within
from anemo_pipeline.methods.common.readings import Readings
from anemo_pipeline.methods.common.statistics import mean_of, median_of_known
from anemo_pipeline.methods.ensemble.regression import Regression
from anemo_pipeline.methods.ensemble.settings import SectorRatioSettings
from anemo_pipeline.methods.ensemble.terms import Weather
from anemo_pipeline.record import STANDARD_INTERVAL_S, BoolArray, FloatArray

# Errors last for hours, so a steady row is worth more than its variance alone would say.
WEIGHT_POWER = 4.0
# Rows further out than this many standard deviations, and than nine in ten, are pulled in. A few
# hours of ice then cannot move a window, while a fault that is on and off keeps its weight.
_TAIL_LIMIT, _TAIL_SHARE = 2.0, 0.1
# Without a vane errors last longer still, as the wind stays in one sector for days.
_BLIND_WIDENING = 1.4


class Shelter(NamedTuple):
    """A sector in which something new stands upwind of a cup."""

    cup: str
    centre_deg: float
    width_deg: float


@dataclass(frozen=True, eq=False)
class Estimates:
    """Arrays are (row, cup, witness), and NaN where a witness is silent; `measured` has no third.

    The residual is 100 times the logarithm of measured over expected. `comparable` rows are free
    of ice and of stopped turbines, and those `in_the_open` are of no sheltered sector.
    """

    weather: Weather
    measured_m_s: FloatArray
    expected_m_s: FloatArray
    residual_pct: FloatArray
    scatter_pct: FloatArray
    comparable: BoolArray
    in_the_open: BoolArray
    min_speed_m_s: float
    min_rows: float

    @classmethod
    def of(
        cls,
        readings: Readings,
        regression: Regression,
        shelters: Sequence[Shelter],
        settings: SectorRatioSettings,
    ) -> Self:
        found, (node, link, sign) = regression.compare(readings), regression.layout
        signs = np.where(sign == 0, np.nan, sign)

        def by_witness(values: FloatArray) -> FloatArray:
            return values[:, link] if values.size else np.ones((len(readings), *link.shape))

        residual = by_witness(found.residual) * signs
        sheltered = np.zeros(found.speeds_m_s.shape, dtype=bool)
        for cup, *sector in shelters:
            sheltered[:, regression.cups.index(cup)] |= within(found.weather.direction_deg, *sector)
        cups = slice(len(regression.cups))
        running = found.running[:, link] if found.running.size else False
        widening = np.where(found.weather.blind, _BLIND_WIDENING, 1)[:, None, None]
        return cls(
            found.weather,
            found.speeds_m_s[:, cups],
            found.speeds_m_s[:, node] * np.exp(by_witness(found.expected) * signs / 100),
            residual,
            by_witness(found.scatter) * widening,
            np.isfinite(residual) & running & ~readings.iced[:, None, None],
            ~(sheltered[:, cups, None] | sheltered[:, node]),
            settings.models.min_speed_m_s,
            max(
                settings.figures_of_merit.min_samples * STANDARD_INTERVAL_S / readings.interval_s, 2
            ),
        )

    @cached_property
    def in_frost(self) -> BoolArray:
        """(cup, witness): whether there are too few warm rows to do without the cold ones."""
        cold, warm = (
            self._windy[rows].sum(0) for rows in (self.weather.frost, ~self.weather.frost)
        )
        return np.asarray((warm < 2 * self.min_rows) & (4 * cold > cold + warm))

    @cached_property
    def sector_weights(self) -> FloatArray:
        """Of the windy rows, from any sector."""
        used = self._windy & (self.in_frost | ~self.weather.frost[:, None, None])
        return np.asarray(used * self.scatter_pct**-WEIGHT_POWER)

    @cached_property
    def weights(self) -> FloatArray:
        """Of the windy rows in the open; none for a witness that has too few."""
        weights = self.sector_weights * self.in_the_open
        return np.asarray(weights * ((weights > 0).sum(axis=0) >= self.min_rows))

    @cached_property
    def winsorized_pct(self) -> FloatArray:
        return winsorized(self.residual_pct, self.scatter_pct, self.weights > 0)

    @cached_property
    def mean_pct(self) -> FloatArray:
        """(cup, witness): the window's mean residual in wind."""
        return self.mean_of(self.winsorized_pct)

    @cached_property
    def slowness(self) -> FloatArray:
        """(cup, witness): the per cent that a stall speed of 1 m/s takes in wind."""
        return self.mean_of(50 / np.fmax(self.expected_m_s, 1) ** 2)

    def mean_of(self, values: np.ndarray) -> FloatArray:
        return mean_of((self.weights * values).sum(axis=0), self.weights.sum(axis=0))

    @cached_property
    def _windy(self) -> BoolArray:
        return self.comparable & (self.weather.speed_m_s >= self.min_speed_m_s)[:, None, None]


def winsorized(residual: FloatArray, scatter: FloatArray, used: BoolArray) -> FloatArray:
    """Along the first axis, with the tails pulled in; 0 in the rows that are not used."""
    centre, limit = centre_and_limit(residual, scatter, used)
    return np.where(used, centre + np.clip(residual - centre, -limit, limit), 0)


def centre_and_limit(
    residual: FloatArray, scatter: FloatArray, used: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """The median along the first axis, and how far from it each row may lie."""
    centre = np.nan_to_num(median_of_known(np.moveaxis(np.where(used, residual, np.nan), 0, -1)))
    scores = np.moveaxis(np.where(used, np.abs(residual - centre) / scatter, 0), 0, -1)
    tail = (used.sum(axis=0) * _TAIL_SHARE).astype(int)
    reach = np.take_along_axis(np.sort(scores, axis=-1), -1 - tail[..., None], axis=-1)[..., 0]
    return centre, np.maximum(reach, _TAIL_LIMIT) * scatter
