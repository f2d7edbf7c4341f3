"""What a simulated mast's logger writes, in the challenge's layout."""

import numpy as np

from anemo_pipeline.evaluation.challenge.masts import Mast, flow_distortion
from anemo_pipeline.evaluation.challenge.weather import Weather, red_noise
from anemo_pipeline.record import STANDARD_INTERVAL_S, BoolArray, FloatArray

# The offset of the cups' transfer function: what the logger writes for no pulses at all.
FLOOR_M_S = 0.4
_SPIKES_PER_ROW = 2e-4


def logged_statistics(
    random: np.random.Generator,
    mast: Mast,
    weather: Weather,
    response: FloatArray,
    vane_frozen: BoolArray,
) -> FloatArray:
    """Mean, standard deviation, maximum and minimum of each cup, direction and temperature.

    `response` is the (row, anemometer) share of the wind that faults and ice leave.
    """
    columns = [
        *_cups(random, mast, weather, response).transpose(1, 0, 2),
        _vane(random, weather, vane_frozen),
        _thermometer(random, weather),
    ]
    return np.hstack(columns)


def with_installation_rows(random: np.random.Generator, statistics: FloatArray) -> FloatArray:
    """The first rows of a record, logged while the cups were still being connected."""
    spoilt = statistics.copy()
    for cup in range(statistics.shape[1] // 4 - 2):
        spoilt[: random.integers(0, 16), 4 * cup : 4 * cup + 4] = FLOOR_M_S, 0, FLOOR_M_S, FLOOR_M_S
    return spoilt


def paired_text(statistics: FloatArray) -> str:
    return "".join(f"{line}\n" for line in _lines(statistics))


def shear_text(statistics: FloatArray, heights_m: FloatArray, start: np.datetime64) -> str:
    heights = "\t".join(f"{height:g}" for height in heights_m)
    times = start + np.arange(len(statistics)) * np.timedelta64(STANDARD_INTERVAL_S, "s")
    return "".join(
        f"{heights}\t{line}\t{stamp[:10]}\t{stamp[11:]}\n"
        for line, stamp in zip(_lines(statistics), times.astype(str).tolist(), strict=True)
    )


def _lines(statistics: FloatArray) -> list[str]:
    cups = statistics.shape[1] // 4 - 2
    template = "\t".join(["%.1f"] * 4 * cups + ["%.0f"] * 4 + ["%.1f"] * 4)
    return [template % tuple(row) for row in statistics.tolist()]


def _cups(
    random: np.random.Generator, mast: Mast, weather: Weather, response: FloatArray
) -> FloatArray:
    """A (row, anemometer, statistic) array."""
    shape = rows, cups = weather.speed_m_s.shape
    distortion = flow_distortion(mast, weather.direction_deg, weather.direction_std_deg)
    in_wake = (1 - distortion).clip(min=0)
    # Good cups wander too, with tilt of the flow and with the grease in their bearings.
    wander = np.column_stack([red_noise(random, rows, 48) for _ in range(cups)])
    scatter = random.normal(size=shape) * (0.004 + 0.12 * in_wake)
    cold_drag_m_s = np.outer(-weather.temperature_c.clip(max=0), random.uniform(0, 0.004, cups))
    mean = response * (
        weather.speed_m_s * distortion * mast.gains * (1 + 0.002 * wander + scatter)
        + mast.offsets_m_s
        + random.normal(0, 0.025, shape)
        - cold_drag_m_s
    ).clip(min=0)
    std = mean * (weather.turbulence + 0.25 * in_wake) * np.exp(random.normal(0, 0.03, shape))
    gust, lull = (
        2.3 + random.gumbel(0, 0.25, (rows, 1)) + random.normal(0, 0.15, shape) for _ in range(2)
    )
    std[mean <= FLOOR_M_S] = 0
    highest, lowest = mean + gust * std, mean - lull * std
    spikes = random.random(shape) < _SPIKES_PER_ROW
    mean[spikes] = highest[spikes] = random.uniform(80, 100, spikes.sum())
    return np.stack([mean, std, highest, lowest], axis=2).clip(
        min=[FLOOR_M_S, 0, FLOOR_M_S, FLOOR_M_S]
    )


def _vane(random: np.random.Generator, weather: Weather, frozen: BoolArray) -> FloatArray:
    rows = len(frozen)
    last_free = np.maximum.accumulate(np.where(frozen, 0, np.arange(rows)))
    mean = (weather.direction_deg + random.normal(0, 1.5, rows))[last_free]
    std = np.where(frozen, 0, weather.direction_std_deg)
    mean, highest, lowest = (np.round(mean + reach * std) % 360 for reach in (0, 2.5, -2.5))
    return np.column_stack([mean, std, highest, lowest])


def _thermometer(random: np.random.Generator, weather: Weather) -> FloatArray:
    fahrenheit = 32 + 1.8 * weather.temperature_c
    std = random.gamma(2, 0.08, len(fahrenheit))
    return np.column_stack([fahrenheit, std, fahrenheit + 2 * std, fahrenheit - 2 * std])
