"""Readings as a network's inputs, and its outputs as speeds.

A network's members are its anemometers and then, on a farm, the speed that each one's power
implies. To the network, power is one more anemometer.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from anemo_pipeline.methods.common.angles import agreed_direction
from anemo_pipeline.methods.common.statistics import median_of_known
from anemo_pipeline.methods.common.vanes import vanes_learnt
from anemo_pipeline.methods.masked_aann.network import Array, Inputs
from anemo_pipeline.methods.results import Model, RowValues
from anemo_pipeline.record import DAY_S, FloatArray, IntArray

# Added before the logarithm, which would otherwise make much of a calm.
CALM_M_S = 1.0
_BUMPS = 36
# Near cut-in and near rated power, output says little about the wind.
_TELLING_POWER = (0.02, 0.85)
_SPEED_AT_FULL_POWER_M_S = 11.5
_MOST_DEVIATIONS = 3.0


@dataclass(frozen=True, eq=False)
class Scene:
    """Some rows of one bank's members. Arrays are (row, member); `seconds` are their times."""

    inputs: Inputs
    speeds_m_s: FloatArray
    running: FloatArray
    cold: FloatArray
    direction_deg: FloatArray
    seconds: IntArray

    @property
    def days(self) -> IntArray:
        return np.asarray((self.seconds - self.seconds[:1]) // DAY_S)

    def take(self, rows: slice | IntArray) -> "Scene":
        arrays = {name: array[rows] for name, array in vars(self).items() if name != "inputs"}
        return Scene(self.inputs.take(rows), **arrays)

    def given(self, **inputs: Array) -> "Scene":
        return replace(self, inputs=self.inputs._replace(**inputs))

    def hiding(self, members: Iterable[int]) -> "Scene":
        known = self.inputs.known.copy()
        known[:, list(members)] = 0
        return self.given(known=known)

    def turned(self, degrees: float) -> "Scene":
        """For vanes that now read so much more than in the baseline. NaN hides the direction."""
        return self.given(direction=_bumps(self.direction_deg - degrees).astype(np.float32))

    def thinned(self, most_rows: int) -> "Scene":
        return self.take(slice(None, None, -(-len(self.days) // most_rows)))


@dataclass(frozen=True, eq=False)
class Encoding:
    """`scales` has each input's usual level and spread in the baseline."""

    cups: tuple[str, ...]
    vanes: Model
    scales: Mapping[str, FloatArray]

    @classmethod
    def learn(cls, values: RowValues, cups: Sequence[str], vanes: Model, width: int) -> Self:
        """`width` counts the members. Some may be blank, since all banks train as one batch."""
        power = np.sort(np.nan_to_num(values.matrix("standard_power_kw", cups)), axis=0)
        scales = {"full_power_kw": np.maximum(power[-1 - len(power) // 300], 1e-3)}
        speeds = np.log(_member_speeds(values, cups, scales["full_power_kw"], width) + CALM_M_S)
        level = median_of_known(speeds)[:, None]
        usual = median_of_known((speeds - level).T) + median_of_known(level.T)
        scales["usual_log_speed"] = np.nan_to_num(usual)
        for name, signs in _signs_of_stability(values, cups).items():
            centre = median_of_known(signs.T)
            spread = 1.5 * median_of_known(np.abs(signs - centre).T)
            scales[name] = np.array([centre, np.maximum(spread, 0.05)])
        return cls(tuple(cups), vanes, scales)

    def scene(self, values: RowValues, dated: bool) -> Scene:
        width = len(self.scales["usual_log_speed"])
        speeds = _member_speeds(values, self.cups, self.scales["full_power_kw"], width)
        signs = {
            name: np.nan_to_num((found - self.scales[name][0]) / self.scales[name][1]).clip(
                -_MOST_DEVIATIONS, _MOST_DEVIATIONS
            )
            for name, found in _signs_of_stability(values, self.cups).items()
        }
        seconds = values.rows.times.astype(np.int64)
        clock = np.exp(2j * np.pi * (seconds % DAY_S) / DAY_S) * dated
        direction = wind_direction(values, self.vanes)
        columns = (
            np.nan_to_num(np.log(speeds + CALM_M_S) - self.scales["usual_log_speed"]),
            np.isfinite(speeds),
            _widened(signs["turbulence"], width, 0),
            _bumps(direction),
            np.column_stack([clock.real, clock.imag, signs["warming"]]),
        )
        running, cold = (
            _widened(np.tile(values.matrix(column, self.cups), 2), width, np.nan)
            for column in ("row_weight", "cold")
        )
        inputs = Inputs(*(column.astype(np.float32) for column in columns))
        return Scene(inputs, speeds, running, cold, direction, seconds)


def fit_vanes(values: RowValues) -> Model:
    """How far each vane is turned from the one with the most rows."""
    directions = values["direction_deg"].T
    order = np.argsort(-np.isfinite(directions).sum(axis=1), kind="stable")
    vanes = vanes_learnt({}, {str(values.sensors[at]): directions[at] for at in order}, {})
    offsets = {"offset_deg": np.array([vane.offset_deg for vane in vanes.values()])}
    return Model("vanes", tuple(vanes), offsets, "offsets between vanes", len(values))


def wind_direction(values: RowValues, vanes: Model) -> FloatArray:
    directions = values.matrix("direction_deg", vanes.sensors)
    return agreed_direction(directions - vanes.parameters["offset_deg"])


def _widened(columns: FloatArray, width: int, blank: float) -> FloatArray:
    wide = np.full((len(columns), width), blank, dtype=float)
    wide[:, : columns.shape[1]] = columns[:, :width]
    return wide


def _member_speeds(
    values: RowValues, cups: Sequence[str], full_power_kw: FloatArray, width: int
) -> FloatArray:
    share = values.matrix("standard_power_kw", cups) / full_power_kw
    telling = (share > _TELLING_POWER[0]) & (share < _TELLING_POWER[1])
    implied = np.where(telling, _SPEED_AT_FULL_POWER_M_S * np.cbrt(share), np.nan)
    measured = np.maximum(values.matrix("mean_m_s", cups), 0)
    return _widened(np.hstack([measured, implied]), width, np.nan)


def _signs_of_stability(values: RowValues, cups: Sequence[str]) -> dict[str, FloatArray]:
    turbulence = np.maximum(values.matrix("turbulence_intensity", cups), 0)
    return {
        "turbulence": np.log(turbulence + 0.02),
        "warming": np.arcsinh(median_of_known(values["warming_c_per_100_m"])[:, None]),
    }


def _bumps(direction_deg: FloatArray) -> FloatArray:
    """A bell around each tenth degree, narrow enough to trace a mast's shadow; 0 with no vane."""
    rows = np.flatnonzero(np.isfinite(direction_deg))[:, None]
    steps = direction_deg[rows] * _BUMPS / 360
    # Only the nearest: tails too small for single precision make every product with them slow.
    near = np.floor(steps).astype(int) + np.arange(-3, 5)
    bumps = np.zeros((len(direction_deg), _BUMPS))
    bumps[rows, near % _BUMPS] = np.exp(-((steps - near) ** 2) / 2)
    return bumps
