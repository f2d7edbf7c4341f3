"""What the detector is told, and what it holds after some windows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from anemo_pipeline.methods.common.readings import Readings
from anemo_pipeline.methods.conditions.derates import Derate
from anemo_pipeline.methods.conditions.fills import Fill
from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.methods.diagnosis.logging_errors import LoggingError
from anemo_pipeline.methods.diagnosis.outages import Outage
from anemo_pipeline.methods.diagnosis.settings import VerdictSettings
from anemo_pipeline.methods.ensemble.link import Fit
from anemo_pipeline.methods.ensemble.scoring import Models
from anemo_pipeline.methods.ensemble.settings import SectorRatioSettings
from anemo_pipeline.methods.ensemble.window_sums import WindowSums
from anemo_pipeline.methods.evidence import Replacement
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.record import BoolArray, FloatArray, at_second

Kind = Literal["loss", "friction", "replaced", "power_changed", "exposure_changed"]
Signature = Literal["level", "friction", "sector"]
Outcome = Literal[
    "sound", "degraded", "maybe_ice", "paused", "tied", "unclear", "suspect", "unwitnessed", "new"
]
_NAN = float("nan")


@dataclass(frozen=True)
class Rules:
    """`baseline` is spans of time, each with an exclusive end. If the user has `chosen` it, the
    anemometers are taken as sound there; otherwise it is only what is learnt from first.
    """

    verdicts: VerdictSettings
    ratios: SectorRatioSettings
    baseline: tuple[tuple[np.datetime64, np.datetime64], ...]
    chosen: bool
    replacements: tuple[Replacement, ...]

    @property
    def baseline_end(self) -> np.datetime64:
        return max((end for _, end in self.baseline), default=at_second(-(2**40)))

    def is_chosen(self, start: np.datetime64, end: np.datetime64) -> bool:
        return self.chosen and any(first < end and start < last for first, last in self.baseline)


@dataclass(frozen=True, eq=False)
class Campaign:
    """A continuous record's windows in order. `readings` loads one's rows by its place.

    `withheld` marks the rows there in which a sensor worked, but the analyst has excluded it.
    """

    windows: Sequence[WindowInfo]
    readings: Callable[[int], Readings]
    of_farm: bool
    withheld: Callable[[int, str], BoolArray | bool] = lambda _place, _sensor: False


@dataclass(frozen=True)
class Finding:
    """An explanation that holds for a sensor in the windows from `first` to before `after`.

    `profile` is its share of `size` in each window from `first` on, and 1 from there. The size is
    negative for reading low: in per cent, or in m²/s² for friction. `stage` is the window from
    which the size has held, and `found` that in which it was first seen. `log_odds` is the most
    that it has had, and `margin` its lead over the best other cause. `shares` are the witnesses'
    weights in it, and `sector` is the centre and width of an exposure. One that is
    `in_hindsight` was first taken as normal, so that the stored residuals do not show it. One
    `in_doubt` is kept, though its odds would not open it now.
    """

    sensor: str
    kind: Kind
    signature: Signature
    first: int
    after: int | None
    profile: tuple[float, ...]
    size: float
    error: float
    log_odds: float
    margin: float
    shares: tuple[float, ...]
    found: int
    stage: int
    from_start: bool = False
    slow: bool = False
    confirmed: bool = False
    in_frost: bool = False
    start: np.datetime64 | None = None
    end: np.datetime64 | None = None
    sharp: bool = False
    in_hindsight: bool = False
    in_doubt: bool = False
    sector: tuple[float, float] | None = None

    @property
    def is_fault(self) -> bool:
        return self.kind in ("loss", "friction")

    @property
    def is_established(self) -> bool:
        return self.confirmed and self.log_odds > c.ESTABLISHED_ODDS

    def covers(self, place: int) -> bool:
        return self.first <= place and (self.after is None or place < self.after)

    def is_revisable(self, windows: int) -> bool:
        return self.after is None or self.after >= windows - c.REVISED_WINDOWS

    def over(self, windows: int) -> FloatArray:
        """The profile in each of so many windows, as if it had not ended."""
        return np.concatenate([np.zeros(self.first), self.profile, np.ones(windows)])[:windows]


@dataclass(frozen=True)
class Renewal:
    """From `time`, in the window at `first`, another anemometer stands under this name."""

    sensor: str
    time: np.datetime64
    first: int
    listed: bool
    size_pct: float = _NAN


class Spoilt(NamedTuple):
    """A window that was scored before a logging error of these anemometers was known."""

    place: int
    sensors: tuple[str, ...]


@dataclass(frozen=True)
class Assessment:
    """One anemometer in one window. `witnesses` are the trusted ones among those compared."""

    outcome: Outcome
    residual_pct: float
    standard_error_pct: float
    witnesses: tuple[str, ...]
    compared_with: int
    while_on_pct: float = _NAN
    stall_speed_m_s: float = _NAN
    from_fleet_pct: float = 0.0
    disputed: bool = False


@dataclass(frozen=True, eq=False)
class State:
    """The next window needs nothing but this and the last few windows' rows.

    `sums` and `assessments` have an entry for each window so far. `levels` has each link's median
    residual in the last few.
    """

    models: Models = field(default_factory=Models)
    sums: list[WindowSums] = field(default_factory=list)
    assessments: list[dict[str, Assessment]] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    renewals: list[Renewal] = field(default_factory=list)
    errors: list[LoggingError] = field(default_factory=list)
    spoilt: list[Spoilt] = field(default_factory=list)
    levels: list[FloatArray] = field(default_factory=list)
    fills: list[Fill] = field(default_factory=list)
    outages: list[Outage] = field(default_factory=list)
    derates: list[Derate] = field(default_factory=list)

    def without_fits(self) -> "State":
        """Without what only further learning needs, which is most of its size."""
        regression, none = self.models.regression, Fit.empty(0)
        links = [replace(link, ratio=none, scatter=none) for link in regression.links]
        return replace(self, models=Models(replace(regression, links=links)))
