"""The free wind at a mast: weather systems, day and night, terrain and turbulence."""

from dataclasses import dataclass

import numpy as np

from anemo_pipeline.evaluation.challenge.masts import Mast, round_the_compass
from anemo_pipeline.evaluation.noise import wander
from anemo_pipeline.record import FloatArray

ROWS_PER_HOUR = 6
ROWS_PER_DAY = 24 * ROWS_PER_HOUR
_REFERENCE_HEIGHT_M = 50.0


@dataclass(frozen=True, eq=False)
class Weather:
    """10-minute rows from midnight. Speed and turbulence are (row, anemometer) arrays."""

    speed_m_s: FloatArray
    turbulence: FloatArray
    direction_deg: FloatArray
    direction_std_deg: FloatArray
    temperature_c: FloatArray


def red_noise(random: np.random.Generator, rows: int, memory_h: float) -> FloatArray:
    """Noise of unit variance that forgets its past over `memory_h`."""
    return wander(random, (rows,), kept=np.exp(-1 / (memory_h * ROWS_PER_HOUR)))


def draw_weather(random: np.random.Generator, mast: Mast, rows: int) -> Weather:
    def noise(memory_h: float) -> FloatArray:
        return red_noise(random, rows, memory_h)

    # Two normal components make the speeds close to Weibull, and the calms the most veering.
    wind = 0.5 + 0.68 * (noise(24) + 1j * noise(24)) + 0.12 * (noise(2) + 1j * noise(2))
    speed = mast.mean_speed_m_s * np.abs(wind)
    direction = (mast.prevailing_deg + np.degrees(np.angle(wind))) % 360

    afternoon = np.cos(2 * np.pi * (np.arange(rows) / ROWS_PER_DAY - 14 / 24))
    clear_sky = 1 / (1 + np.exp(-1.5 * noise(24)))
    temperature = mast.temperature_c + 5 * noise(72) + 7 * clear_sky * afternoon + 0.3 * noise(1)
    # One over the Obukhov length: positive on clear, calm nights, and near zero in a gale.
    cooling = clear_sky * (0.15 - afternoon) + 0.15 * noise(3)
    stability = (0.02 * cooling * (5 / np.maximum(speed, 2)) ** 2).clip(-0.05, 0.03)
    roughness = mast.roughness_m * np.exp(round_the_compass(mast.roughness_harmonics, direction))

    heights = np.append(mast.heights_m, _REFERENCE_HEIGHT_M)
    profile = _log_profile(heights, roughness.clip(max=1.0), stability)
    relative = profile[:, :-1] / profile[:, -1:]
    # Slopes and hedges act most near the ground.
    speed_up = round_the_compass(mast.speed_up_harmonics, direction)
    relative *= 1 + np.outer(speed_up, 2 * np.exp(-mast.heights_m / 25))
    # Layers drift apart in light, stable wind. Cups at one height share a layer.
    levels, level_of = np.unique(mast.heights_m, return_inverse=True)
    steps = np.sqrt(np.diff(np.log(levels), prepend=np.log(levels[0])))
    drift = np.cumsum(np.column_stack([noise(1) for _ in levels]) * steps, axis=1)
    drift -= drift[:, -1:]
    looseness_m_s = 0.12 + 0.008 * speed + 8 * stability.clip(min=0)
    speeds = (speed[:, None] * relative + looseness_m_s[:, None] * drift[:, level_of]).clip(min=0)

    turbulence = np.exp(0.18 * noise(0.5))[:, None] * (1 / profile[:, :-1] + 0.1 / (speeds + 0.5))
    direction_std = np.degrees(0.8 * turbulence[:, 0]) * (1 + 1.5 / (speed + 0.3))
    return Weather(speeds, turbulence, direction, direction_std, temperature)


def _log_profile(
    heights_m: FloatArray, roughness_m: FloatArray, stability: FloatArray
) -> FloatArray:
    """The Monin-Obukhov profile with Businger and Dyer's corrections, as (row, height)."""
    scaled = np.outer(stability, heights_m)
    x = (1 - 16 * scaled.clip(max=0)) ** 0.25
    unstable = np.log((1 + x) ** 2 * (1 + x**2) / 8) - 2 * np.arctan(x) + np.pi / 2
    return np.asarray(np.log(heights_m / roughness_m[:, None]) - unstable + 5 * scaled.clip(min=0))
