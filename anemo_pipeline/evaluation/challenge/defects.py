"""What slows a simulated cup: faults, which count, and ice, which does not."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from anemo_pipeline.evaluation.challenge.weather import ROWS_PER_HOUR, Weather, red_noise
from anemo_pipeline.record import BoolArray, FloatArray

TOLERANCE_PCT = 2.0
# In units of the ice that stops a typical cup. Any more breaks off.
_MOST_ICE = 1.8

# "episodic" comes and goes by itself; "regime" shows in a range of speeds and directions.
_FAULT_SHARES = {"episodic": 0.4, "regime": 0.25, "steady": 0.27, "cup": 0.05, "shaft": 0.03}


@dataclass(frozen=True)
class Fault:
    """`loss_pct` is the loss while the fault is on, and `active_share` how often it is."""

    kind: str = "none"
    loss_pct: float = 0.0
    active_share: float = 0.0

    @property
    def is_bad(self) -> bool:
        return self.loss_pct > TOLERANCE_PCT


def draw_fault(random: np.random.Generator, weather: Weather, cup: int) -> tuple[Fault, FloatArray]:
    """A fault, and the share of the wind that the cup still reads in each row."""
    rows = len(weather.direction_deg)
    kind = str(random.choice(list(_FAULT_SHARES), p=list(_FAULT_SHARES.values())))
    loss_pct = {"cup": random.uniform(15, 40), "shaft": 100.0}.get(kind, random.uniform(1.5, 6))
    urge = red_noise(random, rows, random.uniform(2, 12))
    if kind == "regime":
        urge = (
            0.5 * urge
            + np.cos(np.radians(weather.direction_deg - random.uniform(0, 360)))
            - np.abs(weather.speed_m_s[:, cup] - random.uniform(5, 10)) / 2
        )
    active = np.ones(rows, dtype=bool)
    if kind in ("episodic", "regime"):
        active = urge > np.quantile(urge, random.uniform(0.15, 0.7))
    return Fault(kind, loss_pct, float(active.mean())), 1 - active * loss_pct / 100


def draw_icing(random: np.random.Generator, weather: Weather) -> tuple[FloatArray, BoolArray]:
    """The share of the wind that each cup reads under ice, and when the vane is frozen.

    Ice grows in damp frost and goes quickly in a thaw, slowly otherwise. Each instrument
    gathers its own amount, so one cup may drag for hours while its neighbour stands still.
    """
    rows, cups = weather.speed_m_s.shape
    temperature = weather.temperature_c
    damp = red_noise(random, rows, 12) > 1.35
    growth_per_h = np.where(damp & (temperature < 0), 0.25, -0.05 - 0.3 * temperature.clip(min=0))
    growth = (growth_per_h / ROWS_PER_HOUR).tolist()
    ice = list(
        accumulate(growth, lambda held, more: min(max(held + more, 0.0), _MOST_ICE), initial=0.0)
    )[1:]
    load = np.outer(ice, np.exp(random.normal(0, 0.35, cups + 1)))
    cup_load = load[:, :-1]
    return np.where(cup_load < 1, 1 - 0.1 * cup_load - 0.4 * cup_load**3, 0.0), load[:, -1] > 0.8
