"""The stored figures as series: each sensor against each of its witnesses, window by window."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from anemo_pipeline.methods.common.angles import within
from anemo_pipeline.methods.common.power_curves import POWER
from anemo_pipeline.methods.common.statistics import mean_of, padded
from anemo_pipeline.methods.diagnosis.state import State
from anemo_pipeline.methods.ensemble.window_sums import ARCS
from anemo_pipeline.record import BoolArray, FloatArray, IntArray

ARC_DEG = 360 / ARCS
ARC_CENTRES_DEG = (np.arange(ARCS) + 0.5) * ARC_DEG


@dataclass(frozen=True, eq=False)
class Means:
    """(node, witness, ...) weighted means, and the scatter of each: infinite with no rows."""

    value: FloatArray
    scatter: FloatArray
    weight: FloatArray

    @classmethod
    def of(cls, sums: FloatArray) -> Self:
        """From sums that come in threes along the first axis."""
        total, weight, spread = sums
        return cls(
            mean_of(total, weight), np.where(weight > 0, mean_of(spread, weight), np.inf), weight
        )

    @property
    def present(self) -> BoolArray:
        return np.asarray(self.weight > 0)

    def pooled(self) -> Self:
        """Over the last axis, whose entries err independently."""
        weight = self.weight.sum(axis=-1)
        spread = np.sqrt(
            ((self.weight * np.where(self.present, self.scatter, 0)) ** 2).sum(axis=-1)
        )
        return self.of(np.array([(self.weight * self.value).sum(axis=-1), weight, spread]))

    def less(self, other: "Means") -> Self:
        scatter = np.hypot(self.scatter, other.scatter)
        return type(self)((self.value - other.value) * np.isfinite(scatter), scatter, scatter**-2)


class Series:
    """Nodes are the cups, and on a farm then the power of each. Arrays are (node, witness, ...).

    A turbine's power has its own anemometer and the neighbouring ones as witnesses.
    """

    def __init__(self, state: State) -> None:
        self.sums, regression = state.sums, state.models.regression
        newest = self.sums[-1]
        self.cups, self.count = list(newest.cups), len(self.sums)
        self.starts = np.array([one.start for one in self.sums])
        self.sensors = [regression.sensors[name] for name in self.cups]
        cups, places = len(self.cups), {name: at for at, name in enumerate(self.cups)}
        self._shape = newest.series["marks"].shape[:2]
        witness = np.full(self._shape, -1)
        for cup, names in enumerate(newest.witnesses):
            witness[cup, : len(names)] = [cups + cup if n == POWER else places[n] for n in names]
        self.is_power = witness >= cups
        self.on_farm = bool(self.is_power.any())
        self.real = self._both(newest.series["marks"][..., 1] > 0)
        own = np.where(self.is_power, np.arange(cups)[:, None], witness)
        self.witness: IntArray = np.vstack([witness, own][: 1 + self.on_farm]).clip(0)
        # The power is judged only where a neighbour can tell it from its anemometer.
        self.real[cups:] &= (self.is_power.any(axis=1) & (self.real[:cups].sum(axis=1) > 1))[
            : len(self.real) - cups, None
        ]
        days = np.moveaxis(self._stacked("days"), (2, 3), (0, 1)) * self.real[:cups, :, None, None]
        self.windy, self.light = (self._with_powers(Means.of(one.swapaxes(3, 4))) for one in days)
        self.frost = self._both(self._stacked("marks")[:, :, 0] > 0)
        agreement = newest.series["agreement"]
        self.agreement = np.vstack([agreement, np.full_like(agreement, np.nan)][: 1 + self.on_farm])

    @cached_property
    def sectors(self) -> FloatArray:
        """(3, cup, witness, window, arc) sums."""
        sums = np.moveaxis(self._stacked("sectors"), (2, 3), (0, 4))
        return np.asarray(sums * self.real[: len(self.cups), :, None, None])

    @cached_property
    def reference(self) -> FloatArray:
        """(cup, witness, window): the level in wind that the blend took off."""
        return self._stacked("reference")[:, :, 0]

    def in_sectors(self, sectors: FloatArray) -> Means:
        """Each cup's residual in its (centre, width) sector, less that in the winds well apart."""
        centre, width = sectors.T[..., None]
        inside, near = (within(ARC_CENTRES_DEG, centre, width + more) for more in (0, 2 * ARC_DEG))
        own, rest = (
            Means.of(np.einsum("kcwta,ca->kcwt", self.sectors, 1.0 * arcs))
            for arcs in (inside, ~near)
        )
        return own.less(rest)

    def share_from(self, sector: FloatArray, cup: int, windows: slice) -> float:
        """The share of a cup's weight in these windows that is of winds from this sector."""
        by_arc = self.sectors[1, cup, :, windows].sum(axis=(0, 1))
        return float(mean_of(by_arc @ within(ARC_CENTRES_DEG, *sector), by_arc.sum()))

    def detail(self, name: str) -> FloatArray:
        """(node, window)."""
        values = np.array([padded(one.details[name], (len(self.cups),)) for one in self.sums])
        return self._both(values.T)

    def node_of(self, sensor: str, kind: str) -> int:
        return self.cups.index(sensor) + len(self.cups) * (kind == "power_changed")

    def place_of(self, time: np.datetime64) -> int:
        return max(int(np.searchsorted(self.starts, time, "right")) - 1, 0)

    def _stacked(self, name: str) -> FloatArray:
        """With a last axis by window, and 0 for the cups and witnesses that came later."""
        shape = (*self._shape, *self.sums[-1].series[name].shape[2:])
        return np.moveaxis(np.array([padded(one.series[name], shape) for one in self.sums]), 0, -1)

    def _both(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate([values] * (1 + self.on_farm))

    def _with_powers(self, cups: Means) -> Means:
        if not self.on_farm:
            return cups
        own = np.arange(len(self.cups)), self.is_power.argmax(axis=1)
        power = Means(*(values[own][:, None] for values in vars(cups).values()))
        beside = cups.less(power)
        beside.value[own], beside.scatter[own] = -power.value[:, 0], power.scatter[:, 0]
        weight = beside.scatter**-4 * self.real[len(self.cups) :, :, None, None]
        parts = zip(vars(cups).values(), (beside.value, beside.scatter, weight), strict=True)
        return Means(*map(np.concatenate, parts))
