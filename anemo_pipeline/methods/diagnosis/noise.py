"""How a sound sensor's residuals stray: each window's weather, and a season that wanders."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from anemo_pipeline.methods.common.power_curves import LEAST_FLEET
from anemo_pipeline.methods.common.statistics import TINY, diagonal, diagonal_of, mean_of, outer
from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.methods.diagnosis.series import Means, Series
from anemo_pipeline.methods.ensemble.settings import ModelSettings
from anemo_pipeline.record import BoolArray, FloatArray, IntArray, has_cups

# The steps between windows so far apart measure the weather.
LAGS = (1, 2, 3)
# In standard deviations: a step that is left out as a fault's, and a case that is pulled in.
_LEAP, _OUTLIER = 5.0, 2.5


@dataclass(frozen=True, eq=False)
class Channel:
    """(node, witness, window) means, with (node, witness, witness) covariances.

    A window's weather has the covariance `weather` times the outer product of its `scale`.
    """

    value: FloatArray
    present: BoolArray
    scale: FloatArray
    weather: FloatArray
    season: FloatArray

    def take(self, nodes: IntArray) -> Self:
        return type(self)(*(values[nodes] for values in vars(self).values()))


def windy_channel(series: Series, sound: BoolArray, settings: ModelSettings) -> Channel:
    """`sound` marks the (node, witness, window) cells in which no fault is known."""
    windows = series.windy.pooled()
    ice = np.where(series.detail("iced") > 0, c.ICE_WIDENING, c.FROST_WIDENING)[:, None]
    widening = np.where(series.frost, ice, 1)
    # Without a vane, a season's prevailing wind looks like a change of the cups.
    blind = series.detail("blind_share")[:, -6:].mean(axis=1, keepdims=True)
    share = c.SEASON_SHARE * settings.season_allowance * (1 + c.BLIND_SEASON * blind)
    return _channel(windows, series.windy, sound, widening, share, _drift(series, settings))


def light_channel(series: Series, sound: BoolArray, settings: ModelSettings) -> Channel:
    share = c.LIGHT_SEASON_SHARE * settings.season_allowance
    ground = c.GROUND_STALL_M2_S2 * _near_ground(series)
    drift = _of_each_sensor(series, np.hypot(c.STALL_DRIFT_M2_S2, ground))
    return _channel(series.light.pooled(), series.light, sound, 1, share, drift)


def sector_channel(series: Series, sectors: FloatArray, sound: BoolArray) -> Channel:
    drift = np.eye(sound.shape[1]) / 4
    return _channel(series.in_sectors(sectors), series.windy, sound, 1, c.SEASON_SHARE, drift)


def log_heights(series: Series) -> FloatArray:
    """(node, witness): the logarithm of the one's height over the other's; 0 where unknown."""
    logs = np.log([one.height_m or np.nan for one in series.sensors] * 2)
    return np.asarray(np.nan_to_num(logs[: len(series.witness), None] - logs[series.witness]))


def other_type(series: Series) -> FloatArray:
    """(node, witness): 1 between an anemometer with cups and one without."""
    cups = np.array([has_cups(one) for one in series.sensors] * 2)
    return np.asarray(1.0 * (cups[: len(series.witness), None] != cups[series.witness]))


def _channel(
    windows: Means,
    days: Means,
    sound: BoolArray,
    widening: FloatArray | float,
    season_share: FloatArray | float,
    drift: FloatArray,
) -> Channel:
    """The weather is measured by the spread of days within windows, and by the steps between
    nearby windows. Neither grows with a steady loss, so no fault can hide in its own noise.
    """
    present = windows.present
    scale = np.where(present, windows.scatter, 1) * widening
    # A faulty link still says a little of its noise, and may have nothing else to go by.
    worth = np.where(sound, 1, 0.05)
    daily = (days.value - days.pooled().value[..., None]) / days.scatter
    seen = days.present & (days.present.sum(axis=3, keepdims=True) > 1)
    flat = (*daily.shape[:2], daily.shape[2] * daily.shape[3])
    of_days, day_count = _covariance(daily.reshape(flat), (seen * worth[..., None]).reshape(flat))
    # The newest window is the one on trial.
    earlier = np.concatenate([np.arange(present.shape[2] - 1 - lag) for lag in LAGS])
    later = np.concatenate([np.arange(lag, present.shape[2] - 1) for lag in LAGS])
    steps = windows.value[..., later] - windows.value[..., earlier]
    steps /= np.hypot(scale[..., later], scale[..., earlier])
    step_worth = np.minimum((present * worth)[..., later], (present * worth)[..., earlier])
    step_worth *= steps**2 <= _LEAP**2 * c.WINDOW_OVER_DAYS * diagonal_of(of_days)[..., None]
    of_steps, count = _covariance(steps, step_worth)
    share = count / (count + len(LAGS) * c.DAYS_WORTH_WINDOWS)
    weather = of_steps * outer(share**0.5) + c.WINDOW_OVER_DAYS * of_days * outer(
        (1 - share) ** 0.5
    )
    # Few days understate the noise, and overstate how well one witness predicts another.
    few = 1 / np.maximum(day_count, 1)
    weather = weather * outer(np.sqrt(1 + 8 * few)) + diagonal(
        diagonal_of(weather) * (0.01 + 4 * few) + 1e-3 + few**2
    )
    usual = np.sqrt(mean_of(present.sum(axis=2), (present / scale**2).sum(axis=2)))
    season = weather * outer(usual * season_share) + drift
    return Channel(windows.value, present, scale * _unrest(daily, seen, of_days), weather, season)


def _covariance(scores: FloatArray, worth: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Of (node, witness, case) scores, with outlying cases pulled in; and the cases' count."""
    count = worth.sum(axis=2)
    size = 1.25 * mean_of((np.abs(scores) * worth).sum(axis=2), count)
    scores = scores * np.sqrt(worth)
    strays = mean_of(np.abs(scores), size[..., None]).max(axis=1, initial=0)
    scores /= np.maximum(strays / _OUTLIER, 1)[:, None]
    return scores @ scores.swapaxes(1, 2) / outer(np.sqrt(np.maximum(count, TINY))), count


