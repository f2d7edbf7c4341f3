"""A simulated wind farm of any size, with healthy anemometers."""

import numpy as np

from anemo_pipeline.evaluation.noise import wander
from anemo_pipeline.methods.common.angles import wrapped
from anemo_pipeline.record import (
    DAY_S,
    STANDARD_INTERVAL_S,
    FloatArray,
    Kind,
    Record,
    Sensor,
    Statistic,
)

TURBINES_PER_RIDGE = 6
_START = np.datetime64("2021-01-01T00:00:00")
_RATED_KW = 2000.0


def simulate_farm(turbines: int, days: int, seed: int = 0) -> Record:
    """Turbines T001, T002 and so on, in ridges of six that share a local wind.

    Each has its own exposure, turbulence, and a wake from one direction.
    """
    random = np.random.default_rng(seed)
    rows = days * DAY_S // STANDARD_INTERVAL_S
    weather = np.array([3.0, 1.0]) + 5.0 * wander(random, (rows, 2), kept=0.995)
    direction = np.degrees(np.arctan2(weather[:, :1], weather[:, 1:])) % 360
    ridge = np.arange(turbines) // TURBINES_PER_RIDGE
    local = 1 + 0.1 * wander(random, (rows, ridge[-1] + 1), kept=0.95)[:, ridge]
    off_wake_deg = wrapped(direction - random.uniform(0, 360, turbines))
    wake = 1 - 0.15 * np.exp(-((off_wake_deg / 10) ** 2))
    gusts = 1 + 0.04 * wander(random, (rows, turbines), kept=0.5)
    exposure = random.uniform(0.95, 1.05, turbines)
    wind = np.hypot(weather[:, :1], weather[:, 1:]) * local * wake * gusts * exposure

    def noise(spread: float) -> FloatArray:
        return random.normal(0, spread, (rows, turbines))

    power = _RATED_KW * np.clip(((wind + noise(0.1)) ** 3 - 3**3) / (12**3 - 3**3), 0, 1)
    signals: dict[tuple[Kind, str], FloatArray] = {
        ("anemometer", ""): np.abs(wind + noise(0.1)),
        ("power", " power"): power,
        ("vane", " direction"): (direction + noise(3)) % 360,
    }
    sensors = []
    channels: dict[tuple[str, Statistic], FloatArray] = {}
    for column in range(turbines):
        turbine = f"T{column + 1:03}"
        for (kind, suffix), values in signals.items():
            sensors.append(Sensor(turbine + suffix, kind, turbine=turbine))
            channels[turbine + suffix, "mean"] = values[:, column].round(2)
    times = _START + np.arange(rows) * np.timedelta64(STANDARD_INTERVAL_S, "s")
    return Record(times, tuple(sensors), channels)
