"""What the diagnosis holds about the anemometers' levels: faults, fresh starts and findings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from anemo_pipeline.record import BoolArray, FloatArray

Outcome = Literal[
    "sound", "degraded", "maybe_ice", "paused", "tied", "unclear", "suspect", "unwitnessed"
]
Shape = Literal["step", "drift", "drag", "on_off", "from_start"]
_NAN = float("nan")


@dataclass(frozen=True)
class Fault:
    """A sensor reads wrongly in the windows from `first` to before `after`, by their places.

    `profile` is its share of today's size in each window from `first` on, and 1 after its end;
    `stage` is where it last changed. Sizes are in percent, negative for reading low: `size_pct`
    is the latest and `mean_pct` that of the whole time. It is `confirmed` once ice and a few days
    of odd weather are ruled out, and `proven` once its evidence has been overwhelming. It is
    `disputed` if another sensor erring the other way fits nearly as well, `tied` if as well, and
    `sharp` if its start is known to within days.
    """

    sensor: str
    first: int
    stage: int
    after: int | None = None
    confirmed: bool = False
    start: np.datetime64 | None = None
    end: np.datetime64 | None = None
    size_pct: float = _NAN
    mean_pct: float = _NAN
    standard_error_pct: float = _NAN
    shape: Shape = "step"
    while_on_pct: float = _NAN
    by_speed_pct: tuple[float, ...] = ()
    proven: bool = False
    in_frost: bool = False
    disputed: bool = False
    tied: bool = False
    sharp: bool = False
    profile: tuple[float, ...] = ()

    def shares(self, windows: int) -> FloatArray:
        """The profile over all of so many windows."""
        whole = np.concatenate([np.zeros(self.first), self.profile, np.ones(windows)])
        return whole[:windows]


@dataclass(frozen=True)
class Renewal:
    """From `time`, in the window at `first`, another anemometer stands under this name.

    `after` says what came before one that the user did not list.
    """

    sensor: str
    time: np.datetime64
    first: int
    after: Literal["listed", "outage"]
    size_pct: float = _NAN


@dataclass(frozen=True)
class Finding:
    """One sensor in one window. `witnesses` are the trusted ones among those `compared_with`."""

    outcome: Outcome
    residual_pct: float
    standard_error_pct: float
    witnesses: tuple[str, ...]
    compared_with: int
    while_on_pct: float = _NAN
    from_fleet_pct: float = 0.0
    disputed: bool = False


def spans(faults: Sequence[Fault]) -> list[object]:
    """All of the faults that a trial depends on."""
    return [(one.sensor, one.first, one.stage, one.after, one.profile) for one in faults]


def faulty_windows(faults: Sequence[Fault], nodes: Sequence[str], windows: int) -> BoolArray:
    """(node, window)."""
    faulty = np.zeros((len(nodes), windows), dtype=bool)
    for fault in faults:
        faulty[nodes.index(fault.sensor), fault.first : fault.after] = True
    return faulty
