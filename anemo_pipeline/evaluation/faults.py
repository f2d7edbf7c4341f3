"""Faults of known shape and size, and how they change an anemometer's statistics."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from anemo_pipeline.record import STATISTICS, FloatArray, Record, Statistic, TimeArray

Shape = Literal[
    "loss", "gain", "friction", "offset", "on_off", "drift", "two_sensors", "high", "stuck", "dead"
]

_NAMES: dict[Shape, str] = {
    "loss": "{:g} % loss",
    "gain": "{:g} % high",
    "friction": "stall at {:g} m/s",
    "offset": "{:g} m/s drag",
    "on_off": "{:g} % on and off",
    "drift": "drift to {:g} %",
    "two_sensors": "{:g} % on two",
    "high": "{:g} m/s high",
    "stuck": "stuck",
    "dead": "dead",
}
_SPELL_S = (2 * 3600, 12 * 3600)
# Slower rows carry no energy, and a ratio of them is mostly noise.
_TRUE_LOSS_ABOVE_M_S = 4.0


@dataclass(frozen=True)
class FaultType:
    """`size` is in m/s for `friction`, `offset` and `high`, and otherwise in %."""

    shape: Shape
    size: float = 0.0

    @property
    def name(self) -> str:
        return _NAMES[self.shape].format(self.size)


MAST_FAULTS = (
    *(FaultType("loss", size) for size in (1, 2, 3, 6)),
    FaultType("gain", 3),
    *(FaultType("friction", stall) for stall in (0.8, 1.3, 2)),
    FaultType("offset", 0.2),
    FaultType("on_off", 4),
    FaultType("drift", 6),
    FaultType("two_sensors", 3),
    FaultType("stuck"),
    FaultType("dead"),
)
TURBINE_FAULTS = (
    *(FaultType("loss", size) for size in (3, 5, 10)),
    FaultType("high", 2),
    FaultType("offset", 0.5),
    FaultType("on_off", 10),
    FaultType("drift", 10),
    FaultType("two_sensors", 5),
    FaultType("stuck"),
    FaultType("dead"),
)


@dataclass(frozen=True)
class Fault:
    """`end` is exclusive. `seed` draws the spells of `on_off`; a `stuck` cup reads `held_m_s`."""

    type: FaultType
    sensors: tuple[str, ...]
    start: np.datetime64
    end: np.datetime64
    seed: int = 0
    held_m_s: float = 5.0


def inject(record: Record, fault: Fault) -> Record:
    """A copy with the fault in it. The result does not depend on where the record was cut."""
    during = (record.times >= fault.start) & (record.times < fault.end)
    gain, shift_m_s = _response(fault, record.times)
    channels = dict(record.channels)
    for sensor in fault.sensors:
        logged = {s: channels[sensor, s] for s in STATISTICS if (sensor, s) in channels}
        changed = _transformed(logged, gain, shift_m_s)
        if fault.type.shape == "friction":
            changed = dragged(logged, fault.type.size)
        for statistic, faulty in changed.items():
            channels[sensor, statistic] = np.where(during, faulty, logged[statistic])
    return replace(record, channels=channels)


def dragged(logged: dict[Statistic, FloatArray], stall_m_s: float) -> dict[Statistic, FloatArray]:
    """As a worn bearing reads: the speed squared less the stall speed squared."""
    worn = {name: np.sqrt(np.maximum(speed**2 - stall_m_s**2, 0)) for name, speed in logged.items()}
    if "std" in logged:
        # Each gust loses less than each lull, so the spread grows until the cup stops.
        steeper = np.minimum(logged["mean"] / np.maximum(worn["mean"], 0.01), 1.5)
        worn["std"] = logged["std"] * steeper * (worn["mean"] != 0)
    return worn


def true_loss_pct(healthy: FloatArray, faulty: FloatArray) -> float:
    """The share of the mean wind speed that a fault took, in rows above 4 m/s."""
    rows = healthy > _TRUE_LOSS_ABOVE_M_S
    return float(100 * (1 - faulty[rows].sum() / healthy[rows].sum())) if rows.any() else np.nan


def _response(fault: Fault, times: TimeArray) -> tuple[FloatArray | float, float]:
    """Every shape but friction reads gain * wind + shift at each instant."""
    loss = fault.type.size / 100
    match fault.type.shape:
        case "loss" | "two_sensors":
            return 1 - loss, 0.0
        case "gain":
            return 1 + loss, 0.0
        case "friction":
            return 1.0, 0.0
        case "offset":
            return 1.0, -fault.type.size
        case "high":
            return 1.0, fault.type.size
        case "on_off":
            return 1 - loss * _switched_on(fault, times), 0.0
        case "drift":
            progress = (times - fault.start) / (fault.end - fault.start)
            return np.asarray(1 - loss * progress, dtype=np.float64), 0.0
        case "stuck":
            return 0.0, fault.held_m_s
        case "dead":
            return 0.0, 0.0


def _switched_on(fault: Fault, times: TimeArray) -> FloatArray:
    """Slow and normal spells take turns, each of 2 to 12 hours."""
    second = np.timedelta64(1, "s")
    count = int((fault.end - fault.start) / second) // _SPELL_S[0] + 1
    switches = np.cumsum(np.random.default_rng(fault.seed).uniform(*_SPELL_S, count))
    return np.where(np.searchsorted(switches, (times - fault.start) / second) % 2, 0.0, 1.0)


def _transformed(
    logged: dict[Statistic, FloatArray], gain: FloatArray | float, shift_m_s: float
) -> dict[Statistic, FloatArray]:
    faulty = {name: np.maximum(values * gain + shift_m_s, 0) for name, values in logged.items()}
    if "std" in logged:
        # A shift leaves the spread alone, unless it brings the cup to rest.
        faulty["std"] = logged["std"] * gain * (faulty["mean"] != 0)
    return faulty
