"""How far a sound anemometer's mean residuals stray together, as its own baseline showed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from anemo_pipeline.methods.results import Model
from anemo_pipeline.methods.sector_ratio.pooling import TINY, WINDOW_DAYS, mean_pct
from anemo_pipeline.methods.sector_ratio.settings import ModelSettings
from anemo_pipeline.record import FloatArray, Sensor

NO_INFORMATION = 1e8
# What lasts longer than this is the season's, and does not average out.
_WEATHER_DAYS = 31
_SEASON_DAYS = 90
# A change of shear is seldom the same at every height.
_BEND_SHARE = 0.5
_MATRICES = ("weather", "season", "drift")


@dataclass(frozen=True, eq=False)
class Noise:
    """(witness, witness) covariances, and each witness's usual scatter of a row.

    `weather` is a day's and `season` a season's, per unit of scatter; `drift` is that of
    calibration, shear and power curve, in percent squared.
    """

    weather: FloatArray
    season: FloatArray
    drift: FloatArray
    scatter_pct: FloatArray

    @classmethod
    def measure(cls, days: FloatArray, drift: FloatArray, settings: ModelSettings) -> Self:
        """From the daily sums of held-out residuals. `drift` is what nature adds.

        Sums over a window's length give the weather's size. They are too few to give its
        correlations alone, so single days give half of those.
        """
        whole = days.sum(axis=1)
        level = mean_pct(np.array([_running(part, _WEATHER_DAYS) for part in days[:2]]))
        scores = (days[0] - days[1] * level) / np.sqrt(np.maximum(whole[3], TINY))
        runs = _running(np.pad(scores, ((WINDOW_DAYS, WINDOW_DAYS), (0, 0))), WINDOW_DAYS)
        single, long = scores.T @ scores, runs.T @ runs / WINDOW_DAYS
        growth = max(float(np.trace(long) / max(np.trace(single), TINY)), 1.0)
        # The running level takes up some of the noise, and few days understate it.
        understated = 1 + WINDOW_DAYS / _WEATHER_DAYS + 10 / np.maximum((days[1] > 0).sum(0), 1)
        weather = (long + growth * single) / 2 * outer(np.sqrt(understated))
        scatter = _scatter_pct(whole)
        slow = (level - mean_pct(whole)) * np.sqrt(days[1] / np.maximum(whole[1], TINY))
        slow /= np.maximum(scatter, TINY)
        # A short baseline has met less of the year's weather.
        unmet = max(_SEASON_DAYS / days.shape[1], 1)
        season = slow.T @ slow + weather * settings.season_allowance**2 * unmet / WINDOW_DAYS
        drift = drift + settings.calibration_drift_pct**2 * unmet * (1 + np.eye(len(scatter)))
        return cls(weather, season, drift, scatter)

    @classmethod
    def of(cls, profile: Model) -> Self:
        scatter = profile.parameters["noise_scatter_pct"]
        weather, season, drift = (
            profile.parameters[f"noise_{name}"].reshape(len(scatter), -1) for name in _MATRICES
        )
        return cls(weather, season, drift, scatter)

    @classmethod
    def stacked(cls, noises: Sequence["Noise"], width: int) -> Self:
        """Several sensors' noise along a first axis, padded to one number of witnesses."""
        matrices, scatter = np.zeros((3, len(noises), width, width)), np.zeros((len(noises), width))
        for place, noise in enumerate(noises):
            count = len(noise.scatter_pct)
            matrices[:, place, :count, :count] = noise.weather, noise.season, noise.drift
            scatter[place, :count] = noise.scatter_pct
        return cls(matrices[0], matrices[1], matrices[2], scatter)

    def parameters(self) -> dict[str, FloatArray]:
        return {f"noise_{name}": values.ravel() for name, values in vars(self).items()}

    def passing(self, sums: FloatArray) -> FloatArray:
        """The covariance of the sums' means that more days average out."""
        scale = np.sqrt(np.maximum(sums[3], 0)) / np.maximum(sums[1], TINY)
        return self.weather * outer(scale) + diagonal(np.where(sums[1] > 0, 0, NO_INFORMATION))

    def lasting(self, sums: FloatArray) -> FloatArray:
        """The covariance that they do not."""
        return self.season * outer(np.maximum(_scatter_pct(sums), self.scatter_pct)) + self.drift

    def total(self, sums: FloatArray) -> FloatArray:
        return self.passing(sums) + self.lasting(sums)


def natural_drift(
    sensor: Sensor, witnesses: Sequence[Sensor | None], settings: ModelSettings
) -> FloatArray:
    """The covariance of seasons that no one baseline shows. None stands for the turbine's power."""
    heights = np.array([(one and one.height_m) or np.nan for one in (sensor, *witnesses)])
    shear = 100 * settings.shear_drift * np.nan_to_num(np.log(heights[0] / heights[1:]))
    power = np.array([settings.power_drift_pct * (witness is None) for witness in witnesses])
    return np.asarray(
        outer(shear) * (1 + _BEND_SHARE**2 * (shear == shear[:, None])) + outer(power)
    )


def diagonal(values: FloatArray) -> FloatArray:
    return values[..., None] * np.eye(values.shape[-1])


def outer(values: FloatArray) -> FloatArray:
    return values[..., :, None] * values[..., None, :]


def _scatter_pct(sums: FloatArray) -> FloatArray:
    return np.asarray(sums[2] / np.maximum(sums[1], TINY))


def _running(values: FloatArray, length: int) -> FloatArray:
    """Each row's sum with the rows about it."""
    before = np.vstack([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])
    first = np.arange(len(values)) - length // 2
    return np.asarray(
        before[np.minimum(first + length, len(values))] - before[np.maximum(first, 0)]
    )