def _unrest(daily: FloatArray, seen: BoolArray, of_days: FloatArray) -> FloatArray:
    """A window whose days disagree, as in a low jet or thin ice, is less sure than its rows say."""
    usual = of_days + diagonal(0.05 * diagonal_of(of_days) + TINY)
    daily = np.moveaxis(daily * seen, 1, 3)
    surprise = (daily * (daily @ np.linalg.inv(usual)[:, None])).sum(axis=3)
    # A day on which a witness is silent breaks their usual agreement, and says nothing.
    links = np.maximum(seen.any(axis=3).sum(axis=1), 1)[..., None]
    whole = seen.sum(axis=1) == links
    surprise, days = (np.minimum(surprise / links, 10) * whole).sum(axis=2), whole.sum(axis=2)
    typical = mean_of(surprise.sum(axis=1), days.sum(axis=1))[:, None]
    ago = np.arange(days.shape[1]) - np.arange(days.shape[1])[:, None]
    felt, days = np.array([mean_of(surprise, typical), days]) @ np.triu(c.UNREST_KEPT ** abs(ago))
    return np.asarray(np.sqrt((4 + felt) / (4 + days))[:, None])


def _drift(series: Series, settings: ModelSettings) -> FloatArray:
    """The covariance of the slow changes that no short record shows."""
    nodes, witness, cups = np.arange(len(series.witness))[:, None], series.witness, len(series.cups)
    rise = log_heights(series)
    # A change of shear is seldom the same at every height, so the profile also bends.
    own, apart = np.abs(rise), np.abs(rise[:, None] - rise[..., None])
    own, apart = own**c.PROFILE_POWER, apart**c.PROFILE_POWER
    drift = (100 * settings.shear_drift) ** 2 * (own[:, None] + own[..., None] - apart)
    ground = c.GROUND_DRIFT_PCT * _near_ground(series)
    drift += _of_each_sensor(series, np.hypot(settings.calibration_drift_pct, ground))
    in_fleet = series.is_power.sum() >= LEAST_FLEET
    power = settings.power_drift_pct * (c.FLEET_POWER_DRIFT if in_fleet else c.LONE_POWER_DRIFT)
    for pattern in (
        c.TYPE_DRIFT_PCT * other_type(series),
        power * ((nodes >= cups) != (witness >= cups)),
    ):
        drift += outer(pattern)
    return np.asarray(drift)


def _near_ground(series: Series) -> FloatArray:
    """By node. Grass, crops and snow move a cup at 10 m by 1, and a higher one far less."""
    heights = np.array([one.height_m or np.inf for one in series.sensors] * 2)
    return np.asarray(np.minimum((10 / heights) ** 1.5, 1.5))


def _of_each_sensor(series: Series, spreads: FloatArray) -> FloatArray:
    """The links' covariance, if each node wanders on its own by so much."""
    own = spreads[: len(series.witness), None, None]
    return np.asarray(own**2 + diagonal(spreads[series.witness] ** 2))
